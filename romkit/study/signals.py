"""Inputs as case files and the command line give them, and queries made of such values."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from romkit.arrays import number
from romkit.errors import InputError, suggest, under
from romkit.formats.table import Table, read_table
from romkit.formats.text import parse_number
from romkit.models.inputs import Signal, as_signal
from romkit.models.setup import Setup

_FILE_NAME = re.compile(r".*\.[A-Za-z]{2,4}\d?", re.DOTALL)
_TIME_NAME = re.compile(r"(?:t|(?i:time|date|timestamp))\s*(?:$|[(\[/])")


def read_signal(name: str, given: Any, locate: Callable[[str], Path]) -> Signal:
    """An input from a number, an expression, `{times, values}` or the name of a table."""
    if not isinstance(given, str) or not _FILE_NAME.fullmatch(given):
        return as_signal(name, given)
    table = _with_time_first(finite_table(locate(given)), name)
    rows, width = table.values.shape
    if width < 2 or (width > 2 and table.names is None):
        raise InputError(
            f"{table.path}: has {width} column(s). Give the time and the value of {name}, "
            f"or a header that names the column {name}."
        )
    if table.names and table.names[0] == name:
        raise InputError(f"{table.path}: its first column is {name}. Put the time first.")
    if table.names and width == 2 and table.names[0] not in ("", "0"):
        _refuse_row_as_header(table.path, table.names)
    times = table.values[:, 0]
    if rows > 1 and (backwards := np.flatnonzero(np.diff(times) < 0)).size:
        raise InputError(
            f"{table.path}:{table.lines[backwards[0] + 1]}: the time goes backwards. Sort the rows."
        )
    return as_signal(name, (times, table.values[:, 1] if width == 2 else table.column(name)))


def _with_time_first(table: Table, name: str) -> Table:
    """Move the column that is named as the time to the front; drop a DataFrame's row numbers."""
    if not (names := table.names):
        return table
    order = list(range(len(names)))
    # After a first column such as Zeit, t may well be a temperature.
    if names[0] in ("", name):
        order.sort(key=lambda j: not _TIME_NAME.match(names[j]))
    counts = np.array_equal(table.values[:, 0], np.arange(len(table.values)))
    if not names[0] and len(names) > 2 and (counts or order[0] != 0):
        order.remove(0)
    return replace(table, names=tuple(names[j] for j in order), values=table.values[:, order])


def _refuse_row_as_header(path: Path, names: tuple[str, ...]) -> None:
    if parse_number(names[1]) is not None and not _TIME_NAME.match(names[0]):
        raise InputError(
            f"{path}: {names[0]!r} and {names[1]} are neither a header nor a row of numbers. "
            "Correct that line, or name both columns with words."
        )


def finite_table(path: Path) -> Table:
    """A table that holds no NaN and no infinity."""
    table = read_table(path)
    if (wrong := np.argwhere(~np.isfinite(table.values))).size:
        row, column = wrong[0]
        raise InputError(
            f"{path}:{table.lines[row]}: column {column + 1} is {table.values[row, column]}. "
            "Give a finite number, or remove the row."
        )
    return table


def split_query(
    setup: Setup, given: Mapping[str, Any], locate: Callable[[str, str], Path]
) -> tuple[dict[str, Any], dict[str, Signal]]:
    """Sort a query's values into parameters and inputs. `locate(name, text)` finds a file."""
    parameters, inputs = {}, {}
    for name, value in given.items():
        with under(name):
            if isinstance(value, str) and (parsed := parse_number(value)) is not None:
                value = parsed
            if isinstance(value, str) and re.fullmatch(r"[-+]?\d+,\d+", value):
                raise InputError(f"{name} is {value}. Give one number, with a decimal point.")
            if name in setup.inputs:
                inputs[name] = read_signal(name, value, partial(locate, name))
            elif name in setup.parameters:
                parameters[name] = number(value, f"the parameter {name}")
            else:
                remedy = suggest(name, [*setup.parameters, *setup.inputs])
                raise InputError(f"{name} is neither a parameter nor an input. {remedy}")
    return parameters, inputs
