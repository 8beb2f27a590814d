"""The times of a trajectory, and the scheme that steps between them."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from romkit.arrays import Array, number, vector
from romkit.errors import InputError, suggest, under
from romkit.memory import format_bytes

MAX_STEPS = 10**7
# The weight θ of the new state in the stiffness term.
SCHEMES = {"implicit-euler": 1.0, "crank-nicolson": 0.5}


@dataclass(frozen=True)
class TimeGrid:
    """Steps of length `step` from `start` to `end`; the last is shorter if they do not fit."""

    end: float
    step: float
    start: float = 0.0
    scheme: str = "implicit-euler"
    _listed: tuple[float, ...] | None = field(default=None, init=False, repr=False)

    def __post_init__(self) -> None:
        for name in ("end", "step", "start"):
            with under(name):
                object.__setattr__(self, name, number(getattr(self, name), f"the time {name}"))
        if self.step <= 0:
            raise InputError(f"the time step is {self.step:g}. Give a positive one.", "step")
        if self.end <= self.start:
            raise InputError(
                f"time ends at {self.end:g}, and starts at {self.start:g}. Give a later end.", "end"
            )
        if (count := (self.end - self.start) / self.step) > MAX_STEPS:
            raise InputError(
                f"the time grid has {count:.3g} steps, whose times alone take "
                f"{format_bytes(8 * count)}. Take longer steps, or a logarithmic grid.",
                "step",
            )
        if self.step < self._rounding:
            raise InputError(
                f"the step {self.step:g} is lost in the rounding of times near {self.end:g}. "
                "Count time from the start.",
                "step",
            )
        if not isinstance(self.scheme, str) or self.scheme not in SCHEMES:
            raise InputError(
                f"{self.scheme} is not a time scheme. {suggest(self.scheme, SCHEMES)}", "scheme"
            )

    @classmethod
    def at(cls, times: ArrayLike, scheme: str = "implicit-euler") -> TimeGrid:
        """A grid through the given times, of which the first is the start.

        Its `step` is the longest of its steps.
        """
        points = vector(times, "the list of times")
        if len(points) < 2:
            raise InputError("a time grid needs a start and an end. Give at least two times.")
        steps = np.diff(points)
        if (steps <= 0).any():
            k = int(np.argmax(steps <= 0))
            raise InputError(
                f"the time {points[k + 1]:g} follows {points[k]:g}. "
                "Give increasing times, each of them once."
            )
        grid = cls(points[-1], steps.max(), points[0], scheme)
        object.__setattr__(grid, "_listed", tuple(points.tolist()))
        return grid

    @cached_property
    def times(self) -> Array:
        """Every time of the grid, the start included."""
        if self._listed is None:
            slack = 1e-9 * self.step + self._rounding
            count = max(1, math.ceil((self.end - self.start - slack) / self.step))
            times = np.append(_evenly(self.start, self.step, count), self.end)
        else:
            times = np.array(self._listed)
        times.flags.writeable = False
        return times

    @cached_property
    def _runs(self) -> list[tuple[float, range]]:
        """Each stretch of equal steps, which one factorisation serves: length and indices."""
        steps = np.diff(self.times)
        runs, first = [], 0
        while first < len(steps):
            tolerance = min(1e-9 * steps[first] + self._rounding, 1e-3 * steps[first])
            last = _end_of_run(steps, first, tolerance)
            length = float(self.times[last] - self.times[first]) / (last - first)
            runs.append((length, range(first, last)))
            first = last
        return runs

    @cached_property
    def _steps(self) -> Array:
        """The length of each step, exactly equal within a run."""
        return np.concatenate([np.full(len(steps), length) for length, steps in self._runs])

    @property
    def _rounding(self) -> float:
        return 2 * math.ulp(max(abs(self.start), abs(self.end)))


def _end_of_run(steps: Array, first: int, tolerance: float) -> int:
    """The next step that differs from `first`. Windows grow, so a short run costs little."""
    last = first + 1
    while last < len(steps) and abs(steps[last] - steps[first]) <= tolerance:
        differs = np.abs(steps[last : last + 8 * (last - first)] - steps[first]) > tolerance
        last += int(differs.argmax()) if differs.any() else len(differs)
    return last


def _evenly(start: float, step: float, count: int) -> Array:
    """start + k · step, in decimals where that is exact: `t <= 0.3` must hold at 3 · 0.1."""
    for unit in (10.0**digits for digits in range(16)):
        if (abs(start) + count * step) * unit > 2**53:
            break
        first, stride = round(start * unit), round(step * unit)
        if first / unit == start and stride / unit == step:
            times: Array = (first + stride * np.arange(count, dtype=float)) / unit
            return times
    return start + step * np.arange(count)


Time = TimeGrid | Literal["steady"]


def as_time(given: object) -> Time:
    """Check a `time` argument; a list of times stands for the grid through them."""
    if isinstance(given, TimeGrid):
        return given
    if isinstance(given, str) and given.casefold() == "steady":
        return "steady"
    if isinstance(given, list | range | np.ndarray):
        return TimeGrid.at(given)
    raise InputError(f"time is {given!r}. Give a romkit.TimeGrid, or 'steady'.", "time")


def times_of(time: Time) -> Array:
    """The times of a result. A steady one has a single state, at time zero."""
    return time.times if isinstance(time, TimeGrid) else np.zeros(1)


def require_mass(time: Time, has_mass: bool) -> None:
    """Refuse to step a model that can only be steady."""
    if isinstance(time, TimeGrid) and not has_mass:
        raise InputError(
            "the model has no mass, so it cannot run in time. Give it one, or make time steady.",
            "time",
        )
