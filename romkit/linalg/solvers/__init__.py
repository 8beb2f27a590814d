"""Sparse solvers that refuse a singular matrix instead of returning noise."""

from romkit.linalg.solvers.dispatch import SOLVERS, as_solver, factorize, is_symmetric
from romkit.linalg.solvers.singular import SingularMatrixError, Solve

__all__ = ["SOLVERS", "SingularMatrixError", "Solve", "as_solver", "factorize", "is_symmetric"]
