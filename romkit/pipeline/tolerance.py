"""Reducing to a tolerance: proven where a bound holds, and measured where none does."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from romkit.basis import ReducedBasis
from romkit.errors import InputError, warn
from romkit.models.linear import LinearModel
from romkit.models.parameters import Sample, ranges
from romkit.models.result import Errors, Result
from romkit.pipeline.basis import build_basis
from romkit.pipeline.greedy import MOST_RANK, pod_greedy, worst_bound
from romkit.pipeline.rank_search import smallest_rank
from romkit.pipeline.validation import compare, full_run, unseen_runs, worst
from romkit.plugin import BasisBuilder
from romkit.projection.project import project
from romkit.projection.residual import Certifier
from romkit.reduced.model import ReducedModel, with_notes
from romkit.reduced.sweep import sweep_query
from romkit.snapshots.collection import Progress, Resources
from romkit.snapshots.snapshots import Snapshots

_UNSEEN, _ROUNDS = 8, 4


@dataclass(frozen=True)
class Request:
    """How a basis is to be built. `options` are those of `build_basis` that belong to the core."""

    builder: BasisBuilder
    tolerance: float | None
    seed: int
    options: dict[str, Any] = field(default_factory=dict)

    @property
    def chooses_rank(self) -> bool:
        """Whether the tolerance decides the rank. With a rank given too, it is only checked."""
        return self.tolerance is not None and "rank" not in self.builder.model_fields_set

    @property
    def streams(self) -> bool:
        """Whether the snapshots will be read only once, in order."""
        once = getattr(self.builder, "single_pass", False)
        return bool(once and not self.chooses_rank and not self.options.get("center"))

    def build(self, snapshots: Snapshots, **more: Any) -> ReducedBasis:
        return build_basis(snapshots, self.builder, seed=self.seed, **self.options, **more)

    def search(
        self,
        snapshots: Snapshots,
        measure: Callable[[ReducedBasis], tuple[Any, float]],
        share: float = 1,
    ) -> tuple[Any, ReducedBasis]:
        """What `measure` makes of the smallest basis within this `share` of the tolerance."""
        assert self.tolerance is not None
        options, most = {"seed": self.seed, **self.options}, min(MOST_RANK, snapshots.shape[1])
        found = smallest_rank(
            snapshots, self.builder, options, measure, share * self.tolerance, most
        )
        return found.product, found.basis


def judged(
    rom: ReducedModel, request: Request, kind: str, value: float, **facts: Any
) -> ReducedModel:
    """The model with the verdict in its notes. A miss is a warning that says what to change."""
    assert request.tolerance is not None
    met = bool(value <= request.tolerance)
    if not met:
        if not request.chooses_rank:
            remedy = "Raise the rank, or leave it out and let the tolerance choose it."
        elif kind == "bound":
            remedy = (
                "Rounding or the limit on the rank is in the way: loosen it, or narrow the ranges."
            )
        else:
            remedy = "Give more snapshots, try another builder, or loosen it."
        figure = "proven bound" if kind == "bound" else "measured error"
        warn(
            f"the tolerance {request.tolerance:g} is missed: the {figure} is {value:.2g} at rank "
            f"{rom.rank}. {remedy}"
        )
    verdict = {"target": request.tolerance, "kind": kind, "value": value, "met": met}
    return with_notes(rom, tolerance=verdict, **facts)


def certified(
    model: LinearModel,
    certifier: Certifier,
    request: Request,
    samples: list[Sample] | None,
    resources: Resources,
    progress: Progress,
) -> tuple[ReducedModel, ReducedBasis, int]:
    """POD-greedy, on `samples` if there are any: the model, its basis and the snapshots' count."""
    assert request.tolerance is not None
    if request.options.get("center"):
        raise InputError(
            "center does not go with a tolerance, whose basis grows from the initial state. "
            "Remove it, or give a rank too.",
            "center",
        )
    chosen = samples and ranges(model.parameters)
    found = pod_greedy(
        model,
        certifier,
        lambda snapshots, rank: request.build(snapshots, rank=rank).vectors,
        request.tolerance,
        sweep_query(model._setup, samples, None, None) if chosen else None,
        np.random.default_rng([request.seed, 2]),
        resources,
        progress,
    )
    greedy = {"solves": found.solves, "history": found.history}
    rom = ReducedModel(found.reduction)
    rom = judged(rom, request, "bound", found.bound, greedy=greedy, error={"bound": found.bound})
    return rom, found.basis, found.snapshots


def checked(model: LinearModel, rom: ReducedModel, request: Request) -> ReducedModel:
    """Hold a model of a given rank against the tolerance."""
    if "no_bound" in rom._reduction.notes:
        errors = _errors(model, rom, _unseen(model, rom, request, 0), request)
        return _measured_verdict(rom, request, errors)
    bound = worst_bound(model, rom._reduction, np.random.default_rng([request.seed, 2]))
    return judged(rom, request, "bound", bound, error={"bound": bound})


def measured(
    model: LinearModel, snapshots: Snapshots, request: Request
) -> tuple[ReducedModel, ReducedBasis]:
    """The smallest rank that passes on some unseen runs, and then on others that chose nothing."""
    choosing: list[tuple[Any, Result]] = []

    def measure(basis: ReducedBasis) -> tuple[ReducedModel, float]:
        rom = project(model, basis)
        try:
            if not choosing:
                choosing.extend(_unseen(model, rom, request, _ROUNDS))
            return rom, _errors(model, rom, choosing, request).relative or 0
        except InputError:
            return rom, math.inf  # An unstable rank is merely a bad one.

    for attempt in range(_ROUNDS):
        rom, basis = request.search(snapshots, measure, share=0.7)
        fresh = _unseen(model, rom, request, attempt)
        errors = _errors(model, rom, fresh, request)
        assert request.tolerance is not None
        if (errors.relative or 0) <= request.tolerance or measure(basis)[1] > request.tolerance:
            break
        choosing += fresh
    return _measured_verdict(rom, request, errors), basis


def _measured_verdict(rom: ReducedModel, request: Request, errors: Errors) -> ReducedModel:
    return judged(rom, request, "measured", errors.relative or 0, error=asdict(errors))


def _unseen(
    model: LinearModel, rom: ReducedModel, request: Request, attempt: int
) -> list[tuple[Any, Result]]:
    runs = unseen_runs(rom, _UNSEEN, request.seed, attempt)
    return [(inputs, full_run(model, values, inputs)) for values, inputs in runs]


def _errors(
    model: LinearModel, rom: ReducedModel, runs: list[tuple[Any, Result]], request: Request
) -> Errors:
    weights = request.options.get("weights")
    return worst(
        compare(model, full, rom.solve(full.parameters, inputs=inputs), weights)
        for inputs, full in runs
    )
