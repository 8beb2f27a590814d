"""Sparse solvers that refuse a singular matrix instead of returning noise."""

from romkit.linalg.solvers.dispatch import as_solver, factorize, is_symmetric
from romkit.linalg.solvers.singular import SingularMatrixError, Solve

__all__ = ["SingularMatrixError", "Solve", "as_solver", "factorize", "is_symmetric"]
