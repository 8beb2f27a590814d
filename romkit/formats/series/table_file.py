"""A whole series in one table of text."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from romkit.arrays import Array
from romkit.errors import InputError, under, warn
from romkit.formats.series.conventions import is_time_name
from romkit.formats.series.series import choose_fields
from romkit.formats.table import Table

_DATE_NAMES = ("date", "datetime", "date time", "timestamp")


def time_column(table: Table) -> str | None:
    """The column that is called time, perhaps with a unit in brackets."""
    stems = {name: re.split(r"[\[(/]|_s$", name)[0].strip() for name in table.names or ()}
    found = [name for name, stem in stems.items() if is_time_name(stem)]
    found = found or [name for name, stem in stems.items() if stem.casefold() in _DATE_NAMES]
    if len(found) > 1:
        raise InputError(
            f"{table.path}: several columns may hold the times. "
            f"Set times to one of: {', '.join(found)}.",
            "times",
        )
    return found[0] if found else None


def column_times(table: Table, name: str) -> Array:
    times = table.column(name)
    for row in np.flatnonzero(~np.isfinite(times)):
        raise InputError(
            f"{table.path}:{table.lines[row]}: the time in column {name} is {times[row]}. "
            "Give a finite number, or remove the row."
        )
    return times


def state_columns(table: Table, fields: Sequence[str] | None, time: str | None) -> Array:
    """The columns named in `fields`, or else all but that of the times."""
    if fields:
        names = choose_fields(table.names, fields, table.path) if table.names else fields
        with under("field"):
            return np.column_stack([table.column(name) for name in names])
    if table.names is None:
        first = np.diff(table.values[:, 0])
        if len(first) > 2 and first[0] > 0 and np.allclose(first, first[0], rtol=1e-2, atol=0):
            warn(
                f"{table.path}: the first column rises evenly, but is read as data. "
                "If it holds the times, add a header that calls it t."
            )
        return table.values
    kept = [j for j, name in enumerate(table.names) if name != time]
    if not table.names[0] and len(kept) > 1:
        warn(f"{table.path}: the first column has no name, and is left out as an index.")
        kept = kept[1:]
    if not kept:
        raise InputError(f"{table.path}: there are only times. Add a column for each value.")
    return table.values[:, kept]
