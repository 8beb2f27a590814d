"""Measuring a reduced model against the full one."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from romkit.arrays import Array, norm
from romkit.models.inputs import signal_at
from romkit.models.linear import LinearModel
from romkit.models.parameters import Sample, from_unit_cube, ranges
from romkit.models.result import Errors, Result
from romkit.models.setup import make_query
from romkit.models.time import times_of
from romkit.reduced.model import ReducedModel
from romkit.snapshots.collection import naming_sample
from romkit.snapshots.sampling import unit_points


def worst(errors: Iterable[Errors]) -> Errors:
    """The largest of each kind."""
    rows = [asdict(one) for one in errors]
    known = {key: [row[key] for row in rows if row[key] is not None] for key in asdict(Errors())}
    return Errors(**{key: max(values, default=None) for key, values in known.items()})


def ratio(error: float, size: float) -> float:
    """error / size, where no error at all is exact even if there is nothing to compare with."""
    return error / size if size else (float("inf") if error else 0.0)


def compare(
    model: LinearModel, full: Result, reduced: Result, weights: Array | None = None
) -> Errors:
    """The errors of a reduced run, relative to how far the full one moves from its start."""
    query = make_query(model._setup, full.parameters, None, None)
    system, drive = model._system, model._system.coefficients.at(query)
    origin = (system.prescribed @ drive.start)[:, None]
    change, error = full.states - origin, full.states - reduced._states[:, :]
    rounding = 1e-13 * np.abs(full.states).max()
    if np.abs(change).max() <= rounding and np.abs(error).max() <= 100 * rounding:
        return Errors(0.0, 0.0, 0.0, reduced.bound)
    root = 1.0 if weights is None else np.sqrt(weights)[:, None]
    last = np.abs(change[:, -1])
    moved = last > 1e-12 * np.abs(full.states[:, -1]).max()
    energy = None
    if system.symmetric:
        M, A = system.matrices(drive)
        scale = np.abs(change).max() or 1.0
        squares = [_energy(X / scale, M, A, full.times) for X in (error, change)]
        if squares[1] > 0 and squares[0] > -1e-12 * squares[1]:
            energy = float(np.sqrt(max(squares[0], 0) / squares[1]))
    return Errors(
        relative=ratio(norm(root * error), norm(root * change)),
        pointwise=float(np.max(np.abs(error[moved, -1]) / last[moved])) if moved.any() else None,
        energy=energy,
        bound=reduced.bound,
    )


def _energy(X: Array, M: Any, A: Any, times: Array) -> float:
    """x_Kᵀ M x_K + Σ Δt x_kᵀ A x_k, or xᵀ A x for a steady state."""
    squares = np.einsum("ik,ik->k", X, A @ X)
    if len(times) == 1:
        return float(squares[0])
    return float(X[:, -1] @ (M @ X[:, -1]) + np.diff(times) @ squares[1:])


def unseen_runs(
    rom: ReducedModel, count: int, seed: int, attempt: int = 0
) -> list[tuple[Sample, Mapping[str, Any]]]:
    """Samples and input signals that training has not seen; one run if nothing can vary."""
    rng = np.random.default_rng([seed, 1, attempt])
    dimension = len(ranges(rom.parameters))
    if not dimension and not rom.inputs:
        count = min(count, 1)
    points = unit_points("latin", count, dimension, rng)
    columns = from_unit_cube(rom.parameters, points)
    samples = [{name: float(c[k]) for name, c in columns.items()} for k in range(count)]
    return [(sample, _varied_inputs(rom, sample, rng)) for sample in samples]


def _varied_inputs(rom: ReducedModel, sample: Sample, rng: np.random.Generator) -> dict[str, Any]:
    """Each input's own signal, plus a wave that moves the state about half as far as they all do.

    Sizing the wave by its effect, not by the signal, gives °C and kelvin the same test.
    """
    reduction, times = rom._reduction, times_of(rom.time)
    own = {name: signal_at(name, signal, times) + 0 * times for name, signal in rom.inputs.items()}

    def tables(signals: Mapping[str, Array]) -> dict[str, Any]:
        return {name: (times, values) for name, values in signals.items()}

    def states(signals: Mapping[str, Array]) -> Array:
        query = make_query(reduction.setup, sample, tables(signals), None)
        return reduction.dynamics.run(query, None) - reduction.dynamics.start(query)

    def size(coordinates: Array) -> float:
        return norm(coordinates[:: -max(1, len(times) // 16)] @ reduction.columns.T)

    nominal, varied = states(own), {}
    reach = size(nominal)
    for name, values in own.items():
        effect = size(states({**own, name: values + 1}) - nominal)
        amplitude = reach / effect if effect and reach > 1e-10 * effect else 1.0
        phase = np.linspace(0, rng.uniform(1, 4), len(times)) + rng.random()
        varied[name] = values + amplitude * 0.5 * np.sin(np.pi * phase) ** 2
    return tables(varied)


def full_run(
    model: LinearModel, values: Mapping[str, float], inputs: Mapping[str, Any] | None = None
) -> Result:
    """`model.solve`, with the sample named in any error."""
    with naming_sample(dict(values)):
        return model.solve(values, inputs=inputs)
