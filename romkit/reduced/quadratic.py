"""The second-order form of a projected step, and three ways to follow it in time."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from romkit.arrays import Array
from romkit.errors import InputError
from romkit.models.setup import Query
from romkit.models.time import TimeGrid
from romkit.reduced.dynamics import Advance, extrapolation

Rate = Callable[[Array], Array]

# This many times the training states' distance from their mean, a run has blown up.
_ESCAPE = 1e4


@dataclass(frozen=True, eq=False)
class QuadraticDynamics:
    """The solver's `step` Δt is a ← a + Δt d(a), with d(a) = c + L a + Q(a, a).

    `method` is `plain`, which iterates that, or Runge–Kutta steps of at most `stride` on the
    modified equation a' = d − (Δt/2) d′ d: `modified` as it is, `truncated` without its cubic
    term. A run starts from `first` at `window[0]`; `radius` is the size of a in training.
    The coordinates are (a, 1).
    """

    kind: ClassVar[str] = "quadratic"

    constant: Array
    linear: Array
    quadratic: Array
    step: float
    method: str
    stride: float
    first: Array
    window: Array
    radius: float

    @property
    def rank(self) -> int:
        return len(self.constant)

    def checked_width(self) -> int:
        r = self.rank
        shapes = self.first.shape, self.linear.shape, self.quadratic.shape, self.window.shape
        if shapes != ((r,), (r, r), (r, r, r), (2,)) or not 0 < self.step <= self.stride:
            raise ValueError("its terms do not match")
        return r + 1

    def run(self, query: Query, start: Array | None) -> Array:
        if not isinstance(query.time, TimeGrid):
            raise InputError("a nonlinear model has no steady form. Give a time grid.", "time")
        a = self.start(query)[:-1] if start is None else start[:-1]
        A = self.follow(a, query.time.times)
        return np.column_stack([A, np.ones(len(A))])

    def observe(self, query: Query, C: Array) -> Array:
        return self.run(query, None) @ C.T

    def start(self, query: Query) -> Array:
        assert isinstance(query.time, TimeGrid)
        if query.time.start < self.window[0] - 1e-6 * self.step:
            raise InputError(
                f"the query starts at t = {query.time.start:g}, and the model at "
                f"{self.window[0]:g}. Give the time grid a start, or give an initial state.",
                "time",
            )
        return np.append(
            self.follow(self.first, np.array([self.window[0], query.time.start]))[1], 1
        )

    def rest(self, columns: Array, query: Query) -> Array:
        return columns[:, -1]

    def nearest(self, state: Array, columns: Array, query: Query) -> Array:
        return np.append(np.linalg.lstsq(columns[:, :-1], state - columns[:, -1])[0], 1)

    def stepping(self, query: Query, length: float) -> Advance:
        def advance(y: Array, inputs: Mapping[str, float]) -> Array:
            return np.append(self._advanced(y[:-1], length), 1)

        return advance

    def bounds(self, query: Query, coordinates: Array) -> None:
        return None

    def doubts(self, query: Query) -> list[str]:
        return extrapolation(
            query, -np.inf, self.window[1] + 0.5 * self.step, "Compare it with the solver."
        )

    def eigenvalues(self) -> None:
        return None

    def follow(self, a: Array, times: Array) -> Array:
        """The unknowns at each of `times`, as rows, from `a` at the first."""
        rows = np.empty((len(times), self.rank))
        rows[0] = a
        with np.errstate(all="ignore"):
            for k in range(1, len(times)):
                rows[k] = self._advanced(rows[k - 1], times[k] - times[k - 1])
                if not np.isfinite(rows[k]).all():
                    raise InputError(
                        f"the reduced model blows up by t = {times[k]:g}. Its state has probably "
                        "left what the basis was trained on. Keep to the training window and "
                        "starts like its own, change the rank, or give the energy's weights."
                    )
        return rows

    def _advanced(self, a: Array, length: float) -> Array:
        """`a` after this time; not finite if it escapes."""
        rate, limit = self._rate, _ESCAPE * max(self.radius, np.abs(a).max())
        if self.method == "plain":
            whole = math.floor(length / self.step + 1e-6)
            for _ in range(whole):
                a = a + self.step * rate(a)
            if (rest := length - whole * self.step) > 1e-6 * self.step:
                a = a + rest * rate(a)
        else:
            count = math.ceil(length / self.stride - 1e-6)
            for _ in range(count):
                a = _runge_kutta(rate, a, length / count)
        return a if np.abs(a).max() <= min(limit, _ESCAPE**2 * self.radius) else a + np.inf

    @cached_property
    def _rate(self) -> Rate:
        c, L, Q, half = self.constant, self.linear, self.quadratic, self.step / 2
        if self.method == "plain":
            return polynomial(c, L, Q)
        if self.method == "truncated":
            # d′ d = L c + (L² + 2 Q c) a + L Q(a, a) + 2 Q(a, L a), and a cubic term.
            second = np.tensordot(L, Q, 1) + 2 * Q @ L
            return polynomial(c - half * L @ c, L - half * (L @ L + 2 * Q @ c), Q - half * second)
        flat = Q.reshape(-1, self.rank)

        def modified(a: Array) -> Array:
            Qa = (flat @ a).reshape(L.shape)
            d = c + (L + Qa) @ a
            rate: Array = d - half * ((L + 2 * Qa) @ d)
            return rate

        return modified

    def __getstate__(self) -> dict[str, object]:
        return {key: value for key, value in vars(self).items() if key != "_rate"}


def polynomial(c: Array, L: Array, Q: Array) -> Rate:
    """a ↦ c + L a + Q(a, a), as one product with the distinct monomials of (a, 1)."""
    r = len(c)
    whole = np.zeros((r, r + 1, r + 1))
    whole[:, :r, :r], whole[:, :r, r], whole[:, r, r] = Q, L, c
    i, j = np.triu_indices(r + 1)
    packed = np.ascontiguousarray(whole[:, i, j] + (i != j) * whole[:, j, i])

    def evaluate(a: Array) -> Array:
        y = np.empty(r + 1)
        y[:r], y[r] = a, 1
        value: Array = packed @ (y.take(i) * y.take(j))
        return value

    return evaluate


def _runge_kutta(rate: Rate, a: Array, h: float) -> Array:
    k1 = rate(a)
    k2 = rate(a + h / 2 * k1)
    k3 = rate(a + h / 2 * k2)
    k4 = rate(a + h * k3)
    after: Array = a + h / 6 * (k1 + 2 * (k2 + k3) + k4)
    return after
