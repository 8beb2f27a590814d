"""The study of data, or of a model that has only one run: reduce it, and compare with that run."""

from __future__ import annotations

from romkit.models.nonlinear import NonlinearModel
from romkit.models.result import Errors
from romkit.models.simulator import Simulator
from romkit.pipeline.reduction import Stages, reduce_run
from romkit.projection.fit import training_part
from romkit.projection.measure import field_errors
from romkit.snapshots.collection import Resources, collect_run
from romkit.snapshots.snapshots import Snapshots
from romkit.snapshots.stream import Streamed
from romkit.snapshots.window import FirstTrajectory
from romkit.study.case_file import Study
from romkit.study.outcome import Answer, Outcome
from romkit.study.request import read_request, unweighted_request


def run_single(
    study: Study,
    source: Simulator | NonlinearModel | Snapshots,
    resources: Resources,
    stages: Stages,
) -> Outcome:
    """Project a nonlinear model; fit a reduced model to the states of any other source."""
    if isinstance(source, Snapshots):
        snapshots = source._with(_memory=resources.memory)
    else:
        with stages("snapshots"), study.at("case"):
            streams = unweighted_request(study).streams
            snapshots = collect_run(source, resources, stages.progress, streams)
        if not isinstance(snapshots._store, Streamed):
            stages.seconds["full_query"] = stages.seconds["snapshots"]
    request = read_request(study, snapshots._mesh, snapshots.shape[0])
    with study.at():
        made = reduce_run(source, snapshots, study.file.holdout, request, stages)
    rom, basis, errors = made.rom, made.basis, Errors(**made.rom.error)
    with study.at("basis"):
        result = stages.best_of("query", rom.solve, 10)
    withheld = snapshots.shape[1] - training_part(snapshots, study.file.holdout).shape[1]
    fields = source._fields if isinstance(source, NonlinearModel) else {}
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
