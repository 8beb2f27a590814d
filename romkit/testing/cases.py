"""The checks of a case."""

from __future__ import annotations

import tempfile
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from romkit.arrays import Array
from romkit.errors import InputError
from romkit.models.kinds import Model
from romkit.models.linear import LinearModel
from romkit.models.parameters import Range, ranges, sample_at
from romkit.models.setup import Setup
from romkit.models.time import TimeGrid
from romkit.options import validate
from romkit.plugin import Case
from romkit.snapshots.collection import collect
from romkit.snapshots.snapshots import Snapshots
from romkit.snapshots.view import view
from romkit.study.case_file import read_study
from romkit.study.catalogue import write_new_files
from romkit.testing.checklist import require, run_checks


def check_case(cls: type[Case], **options: Any) -> None:
    """Raise an `AssertionError` that says what to change, unless the case keeps its contract.

    The case is built from its template if it has one. `options` override its own: choose them
    so that it runs quickly.
    """
    checks = [_builds, _runs, _moves, _repeatable, _follows_the_time, _follows_the_parameters]
    with tempfile.TemporaryDirectory() as folder:
        run_checks(cls, Case, _Subject(cls, options, Path(folder)), checks)


@dataclass(frozen=True)
class _Subject:
    cls: type[Case]
    options: dict[str, Any]
    folder: Path

    @cached_property
    def start(self) -> tuple[Case, Setup]:
        given, setup = {}, Setup()
        if (template := self.cls.template) is not None:
            texts = {"template.yaml": template, **self.cls.template_files}
            file = write_new_files(Path(tempfile.mkdtemp(dir=self.folder)), texts)[0]
            study = read_study(file, ["basis=null"], own=self.cls)
            require(type(study.case) is self.cls, f"the template must say type: {self.cls.name}.")
            given = {name: getattr(study.case, name) for name in study.case.model_fields_set}
            setup = study.setup
        return validate(self.cls, given | self.options, self.cls.name), setup

    def build(self, **changes: Any) -> Any:
        case, setup = self.start
        return case.build(replace(setup, **changes))

    def states(self) -> Array:
        """One sample's states, less the initial one, on the rows that are not missing."""
        built = self.build()
        if not isinstance(built, Snapshots):
            built = collect(built, [sample_at(built.parameters)])
        return view(built, False, None).snapshots.to_array()


def _builds(subject: _Subject) -> None:
    """its template, or else its default options and an empty setup."""
    built = subject.build()
    advice = f"it returns a {type(built).__name__}. Return a romkit model, or romkit.Snapshots."
    require(isinstance(built, Model | Snapshots), advice)


def _runs(subject: _Subject) -> None:
    """a run in the middle of its ranges."""
    subject.states()


def _moves(subject: _Subject) -> None:
    """a run in the middle of its ranges."""
    require(
        subject.states().any(), "its state never changes. Give it a load, or a start that decays."
    )


def _repeatable(subject: _Subject) -> None:
    """being built twice."""
    first, second = subject.states(), subject.states()
    same = first.shape == second.shape and np.allclose(
        first, second, rtol=0, atol=1e-9 * np.abs(first).max()
    )
    require(same, "two builds give two results. Make the seed of any random numbers an option.")


def _follows_the_time(subject: _Subject) -> None:
    """a time grid in the case file."""
    own = getattr(subject.build(), "time", None)
    grid = (
        TimeGrid(own.start + 3 * own.step, own.step, own.start)
        if isinstance(own, TimeGrid)
        else TimeGrid(3, 1)
    )
    try:
        built = subject.build(time=grid)
    except InputError:
        return
    advice = "it ignores the case file's time. Pass setup.time on, or raise romkit.InputError."
    require(getattr(built, "time", None) == grid, advice)


def _follows_the_parameters(subject: _Subject) -> None:
    """parameters in the case file."""
    built = subject.build()
    varying = ranges(built.parameters) if isinstance(built, LinearModel) else {}
    wanted: dict[str, Any] = {
        name: Range(r.low, (r.low + r.high) / 2) for name, r in varying.items()
    } or {"unknown": 1.0}
    try:
        built = subject.build(parameters={**subject.start[1].parameters, **wanted})
    except InputError:
        return
    advice = "it ignores the case file's parameters. Pass them on, or raise romkit.InputError."
    require(wanted.items() <= getattr(built, "parameters", {}).items(), advice)
