"""DMD by the exact singular value decomposition."""

from collections.abc import Iterator

import numpy as np

import romkit
from romkit.linalg import orthonormalize, truncated_svd, truncation_rank
from romkit_dmd.clock import Clock
from romkit_dmd.decomposition import Dmd
from romkit_dmd.sketch import Array, Frame, Sketch, projection


class ExactDmd(Dmd):
    """Exact DMD: frequencies, growth rates and modes, from the SVD of all the snapshots.

    It takes two passes, and holds a matrix of numerical rank × snapshots.
    """

    name = "dmd"

    def _sketch(self, X: romkit.Snapshots, clock: Clock, rng: np.random.Generator) -> Sketch:
        frame = _tall_frame(X) if X.shape[0] > X.shape[1] else _wide_frame(X)
        if self.rank != "auto":
            return projection(frame, self.rank)
        rank = truncation_rank(frame.singular_values, X.shape, rank="auto", dtype=X.dtype)
        return projection(frame, rank)


def _wide_frame(X: romkit.Snapshots) -> Frame:
    U, s = truncated_svd(X, energy=1)
    B = np.hstack([U.conj().T @ block for _, block in X.column_blocks()])
    return Frame(B, s, lambda W: U @ W)


def _tall_frame(X: romkit.Snapshots) -> Frame:
    """B = Σ Vᴴ. U = X V Σ⁻¹ is as large as X, so only the combinations in use are formed."""
    conjugate_v, s = truncated_svd(_Transposed(X), energy=1)
    kept = s[: conjugate_v.shape[1], None]

    def lift(W: Array) -> Array:
        Z = conjugate_v.conj() @ (W / kept)
        # Not X @ Z, which may be in single precision.
        return orthonormalize(np.vstack([block @ Z for _, block in X.row_blocks()]))

    return Frame(kept * conjugate_v.T, s, lift)


class _Transposed:
    """Xᵀ, whose left singular vectors are the conjugates of X's right ones."""

    def __init__(self, X: romkit.Snapshots) -> None:
        self.X, self.shape, self.dtype = X, (X.shape[1], X.shape[0]), X.dtype

    def __matmul__(self, W: Array) -> Array:
        return self.X.__rmatmul__(W.T).T

    def __rmatmul__(self, W: Array) -> Array:
        return (self.X @ W.T).T

    def row_blocks(self) -> Iterator[tuple[slice, Array]]:
        return ((columns, block.T) for columns, block in self.X.column_blocks())

    def column_blocks(self) -> Iterator[tuple[slice, Array]]:
        return ((rows, block.T) for rows, block in self.X.row_blocks())
