"""The snapshots' times, counted in steps, and which snapshot follows which."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

import romkit
from romkit_dmd.sketch import Array


@dataclass(frozen=True, eq=False)
class Run:
    """Trajectories that share their `steps`; row j of `columns` is that of `members[j]`."""

    steps: Array
    members: list[int]
    columns: Array


@dataclass(frozen=True, eq=False)
class Clock:
    """`steps` holds each column's time since the start of its trajectory, in mean intervals.

    The operator advances a state by `stride` steps, which is 1 if the times are `even`.
    """

    steps: Array
    trajectories: tuple[slice, ...]
    even: bool
    stride: float

    @classmethod
    def of(cls, snapshots: romkit.Snapshots) -> Self:
        times, parts = snapshots.times, snapshots.trajectories
        if times is None:
            raise romkit.InputError(
                "the snapshots are steady, and DMD needs states that follow each other in time. "
                "Use a POD builder such as svd, or give times.",
                key="type",
            )
        intervals = np.concatenate([np.diff(times[part]) for part in parts])
        if len(intervals) == 0:
            raise romkit.InputError(
                "no trajectory has two states, so DMD sees no step. Give more snapshots."
            )
        if snapshots.step is not None:
            counts = [np.arange(part.stop - part.start, dtype=float) for part in parts]
            return cls(np.concatenate(counts), parts, True, 1.0)
        mean = intervals.mean()
        steps = np.concatenate([times[part] - times[part.start] for part in parts]) / mean
        return cls(steps, parts, False, min(1.0, float(np.median(intervals) / mean)))

    @property
    def window(self) -> float:
        """The length of the longest trajectory."""
        return float(self.steps.max())

    @cached_property
    def runs(self) -> list[Run]:
        """The trajectories, grouped so that one table of powers serves many."""
        groups: dict[bytes, list[int]] = {}
        for j, part in enumerate(self.trajectories):
            groups.setdefault(self.steps[part].tobytes(), []).append(j)
        runs = []
        for members in groups.values():
            columns = np.array([np.r_[self.trajectories[j]] for j in members])
            runs.append(Run(self.steps[columns[0]], members, columns))
        return runs

    def starts(self, strides: int) -> Array:
        """The columns whose trajectory goes on for so many strides more."""
        left = np.concatenate([self.steps[p][-1] - self.steps[p] for p in self.trajectories])
        return np.flatnonzero(left >= strides * self.stride * (1 - 1e-9))

    def later(self, B: Array, columns: Array, strides: int) -> Array:
        """These columns of B, so many strides on: from a spline, if the times are uneven."""
        if self.even or strides == 0:
            return B[:, columns + strides]
        from scipy.interpolate import CubicSpline

        pieces = []
        for part in self.trajectories:
            own = columns[(part.start <= columns) & (columns < part.stop)]
            if len(own):
                spline = CubicSpline(self.steps[part], B[:, part], axis=1)
                pieces.append(spline(self.steps[own] + strides * self.stride))
        return np.hstack(pieces)
