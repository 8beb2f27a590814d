"""Numbers with a decimal point or a decimal comma, and with or without thousands marks."""

from __future__ import annotations

import re
from collections.abc import Iterable

_SIGN = "[-+−–]?"
_EXPONENT = rf"(?:[ed]{_SIGN}\d+)?"
_FLAGS = re.ASCII | re.IGNORECASE
_PLAIN = re.compile(rf"{_SIGN}(?:\d+(?:[.,]\d+|\.)?|[.,]\d+){_EXPONENT}", _FLAGS)
_WORD = re.compile(rf"{_SIGN}(?:nan|inf|infinity)", _FLAGS)
# Fortran drops the letter from an exponent of three digits.
_LETTERLESS = re.compile(r"([-+]?\d?\.\d+)([-+]\d{3})", _FLAGS)
_GROUPED = re.compile(
    rf"{_SIGN}[1-9]\d{{0,2}}(?P<mark>[.,'’ \xa0\u2009\u202f])\d{{3}}(?:(?P=mark)\d{{3}})*"
    r"(?:(?!(?P=mark))[.,]\d+)?",
    _FLAGS,
)
_SPELLINGS = str.maketrans("−–Dd,", "--ee.")
_MARK_NAMES = {".": "point", ",": "comma"}


def is_number(text: str) -> bool:
    return any(form.fullmatch(text) for form in (_PLAIN, _WORD, _GROUPED, _LETTERLESS))


def doubtful_mark(text: str) -> str | None:
    """The mark in a number such as 1.234 or 1,234, which may be decimal or part thousands."""
    grouped = _GROUPED.fullmatch(text)
    return grouped["mark"] if grouped and _PLAIN.fullmatch(text) else None


def to_float(text: str, thousands: str = "") -> float | None:
    """The number in a cell, or None. A doubtful mark is decimal unless it is in `thousands`."""
    if grouped := _GROUPED.fullmatch(text):
        if grouped["mark"] in thousands or not _PLAIN.fullmatch(text):
            text = text.replace(grouped["mark"], "")
    elif not (_PLAIN.fullmatch(text) or _WORD.fullmatch(text)):
        parts = _LETTERLESS.fullmatch(text)
        return float("e".join(parts.groups())) if parts else None
    return float(text.translate(_SPELLINGS))


def parts_thousands(mark: str, texts: Iterable[str], separator: str) -> bool | None:
    """Whether a doubtful `mark` parts thousands, judging by a table's other cells; None if open."""
    decimal, thousands, doubtful = set(), set(), set()
    for text in texts:
        if found := doubtful_mark(text):
            doubtful.add(found)
        elif grouped := _GROUPED.fullmatch(text):
            thousands.add(grouped["mark"])
            decimal.update({".", ","}.intersection(text) - {grouped["mark"]})
        elif _PLAIN.fullmatch(text):
            decimal.update({".", ","}.intersection(text))
    if (mark in decimal) != (mark in thousands):
        return mark in thousands
    if mark == separator and "." in decimal and mark not in decimal:
        return True
    if not (decimal | thousands | doubtful) - {mark} and mark not in thousands:
        return False if mark == usual_decimal_mark(separator) else None
    return None


def usual_decimal_mark(separator: str) -> str:
    """Spreadsheets part cells with semicolons where the comma is the decimal mark."""
    return "," if separator == ";" else "."


def doubt(text: str) -> str:
    """The cause and the remedy for a number with a doubtful mark."""
    mark = doubtful_mark(text) or ""
    return (
        f"{text} is ambiguous: its {_MARK_NAMES[mark]} may be decimal, or may part thousands. "
        f"Write {text.replace(mark, '')} or {text}0, or save with one decimal mark and no other."
    )
