"""A symmetric V-cycle on pyamg's smoothed aggregation."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from romkit.arrays import Array
from romkit.linalg.solvers.singular import Solve
from romkit.linalg.solvers.superlu import superlu


def v_cycle(matrix: Any) -> Solve:
    """Return r ↦ an approximation of matrix⁻¹ r that is itself symmetric and definite."""
    from pyamg import smoothed_aggregation_solver

    # pyamg's default weighting estimates an eigenvalue, from NumPy's global random state.
    *levels, coarsest = smoothed_aggregation_solver(
        _compact(matrix),
        smooth=("jacobi", {"weighting": "local"}),
        improve_candidates=None,
        presmoother=None,
        postsmoother=None,
        max_coarse=500,
    ).levels
    grids = [tuple(map(_compact, (level.A, level.R, level.P))) for level in levels]
    # Rows without neighbours belong to no aggregate, which can leave a coarse row empty.
    empty = sparse.diags_array((coarsest.A.diagonal() == 0).astype(float))
    exact = superlu(_compact(coarsest.A) + empty, symmetric=True)

    return partial(_cycle, grids, exact)


def _cycle(grids: list[tuple[Any, ...]], exact: Solve, r: Array) -> Array:
    from pyamg.relaxation.relaxation import gauss_seidel

    if not grids:
        return exact(r)
    (A, R, P), *coarser = grids
    x = np.zeros_like(r)
    gauss_seidel(A, x, r, sweep="forward")
    x += P @ _cycle(coarser, exact, R @ (r - A @ x))
    gauss_seidel(A, x, r, sweep="backward")
    return x


def _compact(matrix: Any) -> Any:
    """A copy as pyamg's kernels want it: by rows, with 32-bit indices."""
    A = sparse.csr_matrix(matrix, copy=True)
    A.eliminate_zeros()
    A.indices, A.indptr = A.indices.astype(np.int32), A.indptr.astype(np.int32)
    return A
