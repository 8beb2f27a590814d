"""The CP model of a small tensor, from the best of several starts."""

from dataclasses import replace

import numpy as np

from romkit.linalg import orthonormalize
from romkit_cp.sweeps import Fit, Solver, converge, sweep
from romkit_cp.tensor import Array, Tensor, khatri_rao

_TRIAL_SWEEPS = 50


def best_fit(
    core: Array,
    rank: int,
    solver: Solver,
    rng: np.random.Generator,
    *,
    starts: int,
    fit_change: float,
    max_iterations: int,
) -> Fit:
    """Give each start a short trial, and finish the best.

    The core has norm 1 and lies along its `principal_axes`.
    """
    if rank * max(core.shape) >= core.size:
        return _by_fibres(core)
    X = Tensor.of_array(core)

    def step(fit: Fit) -> Fit:
        fit = sweep(X, 1.0, fit, solver)
        # The sweep's own figure is a difference of squares, which loses half the digits.
        return fit if fit.error > 1e-3 else replace(fit, error=_error(X, fit))

    trial = min(_TRIAL_SWEEPS, max_iterations)
    fits = (
        converge(step, _start(core, rank, rng, eigenvectors=i == 0), fit_change, trial)
        for i in range(starts)
    )
    best = min(fits, key=lambda fit: fit.error)
    if best.unfinished and max_iterations > trial:
        return converge(step, best, fit_change, max_iterations - trial)
    return best


def matrix_fit(core: Array, rank: int) -> Fit:
    """The SVD of a tensor that has at most two axes longer than 1."""
    first, second = sorted(np.argsort(core.shape)[-2:])
    U, s, Vh = np.linalg.svd(core.reshape(core.shape[first], -1), full_matrices=False)
    factors = [np.ones((1, len(s[:rank])), core.dtype) for _ in core.shape]
    factors[first], factors[second] = U[:, :rank], Vh[:rank].T
    return Fit(s[:rank], factors, float(np.linalg.norm(s[rank:])))


def _by_fibres(core: Array) -> Fit:
    """The exact model with a component for each fibre along the longest axis that is not zero."""
    axis = int(np.argmax(core.shape))
    fibres = np.moveaxis(core, axis, -1)
    lengths = np.linalg.norm(fibres, axis=-1)
    places = np.nonzero(lengths > 1e-15)
    factors = [np.eye(n)[:, place] for n, place in zip(lengths.shape, places, strict=True)]
    factors.insert(axis, fibres[places].T / lengths[places])
    return Fit(lengths[places], factors, 0.0)


def _start(core: Array, rank: int, rng: np.random.Generator, *, eigenvectors: bool) -> Fit:
    """Random factors, or each mode's leading eigenvectors and random columns beyond them."""
    factors = []
    for length in core.shape:
        A = rng.standard_normal((length, rank)).astype(core.dtype)
        if core.dtype.kind == "c":
            A += 1j * rng.standard_normal(A.shape)
        k = min(length, rank)
        # Exact eigenvectors of a symmetric problem can be a saddle point, hence the nudge.
        A[:, :k] = np.eye(length, k) + 1e-3 * A[:, :k] if eigenvectors else orthonormalize(A[:, :k])
        factors.append(A / np.linalg.norm(A, axis=0))
    return Fit(np.zeros(rank), factors)


def _error(X: Tensor, fit: Fit) -> float:
    k = len(X.rows)
    model = khatri_rao(fit.factors[:k]) * fit.weights @ khatri_rao(fit.factors[k:]).T
    return float(np.linalg.norm(model - X.matrix))
