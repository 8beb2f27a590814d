"""How a study's error is spread over time, and how it falls with the rank."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from romkit.arrays import Array, norm
from romkit.models.result import Lifted
from romkit.models.setup import Query
from romkit.projection.measure import column_norms, misfit
from romkit.reduced.linear import LinearDynamics
from romkit.snapshots.window import leading
from romkit.study.outcome import Outcome

_RANKS = 10


def error_over_time(outcome: Outcome) -> dict[str, Array]:
    """The first query's relative error at each time, by norm; nothing if it was not checked.

    The H¹ norm is √(xᵀ (M + A) x). It is taken of the difference: the difference of two norms
    would flatter.
    """
    answer, data = outcome.answers[0], outcome.data
    states = answer.reduced._states
    assert isinstance(states, Lifted)
    if data is not None:
        first = leading(data, [states.shape[1]])
        errors, sizes = misfit(first, _without_hidden(outcome, states), outcome.basis.weights)
        return {"Euclidean norm": errors / np.where(sizes > 0, sizes, np.nan)}
    if answer.full is None or outcome.model is None or answer.query is None:
        return {}
    system = outcome.model._system
    error, change = states[:, :] - answer.full, answer.full - answer.full[:, :1]
    curves = {"Euclidean norm": column_norms(error) / column_norms(change)}
    if system.symmetric:
        H = sum(system.matrices(system.coefficients.at(answer.query)))
        squares = [np.einsum("ik,ik->k", X, H @ X) for X in (error, change)]
        curves["H¹ norm"] = np.sqrt(squares[0] / squares[1])
    return curves


def _without_hidden(outcome: Outcome, states: Lifted) -> Lifted:
    width = outcome.rom.rank + 1
    return Lifted(states.columns[:, :width], states.coordinates[:, :width])


def error_by_rank(outcome: Outcome) -> tuple[Array, dict[str, Array]]:
    """Ranks, and the error with that many leading vectors: of the first query, or of projecting."""
    answer, dynamics = outcome.answers[0], outcome.rom._reduction.dynamics
    if outcome.data is not None:
        return np.arange(1, outcome.basis.rank + 1), {
            "projection of the data": projection_errors(outcome)
        }
    if answer.full is None or answer.query is None or not isinstance(dynamics, LinearDynamics):
        return np.zeros(0, int), {}
    ranks = np.unique(np.linspace(1, dynamics.rank, _RANKS).round().astype(int))
    errors = [_truncated_error(outcome, dynamics, answer.query, int(rank)) for rank in ranks]
    return ranks, {"first query": np.array(errors)}


def _truncated_error(outcome: Outcome, dynamics: LinearDynamics, query: Query, rank: int) -> float:
    columns, full = outcome.rom._reduction.columns, outcome.answers[0].full
    kept = np.r_[:rank, dynamics.rank : columns.shape[1]]
    terms = {key: getattr(dynamics, key)[:, :rank][..., kept] for key in ("mass", "stiffness")}
    smaller = replace(dynamics, load=dynamics.load[:rank], certificate=None, **terms)
    try:
        Y = smaller.run(query, None)
    except ValueError:
        return np.nan  # That rank is singular.
    return norm(columns[:, kept] @ Y.T - full) / (
        norm(full - dynamics.rest(columns, query)[:, None]) or 1
    )


def projection_errors(outcome: Outcome) -> Array:
    """For each rank, what projecting the data on the leading vectors misses."""
    data, basis = outcome.data, outcome.basis
    assert data is not None
    a = outcome.coordinates
    states = Lifted(
        np.column_stack([basis.vectors, basis.offset]), np.vstack([a, np.ones(a.shape[1])]).T
    )
    errors, sizes = misfit(data, states, basis.weights)
    tails = np.hypot.accumulate(np.append(column_norms(a.T), norm(errors))[::-1])[::-1]
    shares: Array = tails[1:] / (norm(sizes) or 1)
    return shares
