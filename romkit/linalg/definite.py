"""Whether a symmetric sparse matrix is positive semi-definite."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

# Eigenvalues this far below zero, with a unit diagonal, are the rounding of the assembly.
_ROUNDING = 1e-12
_SMALL = 10_000


def is_semidefinite(matrix: Any) -> bool:
    """By Gershgorin's discs if they suffice; else by the signs of pivots, or of CG's curvatures."""
    diagonal, sums = matrix.diagonal(), np.asarray(abs(matrix).sum(axis=1)).ravel()
    if ((diagonal <= 0) & (sums > 0)).any():
        return False
    if (sums <= (2 + _ROUNDING) * diagonal).all():
        return True
    used = np.flatnonzero(diagonal)
    scale = sparse.diags_array(diagonal[used] ** -0.5)
    shifted = scale @ matrix[used][:, used] @ scale + _ROUNDING * sparse.eye_array(len(used))
    verdict = _by_curvature(shifted.tocsr()) if len(used) > _SMALL else None
    return _by_pivots(shifted.tocsc()) if verdict is None else verdict


def _by_pivots(matrix: Any) -> bool:
    """Without row exchanges LU is L D Lᵀ, and D has the signs of the eigenvalues (Sylvester)."""
    try:
        factors = splu(
            matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
        )
    except RuntimeError:
        return False
    return np.array_equal(factors.perm_r, factors.perm_c) and bool((factors.U.diagonal() > 0).all())


def _by_curvature(matrix: Any) -> bool | None:
    """None if conjugate gradients do not settle it.

    While every curvature is positive, CG cannot shrink the residual along an eigenvector of a
    negative eigenvalue. A random residual that falls to 1e-7 of one such component had none.
    """
    residual = np.random.default_rng(0).standard_normal(matrix.shape[0])
    direction, square = residual.copy(), residual @ residual
    for _ in range(5000):
        product = matrix @ direction
        if (curvature := direction @ product) <= 0:
            return False
        residual -= square / curvature * product
        previous, square = square, residual @ residual
        if square < 1e-14:
            return True
        direction = residual + square / previous * direction
    return None
