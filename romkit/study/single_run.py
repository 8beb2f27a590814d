"""The study of data, or of a model that has only one run: reduce it, and compare with that run."""

from __future__ import annotations

from romkit.models.nonlinear import NonlinearModel
from romkit.models.result import Errors
from romkit.models.simulator import Simulator
from romkit.projection.fit import fit_on, training_part
from romkit.projection.measure import field_errors, relative_misfit
from romkit.projection.project import project
from romkit.snapshots.collection import collect
from romkit.snapshots.snapshots import Snapshots
from romkit.snapshots.window import FirstTrajectory
from romkit.study.case_file import Study
from romkit.study.outcome import Answer, Outcome
from romkit.study.stages import Stages, basis_stage, read_weights, refuse_keys


def run_single(
    study: Study, source: Simulator | NonlinearModel | Snapshots, stages: Stages
) -> Outcome:
    """Project a nonlinear model; fit a reduced model to the states of any other source."""
    refuse_keys(
        study,
        ["parameters", "inputs", "snapshots", "queries", "solver"],
        "it has one run, and no parameters",
    )
    if isinstance(source, NonlinearModel):
        refuse_keys(study, ["holdout"], "its equations are projected, not fitted")
    if isinstance(source, Snapshots):
        snapshots = source
    else:
        with stages("snapshots"), study.at("case"):
            snapshots = collect(source, progress=stages.progress)
        stages.seconds["full_query"] = stages.seconds["snapshots"]
    with study.at():
        training = training_part(snapshots, study.file.holdout)
    weights = read_weights(study, snapshots._mesh, snapshots.shape[0])
    basis = basis_stage(study, training, weights, stages)
    with stages("projection"), study.at("basis"):
        if isinstance(source, NonlinearModel):
            rom = project(source, basis, progress=stages.progress)
        else:
            rom = fit_on(training, snapshots, basis)
    with study.at("basis"):
        result = stages.best_of("query", rom.solve, 10)
    errors, withheld = Errors(**rom.error), snapshots.shape[1] - training.shape[1]
    fields = source._fields if isinstance(source, NonlinearModel) else {}
    if isinstance(source, NonlinearModel):
        errors = Errors(relative=relative_misfit(snapshots, result._states, basis.weights))
    return Outcome(
        rom,
        basis,
        snapshots.shape[1],
        [Answer(result, FirstTrajectory(snapshots), errors)],
        errors,
        "the training snapshots"
        + (f"; the forecast on {withheld} withheld ones" if withheld else ""),
        stages.seconds,
        snapshots,
        fields,
        field_errors(snapshots, result._states, fields),
    )
