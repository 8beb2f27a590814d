"""A tensor that is stored as a matrix, and read through products and blocks."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
import scipy.linalg
from numpy.typing import NDArray

import romkit

Array = NDArray[Any]
T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Tensor:
    """The `matrix`, with its row and column numbers split into axes in C order."""

    matrix: romkit.Snapshots | Array
    rows: tuple[int, ...]
    columns: tuple[int, ...]

    @classmethod
    def of_snapshots(cls, snapshots: romkit.Snapshots) -> Tensor:
        """State × trajectory × time, or state × column if the columns form no such table."""
        n, m = snapshots.shape
        rows = snapshots.state_shape if snapshots.mask.all() else ()
        count = len(snapshots.trajectories)
        lengths = {part.stop - part.start for part in snapshots.trajectories}
        table = snapshots.times is not None and count > 1 and len(lengths) == 1
        return cls(snapshots, tuple(rows) or (n,), (count, m // count) if table else (m,))

    @classmethod
    def of_array(cls, array: Array) -> Tensor:
        """The squarest matrix of an array, whose products are the smallest."""
        shape = array.shape
        k = min(range(1, len(shape)), key=lambda k: math.prod(shape[:k]) + math.prod(shape[k:]))
        return cls(array.reshape(math.prod(shape[:k]), -1), shape[:k], shape[k:])

    @property
    def shape(self) -> tuple[int, ...]:
        return self.rows + self.columns

    def swap_time(self, per_axis: list[T]) -> list[T]:
        """Between the stored order (trajectory, time) and the users' (time, trajectory)."""
        return per_axis[: len(self.rows)] + per_axis[len(self.rows) :][::-1]

    def norm(self) -> float:
        """The Frobenius norm, in one pass, at any scale."""
        return math.hypot(*(_norm(block) for _, _, block in self._tiles()))

    def right(self, W: Array) -> Array:
        """X W, in double precision throughout: the error of a fit is a small difference."""
        if self.matrix.dtype.char in "dD":
            return self.matrix @ W
        product = np.zeros((self.matrix.shape[0], W.shape[1]), np.result_type(W, self.matrix.dtype))
        for rows, columns, block in self._tiles():
            product[rows] += block @ W[columns]
        return product

    def left(self, W: Array) -> Array:
        """W X, likewise."""
        if self.matrix.dtype.char in "dD":
            return W @ self.matrix
        product = np.zeros((len(W), self.matrix.shape[1]), np.result_type(W, self.matrix.dtype))
        for rows, columns, block in self._tiles():
            product[:, columns] += W[:, rows] @ block
        return product

    def _tiles(self) -> Iterator[tuple[slice, slice, Array]]:
        X, whole = self.matrix, slice(None)
        if isinstance(X, np.ndarray):
            yield whole, whole, X
        elif X.shape[0] >= X.shape[1]:
            yield from ((rows, whole, block) for rows, block in X.row_blocks())
        else:
            yield from ((whole, columns, block) for columns, block in X.column_blocks())


class Unfolding:
    """The matrix whose columns are a tensor's fibres along one axis. It is never formed."""

    __array_ufunc__ = None

    def __init__(self, snapshots: romkit.Snapshots, tensor: Tensor, axis: int) -> None:
        self.snapshots, self.tensor, self.axis = snapshots, tensor, axis
        self.shape = tensor.shape[axis], math.prod(tensor.shape) // tensor.shape[axis]
        self.dtype = np.result_type(snapshots.dtype, np.float64)
        self.of_rows = axis < len(tensor.rows)
        self.side = tensor.rows if self.of_rows else tensor.columns

    def __matmul__(self, W: Array) -> Array:
        if len(self.side) == 1:
            return self.tensor.right(W) if self.of_rows else self.tensor.left(W.T).T
        return np.asarray(sum(fibres @ W[part] for part, fibres in self._blocks()))

    def __rmatmul__(self, W: Array) -> Array:
        if len(self.side) == 1:
            return self.tensor.left(W) if self.of_rows else self.tensor.right(W.T).T
        product = np.empty((len(W), self.shape[1]), np.result_type(W, self.dtype))
        for part, fibres in self._blocks():
            product[:, part] = W @ fibres
        return product

    def fold(self, B: Array) -> Array:
        """The tensor whose unfolding is B."""
        axes, k = list(range(len(self.tensor.shape))), len(self.tensor.rows)
        others = [a for a in (axes[k:] + axes[:k] if self.of_rows else axes) if a != self.axis]
        folded = B.reshape(len(B), *(self.tensor.shape[a] for a in others))
        return folded.transpose(np.argsort([self.axis, *others]))

    def _blocks(self) -> Iterator[tuple[slice, Array]]:
        axis = self.axis if self.of_rows else self.axis - len(self.tensor.rows)
        each = math.prod(self.side) // self.shape[0]
        X = self.snapshots
        for part, block in X.column_blocks() if self.of_rows else X.row_blocks():
            slab = (block.T if self.of_rows else block).reshape(-1, *self.side)
            fibres = np.moveaxis(slab, axis + 1, 0).reshape(self.shape[0], -1)
            yield slice(part.start * each, part.stop * each), fibres


def unfold(array: Array, axis: int) -> Array:
    """The fibres along an axis as columns. It copies, and so is for compressed tensors."""
    return np.moveaxis(array, axis, 0).reshape(array.shape[axis], -1)


def fold(B: Array, axis: int, shape: tuple[int, ...]) -> Array:
    """The inverse of `unfold`, with as many entries along the axis as B has rows."""
    return np.moveaxis(B.reshape(len(B), *shape[:axis], *shape[axis + 1 :]), 0, axis)


def khatri_rao(factors: list[Array]) -> Array:
    """The Kronecker product, column by column."""
    product = factors[0]
    for factor in factors[1:]:
        product = (product[:, None] * factor).reshape(-1, factor.shape[1])
    return product


def _norm(block: Array) -> float:
    entries = block.ravel("K").astype(np.result_type(block, np.float64), copy=False)
    with np.errstate(all="ignore"):
        quick = float(np.linalg.norm(entries))
    return quick if 1e-140 < quick < 1e140 else float(scipy.linalg.norm(entries))
