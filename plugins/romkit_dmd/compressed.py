"""Compressed DMD: eigenvalues from a few random measurements of each snapshot."""

from collections.abc import Callable
from functools import partial
from typing import Any, Literal

import numpy as np

import romkit
from romkit.linalg import orthonormalize, sketch_matrix
from romkit_dmd.clock import Clock
from romkit_dmd.decomposition import RandomSketchDmd
from romkit_dmd.sketch import Array, Frame, Sketch, principal_frame, sparse_signs

# The columns of a k × n matrix S that meet a block of rows. Each S keeps lengths on average.
Measurement = Callable[[slice], Any]


class CompressedDmd(RandomSketchDmd):
    """Compressed DMD: eigenvalues from random measurements S X, and modes from the snapshots.

    It takes three passes: for S X, for the modes and for the amplitudes. `rank: auto` takes more.
    """

    name = "cdmd"

    sketch: Literal["gaussian", "rows", "srht", "countsketch"] = "gaussian"
    """What S is: normal entries, sampled rows, a subsampled randomized Hadamard transform, or one
    random sign in each column. Sampled rows can miss a small feature."""

    modes: Literal["projected", "exact"] = "exact"
    """`exact` modes combine the snapshots after a step, and `projected` ones those before it.
    With refine, the modes are fitted instead."""

    def _sketch(self, X: romkit.Snapshots, clock: Clock, rng: np.random.Generator) -> Sketch:
        rank, k = self._sizes(X, 16, rng)
        n, m = X.shape
        k = min(k, n)
        S = (sampled_rows if k == n else _MEASUREMENTS[self.sketch])(k, n, rng)
        Y, has_data = np.zeros((k, m), np.result_type(X.dtype, np.float64)), False
        for rows, block in X.row_blocks():
            Y += S(rows) @ block
            has_data = has_data or bool(block.any())
        if has_data and not Y.any():
            raise romkit.InputError(
                f"the {k} measurements of sketch: {self.sketch} miss all that is not zero in the "
                "snapshots. Use sketch: gaussian, or add oversampling.",
                key="sketch",
            )
        return Sketch(Y, rank, partial(_frame, X))


def _frame(X: romkit.Snapshots, Z: Array) -> Frame:
    Q = orthonormalize(X @ Z)
    return principal_frame(X, X.__rmatmul__(Q.conj().T), lambda W: Q @ W)


def gaussian(k: int, n: int, rng: np.random.Generator) -> Measurement:
    return lambda rows: sketch_matrix((rows.stop - rows.start, k), rng).T / np.sqrt(k)


def sampled_rows(k: int, n: int, rng: np.random.Generator) -> Measurement:
    from scipy.sparse import csc_array

    places = np.arange(k), rng.choice(n, k, replace=False)
    S = csc_array((np.full(k, np.sqrt(n / k)), places), (k, n))
    return lambda rows: S[:, rows]


def srht(k: int, n: int, rng: np.random.Generator) -> Measurement:
    """k rows of H D, with random signs D and Hadamard's Hᵢⱼ = (−1)^popcount(i & j).

    For so few rows a matrix product beats the fast transform, and needs no whole column.
    """
    chosen = rng.choice(1 << (n - 1).bit_length(), (k, 1), replace=False)
    D = rng.choice([-1.0, 1.0], n) / np.sqrt(k)
    return lambda rows: np.where(np.bitwise_count(chosen & np.r_[rows]) & 1, -D[rows], D[rows])


def countsketch(k: int, n: int, rng: np.random.Generator) -> Measurement:
    S = sparse_signs((k, n), 1, rng)
    return lambda rows: S[:, rows]


_MEASUREMENTS = {
    "gaussian": gaussian,
    "rows": sampled_rows,
    "srht": srht,
    "countsketch": countsketch,
}
