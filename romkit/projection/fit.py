"""A reduced model from snapshots alone."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from romkit.arrays import Array, norm, number
from romkit.basis import DynamicModes, ReducedBasis
from romkit.errors import InputError, warn
from romkit.models.outputs import Outputs
from romkit.models.result import Lifted
from romkit.models.setup import Setup
from romkit.models.time import TimeGrid
from romkit.projection.measure import coordinates_of, misfit
from romkit.projection.operator import best_operator, best_start, modal_form
from romkit.reduced.fitted import FittedDynamics
from romkit.reduced.model import ReducedModel
from romkit.reduced.reduction import Reduction
from romkit.snapshots.snapshots import Snapshots
from romkit.snapshots.window import leading

# A mode counts as growing if it gains this factor over the window.
_GROWTH = 1.05


def fit(snapshots: Snapshots, basis: ReducedBasis, *, holdout: float = 0.0) -> ReducedModel:
    """The linear model that best follows the snapshots on this basis.

    A DMD builder's eigenvalues, modes and amplitudes are kept. On any other basis, the one-step
    operator and then the start are fitted by least squares. A query follows the first trajectory.

    `holdout` is the share of the window's end to withhold. The basis is then built again without
    it, and `error["forecast"]` is the error there. `error["relative"]` is that on the rest.
    """
    if not isinstance(snapshots, Snapshots) or not isinstance(basis, ReducedBasis):
        raise InputError("fit takes romkit.Snapshots, and a basis as build_basis returns it.")
    if len(basis.vectors) != snapshots.shape[0]:
        raise InputError(
            f"the basis has {len(basis.vectors)} rows, and the snapshots {snapshots.shape[0]}. "
            "Build the basis from these snapshots."
        )
    training = training_part(snapshots, holdout)
    recipe = basis._recipe
    if training is not snapshots and recipe is not None and not recipe.is_of(training):
        basis = recipe.build(training)
    return fit_on(training, snapshots, basis)


def training_part(snapshots: Snapshots, holdout: float) -> Snapshots:
    """The snapshots that a fit may see."""
    if snapshots.times is None:
        raise InputError("the snapshots are steady, so there is no motion to fit. Give times.")
    if any(sample != snapshots._samples[0] for sample in snapshots._samples):
        raise InputError(
            "the snapshots come from different samples, and one operator cannot follow them all. "
            "Use project, or collect a single sample."
        )
    if not 0 <= number(holdout, "holdout") < 1:
        raise InputError(f"holdout is {holdout}. Give a share below 1, such as 0.2.", "holdout")
    lengths = [columns.stop - columns.start for columns in snapshots.trajectories]
    kept = [length - max(round(holdout * length), holdout > 0) for length in lengths]
    if min(kept) < 2:
        remedy = "Lower holdout." if holdout else "Give more snapshots."
        raise InputError(
            f"a trajectory has {min(kept)} state(s) to fit, and needs at least two. {remedy}",
            "holdout" if holdout else (),
        )
    return leading(snapshots, kept) if holdout else snapshots


def fit_on(training: Snapshots, snapshots: Snapshots, basis: ReducedBasis) -> ReducedModel:
    """Fit to `training`, which begins each trajectory of `snapshots`, and measure on both."""
    assert snapshots.times is not None
    times = [snapshots.times[columns] for columns in snapshots.trajectories]
    kept = [columns.stop - columns.start for columns in training.trajectories]
    columns, operator, starts = _system(training, basis)
    even, interval = training.step is not None, float(training._intervals.mean())
    dynamics = FittedDynamics(
        operator,
        starts[:, 0],
        interval,
        times[0][: len(times[0]) if snapshots.step else kept[0] if even else 1],
        float(times[0][-1]),
        checked=training is not snapshots,
    )
    hidden = np.zeros((len(columns), dynamics.checked_width() - len(operator)))
    columns = np.column_stack([columns, basis.offset, hidden])
    with np.errstate(all="ignore"):
        runs = [
            dynamics.evolve(
                np.append(start, 1),
                np.arange(len(t)) if snapshots.step else (t - t[0]) / dynamics.interval,
            )
            for start, t in zip(starts.T, times, strict=True)
        ]
        Y = np.vstack(runs) if operator.dtype.kind == "c" else np.vstack(runs).real
        errors, sizes = misfit(snapshots, Lifted(columns[:, : len(operator)], Y), basis.weights)
    seen = np.concatenate([np.arange(len(t)) < count for t, count in zip(times, kept, strict=True)])

    def relative(part: Array) -> float | None:
        error = norm(errors[part]) / (norm(sizes[part]) or 1) if part.any() else None
        return math.inf if error is not None and math.isnan(error) else error

    _warn_of_growth(dynamics, max(kept) - 1)
    outputs = snapshots._outputs or Outputs((), (), np.zeros((0, len(columns))))
    notes = {
        "no_bound": "the model is fitted to data",
        "error": {"relative": relative(seen), "forecast": relative(~seen)},
    }
    setup = Setup(time=TimeGrid.at(times[0]))
    return ReducedModel(
        Reduction(
            setup,
            dynamics,
            columns,
            outputs.on(np.nan_to_num(columns) if outputs.names else columns),
            snapshots._mesh,
            notes,
        )
    )


def _system(training: Snapshots, basis: ReducedBasis) -> tuple[Array, Array, Array]:
    """The columns, the one-step operator, and the start of each trajectory."""
    dmd, recipe = basis.decomposition, basis._recipe
    interval = float(training._intervals.mean())
    if isinstance(dmd, DynamicModes):
        columns, S, starts = modal_form(dmd, real=training.dtype.kind != "c")
        own = starts.shape[1] == len(training.trajectories)
        if own and (recipe is None or recipe.is_of(training)):
            return columns, S, starts
        if recipe is not None and not math.isclose(recipe.interval, interval, rel_tol=0.01):
            raise InputError(
                f"the DMD's eigenvalues are per interval of {recipe.interval:g}, and these "
                f"snapshots have one of {interval:g}. Build the basis from them."
            )
    if training.step is None:
        raise InputError(
            "the times are uneven: a step differs from their mean by more than 1%. "
            "Use a DMD builder with refine on these snapshots, or resample them."
        )
    coordinates = coordinates_of(training, basis)
    scale = float(np.abs(coordinates).max()) or 1.0
    trajectories = [coordinates[:, columns] / scale for columns in training.trajectories]
    if isinstance(dmd, DynamicModes):
        C = replace(basis, offset=0 * basis.offset).coordinates(columns)
    else:
        # States that are measured from an offset are pushed by it, as a forced model's are.
        affine = training._origin is not None or bool(np.nan_to_num(basis.offset).any())
        columns, S, C = basis.vectors, best_operator(trajectories, affine), np.eye(basis.rank)
    C = np.column_stack([C, np.zeros(len(C))])
    with np.errstate(all="ignore"):
        starts = np.column_stack([best_start(S, C, a) for a in trajectories])
    S[:-1, -1] *= scale
    return columns, S, scale * starts


def _warn_of_growth(dynamics: FittedDynamics, steps: int) -> None:
    radii = np.abs(dynamics.eigenvalues())
    if growing := int(np.count_nonzero(radii > _GROWTH ** (1 / steps))):
        warn(
            f"the fitted model has {growing} growing mode(s), up to |λ| = {radii.max():.4g} a "
            "snapshot, so a forecast will diverge. If the system does not grow, use a DMD "
            "builder with stable: true, or lower the rank."
        )
