"""The test that tells a singular matrix, whichever solver has it."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from romkit.arrays import Array

Solve = Callable[[Array], Array]

# Beyond this growth of a scaled right-hand side, hardly a digit of a solution is right.
SINGULAR_GROWTH = 1e14


class SingularMatrixError(np.linalg.LinAlgError):
    """The matrix is singular to working precision. The caller knows why, and says so."""

    def __init__(self, cause: str = "its rows are dependent to working precision") -> None:
        super().__init__(cause)


def probed(prepare: Callable[[Any], Solve], matrix: Any) -> Solve:
    """`prepare(matrix)`, once a trial solve has shown that the matrix is regular."""
    scale = np.sqrt(abs(matrix).max(axis=1).toarray().ravel())
    if not scale.all():
        raise SingularMatrixError(f"row {int(scale.argmin())}, counted from 0, is zero")
    solve = prepare(matrix)
    # Rounding turns the zero pivot of an unanchored body into a tiny one, which no solver flags.
    probe = scale * (1.5 + np.sin(np.arange(len(scale))))
    with np.errstate(all="ignore"):
        growth = np.abs(scale * solve(probe)).max()
    if not growth < SINGULAR_GROWTH:
        raise SingularMatrixError
    return solve
