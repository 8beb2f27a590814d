"""A column of dates or times of day, as seconds since its first row."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from datetime import date
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from romkit.errors import InputError

Blame = Callable[[int, str], InputError]  # a row's index and a message, to an error with its place

DAY = 86400
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?:{'|'.join(_MONTHS)})[a-z]*\.?"
_YEAR = r"(?:\d{4}|\d\d)"
_DATE = (
    rf"(?:\d{{4}}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/]\d\d?[-/]{_YEAR}|\d\d?\.\d\d?\.{_YEAR}"
    rf"|\d\d?[- ]{_MONTH}[- ]{_YEAR}|{_MONTH} \d\d?,? \d{{4}})"
)
_TIME = r"\d{1,6}:\d\d(?::\d\d(?:[.,]\d+)?)?(?:[ \u202f]?[ap]m)?"
_ZONE = r"(?:z| ?utc|[-+]\d\d(?::?\d\d)?)"
DATE_AND_TIME = rf"(?:{_DATE}(?:[t ]+{_TIME}{_ZONE}?)?|{_TIME})"
_MOMENT = re.compile(
    rf"(?P<date>{_DATE})?(?:(?(date)(?:t|,? +))(?P<time>{_TIME})(?: ?(?P<zone>{_ZONE}))?)?",
    re.ASCII | re.IGNORECASE,
)


class _Moment(NamedTuple):
    date: str | None
    seconds: float
    has_zone: bool


def is_moment(text: str) -> bool:
    return bool(text and _MOMENT.fullmatch(text))


def are_date_and_time(first: str, second: str) -> bool:
    """Whether two cells are one moment: a date, and then a time of day."""
    both = _MOMENT.fullmatch(f"{first} {second}")
    return bool(both and both["date"] == first and both["time"])


def elapsed_seconds(texts: Sequence[str], blame: Blame) -> NDArray[np.float64]:
    """Seconds since `texts[0]`. Without dates, a clock that falls by over 12 h passed midnight."""
    moments: list[_Moment] = []
    for row, text in enumerate(texts):
        moment = _moment(text)
        if moment is None:
            raise blame(row, f"{text!r} is not a date or a time. Write it as 2024-01-31 13:45:00.")
        first = moments[0] if moments else moment
        if (bool(moment.date), moment.has_zone) != (bool(first.date), first.has_zone):
            raise blame(row, f"{text} has another form than {texts[0]}. Write all rows alike.")
        moments.append(moment)
    clock = np.array([moment.seconds for moment in moments])
    if moments[0].date:
        days = _elapsed_days([moment.date or "" for moment in moments], blame)
    else:
        days = np.cumsum((np.diff(clock, prepend=clock[0]) < -DAY / 2) & (clock.max() < DAY))
    # Nanoseconds are the finest that a date spells; rounding drops the subtraction's noise.
    return np.asarray(days * DAY + np.round(clock - clock[0], 9), dtype=np.float64)


def _moment(text: str) -> _Moment | None:
    match = _MOMENT.fullmatch(text.lower())
    if not match:
        return None
    time, zone = match["time"] or "0:00", match["zone"] or ""
    fields = [float(field) for field in re.findall(r"[\d.]+", time.replace(",", "."))]
    hours, minutes, seconds = [*fields, 0.0][:3]
    # Only a stopwatch, with its seconds, runs past 24 hours.
    most_hours = 12 if time.endswith("m") else 24 if match["date"] or len(fields) == 2 else np.inf
    if hours > most_hours or minutes >= 60 or seconds >= 61:
        return None
    if time.endswith("m"):
        hours = hours % 12 + 12 * time.endswith("pm")
    if digits := re.sub(r"\D", "", zone):
        minutes -= int(zone[0] + "1") * (60 * int(digits[:2]) + int(digits[2:] or 0))
    return _Moment(match["date"], 3600 * hours + 60 * minutes + seconds, bool(zone))


def _elapsed_days(dates: Sequence[str], blame: Blame) -> NDArray[np.int64]:
    """Try the day first and the month first: one must fail, or both must agree."""
    readings = [np.array([_day_number(text, order) for text in dates]) for order in (True, False)]
    valid = [days - days[0] for days in readings if days.all()]
    if not valid:
        row = max(int(days.argmin()) for days in readings)
        raise blame(row, f"{dates[row]} is not a date like those above. Write it as 2024-01-31.")
    if (differ := valid[0] != valid[-1]).any():
        row = int(differ.argmax())
        raise blame(
            row,
            f"{dates[row]} is ambiguous: the day or the month may come first. "
            "Write the dates as 2024-01-31.",
        )
    return np.asarray(valid[0], dtype=np.int64)


@lru_cache(maxsize=64)
def _day_number(text: str, day_first: bool) -> int:
    """The days since the year 1, or 0 if there is no such date."""
    fields = re.findall(r"\d+|[a-z]+", text)
    if len(fields[0]) == 4 and fields[0].isdigit():
        year, month, day = fields
    elif fields[0].isalpha() or not (day_first or fields[1].isalpha() or "." in text):
        month, day, year = fields
    else:
        day, month, year = fields
    century = 0 if len(year) == 4 else 2000 if int(year) < 69 else 1900
    month_number = _MONTHS.index(month[:3]) + 1 if month.isalpha() else int(month)
    try:
        return date(century + int(year), month_number, int(day)).toordinal()
    except ValueError:
        return 0
