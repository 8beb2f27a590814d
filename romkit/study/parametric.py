"""The study of a linear model: reduce it, answer its queries and check it on unseen samples."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

from romkit.arrays import Array
from romkit.errors import warn
from romkit.models.linear import LinearModel
from romkit.models.parameters import Sample, ranges, sample_at
from romkit.models.result import Errors
from romkit.models.setup import Query, make_query
from romkit.pipeline.reduction import Stages, reduce_linear
from romkit.pipeline.validation import compare, unseen_runs, worst
from romkit.reduced.model import ReducedModel
from romkit.snapshots.collection import Resources, as_samples, naming_sample
from romkit.snapshots.sampling import sample
from romkit.study.case_file import Study
from romkit.study.outcome import Answer, Outcome
from romkit.study.request import read_request
from romkit.study.signals import split_query


def run_parametric(
    study: Study, model: LinearModel, resources: Resources, stages: Stages
) -> Outcome:
    """Everything that can be refused is checked before the long work starts."""
    model = with_chosen_solver(study, model)
    for key in ("parameters", "inputs"):
        for name in sorted(getattr(study.setup, key).keys() - model._used_names):
            warn(f"{study.document.place((key, name))}: nothing in the model depends on {name}.")
    samples, queries = chosen_samples(study, model), _queries(study, model)
    request = read_request(study, model._mesh, model.size)
    with study.at():
        made = reduce_linear(model, request, samples, resources, stages)
    rom, weights = made.rom, request.options["weights"]
    answers, check = [], bool(study.file.validate_)
    for index, query in enumerate(queries):
        with study.at("queries", index):
            answers.append(_answer(model, rom, query, weights, stages, check))
    if rom.error["relative"] is not None:
        errors, checked_on = Errors(**rom.error), "the unseen runs that the tolerance was held to"
    else:
        with study.at("validate"):
            runs = _validate(model, rom, study, weights, stages)
        errors, checked_on = worst(runs or [Errors(**rom.error)]), _checked_on(model, len(runs))
    return Outcome(
        rom,
        made.basis,
        made.snapshots,
        answers,
        errors,
        checked_on,
        stages.seconds,
        model=model,
        samples=made.samples,
    )


def _checked_on(model: LinearModel, runs: int) -> str:
    if not runs:
        return "nothing"
    if not ranges(model.parameters) and not model.inputs:
        return "the training run"
    return "1 unseen run" if runs == 1 else f"{runs} unseen runs"


def with_chosen_solver(study: Study, model: LinearModel) -> LinearModel:
    """The model with the case file's solver, if that names one."""
    if not study.document.has(("solver",)):
        return model
    with study.at("solver"):
        return model._with_solver(study.file.solver)


def chosen_samples(study: Study, model: LinearModel) -> list[Sample] | None:
    """Those of the case file, if it has the section."""
    section = study.file.snapshots
    if not section.model_fields_set:
        return None
    with study.at("snapshots"):
        if section.samples is not None:
            return as_samples(model, section.samples)
        method = section.sampling or ("grid" if section.levels else "sobol")
        return sample(
            model.parameters,
            method,
            levels=section.levels,
            count=section.count,
            seed=study.file.seed,
        )


def _queries(study: Study, model: LinearModel) -> list[Query]:
    def query(index: int, given: Mapping[str, Any]) -> Query:
        def locate(name: str, text: str) -> Path:
            return study.document.resolve(("queries", index, name), text)

        with study.at("queries", index):
            return make_query(model._setup, *split_query(model._setup, given, locate), None)

    listed = study.document.data.get("queries") or [sample_at(model.parameters)]
    return [query(index, given) for index, given in enumerate(listed)]


def _answer(
    model: LinearModel,
    rom: ReducedModel,
    query: Query,
    weights: Array | None,
    stages: Stages,
    check: bool,
) -> Answer:
    reduced = stages.best_of("query", partial(rom.solve, query.values, inputs=query.inputs), 10)
    if not check:
        return Answer(reduced)
    full = stages.best_of("full_query", partial(model.solve, query.values, inputs=query.inputs))
    return Answer(reduced, full._states, compare(model, full, reduced, weights), query, full)


def _validate(
    model: LinearModel, rom: ReducedModel, study: Study, weights: Array | None, stages: Stages
) -> list[Errors]:
    errors, runs = [], unseen_runs(rom, study.file.validate_, study.file.seed)
    for values, inputs in runs:
        with naming_sample(values):
            full, reduced = model.solve(values, inputs=inputs), rom.solve(values, inputs=inputs)
        errors.append(compare(model, full, reduced, weights))
        stages.progress("validation", len(errors), len(runs))
    return errors
