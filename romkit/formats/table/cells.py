"""One line of a table as cells, and a column's name as a cell."""

from __future__ import annotations

import re

from romkit.formats.table.dates import DATE_AND_TIME, is_moment
from romkit.formats.table.numbers import is_number

SPACES = " "  # as a separator: any run of spaces and tabs

_MISSING = r"#(?:N/?A|NV|DIV/0!|(?:VALUE|WERT|REF|NUM|NULL)!|NAME\?)"
_MISSING_VALUE = re.compile(rf"{_MISSING}|#+|n/?a|null|none|-+|\?", re.IGNORECASE)
# A spreadsheet's #N/A or ##### at the start of a row must not hide that row as a comment.
_COMMENT = re.compile(rf"\s*(?!{_MISSING}|##+[,;\t])(?:[#%!]+|//)")
_EMPTY_ROW = re.compile(r'[\s,;|]*|```\w*\s*|\s*""(?:[\s,;|]+(?:"")?)++')
_QUOTED = r'"(?:[^"]|"")*+"'
_SPACED_CELL = re.compile(rf"{_QUOTED}|{DATE_AND_TIME}(?![^ \t])|[^ \t]+", re.IGNORECASE)
# Digits, and no letter but an exponent's or one that is typed for a digit, as in O.5 or 1.l.
_GARBLED_NUMBER = re.compile(r"[^\w']*+(?:[OolI][.,])?\d[\W\dOolIeEdD]*")
# A spreadsheet that expects another separator starts a cell inside the name.
_FORMULA_START = re.compile(r"""(^|[,;\t])(?=[\s"]*['=+\-@])""")


def comment(line: str) -> str | None:
    """What a comment line says; None for any other line."""
    marker = _COMMENT.match(line)
    return line[marker.end() :].strip() if marker else None


def has_content(line: str) -> bool:
    """False for a comment, an empty row and a Markdown fence."""
    return not (_COMMENT.match(line) or _EMPTY_ROW.fullmatch(line))


def split(line: str, separator: str) -> list[str]:
    """The cells of a line, with their quotes and padding, and without a remark at its end."""
    if "#" in line and '"' not in line:
        line = re.split(r"\s#\s", line, maxsplit=1)[0]
    if separator == SPACES:
        return _SPACED_CELL.findall(line.strip())
    if '"' not in line:
        return line.split(separator)
    mark = re.escape(separator)
    return re.findall(rf"( *+{_QUOTED} *|[^{mark}]*){mark}", line + separator)


def unquote(cell: str) -> str:
    cell = cell.strip()
    if len(cell) > 1 and cell[0] == cell[-1] and cell[0] in "\"'":
        return cell[1:-1].replace(cell[0] * 2, cell[0]).strip()
    return cell


def is_value(text: str) -> bool:
    return is_number(text) or is_moment(text)


def stands_for_a_value(text: str) -> bool:
    """True for a value, and for what programs write in place of one, such as N/A."""
    return is_value(text) or bool(_MISSING_VALUE.fullmatch(text))


def is_garbled_number(text: str) -> bool:
    return bool(_GARBLED_NUMBER.fullmatch(text))


def begins_like_a_number(text: str) -> bool:
    return bool(re.match(r"[-+.]?\d", text)) or is_garbled_number(text)


def cell_from_name(name: str) -> str:
    """A cell that is neither a formula nor a value: an apostrophe marks it as text."""
    marked = _FORMULA_START.sub(r"\1'", name)
    if not marked.startswith("'") and (
        not name or name != name.strip() or stands_for_a_value(name) or begins_like_a_number(name)
    ):
        marked = "'" + marked
    return marked if marked.isidentifier() else '"' + marked.replace('"', '""') + '"'


def name_from_cell(cell: str) -> str:
    """The inverse of `cell_from_name`; any other cell loses its quotes and padding."""
    cell = cell.strip()
    text = cell[1:-1].replace('""', '"') if cell.startswith("\"'") else unquote(cell)
    return re.sub(r"(^|[,;\t])'", r"\1", text)
