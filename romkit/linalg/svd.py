"""The exact truncated SVD of a matrix that is read in blocks."""

from __future__ import annotations

import math

import numpy as np
import scipy.linalg

from romkit.arrays import Array
from romkit.errors import warn
from romkit.linalg.matrix import (
    SMALL,
    Matrix,
    adjoint,
    as_matrix,
    double,
    long_side_blocks,
    require_finite,
    slices,
)
from romkit.linalg.orthonormal import orthonormalize
from romkit.linalg.truncation import (
    Rank,
    checked_request,
    numerical_rank,
    rounding_level,
    truncation_rank,
)
from romkit.memory import require_memory


def truncated_svd(
    X: Matrix | Array, *, rank: Rank = None, energy: float | None = None, gram: bool = False
) -> tuple[Array, Array]:
    """The leading left singular vectors of X, and all its singular values.

    `rank` and `energy` are as in `truncation_rank`. The long side of X is first reduced to a
    triangle R by QR, block by block. A tall X = Q R takes a second pass to form X V; a wide or
    square X = Rᵀ Qᵀ is read once, by columns. With `gram`, the method of snapshots replaces the
    QR: it is faster, but loses singular values below about 1e-7 of the largest, and gives 0.
    """
    X = as_matrix(X)
    rank, energy = checked_request(rank, energy)
    require_memory(
        7 * min(X.shape) ** 2 * double(X.dtype).itemsize,
        f"The exact SVD of {X.shape[0]} × {X.shape[1]} data",
        "Use a randomized method, and give it a rank.",
    )
    s, V = _from_gram(X) if gram else _from_triangle(X)
    if gram:
        s, rank = _resolved(s, X.shape, rank, energy)
    r = truncation_rank(s, X.shape, rank=rank, energy=energy, dtype=X.dtype)
    if X.shape[0] <= X.shape[1]:
        return np.conjugate(V[:, :r]), s
    U = np.empty((X.shape[0], r), V.dtype)
    for rows, block in X.row_blocks():  # Not X @ V, which may be in single precision.
        U[rows] = block @ V[:, :r]
    U /= s[:r]
    # Column i is off by ε σ₁/σᵢ. QR in this order leaves the accurate, leading ones as they are.
    return orthonormalize(U), s


def _from_triangle(X: Matrix) -> tuple[Array, Array]:
    """The singular values and right singular vectors of the tall one of X and Xᵀ, by QR."""
    size = min(X.shape)
    if max(X.shape) * size <= SMALL:
        # Waking SciPy's own BLAS threads, beside NumPy's, would cost more than all the work.
        tall = np.vstack([block for _, block in long_side_blocks(X)], dtype=double(X.dtype))
        _, s, Vh = np.linalg.svd(np.linalg.qr(require_finite(tall), mode="r"))
        return s, adjoint(Vh)
    R = np.zeros((size, size), double(X.dtype), order="F")
    tpqrt = scipy.linalg.get_lapack_funcs("tpqrt", [R])
    for _, block in long_side_blocks(X):
        for rows in slices(*block.shape):
            piece = np.array(block[rows], R.dtype, order="F")
            R = tpqrt(0, min(32, size), R, piece, overwrite_a=True, overwrite_b=True)[0]
    try:
        _, s, Vh = scipy.linalg.svd(require_finite(R))
    except np.linalg.LinAlgError:  # Divide and conquer, on rare occasions, does not converge.
        _, s, Vh = scipy.linalg.svd(R, lapack_driver="gesvd")
    return s, adjoint(Vh)


def _from_gram(X: Matrix) -> tuple[Array, Array]:
    """The same from the Gram matrix, scaled by the largest entry so far to keep it in range."""
    G = np.zeros((min(X.shape),) * 2, double(X.dtype))
    scale = 0.0
    for _, block in long_side_blocks(X):
        peak = float(require_finite(np.abs(block).max()))
        if peak > scale:
            G *= (scale / peak) ** 2
            scale = peak
        if peak > 0:
            scaled = np.divide(block, scale, dtype=G.dtype)
            G += adjoint(scaled) @ scaled
    eigenvalues, V = np.linalg.eigh(G)
    return scale * np.sqrt(eigenvalues[::-1].clip(min=0)), V[:, ::-1]


def _resolved(
    s: Array, shape: tuple[int, int], rank: Rank, energy: float | None
) -> tuple[Array, Rank]:
    """`s` with zeros for what the Gram matrix lost, and a rank that asks for none of those."""
    level = math.sqrt(rounding_level(shape, np.float64))
    count = numerical_rank(s, level)
    if isinstance(rank, int) and energy is None and rank > count > 0:
        warn(
            f"rank is {rank}, but the Gram matrix has the numerical rank {count}, so only that "
            f"many vectors are kept: it loses singular values below {level:.0e} of the largest. "
            "Lower rank, or turn gram off."
        )
        rank = count
    return np.where(np.arange(len(s)) < count, s, 0), rank
