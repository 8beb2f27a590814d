"""SciPy's sparse LU factorisation."""

from __future__ import annotations

from typing import Any

from scipy.sparse.linalg import splu

from romkit.arrays import Array
from romkit.linalg.solvers.singular import SingularMatrixError, Solve


def superlu(matrix: Any, symmetric: bool) -> Solve:
    """Factorise with SuperLU, in its symmetric mode where that applies."""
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
