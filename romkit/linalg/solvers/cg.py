"""Conjugate gradients with multigrid, started from the best mix of the earlier solutions.

Products are written with `einsum`, whose rounding does not depend on the number of threads.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import count, islice
from typing import Any

import numpy as np

from romkit.arrays import Array
from romkit.errors import InputError
from romkit.linalg.solvers.multigrid import v_cycle
from romkit.linalg.solvers.singular import SINGULAR_GROWTH, SingularMatrixError, Solve

_TOLERANCE = 1e-10
_ITERATIONS = 2000
# After iterates this much larger than the solution, rounding has falsified the updated residual.
_DETOUR = 1e3
_DIRECTIONS = 96
_INDEFINITE = "needs a positive definite matrix, and this one is not (check the stiffness's sign)"


class NotConvergedError(InputError):
    """Conjugate gradients cannot solve with this matrix; a direct solver may."""

    def __init__(self, cause: str) -> None:
        super().__init__(f"the solver cg {cause}. Choose auto, superlu or pardiso.", "solver")

    def __reduce__(self) -> tuple[Any, ...]:
        return InputError, (str(self), self.key)


def cg(matrix: Any, budget: int | None = None) -> Solve:
    """Prepare to solve with a symmetric matrix. `budget` limits the iterations of all solves."""
    diagonal = matrix.diagonal()
    if not (diagonal > 0).all():
        raise NotConvergedError(_INDEFINITE)
    unit = np.median(diagonal)
    A = matrix.tocsr() / unit
    precondition, earlier = v_cycle(A), _Span(A)
    diagonal, allowance = diagonal / unit, count() if budget is None else iter(range(budget))

    def solve_one(b: Array) -> Array:
        size = np.abs(b).max()
        if not 0 < size < np.inf:
            return 0.0 * b
        b = b / size
        guess = earlier.best(b)
        x = _iterate(A, diagonal, precondition, b, guess, islice(allowance, _ITERATIONS))
        if x is not guess:
            earlier.add(x - guess, x)
        solution: Array = x * (size / unit)
        return solution

    def solve(sides: Array) -> Array:
        if sides.ndim == 1:
            return solve_one(sides)
        return np.array([solve_one(b) for b in sides.T]).reshape(sides.T.shape).T

    return solve


def _iterate(
    A: Any, diagonal: Array, precondition: Solve, b: Array, x: Array, turns: Iterator[int]
) -> Array:
    r, p, previous = b - A @ x, np.zeros_like(b), 1.0
    peak = 0.0
    for _ in turns:
        # z estimates the error. The residual itself would see only the rows of a penalty.
        z = precondition(r)
        size = np.abs(x).max()
        peak = max(peak, size)
        if np.abs(z).max() <= _TOLERANCE * size:
            if peak <= _DETOUR * size:
                return x
            return _iterate(A, diagonal, precondition, b, x, turns)
        rz = _dot(r, z)
        p = z + rz / previous * p
        Ap = A @ p
        curvature = _dot(p, Ap)
        if abs(curvature) * SINGULAR_GROWTH <= _dot(p, diagonal * p):
            raise SingularMatrixError
        if not (curvature > 0 and rz > 0):
            raise NotConvergedError(_INDEFINITE)
        x, r, previous = x + rz / curvature * p, r - rz / curvature * Ap, rz
    raise NotConvergedError(f"did not converge within {_ITERATIONS} iterations")


class _Span:
    """Rows Q with Q A Qᵀ = I that span the earlier solutions.

    The states of a run soon lie in few directions, so that later steps need hardly an iteration.
    """

    def __init__(self, A: Any) -> None:
        self._A, self._Q, self._count = A, np.empty((_DIRECTIONS, A.shape[0])), 0

    def best(self, b: Array) -> Array:
        """Qᵀ Q b: of all the span, the nearest to A⁻¹ b in energy."""
        Q = self._Q[: self._count]
        nearest: Array = np.einsum("k,kn->n", np.einsum("kn,n->k", Q, b), Q)
        return nearest

    def add(self, correction: Array, solution: Array) -> None:
        """Take in what the last guess lacked or, if there is no room, start again."""
        if self._count == len(self._Q):
            self._count, correction = 0, solution
        image = self._A @ correction
        q = correction - self.best(image)
        energy = _dot(q, self._A @ q)
        # What is mostly in the span already is rounding, and would spoil the orthogonality.
        if energy > 0.01 * abs(_dot(correction, image)):
            self._Q[self._count] = q / np.sqrt(energy)
            self._count += 1


def _dot(u: Array, v: Array) -> float:
    return float(np.einsum("n,n->", u, v))
