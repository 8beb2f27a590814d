"""Running a study: build the case, reduce it, answer its queries and check the answers."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from romkit.arrays import Array
from romkit.errors import InputError, RomkitError, warn
from romkit.formats.mesh import Mesh
from romkit.formats.text import existing_file
from romkit.models.kinds import Model
from romkit.models.parameters import Sample, ranges, sample_at
from romkit.models.setup import Query, make_query
from romkit.pipeline import build_basis, name_of
from romkit.projection.galerkin import project
from romkit.reduced.model import ReducedModel, with_notes
from romkit.snapshots.collection import Progress, as_samples, collect
from romkit.snapshots.intake import as_weights
from romkit.snapshots.sampling import sample
from romkit.study.case_file import Study
from romkit.study.outcome import Answer, Outcome
from romkit.study.signals import finite_table, split_query
from romkit.validation import Errors, compare, unseen_runs, worst

_TIMED = ("snapshots", "basis", "projection", "query", "full_query")


@dataclass
class Stages:
    """Reports each stage to `progress`, and keeps its duration."""

    progress: Progress
    seconds: dict[str, float | None] = field(default_factory=lambda: dict.fromkeys(_TIMED))

    @contextmanager
    def __call__(self, stage: str) -> Iterator[None]:
        self.progress(stage, 0, 1)
        start = time.perf_counter()
        yield
        self.seconds[stage] = time.perf_counter() - start
        self.progress(stage, 1, 1)

    def best_of(self, stage: str, run: Callable[[], Any], repeats: int = 1) -> Any:
        """Call `run`, and keep the shortest time that this stage has taken."""
        for _ in range(repeats):
            start = time.perf_counter()
            result = run()
            elapsed = time.perf_counter() - start
            self.seconds[stage] = min(self.seconds[stage] or elapsed, elapsed)
            if elapsed > 0.01:
                break
        return result


def run_study(study: Study, workers: int | None, progress: Progress) -> Outcome:
    """Everything that can be refused is checked before the long work starts."""
    stages, file = Stages(progress), study.file
    model = build_case(study)
    samples, queries = _samples(study, model), _queries(study, model)
    weights = _weights(study, model._mesh, model.size)
    with stages("snapshots"), study.at("case"):
        snapshots = collect(model, samples, workers=workers, progress=progress)
    with stages("basis"), study.at("basis"):
        basis = build_basis(
            snapshots, study.builder, seed=file.seed, center=file.basis.center, weights=weights
        )
    with stages("projection"), study.at("basis"):
        rom = with_notes(
            project(model, basis),
            case=study.case.name,
            basis=name_of(study.builder),
            seed=file.seed,
            case_file=study.document.text,
            overrides=study.overrides,
        )
    answers = []
    for index, query in enumerate(queries):
        with study.at("queries", index):
            answers.append(_answer(model, rom, query, weights, stages, bool(file.validate_)))
    with study.at("validate"):
        errors = _validate(model, rom, study, weights, stages)
    return Outcome(
        rom,
        basis,
        snapshots.shape[1],
        answers,
        worst(errors),
        _checked_on(model, len(errors)),
        stages.seconds,
    )


def _checked_on(model: Model, runs: int) -> str:
    if not runs:
        return "nothing"
    if not ranges(model.parameters) and not model.inputs:
        return "the training run"
    return "1 unseen run" if runs == 1 else f"{runs} unseen runs"


def build_case(study: Study) -> Model:
    """The case's model."""
    with study.at("case"):
        built = study.case.build(study.setup)
    if not isinstance(built, Model):
        raise RomkitError(
            f"the case {study.case.name} returned a {type(built).__name__}. "
            "Its build method must return a romkit model."
        )
    for key in ("parameters", "inputs"):
        for name in sorted(getattr(study.setup, key).keys() - built._used_names):
            warn(f"{study.document.place((key, name))}: nothing in the model depends on {name}.")
    return built


def _samples(study: Study, model: Model) -> list[Sample]:
    section = study.file.snapshots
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


def _queries(study: Study, model: Model) -> list[Query]:
    def query(index: int, given: Mapping[str, Any]) -> Query:
        def locate(name: str, text: str) -> Path:
            return study.document.resolve(("queries", index, name), text)

        with study.at("queries", index):
            return make_query(model._setup, *split_query(model._setup, given, locate), None)

    listed = study.document.data.get("queries") or [sample_at(model.parameters)]
    return [query(index, given) for index, given in enumerate(listed)]


def _weights(study: Study, mesh: Mesh | None, size: int) -> Array | None:
    given = study.file.basis.weights
    with study.at("basis", "weights"):
        if given is None:
            return None
        if given != "volume":
            return as_weights(_read_numbers(given), size)
        if mesh is None:
            raise InputError("this case has no mesh to take volumes from. Give a file of weights.")
        return mesh.volumes()


def _read_numbers(path: Path) -> Any:
    if path.suffix.lower() != ".npy":
        return finite_table(path).values
    file = existing_file(path)
    try:
        return np.array(np.lib.format.open_memmap(file, mode="r"))
    except (OSError, ValueError):
        raise InputError(
            f"{path}: is not a NumPy array of numbers. Write it with numpy.save, or as CSV."
        ) from None


def _answer(
    model: Model,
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
    return Answer(reduced, full, compare(model, full, reduced, weights))


def _validate(
    model: Model, rom: ReducedModel, study: Study, weights: Array | None, stages: Stages
) -> list[Errors]:
    errors, runs = [], unseen_runs(rom, study.file.validate_, study.file.seed)
    for values, inputs in runs:
        full, reduced = model.solve(values, inputs=inputs), rom.solve(values, inputs=inputs)
        errors.append(compare(model, full, reduced, weights))
        stages.progress("validation", len(errors), len(runs))
    return errors
