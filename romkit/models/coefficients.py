"""The scalar side of a linear system, which the full and the reduced model share.

Both write the state as x = V a + P γ(t). The columns of P carry what is prescribed (the
initial state, the fixed values), so the unknowns a start at zero however warm the start is.
One step of the θ-scheme is then

    (M + θ Δt A) V a₁ = (M − (1 − θ) Δt A) V a₀ + [f, −A P, −M P] w,
    w = (Δt φ, Δt γ, γ₁ − γ₀),

with the load coefficients φ and γ averaged over the step as the scheme prescribes.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from romkit.arrays import Array
from romkit.errors import InputError
from romkit.models.expression import Expression
from romkit.models.inputs import signal_at
from romkit.models.setup import Query
from romkit.models.time import SCHEMES, Time, TimeGrid, times_of


@dataclass(frozen=True, eq=False)
class Drive:
    """The coefficients' values in one run; a batch of runs adds a leading axis.

    `load` (φ) and `prescribed` (γ) have a row for each time, or one row if they are constant.
    `start` is γ of the initial state, which may differ from the first row: values can jump.
    """

    mass: Array
    stiffness: Array
    load: Array
    prescribed: Array
    start: Array

    @property
    def constant(self) -> bool:
        return bool(self.load.shape[-2] == 1)

    def history(self, count: int) -> Array:
        """γ of each of `count` states."""
        values = np.empty((*self.start.shape[:-1], count, self.start.shape[-1]))
        values[...] = self.prescribed
        if count > 1:
            values[..., 0, :] = self.start
        return values

    def forcing(self, time: Time) -> Array:
        """The vector w of each step, as rows. A steady problem has one, (φ, γ, 0)."""
        if not isinstance(time, TimeGrid):
            load, prescribed = self.load[..., :1, :], self.prescribed[..., :1, :]
            return np.concatenate([load, prescribed, np.zeros_like(prescribed)], axis=-1)
        steps, theta = time._steps[:, None], SCHEMES[time.scheme]
        history = self.history(len(steps) + 1)
        parts = [
            steps * _over_steps(self.load, theta),
            steps * _over_steps(self.prescribed, theta),
            history[..., 1:, :] - history[..., :-1, :],
        ]
        return np.concatenate(parts, axis=-1)


def _over_steps(values: Array, theta: float) -> Array:
    if values.shape[-2] == 1:
        return values
    mean: Array = theta * values[..., 1:, :] + (1 - theta) * values[..., :-1, :]
    return mean


@dataclass(frozen=True, eq=False)
class Coefficients:
    """The expression of each term. The initial state is P · `start` · `initial`(μ)."""

    mass: tuple[Expression, ...]
    stiffness: tuple[Expression, ...]
    load: tuple[Expression, ...]
    prescribed: tuple[Expression, ...]
    initial: Expression
    start: Array

    def at(self, query: Query) -> Drive:
        """Evaluate them for one run, or for a batch."""
        times = times_of(query.time)
        values = {name: signal_at(name, signal, times) for name, signal in query.inputs.items()}
        varying = any(isinstance(value, np.ndarray) for value in values.values())
        values.update(query.values)
        batch = getattr(next(iter(query.values.values()), None), "shape", ())[:-1]
        constants = (*self.mass, *self.stiffness, self.initial)
        fixed = evaluate(constants, values, (*batch, 1))[..., 0, :]
        timed = evaluate(
            self.load + self.prescribed, values, (*batch, len(times) if varying else 1)
        )
        masses, loads = len(self.mass), len(self.load)
        return Drive(
            mass=fixed[..., :masses],
            stiffness=fixed[..., masses:-1],
            load=timed[..., :loads],
            prescribed=timed[..., loads:],
            start=fixed[..., -1:] * self.start,
        )


def evaluate(
    expressions: tuple[Expression, ...], values: Mapping[str, Any], shape: tuple[int, ...]
) -> Array:
    """The expressions' values along a new last axis, all of them finite."""
    table = np.empty((*shape, len(expressions)))
    with np.errstate(all="ignore"):
        for column, expression in enumerate(expressions):
            table[..., column] = expression(values)
    if not np.isfinite(table).all():
        *place, column = np.argwhere(~np.isfinite(table))[0]
        culprit = expressions[column]
        where = ", ".join(
            f"{name} = {np.broadcast_to(values[name], shape)[tuple(place)]:g}"
            for name in sorted(culprit.names)
        )
        raise InputError(
            f"the coefficient {culprit.text} is not finite at {where}. "
            "Change that value, or the range that it comes from."
        )
    return table
