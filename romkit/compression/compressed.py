"""Data as a sum of outer products, and its file. docs/files.md describes the format."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import reduce
from pathlib import Path
from typing import Any

import numpy as np

from romkit.arrays import Array
from romkit.formats.archive import Tree, mesh_from, mesh_tree, read_archive, write_archive
from romkit.formats.mesh import Mesh
from romkit.memory import require_memory

FORMAT_VERSION = 1


@dataclass(frozen=True, eq=False)
class Layout:
    """How a matrix of states folds back into the data that it came from.

    An image of `shape` is the matrix of its channels side by side. Other data has its
    `time_axis` moved last, and its other axes flattened.
    """

    shape: tuple[int, ...]
    dtype: str
    time_axis: int | None
    name: str
    times: Array | None
    mesh: Mesh | None

    @property
    def is_image(self) -> bool:
        return self.time_axis is None

    @property
    def matrix_shape(self) -> tuple[int, int]:
        size = math.prod(self.shape)
        if self.time_axis is None:
            return self.shape[0], size // self.shape[0]
        return size // self.shape[self.time_axis], self.shape[self.time_axis]

    def rounded(self, values: Array) -> Array:
        """The nearest values of the data's own type."""
        dtype = np.dtype(self.dtype)
        if dtype.kind in "biu":
            low, high = (0, 1) if dtype.kind == "b" else (np.iinfo(dtype).min, np.iinfo(dtype).max)
            values = np.rint(values).clip(low, np.nextafter(high + 1.0, 0))
        return values.astype(dtype, copy=False)

    def folded(self, matrix: Array) -> Array:
        if self.time_axis is None:
            channels = matrix.reshape(self.shape[0], -1, self.shape[1])
            return channels.transpose(0, 2, 1).reshape(self.shape)
        state = np.delete(self.shape, self.time_axis)
        return np.moveaxis(matrix.reshape(*state, -1), -1, self.time_axis)


@dataclass(frozen=True, eq=False)
class Compressed:
    """The matrix `scale` · L Rᵀ, with L and R the Khatri–Rao products of `left` and `right`.

    L has a row for each row of the matrix, or for each that is `present`; the others are NaN.
    """

    left: list[Array]
    right: list[Array]
    scale: float
    present: Array | None
    layout: Layout
    notes: Mapping[str, Any]

    @property
    def rank(self) -> int:
        return int(self.left[0].shape[1])

    @property
    def numbers(self) -> int:
        return sum(factor.size for factor in self.left + self.right)

    def sides(self) -> tuple[Array, Array]:
        """`scale` · L, with a row for every row, and R."""
        L, R = _khatri_rao(self.left), _khatri_rao(self.right)
        if self.present is not None:
            whole = np.full((len(self.present), self.rank), np.nan, L.dtype)
            whole[self.present] = L[self.present] if len(L) == len(whole) else L
            L = whole
        return self.scale * L, R

    def expanded(self) -> Array:
        """The data, with its own shape and type."""
        size = 24 * math.prod(self.layout.shape)
        require_memory(size, "the expanded data", "Write it as .xdmf, or use a larger machine.")
        L, R = self.sides()
        return self.layout.folded(self.layout.rounded(L @ R.T))


def _khatri_rao(factors: list[Array]) -> Array:
    """Column by column, the Kronecker product: the last factor's index runs fastest."""
    wide = [factor.astype(np.result_type(factor, np.float64)) for factor in factors]
    return reduce(lambda A, B: (A[:, None] * B).reshape(-1, A.shape[1]), wide)


def write_compressed(path: Path, data: Compressed) -> None:
    tree = {field.name: getattr(data, field.name) for field in fields(data)}
    tree["layout"] = vars(data.layout) | {"mesh": mesh_tree(data.layout.mesh)}
    write_archive(path, "archive", FORMAT_VERSION, tree, compress=True)


def read_compressed(path: Path) -> Compressed:
    return read_archive(path, "archive", FORMAT_VERSION, _compressed)


def _compressed(tree: Tree) -> Compressed:
    facts = tree["layout"] | {"shape": tuple(tree["layout"]["shape"]), "mesh": None}
    n, m = Layout(**facts).matrix_shape
    layout = Layout(**facts | {"mesh": mesh_from(tree["layout"]["mesh"], n)})
    data = replace(Compressed(**tree), layout=layout)
    rows = [n] if data.present is None else [len(data.present), data.present.sum()]
    if (
        np.dtype(layout.dtype).kind not in "biufc"
        or any(factor.shape[1:] != (data.rank,) for factor in data.left + data.right)
        or (rows[0], math.prod(map(len, data.right))) != (n, m)
        or math.prod(map(len, data.left)) not in rows
    ):
        raise ValueError("its factors do not match its shape")
    basis, error = data.notes.get("basis", ""), data.notes.get("error", 0)
    if not (
        isinstance(basis, str)
        and isinstance(layout.name, str)
        and isinstance(layout.dtype, str)
        and all(isinstance(number, int | float) for number in (error, data.scale))
        and all(type(length) is int and length > 0 for length in layout.shape)
        and all(isinstance(factor, np.ndarray) for factor in data.left + data.right)
        and (data.present is None or data.present.dtype == bool)
        and (layout.times is None or layout.times.shape == (m,))
    ):
        raise ValueError("an entry has the wrong type")
    return data
