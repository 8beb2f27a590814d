"""POD-greedy: solve where the bound is worst, and add the modes that the basis lacks there."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from romkit.arrays import Array, norm
from romkit.basis import ReducedBasis
from romkit.errors import InputError, RomkitWarning
from romkit.linalg import column_span
from romkit.models.coefficients import Drive
from romkit.models.linear import LinearModel
from romkit.models.parameters import ranges, sample_at
from romkit.models.setup import Query
from romkit.models.time import Time, TimeGrid, times_of
from romkit.projection.assumptions import across_the_ranges
from romkit.projection.galerkin import project_matrices
from romkit.projection.residual import Certifier
from romkit.reduced.certificate import Certificate, relative_bound
from romkit.reduced.linear import LinearDynamics
from romkit.reduced.reduction import Reduction
from romkit.reduced.sweep import batches
from romkit.snapshots.checkpoints import Checkpoints
from romkit.snapshots.collection import Progress, Resources, run_sample
from romkit.snapshots.excitation import Excitation, excite
from romkit.snapshots.snapshots import Snapshots

MODES_A_STEP = 6
MOST_RANK = 400
_TRAINING, _FRESH = 128, 1000
# So many steps without a gain of 10% are a stall.
_PATIENCE = 25


@dataclass(frozen=True)
class GreedyResult:
    """The best model, its worst `bound`, and (rank, worst bound) after each step."""

    reduction: Reduction
    basis: ReducedBasis
    bound: float
    solves: int
    snapshots: int
    history: list[tuple[int, float]]


def pod_greedy(
    model: LinearModel,
    certifier: Certifier,
    compress: Callable[[Snapshots, int], Array],
    tolerance: float,
    training: Query | None,
    rng: np.random.Generator,
    resources: Resources,
    progress: Progress,
) -> GreedyResult:
    """Stop when the bound is within the tolerance on the training set, and on a fresh one."""
    excitation, free = excite(model), model._system.free
    numbers = excitation.runs * len(times_of(model.time))
    kept = None if resources.resume is None else Checkpoints(resources.resume, model)

    @lru_cache(max(1, resources.memory // (32 * numbers * model.size)))
    def solved(items: tuple[tuple[str, float], ...]) -> Array:
        values = dict(items)
        if kept and kept.has(values) and (earlier := kept.load(values)) is not None:
            return earlier
        runs = run_sample(excitation, values)
        if kept:
            kept.offer(values, runs, 1, 1)
        return runs

    training = training or across_the_ranges(model, _TRAINING, rng)
    shares, sample = np.full(training.count, np.inf), sample_at(model.parameters)
    middle = solved(tuple(sample.items()))
    if norm(middle - model._origin) <= 1e-10 * norm(middle):
        # Nothing moves in the middle of a range such as (-1, 1).
        sample = sample_at(model.parameters, rng.random(len(ranges(model.parameters))))
    del middle
    V, history, best = np.zeros((model.size, 0)), [], None
    while V.shape[1] < min(MOST_RANK, len(free)):
        new = _missing_modes(model, V, solved(tuple(sample.items())), compress)
        if new.shape[1] == 0 and best is not None:
            break
        V = np.hstack([V, new])[:, :MOST_RANK]
        reduction = project_matrices(model, ReducedBasis(V), certifier)
        # Bounds fall as the basis grows, so a sample that has passed waits for the last check.
        open_ = np.flatnonzero(relative_bound(shares) > tolerance)
        shares[open_] = _shares(reduction, excitation, training.take(open_))
        if relative_bound(shares.max()) <= tolerance:
            checked = training.joined(across_the_ranges(model, _FRESH, rng))
            found = _shares(reduction, excitation, checked)
            hardest = np.union1d(np.arange(len(shares)), np.argsort(-found)[:32])
            training, shares = checked.take(hardest), found[hardest]
        history.append((V.shape[1], float(shares.max())))
        if best is None or shares.max() < best[0]:
            best = shares.max(), reduction, V
        progress("greedy", V.shape[1], 0)
        earlier = min((share for _, share in history[:-_PATIENCE]), default=np.inf)
        if relative_bound(shares.max()) <= tolerance or best[0] > 0.9 * earlier:
            break
        sample = {n: float(np.ravel(v)[shares.argmax()]) for n, v in training.values.items()}
    assert best is not None
    bound, solves = _bound(best[0]), solved.cache_info().misses
    if bound > tolerance:
        bound = max(bound, worst_bound(model, best[1], rng))
    steps = [(rank, float(relative_bound(share))) for rank, share in history]
    basis = ReducedBasis(best[2], offset=model._origin)
    return GreedyResult(best[1], basis, bound, solves, solves * numbers, steps)


def worst_bound(model: LinearModel, reduction: Reduction, rng: np.random.Generator) -> float:
    """The largest bound on a fresh set of samples, the corners of the ranges among them."""
    fresh = across_the_ranges(model, _FRESH, rng)
    return _bound(_shares(reduction, excite(model), fresh).max())


def _bound(worst_share: float) -> float:
    """The bound of a set of samples. If all are at rest to rounding, they prove nothing."""
    return float(relative_bound(worst_share or np.inf))


def _missing_modes(
    model: LinearModel, V: Array, runs: Array, compress: Callable[[Snapshots, int], Array]
) -> Array:
    """Orthonormal columns, outside V, for the most of what V misses of these runs."""
    changes = np.zeros(runs.shape)
    free = model._system.free
    changes[..., free] = (runs - model._origin)[..., free]
    errors = changes - (changes @ V) @ V.T
    if norm(errors) <= 1e-14 * norm(runs) and V.size:
        return V[:, :0]
    timed = isinstance(model.time, TimeGrid)
    snapshots = Snapshots([run.T for run in errors], times_of(model.time) if timed else "steady")
    with warnings.catch_warnings():
        # One step's modes need not reach the rank, nor converge: the bound judges them.
        warnings.simplefilter("ignore", RomkitWarning)
        new = np.zeros((model.size, MODES_A_STEP))
        found = compress(snapshots, MODES_A_STEP)
    new[free, : found.shape[1]] = found[free]
    for _ in range(2):
        new = new - V @ (V.T @ new)
        new = column_span(new[:, np.linalg.norm(new, axis=0) > 1e-6 * np.linalg.norm(new)])
    return new[:, : len(free) - V.shape[1]]


def _shares(reduction: Reduction, excitation: Excitation, query: Query) -> Array:
    """For each sample, the largest Δ / |||x̂ − x₀||| of its own inputs and of a step in each."""
    dynamics, found = reduction.dynamics, []
    assert isinstance(dynamics, LinearDynamics)
    assert dynamics.certificate is not None
    for _, batch in batches(reduction, query):
        own = dynamics.coefficients.at(batch)
        drives = [own, *excitation.unit_steps(own)]
        if excitation.runs == 1 and own.constant:
            drives = drives[-1:]  # The model's own run is a multiple of its only step.
        try:
            runs = [dynamics.respond(drive, batch.time, None) for drive in drives]
        except InputError as error:
            raise InputError(f"within the ranges, {error}", "parameters") from None
        shares = [
            _share(dynamics.certificate, d, batch.time, Y)
            for d, Y in zip(drives, runs, strict=True)
        ]
        found.append(np.max(shares, axis=0))
    worst: Array = np.nan_to_num(np.hstack(found), nan=np.inf, posinf=np.inf)
    return worst


def _share(certificate: Certificate, drive: Drive, time: Time, Y: Array) -> Array:
    """Δ / |||x̂ − x₀|||; zero for a run at rest, as at no power, which no basis could improve."""
    share = certificate.bound(drive, time, Y)[0]
    if (share < 0.5).all():
        return share
    return np.where(certificate.is_at_rest(drive, time, Y), 0, share)
