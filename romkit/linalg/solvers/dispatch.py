"""From a solver's name to the function that solves."""

from __future__ import annotations

from contextlib import suppress
from functools import partial
from typing import Any

from scipy import sparse

from romkit.arrays import Array
from romkit.errors import InputError, suggest
from romkit.linalg.solvers.cg import NotConvergedError, cg
from romkit.linalg.solvers.cost import COLD_ITERATIONS, expected_seconds, iteration_seconds
from romkit.linalg.solvers.pardiso import has_pardiso, pardiso
from romkit.linalg.solvers.singular import Solve, probed
from romkit.linalg.solvers.superlu import superlu

SOLVERS = ("auto", "superlu", "pardiso", "cg")

# Below either of these, importing another solver takes longer than it can save.
_FEW_ROWS, _FEW_SECONDS = 5000, 0.3


def is_symmetric(matrix: Any) -> bool:
    """Whether a sparse matrix equals its transpose, up to the rounding of its assembly."""
    # Each entry is held against its own rows, or one penalty of 1e30 would excuse all the rest.
    peaks = abs(matrix).max(axis=1).toarray().ravel()
    scale = sparse.diags_array((peaks + (peaks == 0)) ** -0.5)
    return bool(abs(scale @ (matrix - matrix.T) @ scale).max() <= 1e-13)


def as_solver(given: object, symmetric: bool) -> str:
    """Check that a user's choice of solver exists, and suits the matrices."""
    name = str(given).casefold()
    if name not in SOLVERS:
        raise InputError(f"{given!r} is not a solver. {suggest(given, SOLVERS)}", "solver")
    if name == "cg" and not symmetric:
        raise InputError(
            "the solver cg needs symmetric matrices, and these are not. "
            "Choose auto, superlu or pardiso.",
            "solver",
        )
    if name == "pardiso" and not has_pardiso():
        raise InputError(
            "the solver pardiso needs pypardiso, which is missing or cannot load its library. "
            'Install it with pip install "romkit[pardiso]" (x86-64 only), or choose auto.',
            "solver",
        )
    return name


def choose(matrix: Any, symmetric: bool, solves: int) -> str:
    """The installed solver that should be fastest."""
    if matrix.shape[0] < _FEW_ROWS:
        return "superlu"
    seconds = expected_seconds(matrix, solves)
    if seconds["superlu"] < _FEW_SECONDS:
        return "superlu"
    return _fastest(seconds, ["superlu", "pardiso", "cg"] if symmetric else ["superlu", "pardiso"])


def factorize(matrix: Any, symmetric: bool, solves: int = 1, solver: str = "auto") -> Solve:
    """Return b ↦ matrix⁻¹ b, for a vector or for columns, of which about `solves` will follow."""
    name = choose(matrix, symmetric, solves) if solver == "auto" else solver
    if name == "cg":
        return probed(cg, matrix) if solver == "cg" else _cg_while_it_pays(matrix, solves)
    return probed(partial(pardiso if name == "pardiso" else superlu, symmetric=symmetric), matrix)


def _fastest(seconds: dict[str, float], names: list[str]) -> str:
    first, second, *_ = sorted(names, key=seconds.__getitem__)
    return second if first == "pardiso" and not has_pardiso() else first


def _cg_while_it_pays(matrix: Any, solves: int) -> Solve:
    """Turn to a direct solver if the matrix is indefinite, or once that would have been cheaper."""
    seconds = expected_seconds(matrix, solves)
    name = _fastest(seconds, ["superlu", "pardiso"])
    direct = partial(factorize, matrix, True, solves, name)
    budget = int(seconds[name] / iteration_seconds(matrix))
    try:
        current, iterating = probed(partial(cg, budget=budget), matrix), True
    except NotConvergedError:
        return direct()

    def solve(sides: Array) -> Array:
        nonlocal current, iterating
        # The columns of one block seldom help each other as the steps of a run do.
        if iterating and sides[0].size * COLD_ITERATIONS <= budget:
            with suppress(NotConvergedError):
                return current(sides)
        if iterating:
            current, iterating = direct(), False
        return current(sides)

    return solve
