"""POD by the exact singular value decomposition."""

from typing import Any

import numpy as np
import pydantic
from numpy.typing import NDArray

import romkit
from romkit.linalg import truncated_svd
from romkit_pod.options import Pod


class Svd(Pod):
    """Exact POD: the best basis of its rank, by blocked QR and the SVD."""

    name = "svd"

    gram: bool = False
    """Use the method of snapshots: faster, but blind below about 1e-7 of the largest value."""

    single_pass: bool = False
    """Read the snapshots once. If they are fewer than their rows, all are held in memory."""

    oversampling: pydantic.NonNegativeInt | None = None
    """No effect on an exact result; accepted so that one case file serves every POD builder."""

    power_iterations: pydantic.NonNegativeInt | None = None
    """No effect on an exact result; accepted so that one case file serves every POD builder."""

    def build(self, snapshots: romkit.Snapshots, rng: np.random.Generator) -> romkit.ReducedBasis:
        n, m = snapshots.shape
        X = _gather(snapshots) if self.single_pass and n > m else snapshots
        U, s = truncated_svd(X, rank=self.rank, energy=self.energy, gram=self.gram)
        return romkit.ReducedBasis(U, singular_values=s)


def _gather(snapshots: romkit.Snapshots) -> NDArray[Any]:
    """All the columns: no smaller summary of a tall matrix gives its exact SVD."""
    X = np.empty(snapshots.shape, snapshots.dtype, order="F")
    for columns, block in snapshots.column_blocks():
        X[:, columns] = block
    return X
