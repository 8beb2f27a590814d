"""The projected rate of a solver's step, and its expansion by finite differences."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from romkit.arrays import Array, norm
from romkit.errors import InputError
from romkit.linalg.matrix import thin_product
from romkit.models.nonlinear import NonlinearModel
from romkit.snapshots.storage import spans

_BATCH_BYTES = 100_000_000


@dataclass(frozen=True, eq=False)
class ProjectedRate:
    """d(a) = Vᵀ W (advance(x̄ + V a) − x̄ − V a) / Δt, with `modes` = Vᵀ and `tests` = W V."""

    model: NonlinearModel
    center: Array
    modes: Array
    tests: Array
    report: Callable[[int, int], object]

    def __call__(self, points: Array) -> Array:
        """d at each row of `points`. Batches let one matrix product serve many steps."""
        rates = np.empty_like(points)
        size = min(len(points), max(1, _BATCH_BYTES // self.center.nbytes))
        changes, state = np.empty((size, len(self.center))), np.empty_like(self.center)
        for rows in spans(len(points), size):
            with np.errstate(all="ignore"):
                for a, change in zip(points[rows], changes, strict=False):
                    used = _covering(np.flatnonzero(a))
                    np.matmul(np.ascontiguousarray(a[used]), self.modes[used], out=state)
                    state += self.center
                    np.subtract(self.model._advance(state), self.center, out=change)
                after = thin_product(changes[: rows.stop - rows.start], self.tests)
                rates[rows] = (after - points[rows]) / self.model._step
            self.report(rows.stop, len(points))
        return rates


def _covering(indices: Array) -> slice:
    """A slice through these sorted indices, which unlike a list of them copies nothing."""
    if len(indices) not in (1, 2):
        return slice(None)
    return slice(indices[0], indices[-1] + 1, max(1, indices[-1] - indices[0]))


def difference_size(d: ProjectedRate, radius: float) -> float:
    """The largest h whose second differences a smaller h confirms, or else the best confirmed.

    A large h feels the terms beyond the second, and a small one the solver's rounding.
    """
    sizes = radius / 4.0 ** np.arange(8)
    first, last = np.eye(len(d.modes))[[0, -1]]
    stencil = np.array([first, last, first + last, 2 * last])
    at_zero, *rest = d(np.vstack([0 * first, *(h * stencil for h in sizes)]))
    f, g, both, twice = np.reshape(rest, (len(sizes), 4, -1)).transpose(1, 0, 2)
    with np.errstate(all="ignore"):
        second = np.hstack([both - f - g + at_zero, twice - 2 * g + at_zero])
        second /= (sizes[:, None] / radius) ** 2
        gaps = np.array([norm(gap) for gap in np.diff(second, axis=0)])
    gaps[~np.isfinite(gaps)] = np.inf
    confirmed = np.isfinite(gaps) & (gaps <= 1e-3 * np.array([norm(row) for row in second[1:]]))
    return float(sizes[confirmed.argmax() if confirmed.any() else gaps.argmin()])


def expand(d: ProjectedRate, h: float) -> tuple[Array, Array, Array]:
    """c, L and the symmetric Q of d(a) ≈ c + L a + Q(a, a), from r(r + 3)/2 + 1 steps."""
    r = len(d.modes)
    steps, (i, j) = h * np.eye(r), np.triu_indices(r, 1)
    values = d(np.vstack([np.zeros(r), steps, -steps, steps[i] + steps[j]]))
    if not np.isfinite(values).all():
        raise InputError(
            "advance returns values that are not finite for states near the snapshots' mean. "
            "Choose variables in which every state near that mean is valid."
        )
    c, (up, down, pairs) = values[0], np.split(values[1:] - values[0], [r, 2 * r])
    Q = np.empty((r, r, r))
    Q[:, range(r), range(r)] = (up + down).T / h / (2 * h)
    Q[:, i, j] = Q[:, j, i] = (pairs - up[i] - up[j]).T / h / (2 * h)
    return c, (up - down).T / (2 * h), Q
