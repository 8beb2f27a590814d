"""Running a study: build the case, and reduce it in the way that its kind allows."""

from __future__ import annotations

from dataclasses import asdict, replace

from romkit.errors import RomkitError, warn
from romkit.models.kinds import Model
from romkit.models.linear import LinearModel
from romkit.models.nonlinear import NonlinearModel
from romkit.pipeline.basis import name_of
from romkit.pipeline.reduction import Stages
from romkit.reduced.model import with_notes
from romkit.snapshots.collection import Progress, Resources
from romkit.snapshots.snapshots import Snapshots
from romkit.study.case_file import Study
from romkit.study.diagnosis import diagnose
from romkit.study.outcome import Outcome
from romkit.study.parametric import run_parametric
from romkit.study.request import refuse_keys
from romkit.study.single_run import run_single


def run_study(study: Study, resources: Resources, progress: Progress) -> Outcome:
    """The reduced model, with its making and its errors noted for its file."""
    stages, built = Stages(progress), build_case(study)
    if isinstance(built, LinearModel):
        outcome = run_parametric(study, built, resources, stages)
    else:
        outcome = run_single(study, built, resources, stages)
    for finding in diagnose(outcome):
        warn(finding)
    rom = with_notes(
        outcome.rom,
        case=study.case.name,
        basis=name_of(study.builder),
        units=dict(study.case.units),
        seed=study.file.seed,
        case_file=study.document.text,
        overrides=study.overrides,
        error=asdict(outcome.errors),
    )
    return replace(outcome, rom=rom)


def build_case(study: Study) -> Model | Snapshots:
    """The case's model, or its data. Keys that do not apply to that kind are refused."""
    with study.at("case"):
        built = study.case.build(study.setup)
    if not isinstance(built, Model | Snapshots):
        raise RomkitError(
            f"the case {study.case.name} returned a {type(built).__name__}. "
            "Its build method must return a romkit model, or romkit.Snapshots."
        )
    if isinstance(built, LinearModel):
        refuse_keys(study, ["holdout"], "its reduced model is checked on unseen samples")
        return built
    sections = ["parameters", "inputs", "snapshots", "queries", "solver"]
    refuse_keys(study, sections, "it has one run, and no parameters")
    if isinstance(built, NonlinearModel):
        refuse_keys(study, ["holdout"], "its equations are projected, not fitted")
    return built
