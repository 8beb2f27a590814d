"""Randomized compression of a tensor, one mode after another.

Algorithm 1 of Erichson, Manohar, Brunton and Kutz, "Randomized CP tensor decomposition" (2020).
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

import romkit
from romkit.linalg import range_finder
from romkit_cp.tensor import Array, Tensor, Unfolding, fold, unfold


def compress(
    snapshots: romkit.Snapshots, sketches: Mapping[int, tuple[int, int]], rng: np.random.Generator
) -> tuple[Array, dict[int, Array]]:
    """The core B and the orthonormal Qₙ of X ≈ B ×ₙ Qₙ.

    `sketches` has the width and the power iterations q of each axis to compress. Only the first
    reads the snapshots, in 2q + 2 passes: the longest, which leaves the least behind.
    """
    X = Tensor.of_snapshots(snapshots)
    axes = [axis for axis, (width, _) in sketches.items() if width < X.shape[axis]]
    if not axes:
        return snapshots.to_array().reshape(X.shape), {}
    first, *others = sorted(axes, key=lambda axis: (X.shape[axis], axis), reverse=True)
    bases = {}
    unfolding: Any = Unfolding(snapshots, X, first)
    width, q = sketches[first]
    bases[first], B = range_finder(unfolding, width, rng, power_iterations=q)
    core = unfolding.fold(B)
    for axis in others:
        width, q = sketches[axis]
        bases[axis], B = range_finder(unfold(core, axis), width, rng, power_iterations=q)
        core = fold(B, axis, core.shape)
    return core, bases


def principal_axes(core: Array, precision: np.dtype[Any]) -> tuple[Array, list[Array]]:
    """The same tensor along each mode's singular vectors, without those that are only rounding."""
    bases, rounding = [], max(float(np.finfo(precision).eps), 5e-14)
    for axis in range(core.ndim):
        fibres = unfold(core, axis)
        R: Any = np.linalg.qr(fibres.T, mode="r")
        U, s, _ = np.linalg.svd(R.T, full_matrices=False)
        U = U[:, s >= rounding * s[0]]
        bases.append(U)
        core = fold(U.conj().T @ fibres, axis, core.shape)
    return np.ascontiguousarray(core), bases
