"""Sketchy DMD: from the range of X₁, from the range of X, or from a core sketch."""

from typing import Any, Literal, Self

import numpy as np
import pydantic

import romkit
from romkit.linalg import orthonormalize, sketch_matrix
from romkit_dmd.clock import Clock
from romkit_dmd.decomposition import RandomSketchDmd
from romkit_dmd.randomized import range_frame
from romkit_dmd.sketch import Array, Frame, Sketch, principal_frame, projection, sparse_signs

_SIGNS_PER_COLUMN = 8


class SketchyDmd(RandomSketchDmd):
    """Sketchy DMD: from a sketch of the range, or in one pass from a core sketch.

    A range sketch takes 2 · power_iterations + 2 passes. `rank: auto` takes more.
    """

    name = "sketchy-dmd"

    sketch: Literal["range-x1", "range", "core"] = "range"
    """Sketch the range of the snapshots that have a successor, or of all; or, with `core`, both
    range and co-range while reading the snapshots once."""

    power_iterations: pydantic.NonNegativeInt | None = None
    """Each takes two more passes and sharpens a range sketch. The default is 2; `core` has none."""

    @property
    def single_pass(self) -> bool:
        """Whether the snapshots are read only once, by columns."""
        return self.sketch == "core"

    @pydantic.model_validator(mode="after")
    def _fits_in_one_pass(self) -> Self:
        if self.single_pass and self.power_iterations:
            raise romkit.InputError(
                "power_iterations reads the snapshots again, and sketch: core reads them once. "
                "Remove it, or use sketch: range.",
                key="power_iterations",
            )
        if self.single_pass and self.rank == "auto":
            raise romkit.InputError(
                "sketch: core fixes its size before it sees the snapshots, so it cannot choose "
                "the rank. Give rank as a number, or use sketch: range.",
                key="rank",
            )
        return self

    def _sketch(self, X: romkit.Snapshots, clock: Clock, rng: np.random.Generator) -> Sketch:
        rank, width = self._sizes(X, 8 if self.single_pass else 2, rng)
        q = 2 if self.power_iterations is None else self.power_iterations
        if self.sketch == "core":
            return projection(core_frame(X, width, rng), rank)
        if self.sketch == "range":
            return projection(range_frame(X, width, q, rng), rank)
        return projection(range_x1_frame(X, clock.starts(1), width, q, rng), rank)


def range_x1_frame(
    X: romkit.Snapshots, starts: Array, width: int, q: int, rng: np.random.Generator
) -> Frame:
    """Q = orth((X₁ X₁ᴴ)^q X₁ Ω), with X₁ the columns `starts`, and B = Qᴴ X."""
    width = min(width, X.shape[0], len(starts))
    P = np.zeros((X.shape[1], width), np.result_type(X.dtype, np.float64))
    P[starts] = sketch_matrix((len(starts), width), rng)
    for _ in range(q + 1):
        Q = orthonormalize(X @ P)
        B = X.__rmatmul__(Q.conj().T)
        P[starts] = orthonormalize(B[:, starts].conj().T)
    return principal_frame(X, B, lambda W: Q @ W)


def core_frame(X: romkit.Snapshots, width: int, rng: np.random.Generator) -> Frame:
    """X ≈ Q C Pᴴ from F = X Ω, G = Γ X and H = Φ X Θ, which one pass gives.

    Q = orth(F) and P = orth(Gᴴ) have k columns, H has 2k + 1, and C = (Φ Q)† H (Pᴴ Θ)†.
    """
    n, m = X.shape
    k, dtype = min(width, n, m), np.result_type(X.dtype, np.float64)
    Gamma, Phi = _reduction(k, n, rng), _reduction(2 * k + 1, n, rng)
    Theta = _reduction(2 * k + 1, m, rng).T
    F, G = np.zeros((n, k), dtype), np.empty((k, m), dtype)
    H = np.zeros((Phi.shape[0], Theta.shape[1]), dtype)
    for columns, block in X.column_blocks():
        block = np.ascontiguousarray(block, dtype)
        F += block @ sketch_matrix((block.shape[1], k), rng)
        G[:, columns] = Gamma @ block
        H += (Phi @ block) @ Theta[columns]
    Q, Ph = orthonormalize(F), orthonormalize(G.conj().T).conj().T
    C = np.linalg.pinv(Phi @ Q) @ H @ np.linalg.pinv(Ph @ Theta)
    return principal_frame(X, C @ Ph, lambda W: Q @ W)


def _reduction(rows: int, columns: int, rng: np.random.Generator) -> Any:
    """A random map to fewer rows. It is sparse: dense ones could outweigh the snapshots."""
    from scipy.sparse import eye_array

    if rows >= columns:
        return eye_array(columns, format="csc")
    return sparse_signs((rows, columns), _SIGNS_PER_COLUMN, rng)
