"""Reading a table: at NumPy's speed if it is plain, and cell by cell if it is not."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import chain
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from romkit.errors import InputError, suggest, warn
from romkit.formats.table import dates, numbers
from romkit.formats.table.cells import SPACES, has_content, split, stands_for_a_value, unquote
from romkit.formats.table.layout import Layout, find_layout
from romkit.formats.text import existing_file, read_text


@dataclass(frozen=True, eq=False)
class Table:
    """`values` is rows × columns, and row `i` stands on line `lines[i]` of the file."""

    path: Path
    names: tuple[str, ...] | None
    values: NDArray[np.float64]
    lines: NDArray[np.int64]

    def column(self, name: str) -> NDArray[np.float64]:
        """The values under the one header cell that says `name`."""
        if self.names is None:
            raise InputError(
                f"{self.path}: there is no header, and so no column {name}. "
                "Name the columns in a line above the numbers."
            )
        if name not in self.names:
            remedy = suggest(name, filter(None, self.names))
            raise InputError(f"{self.path}: there is no column {name}. {remedy}")
        if self.names.count(name) > 1:
            raise InputError(f"{self.path}: several columns are called {name}. Rename all but one.")
        return self.values[:, self.names.index(name)]


def read_table(path: str | os.PathLike[str]) -> Table:
    """Read a table of numbers, whatever its encoding, separator and decimal mark.

    Dates and times of day become seconds since the first row; a column of dates and a column
    of times after it become one. Columns with neither a name nor a value are left out, and
    so, with a warning, are named columns of words.
    """
    file = existing_file(path)
    lines = read_text(file).split("\n")
    while lines and not has_content(lines[-1]):
        lines.pop()
    layout = find_layout(lines, file)
    return _read_plain(file, lines, layout) or _read_cells(file, lines, layout)


def _read_plain(path: Path, lines: list[str], layout: Layout) -> Table | None:
    """The table, if `np.loadtxt` can read it and no number in it is open to doubt."""
    rows, separator = lines[layout.start :], layout.separator
    texts = [unquote(cell) for row in rows[:20] for cell in split(row[:1000], separator)[:20]]
    mark = "," if separator != "," and any("," in text for text in texts) else "."
    if mark != numbers.usual_decimal_mark(separator) and not any(
        mark in text and not numbers.doubtful_mark(text) for text in texts
    ):
        mark = numbers.usual_decimal_mark(separator)
    if rows[0].endswith(separator):
        rows = [row.rstrip(separator) for row in rows]
    if mark == ",":
        body = "\n".join(rows)
        if "." in body:
            return None
        rows = body.replace(",", ".").split("\n")
    try:
        delimiter = None if separator == SPACES else separator
        values = np.loadtxt(rows, delimiter=delimiter, comments=None, ndmin=2)
    except ValueError:
        return None
    numbered = np.arange(layout.start, len(lines), dtype=np.int64) + 1
    if len(values) < len(rows):
        numbered = numbered[[bool(row.strip()) for row in rows]]
    if values.shape != (len(numbered), layout.width):
        return None
    return Table(path, layout.names, values, numbered)


@dataclass(frozen=True)
class _Column:
    number: int
    name: str
    texts: list[str]


def _read_cells(path: Path, lines: list[str], layout: Layout) -> Table:
    numbered = [i + 1 for i in range(layout.start, len(lines)) if has_content(lines[i])]
    columns = _without_remarks(path, _columns(path, lines, numbered, layout))

    def blame(column: _Column, row: int, message: str) -> InputError:
        name = f" ({column.name})" if column.name else ""
        return InputError(f"{path}:{numbered[row]}: column {column.number}{name}: {message}")

    for column in columns:
        if "" in column.texts:
            message = "the cell is empty. Fill it in, or remove the row."
            raise blame(column, column.texts.index(""), message)
    columns = _join_dates_with_times(columns)
    thousands = ""
    for mark in ".,":
        if found := _first_doubtful(mark, columns):
            texts = chain.from_iterable(column.texts for column in columns)
            verdict = numbers.parts_thousands(mark, texts, layout.separator)
            if verdict is None:
                column, row = found
                raise blame(column, row, numbers.doubt(column.texts[row]))
            thousands += mark * verdict
    values = [_values(column.texts, thousands, partial(blame, column)) for column in columns]
    names = tuple(column.name for column in columns) if layout.names else None
    return Table(path, names, np.column_stack(values), np.array(numbered, dtype=np.int64))


def _columns(
    path: Path, lines: Sequence[str], numbered: Sequence[int], layout: Layout
) -> list[_Column]:
    width, texts = layout.width, list[str]()
    for number in numbered:
        row = list(map(unquote, split(lines[number - 1], layout.separator)))
        if any(row[width:]) or (len(row) < width and layout.separator == SPACES):
            raise InputError(
                f"{path}:{number}: expected {width} cells, but found {sum(map(bool, row))}. "
                "Give one number for each column, and check for stray separators"
                + (" and decimal commas." if layout.separator == "," else ".")
            )
        texts += row[:width] + [""] * (width - len(row))
    names = layout.names or ("",) * width
    columns = [_Column(j + 1, name, texts[j::width]) for j, name in enumerate(names)]
    return [column for column in columns if column.name or any(column.texts)]


def _without_remarks(path: Path, columns: list[_Column]) -> list[_Column]:
    def is_remark(column: _Column) -> bool:
        numeric = (re.match(r"\W*\d", text) or stands_for_a_value(text) for text in column.texts)
        return bool(column.name) and any(column.texts) and not any(numeric)

    remarks = {column.number: column.name for column in columns if is_remark(column)}
    if len(remarks) == len(columns):
        return columns
    for number, name in remarks.items():
        warn(f"{path}: column {number} ({name}) holds no numbers, and is left out.")
    return [column for column in columns if column.number not in remarks]


def _join_dates_with_times(columns: Sequence[_Column]) -> list[_Column]:
    joined = [columns[0]]
    for column in columns[1:]:
        if dates.are_date_and_time(joined[-1].texts[0], column.texts[0]):
            texts = list(map(" ".join, zip(joined.pop().texts, column.texts, strict=True)))
            column = _Column(column.number, column.name, texts)
        joined.append(column)
    return joined


def _first_doubtful(mark: str, columns: Sequence[_Column]) -> tuple[_Column, int] | None:
    for column in columns:
        for row, text in enumerate(column.texts):
            if text[-4:-3] == mark and numbers.doubtful_mark(text):
                return column, row
    return None


def _values(texts: Sequence[str], thousands: str, blame: dates.Blame) -> NDArray[np.float64]:
    if dates.is_moment(texts[0]):
        return dates.elapsed_seconds(texts, blame)
    if not thousands and re.fullmatch(r"[-+.\deE]*", "".join(texts), re.ASCII):
        with suppress(ValueError):
            return np.array(texts, dtype=np.float64)
    values = [numbers.to_float(text, thousands) for text in texts]
    if None in values:
        row = values.index(None)
        raise blame(
            row,
            f"{texts[row][:40]!r} is not a number. Write a number without a unit, "
            "or put # at the start of the line to skip it.",
        )
    return np.array(values, dtype=np.float64)
