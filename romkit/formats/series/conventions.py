"""What NetCDF's attributes mean, by the CF conventions: missing values, packing and time units."""

from __future__ import annotations

import re
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from romkit.arrays import Array, vector
from romkit.errors import warn
from romkit.formats.series.variable import Index, Variable, last_part, reading

_ENCODING = ("_FillValue", "missing_value", "scale_factor", "add_offset", "_Unsigned")
_LIMITS = ("valid_range", "valid_min", "valid_max")
_MEANING = ("units", "calendar", "axis", "standard_name", "bounds", "coordinates")
ATTRIBUTES = (*_ENCODING, *_LIMITS, *_MEANING)

# What the NetCDF library leaves where nothing was written. Every value of a byte is valid.
_DEFAULT_FILLS = {
    **dict.fromkeys(("f4", "f8"), 9.969209968386869e36),
    "i2": 1 - 2**15,
    "i4": 1 - 2**31,
    "i8": 2 - 2**63,
    "u2": 2**16 - 1,
    "u4": 2**32 - 1,
    "u8": 2**64 - 2,
}
_DAY = 86400.0
_SECONDS = {
    "ns|nanoseconds?": 1e-9,
    "[uµμ]s|microseconds?": 1e-6,
    "ms|msecs?|milliseconds?": 1e-3,
    "s|secs?|seconds?": 1.0,
    "mins?|minutes?": 60.0,
    "h|hrs?|hours?": 3600.0,
    "d|days?": _DAY,
    "weeks?": 7 * _DAY,
    "common_years?": 365 * _DAY,
    "leap_years?": 366 * _DAY,
    "julian_years?": 365.25 * _DAY,
    "gregorian_years?": 365.2425 * _DAY,
}
_TROPICAL_YEAR = 365.242198781
_YEARS = {"months?": 1 / 12, "yrs?|years?": 1.0}
_DAYS_IN_A_YEAR = {"360_day": 360, "365_day": 365, "noleap": 365, "366_day": 366, "all_leap": 366}


def decoded(variable: Variable, path: Path) -> Variable:
    """The variable in its physical values, with NaN for those that are missing."""
    encoded = any(key in variable.attributes for key in (*_ENCODING, *_LIMITS))
    if not encoded and not (variable.dimensions and variable.dtype.kind == "f"):
        return variable
    is_integer = variable.dtype.kind in "biu"
    dtype = np.dtype(np.float64) if is_integer else np.result_type(variable.dtype, np.float32)
    return replace(variable, dtype=dtype, read=partial(_decode, variable, dtype, path))


def _decode(variable: Variable, dtype: np.dtype[Any], path: Path, index: Index) -> Array:
    stored, given = variable.read(index), variable.attributes
    with reading(path, f"NetCDF, for the attributes of {variable.name}"):
        if is_unsigned := _is_unsigned(variable):
            stored = stored.view(stored.dtype.str.replace("i", "u"))
        marks = [given[key] for key in ("_FillValue", "missing_value") if key in given]
        if "_FillValue" not in given and not is_unsigned:
            marks.append(_DEFAULT_FILLS.get(stored.dtype.str[1:], ()))
        missing = np.zeros(stored.shape, bool)
        with np.errstate(over="ignore"):
            for mark in (one for several in marks for one in np.ravel(several)):
                missing |= stored == _comparable(mark, variable)
            for limit, beyond in zip(_limits(variable), (np.less, np.greater), strict=True):
                if limit is not None:
                    missing |= beyond(stored, _comparable(limit, variable))
        values = stored.astype(dtype)
        values[missing] = np.nan
        if "scale_factor" in given:
            values *= float(np.ravel(given["scale_factor"])[0])
        if "add_offset" in given:
            values += float(np.ravel(given["add_offset"])[0])
        return values


def _limits(variable: Variable) -> list[Any]:
    """The valid range of stored values. Some archives state an unpacked one, which is of no use."""
    given = variable.attributes
    limits = given.get("valid_range", (given.get("valid_min"), given.get("valid_max")))
    is_packed = variable.dtype.kind != "f" and ("scale_factor" in given or "add_offset" in given)
    low, high = (None if limit is None else np.ravel(limit)[0] for limit in limits)
    return [None if is_packed and isinstance(x, np.floating) else x for x in (low, high)]


def _is_unsigned(variable: Variable) -> bool:
    """NetCDF 3 has only signed types. A byte is also unsigned if its valid range says so."""
    if variable.dtype.kind != "i":
        return False
    low, high = _limits(variable)
    by_range = variable.dtype.itemsize == 1 and (low or 0) >= 0 and 127 < (high or 0) <= 255
    return variable.text("_Unsigned").lower() == "true" or bool(by_range)


def _comparable(number: Any, variable: Variable) -> float:
    """A Python number is compared in the data's precision, where 1e20 is another number."""
    if variable.dtype.kind == "f" or not isinstance(number, np.integer):
        return float(number)
    wraps = number < 0 and number.itemsize == variable.dtype.itemsize and _is_unsigned(variable)
    return int(number) + (1 << 8 * number.itemsize if wraps else 0)


def is_time_name(name: str) -> bool:
    """A capital T is left for temperature."""
    return last_part(name) == "t" or last_part(name).casefold() in ("time", "times")


def is_time(variable: Variable) -> bool:
    return variable.is_vector and (
        is_time_name(variable.name)
        or variable.dtype.kind in "mM"
        or variable.text("axis") == "T"
        or variable.text("standard_name") == "time"
        or " since " in variable.text("units")
    )


def seconds(variable: Variable, path: Path) -> Array:
    """The times in a variable: in seconds if it has a unit of time, and else as they are."""
    values = variable.load()
    if values.dtype.kind in "mM":
        values = (values - values.flat[0]) / np.timedelta64(1, "s")
    times = vector(values, f"{path}: the list of times {variable.name}")
    unit, since, _ = variable.text("units").lower().partition(" since ")
    for spelling, length in _SECONDS.items():
        if re.fullmatch(spelling, unit.strip()):
            return times * length
    for spelling, share in _YEARS.items():
        if re.fullmatch(spelling, unit.strip()):
            days = _DAYS_IN_A_YEAR.get(variable.text("calendar").lower(), _TROPICAL_YEAR)
            return times * (share * days * _DAY)
    if since:
        warn(f"{path}: the unit {unit} of {variable.name} is unknown, so times are not in seconds.")
    return times
