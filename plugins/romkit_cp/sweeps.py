"""Fitting the factors of a CP model, one mode after another."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from romkit_cp.tensor import Array, Tensor, khatri_rao

Solver = Callable[[Array, Array], Array]


@dataclass(frozen=True, eq=False)
class Fit:
    """A CP model of a tensor that is scaled to norm 1. The factors have unit columns."""

    weights: Array
    factors: list[Array]
    error: float = math.inf
    unfinished: float = 0.0
    """The last change of the error, if the sweeps ran out before it settled."""


def als(residual: Array, G: Array) -> Array:
    """The step Δ of least squares, Δ G = residual. Where G is singular, the factor stays put."""
    values, V = np.linalg.eigh(G)
    kept = values > 1e-14 * values[-1]
    step: Array = (residual @ V[:, kept] / values[kept]) @ V[:, kept].conj().T
    return step


def bcd(residual: Array, G: Array) -> Array:
    """The step that fits each component in turn to what the others leave: Δ triu(G) = residual."""
    step: Array = residual @ np.linalg.inv(np.triu(G))
    return step


def sweep(X: Tensor, norm: float, fit: Fit, solver: Solver) -> Fit:
    """Update every factor once, the last first, in two products with X.

    Each solves A G = M, where M = X₍ₙ₎ K̄, G = Kᵀ K̄ and K is the Khatri–Rao product of the others.
    """
    weights, factors, k = fit.weights, list(fit.factors), len(X.rows)
    grams = [A.T @ A.conj() for A in factors]
    for side in range(k, len(factors)), range(k):
        if side.start:
            partial = X.left(khatri_rao(factors[:k]).conj().T)
        else:
            partial = X.right(khatri_rao(factors[k:]).conj()).T
        for n in reversed(side):
            M = _contract(partial, factors[side.start : side.stop], n - side.start) / norm
            G = math.prod(grams[:n] + grams[n + 1 :], start=np.ones(1))
            A = factors[n] * weights
            A = A + solver(M - A @ G, G)
            weights, factors[n] = _normalize(A, factors[n])
            grams[n] = factors[n].T @ factors[n].conj()
    squared = 1 - np.vdot(A, 2 * M - A @ G).real
    return Fit(weights, factors, math.sqrt(max(squared, 0)))


def converge(step: Callable[[Fit], Fit], fit: Fit, fit_change: float, sweeps: int) -> Fit:
    """Repeat a sweep until it lowers the error by less than the share `fit_change` of it.

    Each starts from a little further along the last one's way, which crosses the long flat
    stretches of alternating fits. Only a plain sweep can show that the fit has settled.
    """
    ahead, streak, change = fit, 0, 0.0
    for _ in range(sweeps):
        new, plain = step(ahead), ahead is fit
        gain = fit.error - new.error
        settled = gain <= fit_change * new.error or new.error < 1e-14
        if settled and plain:
            return new if gain > 0 else replace(fit, unfinished=0.0)
        streak = 0 if settled else streak + 1
        last = fit
        if gain > 0:
            fit, change = new, gain
        ahead = _extrapolate(last, fit, streak / (streak + 3)) if streak > 1 else fit
    return replace(fit, unfinished=change)


def _contract(partial: Array, factors: list[Array], n: int) -> Array:
    """Sum a product with X, one row for each component, against all the factors but the nth."""
    rank, length = len(partial), len(factors[n])
    if factors[:n]:
        before = khatri_rao(factors[:n]).conj().T
        partial = np.einsum("ra,rai->ri", before, partial.reshape(rank, before.shape[1], -1))
    if factors[n + 1 :]:
        after = khatri_rao(factors[n + 1 :]).conj().T
        partial = np.einsum("rib,rb->ri", partial.reshape(rank, length, -1), after)
    return partial.T


def _normalize(A: Array, fallback: Array) -> tuple[Array, Array]:
    """Lengths and unit columns. A column that vanishes keeps its direction, and can return."""
    lengths = np.linalg.norm(A, axis=0)
    alive = lengths > 1e-100
    return lengths, np.where(alive, A / np.where(alive, lengths, 1), fallback)


def _extrapolate(old: Fit, new: Fit, by: float) -> Fit:
    weights, factors = new.weights + by * (new.weights - old.weights), []
    for before, after in zip(old.factors, new.factors, strict=True):
        lengths, factor = _normalize(after + by * (after - before), after)
        weights = weights * lengths
        factors.append(factor)
    return Fit(weights, factors)
