"""A linear map fitted to data, run in physical time."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from romkit.arrays import Array
from romkit.errors import InputError, warn
from romkit.models.setup import Query
from romkit.models.time import TimeGrid
from romkit.reduced.dynamics import Advance, extrapolation


@dataclass(frozen=True, eq=False)
class FittedDynamics:
    """(a, 1) ← `operator` (a, 1) in each snapshot `interval`, from a = `first` at `clock[0]`.

    `clock` holds the training times if they count as even, so that their jitter is no fraction
    of a step, and else only the first. The data ends at `end`; `checked` says whether a part of
    it was withheld. The coordinates are (a, 1). A negative eigenvalue of a real operator turns
    through the complex plane between snapshots; its imaginary part is a further coordinate.
    """

    kind: ClassVar[str] = "fitted"

    operator: Array
    first: Array
    interval: float
    clock: Array
    end: float
    checked: bool

    @property
    def rank(self) -> int:
        return len(self.first)

    def checked_width(self) -> int:
        shapes = self.operator.shape, self.first.ndim, self.clock.ndim
        if shapes != ((self.rank + 1,) * 2, 1, 1) or not self.interval > 0 < len(self.clock):
            raise ValueError("its operator does not match its start")
        return self.rank + 1 + len(self._flipping.T)

    def run(self, query: Query, start: Array | None) -> Array:
        if not isinstance(query.time, TimeGrid):
            raise InputError("a model fitted to data has no steady form. Give a time grid.", "time")
        steps = self.steps(query.time.times)
        if start is None:
            return self._packed(self.evolve(np.append(self.first, 1), steps))
        return self._packed(self.evolve(self._unpacked(start), steps - steps[0]))

    def observe(self, query: Query, C: Array) -> Array:
        return self.run(query, None) @ C.T

    def start(self, query: Query) -> Array:
        first: Array = self.run(query, None)[0]
        return first

    def rest(self, columns: Array, query: Query) -> Array:
        return columns[:, self.rank]

    def nearest(self, state: Array, columns: Array, query: Query) -> Array:
        r = self.rank
        a, _, rank, _ = np.linalg.lstsq(columns[:, :r], state - columns[:, r], rcond=1e-10)
        if rank < r:
            warn(
                "one state does not determine this model's motion, which was fitted with delays. "
                "Give an earlier result as initial."
            )
        return self._packed(np.append(a, 1))

    def stepping(self, query: Query, length: float) -> Advance:
        power = self._power(length / self.interval)

        def advance(y: Array, inputs: Mapping[str, float]) -> Array:
            return self._packed(power @ self._unpacked(y))

        return advance

    def doubts(self, query: Query) -> list[str]:
        slack = 0.01 * self.interval
        end = np.inf if self.checked else self.end + slack
        return extrapolation(query, self.clock[0] - slack, end, "Fit with holdout to measure one.")

    def eigenvalues(self) -> Array:
        return self._spectrum[0][:-1].copy()

    def amplitudes(self, columns: Array) -> Array:
        """The length of each eigenvalue's share of the first state; NaN if they do not separate."""
        r, vectors = self.rank, self._spectrum[1]
        if vectors is None:
            return np.full(r, np.nan)
        shares = np.linalg.solve(vectors, np.append(self.first, 1))[:r]
        lengths: Array = np.linalg.norm(columns[:, :r] @ vectors[:r, :r], axis=0)
        return lengths * np.abs(shares)

    def bounds(self, query: Query, coordinates: Array) -> None:
        return None

    def steps(self, times: Array) -> Array:
        """The times, counted in snapshot intervals from the first."""
        inside = np.clip(times, self.clock[0], self.clock[-1])
        steps = np.interp(inside, self.clock, np.arange(len(self.clock)))
        return _snapped(steps + (times - inside) / self.interval)

    def evolve(self, y: Array, steps: Array) -> Array:
        """The rows operatorˢ y, for each s of `steps`."""
        steps, (values, vectors) = _snapped(steps), self._spectrum
        if vectors is not None:
            rows: Array = (_powers(values, steps) * np.linalg.solve(vectors, y)) @ vectors.T
            rows[:, -1] = 1
            return rows
        rows, known = np.empty((len(steps), len(y)), complex), {}
        for k, step in enumerate(_snapped(np.diff(steps, prepend=0)).round(12)):
            if step not in known:
                known[step] = self._power(step)
            y = rows[k] = known[step] @ y
        return rows

    def _power(self, steps: float) -> Array:
        values, vectors = self._spectrum
        steps = float(_snapped(np.array(steps)))
        if steps.is_integer() and steps >= 0:
            return np.linalg.matrix_power(self.operator, int(steps))
        if vectors is not None:
            power: Array = (vectors * _powers(values, np.array([steps]))) @ np.linalg.inv(vectors)
            return power
        if np.linalg.cond(self.operator) > 1e12:
            raise InputError(
                "the fitted operator is singular, so it defines no state between the snapshots or "
                f"before them. Ask for whole intervals of {self.interval:g} from {self.clock[0]:g}."
            )
        from scipy.linalg import fractional_matrix_power

        return np.asarray(fractional_matrix_power(self.operator, steps))

    @cached_property
    def _spectrum(self) -> tuple[Array, Array | None]:
        """The eigenvalues, and the eigenvectors unless they are too near to dependent to use."""
        r = self.rank
        values, W = np.linalg.eig(self.operator[:r, :r])
        values, vectors = np.append(values, 1).astype(complex), np.eye(r + 1, dtype=complex)
        vectors[:r, :r] = W
        if np.linalg.cond(W) > 1e6:
            return values, None
        if (drift := self.operator[:r, r]).any():
            if np.abs(1 - values[:r]).min() < 1e-6:
                return values, None
            vectors[:r, r] = np.linalg.solve(np.eye(r) - self.operator[:r, :r], drift)
        return values, vectors

    @cached_property
    def _flipping(self) -> Array:
        """Orthonormal columns that hold the imaginary part of a real operator's a."""
        (values, vectors), r = self._spectrum, self.rank
        negative = (values.imag == 0) & (values.real < 0) & (self.operator.dtype.kind != "c")
        if vectors is None and negative.any():
            return np.eye(r)
        return np.zeros((r, 0)) if vectors is None else np.linalg.qr(vectors[:r, negative].real)[0]

    def _packed(self, z: Array) -> Array:
        if self.operator.dtype.kind == "c":
            return z
        return np.concatenate([z.real, z.imag[..., :-1] @ self._flipping], axis=-1)

    def _unpacked(self, y: Array) -> Array:
        r = self.rank
        z: Array = y[: r + 1] + 1j * np.append(self._flipping @ y[r + 1 :], 0)
        return z


def _snapped(steps: Array) -> Array:
    """Whole steps that rounding has moved, made whole again."""
    whole = np.round(steps)
    return np.where(np.abs(steps - whole) < 1e-7, whole, steps)


def _powers(values: Array, steps: Array) -> Array:
    """λˢ as steps × eigenvalues. A zero eigenvalue exists at the start only."""
    zero = values == 0
    powers: Array = np.exp(np.outer(steps, np.log(np.where(zero, 1, values))))
    powers[:, zero] = (steps == 0)[:, None]
    return powers
