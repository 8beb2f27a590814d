"""What a builder makes of the snapshots: a small matrix, and the way back to the states."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

import romkit
from romkit.linalg import truncation_rank

Array = NDArray[Any]

_COLUMNS_AT_ONCE = 8192


@dataclass(frozen=True, eq=False)
class Frame:
    """X ≈ Q B, with B the `coordinates`; `lift(W)` is Q W, for orthonormal columns W."""

    coordinates: Array
    singular_values: Array
    lift: Callable[[Array], Array]


@dataclass(frozen=True, eq=False)
class Sketch:
    """A `matrix` with a column for each snapshot, to which the operator is fitted.

    The modes are combinations X Z of the snapshots, and `frame(Z)` has room for them.
    `rank` is the builder's, with `auto` resolved.
    """

    matrix: Array
    rank: int
    frame: Callable[[Array], Frame]


def projection(frame: Frame, rank: int) -> Sketch:
    """The sketch that is the snapshots' coordinates themselves."""
    return Sketch(frame.coordinates, rank, lambda _: frame)


def principal_frame(X: romkit.Snapshots, B: Array, lift: Callable[[Array], Array]) -> Frame:
    """X ≈ lift(B) along its singular vectors, less those that are only rounding."""
    U, s = left_svd(B, X)
    return Frame(U.conj().T @ B, s, lambda W: lift(U @ W))


def left_svd(B: Array, X: romkit.Snapshots) -> tuple[Array, Array]:
    """B's left singular vectors that stand above the rounding of X, and all its singular values.

    `truncated_svd` runs in SciPy's thread pool, which stalls after a product in NumPy's.
    """
    U, s, _ = np.linalg.svd(triangle(B), full_matrices=False)
    return U[:, : truncation_rank(s, X.shape, energy=1, dtype=X.dtype)], s


def triangle(B: Array) -> Array:
    """L with L Lᴴ = B Bᴴ, and no more columns than rows."""
    R = B.T[:0]
    for start in range(0, B.shape[1], _COLUMNS_AT_ONCE):
        R = np.asarray(np.linalg.qr(np.vstack([R, B.T[start : start + _COLUMNS_AT_ONCE]]), "r"))
    return R.T


def sparse_signs(shape: tuple[int, int], per_column: int, rng: np.random.Generator) -> Any:
    """A sparse matrix that keeps lengths on average: a few random signs in each column."""
    from scipy.sparse import csc_array

    k, n = shape
    count = n * per_column
    signs = rng.choice([-1.0, 1.0], count) / np.sqrt(per_column)
    return csc_array((signs, rng.integers(k, size=count), per_column * np.arange(n + 1)), shape)
