"""From a CP model to a basis, with a warning where the model is in doubt."""

import math
import warnings

import numpy as np

import romkit
from romkit.linalg import column_span, orthonormalize, range_finder
from romkit_cp.sweeps import Fit
from romkit_cp.tensor import Array, Tensor, khatri_rao

# A fit that still gains this share of the tensor's norm in a sweep is visibly unfinished.
_STILL_MOVING = 1e-5
_GOOD_SPAN = 0.01


def basis_of(
    snapshots: romkit.Snapshots, norm: float, fit: Fit, rank: int, rng: np.random.Generator
) -> romkit.ReducedBasis:
    """The span of the spatial factors, and the factors sorted by weight."""
    X = Tensor.of_snapshots(snapshots)
    order = np.argsort(-fit.weights, kind="stable")
    order = order[fit.weights[order] > 1e-15]
    weights, factors = fit.weights[order], _with_fixed_signs([A[:, order] for A in fit.factors])
    V = column_span(khatri_rao(factors[: len(X.rows)]))
    if V.shape[1] < min(rank, *snapshots.shape) and fit.error > 1e-6:
        V = _completed(V, snapshots, rank, rng)
    doubts = [doubt for doubt in (_unfinished(fit), _cancelling(fit)) if doubt]
    if doubts and not _only_span_matters(X, norm, V):
        for doubt in doubts:
            warnings.warn(doubt, romkit.RomkitWarning, stacklevel=2)
    decomposition = romkit.TensorFactors(weights * norm, tuple(X.swap_time(factors)))
    return romkit.ReducedBasis(V, decomposition=decomposition)


def _with_fixed_signs(factors: list[Array]) -> list[Array]:
    """Make each column's largest entry positive, and leave the sign to the last factor."""
    *leading, last = factors
    signs = [np.sign(A[np.abs(A).argmax(axis=0), np.arange(A.shape[1])]) for A in leading]
    return [*(A / sign for A, sign in zip(leading, signs, strict=True)), last * math.prod(signs)]


def _completed(V: Array, snapshots: romkit.Snapshots, rank: int, rng: np.random.Generator) -> Array:
    """Where spatial factors repeat, fill their places with what the span misses most."""
    Q, B = range_finder(snapshots, rank + 10, rng, power_iterations=0)
    U, s, _ = np.linalg.svd(B, full_matrices=False)
    missed = (Q - V @ (V.conj().T @ Q)) @ (U * (s / s[0]))
    W, sizes, _ = np.linalg.svd(missed, full_matrices=False)
    W = W[:, sizes > 100 * np.finfo(snapshots.dtype).eps]
    return orthonormalize(np.hstack([V, W])[:, :rank])


def _only_span_matters(X: Tensor, norm: float, V: Array) -> bool:
    """Without a grid, the factors ask nothing of the vectors; and these hold the snapshots."""
    if len(X.rows) > 1:
        return False
    return bool(1 - np.linalg.norm(X.left(V.conj().T) / norm) ** 2 <= _GOOD_SPAN**2)


def _unfinished(fit: Fit) -> str | None:
    if fit.unfinished <= _STILL_MOVING:
        return None
    return (
        f"The CP fit did not converge: its relative error, {fit.error:.3g}, was still falling. "
        "Raise max_iterations, or lower rank."
    )


def _cancelling(fit: Fit) -> str | None:
    """Components that outweigh the whole tensor, and are nearly each other's opposites."""
    heavy = fit.weights > 1
    cosines = math.prod((A[:, heavy].conj().T @ A[:, heavy] for A in fit.factors), start=np.ones(1))
    if cosines.real.min(initial=0) > -0.95 and fit.weights.max() < 10:
        return None
    return (
        f"Components of the CP fit cancel each other: the largest is {fit.weights.max():.3g} times "
        f"the whole tensor. Their sum holds, with a relative error of {fit.error:.3g}, but they "
        "mean nothing one by one. Try another rank, or more starts."
    )
