"""CP by sweeps over the whole tensor."""

import math
from functools import partial

import numpy as np

import romkit
from romkit.linalg import truncated_svd
from romkit_cp.basis import basis_of
from romkit_cp.options import Cp
from romkit_cp.sweeps import Fit, converge, sweep
from romkit_cp.tensor import Tensor


class ExactCp(Cp):
    """CP decomposition, fitted to the whole tensor until it converges.

    The starts are tried on a compressed copy. A matrix gets its SVD.
    """

    name = "cp"

    def build(self, snapshots: romkit.Snapshots, rng: np.random.Generator) -> romkit.ReducedBasis:
        X = Tensor.of_snapshots(snapshots)
        norm = X.norm()
        if norm == 0:
            return romkit.ReducedBasis(np.zeros((snapshots.shape[0], 0)))
        if sum(length > 1 for length in X.shape) == 2:
            return basis_of(snapshots, norm, _svd(snapshots, norm, self.rank), self.rank, rng)
        sketches = dict.fromkeys(range(len(X.shape)), (self.rank + 10, 2))
        fit, lost = self._compressed_fit(snapshots, norm, sketches, rng)
        if lost:
            step = partial(sweep, _in_memory(snapshots), norm, solver=self._solver)
            fit = converge(step, fit, self.fit_change, self.max_iterations)
        return basis_of(snapshots, norm, fit, self.rank, rng)


def _in_memory(snapshots: romkit.Snapshots) -> Tensor:
    """The form with the fastest products. Single precision is converted block by block."""
    X = Tensor.of_snapshots(snapshots)
    if snapshots.dtype.char in "fF":
        return X
    try:
        array = snapshots.to_array()
    except romkit.InputError as error:
        if "memory budget" not in str(error):
            raise
        raise romkit.InputError(f"cp sweeps the whole tensor, and {error} rcp does.") from None
    if array.flags.c_contiguous:
        return Tensor.of_array(array.reshape(X.shape))
    return Tensor(array, X.rows, X.columns)


def _svd(snapshots: romkit.Snapshots, norm: float, rank: int) -> Fit:
    """The best model of a tensor with just two axes longer than 1."""
    shape = Tensor.of_snapshots(snapshots).shape
    first, second = (axis for axis, length in enumerate(shape) if length > 1)
    sides = shape[first], shape[second]
    X = snapshots if snapshots.shape == sides else snapshots.to_array().reshape(sides)
    U, _ = truncated_svd(X, rank=rank)
    B = (U.conj().T @ X).T / norm
    weights = np.linalg.norm(B, axis=0)
    factors = [np.ones((1, len(weights))) for _ in shape]
    factors[first], factors[second] = U, B / weights
    return Fit(weights, factors, math.sqrt(max(1 - weights @ weights, 0)))
