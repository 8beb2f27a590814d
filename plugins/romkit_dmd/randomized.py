"""Randomized DMD, whole or in blocks of rows."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pydantic

import romkit
from romkit.linalg import range_finder
from romkit_dmd.clock import Clock
from romkit_dmd.decomposition import RandomSketchDmd
from romkit_dmd.sketch import Array, Frame, Sketch, principal_frame, projection


class RandomizedDmd(RandomSketchDmd):
    """Randomized DMD: the decomposition of B in X ≈ Q B, lifted by Q.

    It takes 2 · power_iterations + 2 passes, or one with blocks. `rank: auto` takes more.
    """

    name = "rdmd"

    power_iterations: pydantic.NonNegativeInt = 2
    """Each sharpens the sketch, and without blocks takes two more passes."""

    blocks: pydantic.PositiveInt = 1
    """Sketch so many blocks of rows one after another. The snapshots are then read once, and one
    block is in memory at a time."""

    def _sketch(self, X: romkit.Snapshots, clock: Clock, rng: np.random.Generator) -> Sketch:
        rank, width = self._sizes(X, 2, rng)
        if self.blocks == 1:
            return projection(range_frame(X, width, self.power_iterations, rng), rank)
        return projection(blocked_frame(X, self.blocks, width, self.power_iterations, rng), rank)


def range_frame(X: romkit.Snapshots, width: int, q: int, rng: np.random.Generator) -> Frame:
    """Q = orth((X Xᴴ)^q X Ω) and B = Qᴴ X."""
    Q, B = range_finder(X, width, rng, power_iterations=q)
    return principal_frame(X, B, lambda W: Q @ W)


def blocked_frame(
    X: romkit.Snapshots, blocks: int, width: int, q: int, rng: np.random.Generator
) -> Frame:
    """Xᵢ ≈ Qᵢ Bᵢ for each block of rows, and then [B₁; B₂; …] ≈ P B. Q is diag(Qᵢ) P."""
    factors = [range_finder(rows, width, rng, power_iterations=q) for rows in _regroup(X, blocks)]
    P, B = range_finder(np.vstack([Bi for _, Bi in factors]), width, rng, power_iterations=q)
    Qs = [Qi for Qi, _ in factors]

    def lift(W: Array) -> Array:
        parts = np.split(P @ W, np.cumsum([Qi.shape[1] for Qi in Qs[:-1]], dtype=int))
        return np.vstack([Qi @ part for Qi, part in zip(Qs, parts, strict=True)])

    return principal_frame(X, B, lift)


def _regroup(X: romkit.Snapshots, count: int) -> Iterator[Array]:
    """The rows in `count` blocks of equal height. Each overwrites the one before it."""
    n, m = X.shape
    count = min(count, n)
    buffer = np.empty((-(-n // count), m), np.result_type(X.dtype, np.float64))
    source = X.row_blocks()
    unread = buffer[:0]
    for start, stop in pairwise(n * i // count for i in range(count + 1)):
        filled = 0
        while filled < stop - start:
            if len(unread) == 0:
                unread = next(source)[1]
            piece, unread = np.split(unread, [stop - start - filled])
            buffer[filled : filled + len(piece)] = piece
            filled += len(piece)
        yield buffer[:filled]
