"""Sparse factorisations that refuse a singular matrix instead of returning noise."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.sparse.linalg import splu

from romkit.arrays import Array

Solve = Callable[[Array], Array]

# Beyond this growth of a scaled right-hand side, hardly a digit of a solution is right.
_SINGULAR_GROWTH = 1e14


class SingularMatrixError(np.linalg.LinAlgError):
    """The matrix is singular to working precision. The caller knows why, and says so."""


def is_symmetric(matrix: Any) -> bool:
    """Whether a sparse matrix equals its transpose, up to the rounding of its assembly."""
    return bool(abs(matrix - matrix.T).max() <= 1e-13 * abs(matrix).max())


def factorize(matrix: Any, symmetric: bool) -> Solve:
    """Return the function b ↦ matrix⁻¹ b, for a vector or for columns."""
    scale = np.sqrt(abs(matrix).max(axis=1).toarray().ravel())
    if not scale.all():
        raise SingularMatrixError(f"row {int(scale.argmin())}, counted from 0, is zero")
    solve = _superlu(matrix, symmetric)
    # Rounding turns the zero pivot of an unanchored body into a tiny one, which no solver flags.
    probe = scale * (1.5 + np.sin(np.arange(len(scale))))
    with np.errstate(all="ignore"):
        growth = np.abs(scale * solve(probe)).max()
    if not growth < _SINGULAR_GROWTH:
        raise SingularMatrixError("its rows are dependent to working precision")
    return solve


def _superlu(matrix: Any, symmetric: bool) -> Solve:
    # Relaxed supernodes pad the factors with zeros, which each of the many solves would pay for.
    options = {
        "permc_spec": "MMD_AT_PLUS_A",
        "diag_pivot_thresh": 0.01,
        "relax": 1,
        "panel_size": 1 if matrix.shape[0] < 10_000 else None,
        "options": {"SymmetricMode": True},
    }
    try:
        factors = splu(matrix.tocsc(), **(options if symmetric else {}))
    except RuntimeError as error:
        raise SingularMatrixError("its rows are dependent") from error

    def solve(sides: Array) -> Array:
        # For one vector, SuperLU's transposed solve takes a third less time.
        solution: Array = factors.solve(sides, "T" if symmetric and sides.ndim == 1 else "N")
        return solution

    return solve
