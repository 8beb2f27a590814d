"""Where a table's rows begin, what parts their cells, and what the columns are called."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from romkit.errors import InputError
from romkit.formats.table.cells import (
    SPACES,
    begins_like_a_number,
    comment,
    has_content,
    is_garbled_number,
    is_value,
    name_from_cell,
    split,
    stands_for_a_value,
    unquote,
)
from romkit.formats.table.numbers import is_number

MAX_TITLE_LINES = 1000
_SAMPLE_ROWS = 20
_SAMPLE_CHARACTERS = 20_000
# The comma comes late: beside any other separator, it is a decimal comma.
_SEPARATORS = (";", "\t", "|", ",", SPACES)
_UNIT = re.compile(r"|-|%|\[.*\]|\(.*\)|sec|min|h|°[CF]|deg ?C|[mkµμM]?(?:[smgWKVAJN]|Pa|Hz)(/.+)?")
_NAME_WITH_UNIT = re.compile(r"(?:(?i:date) +(?=(?i:time)))?(\S+(?: +[(\[][^()\[\]]*[)\]])?)")
_DECIMAL_COMMA = re.compile(r"\s*[-+]?\d+(,\d+)?(?:[eE][-+]?\d+)?\s*")


@dataclass(frozen=True)
class Layout:
    start: int  # the index of the first row's line
    separator: str
    width: int
    names: tuple[str, ...] | None


def find_layout(lines: Sequence[str], path: Path) -> Layout:
    """Judge the separator by the first rows of numbers, and then look above them for names."""
    content = (index for index, line in enumerate(lines) if has_content(line))
    top = list(islice(content, MAX_TITLE_LINES + _SAMPLE_ROWS))
    sample = _sample(lines, top) or _first_row_with_a_value(lines, top, path)
    separators = Counter(found for found in sample.values() if found)
    separator = separators.most_common(1)[0][0] if separators else SPACES
    widths = {index: len(_texts(lines[index], separator)) for index in sample}
    width = Counter(widths[i] for i in sample if sample[i] or not separators).most_common(1)[0][0]

    start = next(index for index in sample if widths[index] == width)
    above = [index for index in top if index < start]
    while above and _is_damaged_row([lines[index] for index in above[-2:]], separator, width):
        start = above.pop()
    rows = [lines[index] for index in top if index >= start]
    if not above and _is_numbered_header(rows, separator, f"{path}:{start + 1}"):
        return Layout(top[1], separator, width, tuple(_texts(rows[0], separator)))
    if not above:
        return Layout(start, separator, width, _names_in_comment(lines[:start], separator, width))

    header, place = _header([lines[index] for index in above], separator), f"{path}:{above[-1] + 1}"
    if separator == "," and _is_one_column(header, rows, place):
        separator, width = SPACES, 1
    names = _names(header, separator, width)
    if names is None:
        _refuse_unless_title(header, separator, width, place)
        names = _names_in_comment(lines[above[-1] + 1 : start], separator, width)
    return Layout(start, separator, len(names) if names else width, names)


def _texts(line: str, separator: str) -> list[str]:
    return [unquote(cell) for cell in _cells(line, separator)]


def _cells(line: str, separator: str) -> list[str]:
    cells = split(line, separator)
    while cells and not unquote(cells[-1]):
        cells.pop()
    return cells


def _sample(lines: Sequence[str], top: Sequence[int]) -> dict[int, str]:
    """The first lines that hold only values, each with its separator; none for a lone value."""
    sample: dict[int, str] = {}
    for index in top:
        if (separator := _separator(lines[index])) is not None:
            sample[index] = separator
            if len(sample) >= min(_SAMPLE_ROWS, 2 + _SAMPLE_CHARACTERS // len(lines[index])):
                break
    return sample


def _separator(line: str) -> str | None:
    for separator in _SEPARATORS:
        cells = split(line.strip(), separator)
        texts = [text for text in map(unquote, cells) if text]
        if len(cells) < 2 or not texts or not all(map(is_value, texts)):
            continue
        # 1,500 200,5 is two numbers with decimal commas, and not three with 500 200 among them.
        if separator != "," or not any(" " in c.strip() and is_number(c.strip()) for c in cells):
            return separator
    cells = split(line, SPACES)
    return "" if len(cells) == 1 and is_value(unquote(cells[0])) else None


def _first_row_with_a_value(lines: Sequence[str], top: Sequence[int], path: Path) -> dict[int, str]:
    """Where no line holds only values, one is picked so that reading it names the bad cell."""
    for separator in _SEPARATORS:
        for index in top:
            if any(map(is_value, _texts(lines[index], separator))):
                return {index: separator}
    raise InputError(
        f"{path}: no row of numbers was found. "
        "Give one row on each line, with commas, semicolons, tabs or spaces between the numbers."
    )


def _is_damaged_row(lines: Sequence[str], separator: str, width: int) -> bool:
    """Whether the last of `lines`, just above the rows, is one of them and so must not be lost."""
    texts = _texts(lines[-1], separator)
    first = next(filter(None, texts), "")
    if stands_for_a_value(first):
        return any(map(is_value, texts)) or "-" not in first
    if len(texts) == 1 and is_garbled_number(first):
        return True
    under_header = len(lines) > 1 and len(_texts(lines[0], separator)) == width
    mistyped = re.match(r"[-+.]?\d", first) is not None
    if len(texts) != width:
        return under_header and (mistyped or any(map(is_value, texts)))
    if width == 1:
        return under_header and mistyped
    if any(map(is_value, texts)) and (under_header or mistyped):
        return True
    return all(map(begins_like_a_number, texts))


def _is_numbered_header(rows: Sequence[str], separator: str, place: str) -> bool:
    """Whether the first row is the 0, 1, 2, ... that pandas writes over unnamed columns."""
    first = _texts(rows[0], separator)
    labels = first[1:] if first[:1] == [""] else first
    if len(rows) < 2 or len(first) < 2 or labels != [str(k) for k in range(len(labels))]:
        return False
    below = [_texts(row, separator) for row in rows[1:4]]
    if labels != first:
        return all(row[:1] == [str(k)] for k, row in enumerate(below))
    # Without the index, only the spelling tells: pandas never writes a float as a bare 1.
    cells = [cell for row in below for cell in row]
    by_program = len(first) > 2 or any(cell.endswith(".0") or len(cell) > 15 for cell in cells)
    if by_program and all(re.search("[.,e]", cell) for cell in cells):
        raise InputError(
            f"{place}: this line is ambiguous: the column numbers that pandas writes, or a row of "
            "values. Remove the line (header=False), or write its first value as 0.0."
        )
    return False


def _header(above: Sequence[str], separator: str) -> str:
    """The last line above the rows, but for a line of units or of dashes."""
    *earlier, header = above
    if earlier and re.fullmatch(r"[-=\s,;|+]*[-=]{2}[\s,;|+]*", header):
        header = earlier.pop()
    # A spreadsheet keeps a line break inside a quoted name.
    if earlier and header.count('"') % 2:
        opening = [index for index, line in enumerate(earlier) if line.count('"') % 2]
        return " ".join([*earlier[opening[-1] :], header]) if opening else header
    units = _texts(header, separator)
    is_units = len(units) > 1 and all(_UNIT.fullmatch(unit) for unit in units)
    if earlier and is_units and len(_texts(earlier[-1], separator)) == len(units):
        return earlier[-1]
    return header


def _names(header: str, separator: str, width: int) -> tuple[str, ...] | None:
    cells = _cells(header, separator)
    if separator != SPACES:
        # More names than cells is a header too: the rows then lack cells, which reading reports.
        readings = [cells] if len(cells) >= width else [split(header, separator)[:width]]
        if len(cells) < width and len(cells) == 1:
            readings = [_cells(header, other) for other in _SEPARATORS[:-1]]
        elif len(readings[0]) >= width:
            width = len(readings[0])
    elif width == 1:
        # Under the header t,p a lone number is a row that lacks a cell, which reading reports.
        readings = [max((_cells(header, other) for other in ";\t,"), key=len)]
        width = len(readings[0])
    else:
        readings = [re.split(r"\s{2,}|\t", header.strip()), cells, _NAME_WITH_UNIT.findall(header)]
        readings += [_cells(header, other) for other in ",;"]
        if re.search("[,;]", header):
            readings.reverse()
    fitting = next((reading for reading in readings if len(reading) == width), None)
    return tuple(map(name_from_cell, fitting)) if fitting else None


def _names_in_comment(lines: Sequence[str], separator: str, width: int) -> tuple[str, ...] | None:
    """NumPy, gnuplot and COMSOL write the header as the last comment."""
    said = next(filter(None, map(comment, reversed(lines))), "")
    names = _names(said, separator, width) if said else None
    if not names or len(names) != width or any(map(is_value, names)):
        return None
    return names if width > 1 or _NAME_WITH_UNIT.fullmatch(said) else None


def _refuse_unless_title(line: str, separator: str, width: int, place: str) -> None:
    cells = _cells(line, separator)
    if len(cells) > 1 and (separator != SPACES or line.lstrip().startswith('"')):
        raise InputError(
            f"{place}: there are {len(cells)} names for {width} columns. Name every column, "
            "check for decimal commas, or put # before this line if it is a title."
        )


def _is_one_column(header: str, rows: Sequence[str], place: str) -> bool:
    """Whether rows such as 1,5 under a single name have decimal commas."""
    matches = [match for row in rows if (match := _DECIMAL_COMMA.fullmatch(row))]
    if len(split(header, ",")) > 1 or len(matches) < len(rows):
        return False
    if any(not match[1] or re.match(r",0\d", match[1]) for match in matches):
        return True
    raise InputError(
        f"{place}: {rows[0].strip()} under this line is ambiguous: one number with a decimal "
        "comma, or two numbers. Use decimal points, or name both columns."
    )
