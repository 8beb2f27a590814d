"""A plugin that is not part of romkit: a streaming builder, and a case with advection."""

import numpy as np
import scipy.sparse

import romkit
from romkit.linalg import truncation_rank


class FrequentDirections(romkit.BasisBuilder):
    """Liberty's Frequent Directions: one pass, no randomness, and a proven error.

    The sketch B of width ℓ obeys ‖X Xᴴ − B Bᴴ‖₂ ≤ ‖X − X_r‖²_F / (ℓ − r).
    """

    name = "frequent-directions"
    single_pass = True

    widening: int = 3
    """The sketch's width ℓ, in multiples of the rank."""

    def build(self, snapshots: romkit.Snapshots, rng: np.random.Generator) -> romkit.ReducedBasis:
        width, B = self.widening * self.rank, np.zeros((snapshots.shape[0], 0))
        for _, block in snapshots.column_blocks():
            for first in range(0, block.shape[1], width):
                joined = np.hstack([B, block[:, first : first + width]])
                U, s, _ = np.linalg.svd(joined, full_matrices=False)
                cut = s[width] if len(s) > width else 0
                s = np.sqrt(s[:width] - cut) * np.sqrt(s[:width] + cut)
                B = U[:, :width] * s
        rank = truncation_rank(s, snapshots.shape, rank=self.rank, dtype=snapshots.dtype)
        return romkit.ReducedBasis(U[:, :rank], singular_values=s)


class Pipe(romkit.Case):
    """Warm water flows along a pipe of unit length, and cools through its wall."""

    name = "pipe"
    template = "case: {type: pipe}\nbasis: {type: svd, rank: 20}\n"

    cells: int = 200
    """The number of finite volumes."""

    def build(self, setup: romkit.Setup) -> romkit.LinearModel:
        n = self.cells
        identity = scipy.sparse.eye_array(n)
        return romkit.LinearModel(
            mass=identity,
            stiffness=[
                ("speed", n * (identity - scipy.sparse.eye_array(n, k=-1))),
                ("loss", identity),
            ],
            load=[("speed * T_in", n * (np.arange(n) == 0))],
            outputs={"T_out": np.arange(n) == n - 1},
            parameters={"speed": (0.5, 2), "loss": (0.1, 1), **setup.parameters},
            inputs={"T_in": 1, **setup.inputs},
            time=setup.time or romkit.TimeGrid(end=4, step=0.05),
        )


@romkit.hookimpl
def romkit_basis_builders():
    return [FrequentDirections]


@romkit.hookimpl
def romkit_cases():
    return [Pipe]
