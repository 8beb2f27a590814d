"""Figures in words, for the terminal and the report alike."""

from collections.abc import Mapping
from typing import Any


def percent(share: float) -> str:
    return f"{rounded(100 * share)}%" if 1e-6 <= share < 1e4 else f"{share:.2g}"


def percent_or_times(share: float, of: str = "") -> str:
    """`3% of its change`, but from tenfold on `1200 times its change`."""
    if share >= 10:
        return f"{float(f'{share:.2g}'):g} times {of}".rstrip()
    return f"{percent(share)} of {of}" if of else percent(share)


def rounded(value: float) -> str:
    return f"{value:.0f}" if value >= 99.5 else f"{value:.2g}"


def duration(seconds: float) -> str:
    scale, unit = (1, "s") if seconds >= 1 else (1e3, "ms") if seconds >= 1e-3 else (1e6, "µs")
    return f"{rounded(seconds * scale)} {unit}"


def verdict(tolerance: Mapping[str, Any] | None) -> str:
    if tolerance is None:
        return ""
    figure = "the worst proven bound" if tolerance["kind"] == "bound" else "the measured error"
    outcome = "is met" if tolerance["met"] else "is missed"
    return f"{percent(tolerance['target'])} {outcome}: {figure} is {percent(tolerance['value'])}"
