"""The recurrence a ← S a + g, for one small system or a batch of them.

States are rows here, so every function takes T = Sᵀ and multiplies from the right.
"""

from __future__ import annotations

import math
from itertools import pairwise

import numpy as np

from romkit.arrays import Array


def march(T: Array, forces: Array, states: Array) -> None:
    """Fill `states[..., 1:, :]` from the first row, with a row of `forces` for each step."""
    states[..., 1:, :] = forces
    rows = np.moveaxis(states[..., None, :], -3, 0)
    for before, after in pairwise(rows):
        after += before @ T


def homogeneous(T: Array, force: Array) -> Array:
    """The matrix that maps (a, 1) to (S a + g, 1), for a constant force g."""
    r = T.shape[-1]
    H = np.zeros((*T.shape[:-2], r + 1, r + 1), T.dtype)
    H[..., :r, :r], H[..., r, :r], H[..., r, r] = T, force, 1
    return H


def powers(H: Array, first: Array, count: int) -> Array:
    """The rows `first` · Hᵏ for k < `count`. Squaring H doubles the known rows each time."""
    rows = np.empty((*H.shape[:-2], count, H.shape[-1]), np.result_type(H, first))
    rows[..., 0, :], known = first, 1
    while known < count:
        new = min(known, count - known)
        np.matmul(rows[..., :new, :], H, out=rows[..., known : known + new, :])
        known += new
        if known < count:
            H = H @ H
    return rows


def observed_powers(H: Array, first: Array, C: Array, count: int) -> Array:
    """`powers(H, first, count) @ C` without the states in between, which is cheaper for few C.

    With k = i·s + j and s near √count, the entry k is (first · Hⁱˢ)(Hʲ C).
    """
    outputs, stride = C.shape[-1], 2 ** int(math.log2(count) / 2)
    near = np.empty((*H.shape[:-1], stride * outputs))
    near[..., :outputs], known = C, outputs
    while known < stride * outputs:
        np.matmul(H, near[..., :known], out=near[..., known : 2 * known])
        H, known = H @ H, 2 * known
    far = np.empty((*H.shape[:-2], -(-count // stride), H.shape[-1]))
    far[..., 0, :] = first
    for i in range(1, far.shape[-2]):
        np.matmul(far[..., i - 1 : i, :], H, out=far[..., i : i + 1, :])
    values: Array = (far @ near).reshape(*H.shape[:-2], -1, outputs)[..., :count, :]
    return values
