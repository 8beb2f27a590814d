"""The stages joined: from a model, or from data, to a reduced model."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from numpy.typing import ArrayLike

from romkit.arrays import number, whole_number
from romkit.basis import ReducedBasis
from romkit.errors import InputError, under
from romkit.models.kinds import Model
from romkit.models.linear import LinearModel
from romkit.models.nonlinear import NonlinearModel
from romkit.models.parameters import Sample
from romkit.pipeline.basis import DEFAULT_BUILDER, make_builder, name_of
from romkit.pipeline.tolerance import Request, certified, checked, judged, measured
from romkit.plugin import BasisBuilder
from romkit.projection.assumptions import NoBound
from romkit.projection.fit import fit_on, training_part
from romkit.projection.measure import relative_misfit
from romkit.projection.project import project
from romkit.projection.residual import Certifier
from romkit.reduced.model import ReducedModel, with_notes
from romkit.snapshots.collection import (
    Progress,
    Resources,
    as_resources,
    as_samples,
    collect_run,
    collect_samples,
    no_progress,
)
from romkit.snapshots.intake import as_weights
from romkit.snapshots.sampling import sample
from romkit.snapshots.snapshots import Snapshots
from romkit.snapshots.stream import Streamed


@dataclass
class Stages:
    """Reports each stage to `progress`, and keeps its duration."""

    progress: Progress
    seconds: dict[str, float] = field(default_factory=dict)

    @contextmanager
    def __call__(self, stage: str, *key: str) -> Iterator[None]:
        """Run a stage, whose bad input is blamed on the case file's `key`."""
        self.progress(stage, 0, 1)
        start = time.perf_counter()
        with under(*key):
            yield
        self.seconds[stage] = self.seconds.get(stage, 0) + time.perf_counter() - start
        self.progress(stage, 1, 1)

    def best_of(self, stage: str, run: Callable[[], Any], repeats: int = 1) -> Any:
        """Call `run`, and keep the shortest time that this stage has taken."""
        for _ in range(repeats):
            start = time.perf_counter()
            result = run()
            elapsed = time.perf_counter() - start
            self.seconds[stage] = min(self.seconds.get(stage, elapsed), elapsed)
            if elapsed > 0.01:
                break
        return result


@dataclass(frozen=True)
class Made:
    """A reduced model, its basis, and the number of snapshots and the samples that went into it."""

    rom: ReducedModel
    basis: ReducedBasis
    snapshots: int
    samples: Sequence[Sample] = ()


def reduce(
    model: Model,
    *,
    rank: int | str | None = None,
    tolerance: float | None = None,
    basis: str | BasisBuilder = DEFAULT_BUILDER,
    samples: Iterable[Mapping[str, float]] | None = None,
    seed: int = 0,
    center: bool = False,
    weights: ArrayLike | None = None,
    workers: int | None = None,
    memory: int | str | None = None,
    client: Any = None,
    progress: Progress | None = None,
    **options: Any,
) -> ReducedModel:
    """Sample, collect, build a basis and project, in one call.

    With a `tolerance`, romkit chooses the rank: by POD-greedy on the proven bound where one
    holds, and else by the measured relative error. With a `rank` too, the tolerance is only
    checked. A miss gives a warning and the best model found; `error` holds what was reached.

    `basis` is the builder and `options` are its own. The other arguments are those of `collect`
    and `build_basis`.
    """
    if not isinstance(model, Model):
        raise InputError(f"reduce got a {type(model).__name__}. Give it a model; data goes to fit.")
    if tolerance is not None and not 0 < number(tolerance, "the tolerance") < 1:
        raise InputError(
            f"the tolerance is {tolerance}. Give a share between 0 and 1.", "tolerance"
        )
    builder = make_builder(basis, options if rank is None else {"rank": rank, **options})
    if isinstance(model, LinearModel):
        weights = as_weights(weights, model.size)
    seed = whole_number(seed, "the seed", 0)
    request = Request(builder, tolerance, seed, {"center": center, "weights": weights})
    stages, resources = Stages(progress or no_progress), as_resources(memory, workers, client)
    chosen = None if samples is None else as_samples(model, samples)
    if isinstance(model, LinearModel):
        made = reduce_linear(model, request, chosen, resources, stages)
    else:
        snapshots = collect_run(model, resources, stages.progress, request.streams)
        made = reduce_run(model, snapshots, 0, request, stages)
    return with_notes(made.rom, basis=name_of(builder), seed=seed)


def reduce_linear(
    model: LinearModel,
    request: Request,
    samples: list[Sample] | None,
    resources: Resources,
    stages: Stages,
) -> Made:
    """By POD-greedy if a tolerance asks for it and a bound holds, and else from snapshots."""
    if request.chooses_rank:
        try:
            with stages("projection", "case"):
                certifier = Certifier(model)
        except NoBound:
            pass
        else:
            with stages("basis", "basis"):
                return Made(
                    *certified(model, certifier, request, samples, resources, stages.progress)
                )
    with stages("snapshots", "case"):
        chosen = samples or sample(model.parameters, seed=request.seed)
        snapshots = collect_samples(model, chosen, resources, stages.progress, request.streams)
    if request.chooses_rank:
        with stages("basis", "basis"):
            return Made(*measured(model, snapshots, request), snapshots.shape[1])
    with stages("basis", "basis"), ExitStack() as stack:
        if isinstance(snapshots._store, Streamed):
            stack.callback(snapshots._store.close)
        basis = request.build(snapshots)
    with stages("projection", "basis"):
        rom = project(model, basis)
        if request.tolerance is not None:
            rom = checked(model, rom, request)
    return Made(rom, basis, snapshots.shape[1], chosen)


def reduce_run(
    source: object, snapshots: Snapshots, holdout: float, request: Request, stages: Stages
) -> Made:
    """Project a nonlinear model, or else fit to the snapshots; either is measured on them."""
    training = training_part(snapshots, holdout)
    measure = partial(measure_run, source, training, snapshots, stages.progress)
    if request.chooses_rank:
        with stages("basis", "basis"):
            rom, basis = request.search(training, measure)
    else:
        with stages("basis", "basis"):
            basis = request.build(training)
        with stages("projection", "basis"):
            rom = measure(basis)[0]
    if request.tolerance is not None:
        rom = judged(rom, request, "measured", max(error or 0 for error in rom.error.values()))
    return Made(rom, basis, snapshots.shape[1])


def measure_run(
    source: object,
    training: Snapshots,
    snapshots: Snapshots,
    progress: Progress,
    basis: ReducedBasis,
) -> tuple[ReducedModel, float]:
    """The reduced model of a single run on this basis, and the larger of its errors."""
    if not isinstance(source, NonlinearModel):
        rom = fit_on(training, snapshots, basis)
        return rom, max(error or 0 for error in rom.error.values())
    rom = project(source, basis, progress=progress)
    try:
        error = relative_misfit(snapshots, rom.solve()._states, basis.weights)
    except InputError:
        error = math.inf  # It blows up, and the projection has warned of that.
    return with_notes(rom, error={"relative": error}), error
