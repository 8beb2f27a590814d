"""The full linear system on its free rows, and its time stepping."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from romkit.arrays import Array
from romkit.errors import InputError
from romkit.linalg.solvers import SingularMatrixError, Solve, factorize, is_symmetric
from romkit.memory import require_memory
from romkit.models.coefficients import Coefficients, Drive
from romkit.models.expression import parse
from romkit.models.terms import Term
from romkit.models.time import SCHEMES, Time, TimeGrid


def combine(coefficients: Array, matrices: Sequence[Any]) -> Any:
    """The sum of the matrices, each times its coefficient."""
    total = coefficients[0] * matrices[0]
    for coefficient, matrix in zip(coefficients[1:], matrices[1:], strict=True):
        total = total + coefficient * matrix
    return total


@dataclass(frozen=True, eq=False)
class System:
    """The terms of `romkit.models.coefficients`, with V the identity on the `free` rows.

    `mass`, `stiffness` and `load` have all rows; `prescribed` is P.
    """

    coefficients: Coefficients
    mass: tuple[Any, ...]
    stiffness: tuple[Any, ...]
    load: Array
    prescribed: Array
    free: Array
    symmetric: bool
    solver: str = "auto"

    @property
    def size(self) -> int:
        return len(self.load)

    def on_free(self, matrix: Any) -> Any:
        """The free rows and columns of a matrix."""
        return matrix if len(self.free) == self.size else matrix[self.free][:, self.free]

    def matrices(self, drive: Drive) -> tuple[Any, Any]:
        """M(μ) and A(μ). A model without a mass has M = 0."""
        A = combine(drive.stiffness, self.stiffness)
        return (combine(drive.mass, self.mass) if self.mass else 0 * A), A

    def forces(self, M: Any, A: Any) -> Array:
        """[f, −A P, −M P] on the free rows."""
        return np.hstack([self.load, -(A @ self.prescribed), -(M @ self.prescribed)])[self.free]

    def respond(
        self, drive: Drive, forcing: Array, time: Time, state: Array | None = None
    ) -> Array:
        """The unknowns, as runs × times × free rows, for a forcing of runs × steps × terms.

        The runs share one factorisation for each length of step. They start from `state`, or
        else from the model's initial state.
        """
        M, A = self.matrices(drive)
        forces = self.forces(M, A)
        whole_mass, M, A = M, self.on_free(M), self.on_free(A)
        runs, steps, _ = forcing.shape
        if not isinstance(time, TimeGrid):
            return self._factorize(A, runs, time)(forces @ forcing[:, 0].T).T[:, None]
        require_memory(
            8 * runs * (steps + 1) * self.size,
            f"one run of {self.size} unknowns over {steps} steps",
            "Take fewer steps.",
        )
        unknowns = np.empty((runs, steps + 1, len(self.free)))
        unknowns[:, 0] = 0
        np.matmul(forcing, forces.T, out=unknowns[:, 1:])
        if state is not None:
            change = state - self.prescribed @ drive.start
            unknowns[:, 0], change[self.free] = change[self.free], 0
            unknowns[:, 1] += (whole_mass @ change)[self.free]
        theta = SCHEMES[time.scheme]
        by_time = unknowns[0] if runs == 1 else unknowns.transpose(1, 2, 0)
        for length, indices in time._runs:
            solve = self._factorize(M + theta * length * A, runs * len(indices), time)
            explicit = M if theta == 1 else M - (1 - theta) * length * A
            with np.errstate(all="ignore"):
                for k in indices:
                    by_time[k + 1] = solve(explicit @ by_time[k] + by_time[k + 1])
        if not np.isfinite(unknowns[:, -1]).all():
            k = int(np.argmin(np.isfinite(unknowns).all(axis=(0, 2))))
            raise InputError(
                f"the model's state overflows at t = {time.times[k]:g}. "
                "Check the sign of the stiffness: the equation is M x' + A x = f."
            )
        return unknowns

    def lift(self, unknowns: Array, history: Array) -> Array:
        """States, as rows, from the unknowns (which are overwritten) and γ."""
        if len(self.free) < self.size:
            states: Array = history @ self.prescribed.T
            states[:, self.free] += unknowns
            return states
        if self.prescribed.any():
            unknowns += history @ self.prescribed.T
        return unknowns

    def factorize(self, matrix: Any, solves: int) -> Solve:
        """b ↦ matrix⁻¹ b by the model's solver, for about `solves` vectors, singly or as columns.

        The matrix must be symmetric if the system is. Raises `SingularMatrixError`.
        """
        return factorize(matrix, self.symmetric, solves, self.solver)

    def _factorize(self, matrix: Any, solves: int, time: Time) -> Solve:
        try:
            return self.factorize(matrix, solves)
        except SingularMatrixError as error:
            if isinstance(time, TimeGrid):
                raise InputError(
                    f"the matrix M + Δt·A is singular: {error}. Give every unknown a mass or a "
                    "stiffness, and check that both number the unknowns alike."
                ) from None
            raise InputError(
                f"the stiffness matrix is singular: {error}. Anchor every part of a steady "
                "problem, with a fixed value or a film, or give it a mass and a time grid."
            ) from None


def assemble(
    mass: Sequence[Term],
    stiffness: Sequence[Term],
    load: Sequence[Term],
    fixed: Sequence[Term],
    initial: Term,
) -> System:
    """Split the state into unknowns and prescribed columns."""
    x0 = initial.value
    is_free = np.ones(len(x0), dtype=bool)
    columns, start = [], []
    for coefficient, rows in fixed:
        is_free[rows] = False
        columns.append(Term(coefficient, np.isin(np.arange(len(x0)), rows).astype(float)))
        start.append(x0[rows[0]])
    if not is_free.any():
        raise InputError("every row is fixed, so nothing is left to solve. Fix fewer.", "fixed")
    uneven = x0 * ~is_free - sum(s * term.value for s, term in zip(start, columns, strict=True))
    if uneven.any():
        # What the initial state has on fixed rows beyond one value a group lasts no step.
        columns.append(Term(parse(0, (), "zero"), uneven))
        start.append(1.0)
    columns, start = [Term(initial.coefficient, x0 * is_free), *columns], [1.0, *start]

    def expressions(terms: Sequence[Term]) -> tuple[Any, ...]:
        return tuple(term.coefficient for term in terms)

    return System(
        Coefficients(
            expressions(mass),
            expressions(stiffness),
            expressions(load),
            expressions(columns),
            initial.coefficient,
            np.array(start),
        ),
        mass=tuple(term.value for term in mass),
        stiffness=tuple(term.value for term in stiffness),
        load=np.array([term.value for term in load]).reshape(len(load), len(x0)).T,
        prescribed=np.column_stack([term.value for term in columns]),
        free=np.flatnonzero(is_free),
        symmetric=all(is_symmetric(term.value) for term in (*mass, *stiffness)),
    )
