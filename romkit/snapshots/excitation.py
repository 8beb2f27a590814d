"""The training trajectories of a linear model.

A query may bring any input signal, so training does not follow the model's own. It gives a step
to each term that depends on an input, one at a time, and adds one run for all that is constant.
Every response to other signals is a sum of delayed copies of those.
"""

from __future__ import annotations

import sys
from dataclasses import dataclass, replace

import numpy as np

from romkit.arrays import Array, norm
from romkit.models.coefficients import Drive
from romkit.models.linear import LinearModel
from romkit.models.parameters import Sample, ranges, sample_at
from romkit.models.setup import Query
from romkit.models.time import times_of

_ROUNDING = 1000 * sys.float_info.epsilon


@dataclass(frozen=True, eq=False)
class Excitation:
    """A function from a sample to its `runs` trajectories, as runs × times × rows."""

    model: LinearModel
    loads: list[int]
    fixed: list[int]
    has_constant_run: bool

    @property
    def runs(self) -> int:
        return len(self.loads) + len(self.fixed) + self.has_constant_run

    def __call__(self, sample: Sample) -> Array:
        model, system = self.model, self.model._system
        drive = _drive(model, sample)
        drives = self._steps(drive)
        if self.has_constant_run:
            drives.append(self._constant(drive))
        # Scaling would turn the rounding errors of a run at rest into a full-sized trajectory.
        idle = self.has_constant_run and self.runs > 1 and self._is_at_rest(drives[-1])
        forcing = np.stack([run.forcing(model.time) for run in drives])
        unknowns = system.respond(drive, forcing, model.time)
        count = len(times_of(model.time))
        changes = [
            system.lift(z, run.history(count) - run.start)
            for z, run in zip(unknowns, drives, strict=True)
        ]
        if len(changes) == 1:
            states = changes[0][None]
        else:
            if idle:
                changes[-1][...] = 0
            # Watts and kelvins do not compare, so every run gets the same size. The large common
            # factor keeps its digits when the initial state is added.
            size = np.sqrt(changes[0].size) * max(1.0, np.abs(model._origin).max())
            states = np.stack([change * (size / (norm(change) or 1)) for change in changes])
        if model._origin.any():
            states += model._origin
        return states

    def unit_steps(self, drive: Drive) -> list[Drive]:
        """A unit step in each term that depends on an input, for one sample or a batch."""
        *batch, loads = drive.load[..., 0, :].shape
        terms = np.eye(loads + drive.start.shape[-1])[self.loads + [loads + j for j in self.fixed]]
        steps = [np.broadcast_to(term, (*batch, 1, len(term))) for term in terms]
        return [
            replace(drive, load=s[..., :loads], prescribed=s[..., loads:], start=0 * drive.start)
            for s in steps
        ]

    def _steps(self, drive: Drive) -> list[Drive]:
        """The unit steps; but a sole run is a true one of the model, if its input is a step."""
        steps = self.unit_steps(drive)
        if self.runs != 1 or not steps:
            return steps
        unit, own, rest = (
            np.hstack([run.load, run.prescribed])
            for run in (steps[0], drive, self._constant(drive))
        )
        rise, level = (own - rest) @ unit[0], rest[0] @ unit[0]
        height = rise[np.abs(rise).argmax()]
        height = height if abs(height) > 1e-9 * abs(level) else level or 1
        return [
            replace(steps[0], load=height * steps[0].load, prescribed=height * steps[0].prescribed)
        ]

    def _constant(self, drive: Drive) -> Drive:
        """All that is constant, with the inputs where they offset it best.

        An ambient input thus rests at the initial temperature, in °C and in kelvin alike.
        """
        load, prescribed = drive.load[:1].copy(), drive.prescribed[:1].copy()
        load[:, self.loads], prescribed[:, self.fixed] = 0, drive.start[self.fixed]
        rest = replace(drive, load=load, prescribed=prescribed)
        system = self.model._system
        if self.loads and (load.any() or (system.prescribed @ prescribed[0]).any()):
            forces = system.forces(*system.matrices(drive))
            force = forces @ rest.forcing("steady")[0]
            scale = np.array([norm(forces[:, i]) or 1 for i in self.loads])
            load[0, self.loads] = -np.linalg.lstsq(forces[:, self.loads] / scale, force)[0] / scale
        return rest

    def _is_at_rest(self, rest: Drive) -> bool:
        """Whether the constant run would show nothing but rounding errors."""
        system = self.model._system
        M, A = system.matrices(rest)
        force = system.forces(M, A) @ rest.forcing("steady")[0]
        pieces = abs(system.load) @ abs(rest.load[0])
        pieces += abs(A) @ abs(system.prescribed @ rest.prescribed[0])
        jumps = not np.array_equal(rest.prescribed[0], rest.start)
        return not jumps and bool((abs(force) <= _ROUNDING * pieces[system.free]).all())


def _drive(model: LinearModel, sample: Sample) -> Drive:
    return model._system.coefficients.at(Query(sample, model.inputs, model.time))


def excite(model: LinearModel) -> Excitation:
    """Decide which runs train the model."""
    coefficients, inputs = model._system.coefficients, set(model.inputs)
    loads = [i for i, term in enumerate(coefficients.load) if term.names & inputs]
    fixed = [j for j, term in enumerate(coefficients.prescribed) if term.names & inputs]
    excitation = Excitation(model, loads, fixed, has_constant_run=True)
    # The middle of the ranges will not do: an ambient may equal the initial value just there.
    anywhere = np.random.default_rng(0).random(len(ranges(model.parameters)))
    drive = _drive(model, sample_at(model.parameters, anywhere))
    if (loads or fixed) and excitation._is_at_rest(excitation._constant(drive)):
        return replace(excitation, has_constant_run=False)
    return excitation
