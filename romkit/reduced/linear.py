"""The Galerkin projection of a linear model. Nothing here depends on the size of a state."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from romkit.arrays import Array
from romkit.errors import InputError
from romkit.models.coefficients import Coefficients, Drive, evaluate
from romkit.models.parameters import describe
from romkit.models.setup import Query
from romkit.models.time import SCHEMES, Time, TimeGrid, require_mass
from romkit.reduced.certificate import Certificate, relative_bound
from romkit.reduced.dynamics import Advance
from romkit.reduced.recurrence import homogeneous, march, observed_powers, powers

_SINGULAR = (
    "the reduced system is singular for these parameters. "
    "Keep them within the training ranges, or change the rank."
)


@dataclass(frozen=True, eq=False)
class LinearDynamics:
    """The system of `romkit.models.coefficients`, tested with V. Coordinates are y = (a, γ).

    `mass` and `stiffness` stack Vᵀ M_q [V, P] and Vᵀ A_q [V, P]; `load` has the columns Vᵀ f_i.
    `dissipative` says that no term can add energy, so that positive coefficients mean stability.
    """

    kind: ClassVar[str] = "linear"

    coefficients: Coefficients
    mass: Array
    stiffness: Array
    load: Array
    dissipative: bool
    certificate: Certificate | None

    @property
    def rank(self) -> int:
        return len(self.load)

    def checked_width(self) -> int:
        terms, r = self.coefficients, self.rank
        width = r + len(terms.prescribed)
        shapes = [self.mass.shape, self.stiffness.shape, self.load.shape, terms.start.shape]
        wanted = [(len(terms.mass), r, width), (len(terms.stiffness), r, width)]
        if shapes != [*wanted, (r, len(terms.load)), (width - r,)]:
            raise ValueError("its terms do not match their coefficients")
        if self.certificate is not None:
            self.certificate.check(len(self.mass) + len(self.stiffness), width, len(terms.load))
        return width

    def run(self, query: Query, start: Array | None) -> Array:
        """The coordinates at each time, as rows."""
        return self.respond(self._drive(query, start), query.time, start)

    def respond(self, drive: Drive, time: Time, start: Array | None) -> Array:
        """As `run`, for coefficients that are evaluated."""
        (M, A), forcing, r = self.matrices(drive), drive.forcing(time), self.rank
        if not isinstance(time, TimeGrid):
            force = self._forces(M, A) @ forcing.mT
            a = _steady(A[..., :r], force).mT
            return np.concatenate([a, drive.history(1)], axis=-1)
        Y = np.empty((*A.shape[:-2], len(time.times), A.shape[-1]))
        Y[..., r:] = drive.history(len(time.times))
        Y[..., 0, :r] = 0 if start is None else start[:r]
        for length, steps in time._runs:
            T, G = self._one_step(M, A, length, SCHEMES[time.scheme])
            a, w = (
                Y[..., steps.start : steps.stop + 1, :r],
                forcing[..., steps.start : steps.stop, :],
            )
            if drive.constant and len(steps) > 4:
                H, first = _after_first_step(T, w[..., :2, :] @ G, a[..., :1, :])
                a[..., 1:, :] = powers(H, first, len(steps))[..., :r]
            else:
                march(T, w @ G, a)
        return Y

    def observe(self, query: Query, C: Array) -> Array:
        """`run(query, None) @ C.T`, by a shorter way if the inputs and the steps are constant."""
        time, r = query.time, self.rank
        if isinstance(time, TimeGrid) and len(time._runs) == 1 and len(C) <= r // 4:
            (length, steps), drive = time._runs[0], self._drive(query, None)
            if drive.constant and len(steps) > 4 and len(C):
                T, G = self._one_step(*self.matrices(drive), length, SCHEMES[time.scheme])
                w = drive.forcing(TimeGrid(2 * length, length, scheme=time.scheme))
                H, first = _after_first_step(T, w @ G, np.zeros((1, r)))
                weights = np.vstack([C[:, :r].T, np.zeros(len(C))])
                values: Array = drive.history(len(steps) + 1) @ C[:, r:].T
                values[..., 1:, :] += observed_powers(H, first, weights, len(steps))
                return values
        return self.run(query, None) @ C.T

    def start(self, query: Query) -> Array:
        """The coordinates of the model's own initial state."""
        return np.concatenate([np.zeros(self.rank), self.coefficients.at(query).start])

    def rest(self, columns: Array, query: Query) -> Array:
        """The model's own initial state."""
        return columns @ self.start(query)

    def nearest(self, state: Array, columns: Array, query: Query) -> Array:
        """The coordinates that come nearest to a full state."""
        y, r = self.start(query), self.rank
        change = state - y[r] * columns[:, r]
        y[:r] = change @ columns[:, :r]
        y[r + 1 :] = np.linalg.lstsq(columns[:, r + 1 :], change)[0]
        return y

    def stepping(self, query: Query, length: float) -> Advance:
        """One step of this length, with the inputs held at the values that it is given."""
        assert isinstance(query.time, TimeGrid)
        M, A = self.matrices(self._drive(query, None))
        T, G = self._one_step(M, A, length, SCHEMES[query.time.scheme])
        timed, r = self.coefficients.load + self.coefficients.prescribed, self.rank

        def advance(y: Array, inputs: Mapping[str, float]) -> Array:
            values = evaluate(timed, {**query.values, **inputs}, ())
            prescribed = values[self.load.shape[1] :]
            w = np.concatenate([length * values, prescribed - y[r:]])
            return np.concatenate([y[:r] @ T + w @ G, prescribed])

        return advance

    def bounds(self, query: Query, coordinates: Array) -> tuple[Array, Array] | None:
        if self.certificate is None or not self.certificate.covers(query.time):
            return None
        share, outputs = self.certificate.bound(
            self.coefficients.at(query), query.time, coordinates
        )
        return relative_bound(share), outputs

    def doubts(self, query: Query) -> list[str]:
        """Say where the reduced system has a growing mode, for one sample or a batch."""
        time, r = query.time, self.rank
        if not isinstance(time, TimeGrid):
            return []
        terms = self.coefficients.mass + self.coefficients.stiffness
        values = [term(query.values) for term in terms]
        if self.dissipative and all((v if isinstance(v, float) else v.min()) >= 0 for v in values):
            return []
        M, A = (X[..., :r] for X in self.matrices(self._drive(query, None)))
        # This Cayley transform maps the decaying modes into the unit circle, even if M is singular.
        tau = np.sqrt(time._steps.min() * (time.end - time.start))
        radius = np.abs(np.linalg.eigvals(_solve(M + tau * A, M - tau * A))).max(axis=-1)
        if (radius <= 1 + 1e-7).all():
            return []
        worst = {name: np.ravel(value)[radius.argmax()] for name, value in query.values.items()}
        return [
            f"the reduced model is unstable{' at ' + describe(worst) if worst else ''}: it has a "
            "growing mode. If the full model has none, change the rank or the builder; otherwise "
            "check the signs of the terms and of their coefficients."
        ]

    def eigenvalues(self) -> Array | None:
        return None

    def matrices(self, drive: Drive) -> tuple[Array, Array]:
        """Vᵀ M(μ) [V, P] and Vᵀ A(μ) [V, P]."""
        shape = (*drive.mass.shape[:-1], *self.stiffness.shape[1:])
        size = self.stiffness[0].size
        M = drive.mass @ self.mass.reshape(-1, size)
        A = drive.stiffness @ self.stiffness.reshape(-1, size)
        return M.reshape(shape), A.reshape(shape)

    def _drive(self, query: Query, start: Array | None) -> Drive:
        require_mass(query.time, len(self.mass) > 0)
        drive = self.coefficients.at(query)
        return drive if start is None else replace(drive, start=start[self.rank :])

    def _forces(self, M: Array, A: Array) -> Array:
        r, loads = self.load.shape
        prescribed = A.shape[-1] - r
        forces = np.empty((*A.shape[:-1], loads + 2 * prescribed))
        forces[..., :loads] = self.load
        forces[..., loads : loads + prescribed] = -A[..., r:]
        forces[..., loads + prescribed :] = -M[..., r:]
        return forces

    def _one_step(self, M: Array, A: Array, length: float, theta: float) -> tuple[Array, Array]:
        """T and G of the step a₁ = a₀ T + w G, with a and w as rows."""
        r = self.rank
        explicit = M[..., :r] if theta == 1 else M[..., :r] - (1 - theta) * length * A[..., :r]
        sides = np.concatenate([explicit, self._forces(M, A)], axis=-1)
        X = _solve(M[..., :r] + theta * length * A[..., :r], sides).mT
        return X[..., :r, :], X[..., r:, :]


def _after_first_step(T: Array, forces: Array, a: Array) -> tuple[Array, Array]:
    """The recurrence for (a, 1) and its first row. Only the first step can hold a jump."""
    first = np.ones((*T.shape[:-2], T.shape[-1] + 1))
    first[..., :-1] = (a @ T)[..., 0, :] + forces[..., 0, :]
    return homogeneous(T, forces[..., 1, :]), first


def _steady(A: Array, force: Array) -> Any:
    """A⁻¹ force. Rounding hides the zero pivot of an unanchored body, so a probe looks for it."""
    probe = np.abs(A).max(axis=-1, keepdims=True) * (1.5 + np.sin(np.arange(A.shape[-1])))[:, None]
    X = _solve(A, np.concatenate([force, probe], axis=-1))
    if not np.abs(X[..., -1]).max() < 1e14:
        raise InputError(_SINGULAR)
    return X[..., :-1]


def _solve(matrix: Array, sides: Array) -> Any:
    try:
        return np.linalg.solve(matrix, sides)
    except np.linalg.LinAlgError:
        raise InputError(_SINGULAR) from None
