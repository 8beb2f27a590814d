"""Likely causes of a poor model, each with its remedy."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from romkit.arrays import Array, norm
from romkit.errors import InputError
from romkit.models.parameters import ranges
from romkit.pipeline.validation import compare
from romkit.reduced.fitted import FittedDynamics
from romkit.study.evidence import projection_errors
from romkit.study.outcome import Outcome
from romkit.study.phrases import percent

# A relative error above this asks for an explanation.
_POOR = 0.05


def diagnose(outcome: Outcome) -> Iterator[str]:
    """Growing modes and queries outside the ranges are warned of where they arise."""
    error, s, rank = outcome.errors.relative or 0, outcome.basis.singular_values, outcome.basis.rank
    is_fit = isinstance(outcome.rom._reduction.dynamics, FittedDynamics)
    if is_fit and error > _POOR and _needs_delays(outcome):
        yield (
            "the next state depends on the last two, as in a standing wave or a start from rest. "
            "Use a DMD builder with delays: 2, and twice the rank."
        )
    elif is_fit and s is not None and (signal := _signal_rank(s, rank)):
        yield (
            f"the rank {rank} fits noise: the singular values are level after the first {signal}. "
            f"Lower the rank to {signal}, or set it to auto."
        )
    elif error > _POOR and s is not None and _decays_slowly(s, rank):
        yield (
            f"the singular values decay too slowly for a linear basis: number {rank} is still "
            f"{percent(s[rank - 1] / s[0])} of the first, as with moving fronts or turbulence. "
            "Raise the rank a lot, or reduce shorter windows or narrower ranges separately."
        )
    elif error > 4 * _POOR:
        yield f"the error is {percent(error)}. Raise the rank; for data, try DMD with refine."
    if error > 1e-3 and (trained := _training_error(outcome)) is not None and error > 10 * trained:
        yield (
            f"there are too few samples: the error is {percent(error)} on unseen ones, and "
            f"{percent(trained)} on those of training. Take more, or give a tolerance."
        )


def _needs_delays(outcome: Outcome) -> bool:
    """Whether the last two states predict the next far better than the last one does."""
    assert outcome.data is not None
    runs = [outcome.coordinates[:, part] for part in outcome.data.trajectories]
    scale = np.abs(outcome.coordinates).max()
    older, last, following = (
        np.hstack([a[:, k : a.shape[1] - 2 + k] for a in runs]).T / scale for k in range(3)
    )
    if len(last) < 4 * last.shape[1]:
        return False

    def residual(known: Array) -> float:
        return norm(known @ np.linalg.lstsq(known, following)[0] - following)

    return (
        residual(last) > max(3 * residual(np.hstack([last, older])), 1e-3 * norm(following))
        and (outcome.errors.relative or 0) > 5 * projection_errors(outcome)[-1]
    )


def _signal_rank(s: Array, rank: int) -> int:
    """How many singular values stand above a level floor that the rank reaches into; else 0."""
    end = min(len(s) - 1, rank + 8)
    signal = int(np.count_nonzero(s > 2.5 * s[end]))
    is_level = end - signal >= 5 and s[signal + 1] < 1.35 * s[end] and s[end] > 1e-7 * s[0]
    return signal if is_level and signal < rank - 1 else 0


def _decays_slowly(s: Array, rank: int) -> bool:
    """Whether doubling the rank has not even gained a factor of three."""
    return bool(4 <= rank < len(s) and s[rank - 1] > s[rank // 2 - 1] / 3)


def _training_error(outcome: Outcome) -> float | None:
    """The worst on three of the training samples."""
    model, samples = outcome.model, outcome.samples
    if model is None or not samples or not ranges(model.parameters):
        return None
    chosen = [samples[k] for k in sorted({0, len(samples) // 2, len(samples) - 1})]
    try:
        errors = [
            compare(model, model.solve(one), outcome.rom.solve(one), outcome.basis.weights)
            for one in chosen
        ]
    except InputError:
        return None
    return max(error.relative or 0 for error in errors)
