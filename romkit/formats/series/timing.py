"""The times of a file's steps, and which steps are kept."""

from __future__ import annotations

import os
import reprlib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from romkit.arrays import Array, number, vector
from romkit.errors import InputError, suggest, under, warn
from romkit.formats.series.conventions import seconds
from romkit.formats.series.numpy_files import npy_variable
from romkit.formats.series.table_file import time_column
from romkit.formats.series.variable import Variable
from romkit.formats.table import read_table
from romkit.formats.text import existing_file
from romkit.memory import require_memory


@dataclass(frozen=True, eq=False)
class Timing:
    """What the user says about time. `times` are numbers, a variable's name or a file."""

    path: Path
    times: Any
    step: float | None
    axis: int | None
    window: tuple[float, float]

    @classmethod
    def checked(cls, path: Path, times: Any, step: Any, axis: Any, window: Any) -> Timing:
        if step is not None:
            with under("step"):
                if (step := number(step, "step")) <= 0:
                    raise InputError(f"step is {step:g}. Give a positive interval.")
                if times is not None:
                    raise InputError("times and step are both given. Remove one.")
        if isinstance(axis, bool) or not isinstance(axis, int | np.integer | None):
            raise InputError(
                f"time_axis is {reprlib.repr(axis)}. Give 0 for the first axis, -1 for the last.",
                "time_axis",
            )
        with under("window"):
            return cls(path, times, step, None if axis is None else int(axis), _window(window))

    @property
    def replaces_times(self) -> bool:
        return self.times is not None or self.step is not None

    def given_times(self, variables: Mapping[str, Variable]) -> Array | None:
        with under("times"):
            if self.times is None:
                return None
            if not isinstance(self.times, str | os.PathLike):
                return seconds(Variable.of("given", _as_array(self.times)), self.path)
            if self.times in variables:
                return seconds(variables[str(self.times)], self.path)
            file = Path(self.times)
            if file.suffix or file.exists():
                return _times_in(existing_file(file))
            names = [name for name, variable in variables.items() if variable.is_vector]
            raise InputError(
                f"{self.path}: {self.times} is neither a variable nor a file. "
                f"{suggest(file, names)}"
            )

    def select(self, times: Array | None, count: int) -> tuple[Array, Array]:
        """The steps to keep out of `count`, and their times."""
        if times is None or self.step is not None:
            what = f"{self.path}: a series of {count:,} steps"
            require_memory(48 * count, what, "Check the shape that the file states, and time_axis.")
            times = np.arange(count) * (self.step or 1.0)
        if len(times) != count:
            raise InputError(
                f"{self.path}: there are {len(times)} times for {count} steps. "
                "Give one time for each step.",
                "times",
            )
        steps = self.keep(times)
        return steps, times[steps]

    def keep(self, times: Array) -> Array:
        """The steps within the window in order of time; of two at one time, the later."""
        order = np.argsort(times, kind="stable")
        gaps = np.diff(times[order])
        usual = float(np.median(gaps[gaps > 0])) if gaps.any() else 0.0
        # A restarted solver reaches the same time by other sums, which round differently.
        distinct = gaps > np.minimum(1e-6 * gaps.max(initial=usual), 1e-12 * abs(times[order[1:]]))
        steps = np.maximum.reduceat(order, np.flatnonzero(np.r_[True, distinct]))
        if len(steps) < len(times) or (np.diff(steps) < 0).any():
            warn(
                f"{self.path}: the times are out of order or repeated, as after a restart. They "
                f"were sorted, and {len(times) - len(steps)} steps gave way to later ones at the "
                "same time."
            )
        start, end = self.window
        slack = 1e-3 * gaps[distinct].min(initial=usual)
        inside = steps[(start - slack <= times[steps]) & (times[steps] <= end + slack)]
        if not len(inside):
            raise InputError(
                f"{self.path}: no step lies in the window from {start:g} to {end:g}. "
                f"The times run from {times.min():.10g} to {times.max():.10g}.",
                "window",
            )
        return np.asarray(inside)


def _window(window: Any) -> tuple[float, float]:
    ends = (None, None) if window is None else window
    if not isinstance(ends, list | tuple | np.ndarray) or len(ends) != 2:
        raise InputError(f"window is {reprlib.repr(window)}. Give two times: (start, end).")
    start = -np.inf if ends[0] is None else number(ends[0], "the window's start")
    end = np.inf if ends[1] is None else number(ends[1], "the window's end")
    if start > end:
        raise InputError(f"the window starts at {start:g}, after its end at {end:g}. Swap them.")
    return start, end


def _as_array(times: Any) -> Array:
    is_dates = getattr(getattr(times, "dtype", None), "kind", None) in ("m", "M")
    return np.asarray(times) if is_dates else vector(times, "the list of times")


def _times_in(file: Path) -> Array:
    if file.suffix.lower() == ".npy":
        return seconds(npy_variable(file), file)
    table = read_table(file)
    name = time_column(table)
    return vector(table.column(name) if name else table.values, f"{file}: the list of times")
