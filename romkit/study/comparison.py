"""Several builders and ranks on the same snapshots."""

from __future__ import annotations

import time
import tracemalloc
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from romkit.basis import ReducedBasis
from romkit.errors import RomkitError
from romkit.models.linear import LinearModel
from romkit.models.result import Result
from romkit.pipeline.basis import make_builder
from romkit.pipeline.reduction import measure_run
from romkit.pipeline.tolerance import Request
from romkit.pipeline.validation import compare, full_run, unseen_runs, worst
from romkit.plugin import BasisBuilder
from romkit.projection.fit import training_part
from romkit.projection.project import project
from romkit.registry import registry
from romkit.snapshots.collection import Progress, Resources, collect_run, collect_samples
from romkit.snapshots.sampling import sample
from romkit.snapshots.snapshots import Snapshots
from romkit.study.case_file import Study
from romkit.study.parametric import chosen_samples, with_chosen_solver
from romkit.study.request import read_request
from romkit.study.run import build_case

Measure = Callable[[ReducedBasis], float]


def compare_builders(
    study: Study,
    names: Sequence[str],
    ranks: Sequence[int],
    resources: Resources,
    progress: Progress,
) -> list[dict[str, Any]]:
    """A row for each builder and rank. By default, every builder at the case file's rank.

    The builder that the case file names keeps its options; the others have their defaults.
    """
    classes = [registry().find(BasisBuilder, name) for name in names]  # type: ignore[type-abstract]
    classes = classes or [entry.cls for entry in registry().of_kind(BasisBuilder)]
    own = study.builder.rank
    ranks = ranks or [own if isinstance(own, int) else BasisBuilder.model_fields["rank"].default]
    snapshots, request, measure = _prepared(study, resources, progress)
    rows = []
    for cls in classes:
        for rank in ranks:
            builder = study.builder if type(study.builder) is cls else cls
            rows.append(
                {"basis": cls.name, "rank": rank} | _row(builder, rank, request, snapshots, measure)
            )
            progress("builders", len(rows), len(classes) * len(ranks))
    return rows


def _row(
    builder: object, rank: int, request: Request, snapshots: Snapshots, measure: Measure
) -> dict[str, Any]:
    row: dict[str, Any] = dict.fromkeys(["error", "seconds", "memory", "failure"])
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            request = replace(request, builder=make_builder(builder, {"rank": rank}))
            tracemalloc.start()
            start = time.perf_counter()
            basis = request.build(snapshots)
            row |= {
                "seconds": time.perf_counter() - start,
                "memory": tracemalloc.get_traced_memory()[1],
            }
            tracemalloc.stop()
            row["error"] = measure(basis)
        except (Exception, SystemExit) as error:
            row["failure"] = str(error) if isinstance(error, RomkitError) else repr(error)
        finally:
            tracemalloc.stop()
    return row | {"warnings": list(dict.fromkeys(str(warning.message) for warning in caught))}


def _prepared(
    study: Study, resources: Resources, progress: Progress
) -> tuple[Snapshots, Request, Measure]:
    """The snapshots, collected once, and the relative error of a basis as `solve` measures it."""
    built = build_case(study)
    if isinstance(built, LinearModel):
        model = with_chosen_solver(study, built)
        samples = chosen_samples(study, model) or sample(model.parameters, seed=study.file.seed)
        request = read_request(study, model._mesh, model.size)
        with study.at("case"):
            snapshots = collect_samples(model, samples, resources, progress, stream=False)
        return snapshots, request, _on_unseen_runs(study, model)
    with study.at("case"):
        data = (
            built
            if isinstance(built, Snapshots)
            else collect_run(built, resources, progress, stream=False)
        )
    with study.at():
        training = training_part(data._with(_memory=resources.memory), study.file.holdout)
    request = read_request(study, data._mesh, data.shape[0])
    whole = data if study.file.holdout else training
    return training, request, lambda basis: measure_run(built, training, whole, progress, basis)[1]


def _on_unseen_runs(study: Study, model: LinearModel) -> Measure:
    runs: list[tuple[Any, Result]] = []

    def measure(basis: ReducedBasis) -> float:
        rom = project(model, basis)
        if not runs:
            chosen = unseen_runs(rom, study.file.validate_ or 1, study.file.seed)
            runs.extend([(inputs, full_run(model, values, inputs)) for values, inputs in chosen])
        errors = (
            compare(model, full, rom.solve(full.parameters, inputs=u), basis.weights)
            for u, full in runs
        )
        return worst(errors).relative or 0.0

    return measure
