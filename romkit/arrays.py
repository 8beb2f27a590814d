"""Users' numbers, checked once and turned into plain NumPy arrays."""

from __future__ import annotations

import math
import reprlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from romkit.errors import InputError

Array = NDArray[Any]


def number(value: object, what: str) -> float:
    """`value` as one finite real number; `what` names it in a message."""
    if isinstance(value, np.ndarray) and value.size == 1:
        value = math.nan if np.ma.is_masked(value) else value.item()
    if isinstance(value, bool) or not isinstance(value, float | int | np.integer | np.floating):
        raise InputError(f"{what} is {reprlib.repr(value)}, which is not a number. Give a number.")
    if isinstance(value, int) and value.bit_length() > 1023:
        raise InputError(f"{what} is too large. Give a number below 1e308.")
    if not math.isfinite(value):
        raise InputError(f"{what} is {value}. Give a finite number.")
    return float(value)


def whole_number(value: object, what: str, least: int = 1) -> int:
    """`value` as an integer of at least `least`."""
    result = number(value, what)
    if not result.is_integer() or result < least:
        raise InputError(f"{what} is {result:g}. Give a whole number of at least {least}.")
    return value if isinstance(value, int) else int(result)


def numeric(values: object, what: str) -> Array:
    """`values` as an array of real or complex numbers, with NaN where they were masked."""
    if hasattr(values, "toarray"):
        values = values.toarray()
    if isinstance(values, np.ma.MaskedArray) and values.dtype.kind in "biufc":
        filled: Array = np.ma.filled(values.astype(np.result_type(values, np.float32)), np.nan)
        return filled
    if isinstance(values, list | tuple) and np.ma.MaskedArray in map(type, values):
        values = [numeric(row, what) for row in values]
    try:
        array = np.asarray(values)
        if array.dtype.kind == "O" and values is not None:
            if hasattr(values, "isna"):  # A DataFrame's empty cells do not convert by themselves.
                array = np.where(values.isna(), np.nan, array)
            array = array.astype(np.float64)
    except (TypeError, ValueError, OverflowError):
        array = np.asarray(None)
    if array.dtype.kind not in "biufc":
        raise InputError(
            f"{what} is {reprlib.repr(values)}, which is not an array of numbers. "
            "Give numbers only, with as many in every row."
        )
    return array


def real_array(values: object, what: str) -> Array:
    """A float64 copy of `values`, all of which must be real and finite."""
    array = numeric(values, what)
    if array.dtype.kind == "c":
        raise InputError(f"{what} is complex. Give real numbers.")
    array = array.astype(np.float64)
    if not np.isfinite(array).all():
        place = tuple(int(i) for i in np.argwhere(~np.isfinite(np.atleast_1d(array)))[0])
        raise InputError(
            f"{what} holds {np.atleast_1d(array)[place]} at index "
            f"{place[0] if len(place) == 1 else place}. Give finite numbers."
        )
    return array


def vector(values: object, what: str, size: int | None = None) -> Array:
    """`values` as a real vector; a row, a column or a sparse one will do."""
    array = real_array(values, what)
    if sum(length != 1 for length in array.shape) > 1:
        raise InputError(f"{what} has the shape {array.shape}. Give one row or one column.")
    if size is not None and array.size != size:
        raise InputError(f"{what} has {array.size} entries. Give {size}.")
    return array.ravel()


def norm(values: Array) -> float:
    """The Frobenius norm, safe for entries whose squares overflow or underflow."""
    with np.errstate(over="ignore", under="ignore"):
        plain = float(np.linalg.norm(values))
    if 1e-140 < plain < 1e140 and values.dtype.char in "dD":
        return plain
    peak = float(np.abs(values).max(initial=0))
    if peak == 0 or not math.isfinite(peak):
        return peak
    return peak * float(np.linalg.norm(np.divide(values, np.float64(peak))))


def working_type(dtype: Any) -> np.dtype[Any]:
    """The floating type in which data is handed out. Single precision stays single."""
    kind, size = np.dtype(dtype).kind, np.dtype(dtype).itemsize
    if kind == "c":
        return np.dtype(np.complex64 if size <= 8 else np.complex128)
    return np.dtype(np.float32 if kind == "f" and size <= 4 else np.float64)
