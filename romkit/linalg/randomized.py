"""The randomized range finder, and the SVD that is built on it.

Halko, Martinsson and Tropp, "Finding structure with randomness" (2011).
"""

from __future__ import annotations

import math

import numpy as np

from romkit.arrays import Array, norm, whole_number
from romkit.linalg.matrix import Matrix, adjoint, as_matrix, double, long_side_blocks, thin_product
from romkit.linalg.orthonormal import orthonormalize
from romkit.linalg.sketches import sketch_matrix
from romkit.linalg.svd import truncated_svd
from romkit.linalg.truncation import (
    Rank,
    checked_request,
    numerical_rank,
    rounding_level,
    truncation_rank,
    wanted_rank,
)
from romkit.memory import require_memory

_FIRST_GUESS = 22
# The threshold of "auto" can be as little as √2 times the noise. It takes this many power
# iterations to lift a singular value that is just above it out of thousands that are noise.
_AUTO_ITERATIONS = 6


def range_finder(
    X: Matrix | Array,
    width: int,
    rng: np.random.Generator,
    *,
    power_iterations: int = 2,
    sketch: str = "gaussian",
) -> tuple[Array, Array]:
    """X ≈ Q B, with Q = orth((X Xᴴ)^q X Ω) and B = Qᴴ X, in 2q + 2 products with X.

    Q has `width` orthonormal columns, or as many as the short side of X if that is less.
    Ω is a `sketch_matrix`.
    """
    X = as_matrix(X)
    n, m = X.shape
    width = min(whole_number(width, "width"), n, m)
    q = whole_number(power_iterations, "power_iterations", least=0)
    require_memory(
        2 * (n + m) * width * double(X.dtype).itemsize,
        f"A sketch of {n} × {m} data with {width} columns",
        "Lower rank or oversampling.",
    )
    # A square random matrix saves nothing, and a discrete one is often singular.
    omega = sketch_matrix((m, width), rng, sketch) if width < m else np.eye(m)
    Q = orthonormalize(X @ omega, overwrite=True)
    del omega  # Each factor is freed before the next of its size is made.
    for _ in range(q):
        P = orthonormalize(adjoint(adjoint(Q) @ X), overwrite=True)
        del Q
        Q = orthonormalize(X @ P, overwrite=True)
        del P
    return Q, adjoint(Q) @ X


def randomized_svd(
    X: Matrix | Array,
    rng: np.random.Generator,
    *,
    rank: Rank = None,
    energy: float | None = None,
    oversampling: int = 10,
    power_iterations: int = 2,
    sketch: str = "gaussian",
) -> tuple[Array, Array]:
    """The leading left singular vectors of X, and the singular values that the sketch found.

    `rank` and `energy` are as in `truncation_rank`. A number as `rank` takes one `range_finder`.
    Otherwise the sketch doubles until it holds the rank that is called for, with `oversampling`
    to spare, judged by the measured ‖X − Q B‖; or until `truncated_svd` is cheaper.
    """
    X = as_matrix(X)
    rank, energy = checked_request(rank, energy)
    p = whole_number(oversampling, "oversampling", least=0)
    q = whole_number(power_iterations, "power_iterations", least=0)
    if isinstance(rank, int) and energy is None:
        Q, B = range_finder(X, _width(rank, p), rng, power_iterations=q, sketch=sketch)
        W, s = _left_svd(B)
        if sketch != "gaussian" and _rank_of(s, X) < min(rank, len(s)):
            # Discrete entries can cancel or skip a column, and so fake a low rank.
            return randomized_svd(X, rng, rank=rank, oversampling=p, power_iterations=q)
        return thin_product(Q, W[:, : truncation_rank(s, X.shape, rank=rank, dtype=X.dtype)]), s

    q = max(q, _AUTO_ITERATIONS) if rank == "auto" else q
    width = _width(_FIRST_GUESS, p)
    while 4 * width <= min(X.shape):
        Q, B = range_finder(X, width, rng, power_iterations=q, sketch=sketch)
        W, s = _left_svd(B)
        rest = _residual(X, Q, B)
        complete = _rank_of(s, X) < width and rest <= 10 * rounding_level(X.shape, X.dtype) * s[0]
        if complete or (s[0] > 0 and wanted_rank(s, X.shape, rank, energy, rest) < width - p):
            r = truncation_rank(s, X.shape, rank=rank, energy=energy, dtype=X.dtype, remainder=rest)
            return thin_product(Q, W[:, :r]), s
        width *= 2
    return truncated_svd(X, rank=rank, energy=energy)


def _left_svd(B: Array) -> tuple[Array, Array]:
    """The left singular vectors and singular values of a wide B, from a square with the same."""
    W, s, _ = np.linalg.svd(B @ orthonormalize(adjoint(B)))
    return W, s


def _width(rank: int, oversampling: int) -> int:
    """Any oversampling is rounded up, since BLAS is fastest with columns in fours."""
    return 4 * math.ceil((rank + oversampling) / 4) if oversampling else rank


def _rank_of(s: Array, X: Matrix) -> int:
    return numerical_rank(s, rounding_level(X.shape, X.dtype))


def _residual(X: Matrix, Q: Array, B: Array) -> float:
    """‖X − Q B‖, entry by entry: ‖X‖² − ‖B‖² cancels, in single precision already at 1e-3."""
    long, short = (Q, B) if X.shape[0] > X.shape[1] else (B.T, Q.T)
    return math.hypot(*(norm(block - long[rows] @ short) for rows, block in long_side_blocks(X)))
