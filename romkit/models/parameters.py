"""Parameters: a range varies, a number is fixed."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from romkit.arrays import Array, number
from romkit.errors import InputError, suggest, under


@dataclass(frozen=True)
class Range:
    """The values that a parameter may take; `scale="log"` spreads samples evenly over decades."""

    low: float
    high: float
    scale: Literal["linear", "log"] = "linear"

    def __post_init__(self) -> None:
        low, high = number(self.low, "the range's minimum"), number(self.high, "its maximum")
        if low > high:
            raise InputError(f"the range [{low:g}, {high:g}] is reversed. Put the minimum first.")
        if low == high:
            raise InputError(f"the range [{low:g}, {high:g}] is empty. Give one number to fix it.")
        if self.scale not in ("linear", "log"):
            raise InputError(f"{self.scale} is not a scale. Choose linear or log.", "scale")
        if self.scale == "log" and low <= 0:
            raise InputError(f"a log range cannot start at {low:g}. Give a positive minimum.")
        object.__setattr__(self, "low", low)
        object.__setattr__(self, "high", high)

    def __str__(self) -> str:
        return f"[{self.low:g}, {self.high:g}]"


Parameters = Mapping[str, float | Range]
Sample = dict[str, float]


def named(values: object, what: str) -> dict[str, Any]:
    """A mapping from names (a DataFrame or a Series will do) as a dictionary."""
    if values is None:
        return {}
    if not hasattr(values, "items"):
        raise InputError(f"{what} must map names to values, such as {{'k': 1}}.")
    found = {}
    for name, value in values.items():
        if not isinstance(name, str) or not name:
            raise InputError(f"{name!r} cannot be a name in {what}. Give it as text.")
        if name in found:
            raise InputError(f"{name} is named twice in {what}. Give it once.")
        found[name] = value
    return found


def as_parameters(given: object) -> dict[str, float | Range]:
    """Check users' parameters, and turn their `(low, high)` pairs into ranges."""
    parameters: dict[str, float | Range] = {}
    for name, value in named(given, "parameters").items():
        with under("parameters", name):
            if isinstance(value, Range):
                parameters[name] = value
            elif isinstance(value, list | tuple) or np.ndim(value) > 0:
                parameters[name] = _as_range(name, value)
            else:
                parameters[name] = number(value, f"the parameter {name}")
    return parameters


def _as_range(name: str, pair: Any) -> Range:
    if len(pair) != 2:
        raise InputError(
            f"the parameter {name} has {len(pair)} values. Give one number, or a minimum and "
            "a maximum, with decimal points."
        )
    try:
        return Range(*pair)
    except InputError as error:
        raise InputError(f"the parameter {name}: {error}") from None


def ranges(parameters: Parameters) -> dict[str, Range]:
    """The parameters that vary."""
    return {name: value for name, value in parameters.items() if isinstance(value, Range)}


def from_unit_cube(parameters: Parameters, points: Array) -> dict[str, Array]:
    """Each parameter's values at `points` of the unit cube, one axis for each range."""
    columns, axes = {}, iter(points.T)
    for name, value in parameters.items():
        if not isinstance(value, Range):
            columns[name] = np.full(len(points), value)
            continue
        s, low, high = next(axes), value.low, value.high
        inside = low ** (1 - s) * high**s if value.scale == "log" else low * (1 - s) + high * s
        columns[name] = np.clip(inside, low, high)
    return columns


def sample_at(parameters: Parameters, position: float | Array = 0.5) -> Sample:
    """The sample at one point of the unit cube; by default, the middle of every range."""
    point = np.broadcast_to(position, (1, len(ranges(parameters))))
    return {name: float(column[0]) for name, column in from_unit_cube(parameters, point).items()}


def completed(parameters: Parameters, given: Mapping[str, Any]) -> dict[str, Any]:
    """`given`, with the fixed values that it leaves out. Every range must be in it."""
    for name in given:
        if name not in parameters:
            raise InputError(f"{name} is not a parameter. {suggest(name, parameters)}", name)
    values = {**parameters, **given}
    if missing := [name for name, value in values.items() if isinstance(value, Range)]:
        wanted = ", ".join(f"{name} in {values[name]}" for name in missing)
        raise InputError(f"a varying parameter has no value. Give {wanted}.")
    return values


def as_sample(parameters: Parameters, given: object) -> Sample:
    """One checked value for each parameter."""
    values = completed(parameters, named(given, "the parameters"))
    return {name: number(value, f"the parameter {name}") for name, value in values.items()}


def outside(parameters: Parameters, values: Mapping[str, Any]) -> list[str]:
    """Describe each parameter whose value, or one of whose values, training did not cover."""
    findings = []
    for name, trained in parameters.items():
        value = values[name]
        least, most = (value, value) if isinstance(value, float) else (value.min(), value.max())
        low, high = (trained.low, trained.high) if isinstance(trained, Range) else (trained,) * 2
        if least < low or most > high:
            findings.append(f"{name} = {least if least < low else most:g} (trained: {trained})")
    return findings


def describe(sample: Mapping[str, float]) -> str:
    """A sample as text for a message."""
    return ", ".join(f"{name} = {value:g}" for name, value in sample.items()) or "the only sample"
