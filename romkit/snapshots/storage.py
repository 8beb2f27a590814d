"""Where the numbers of a snapshot matrix lie, behind one small interface."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise
from typing import Any, Protocol

import numpy as np

from romkit.arrays import Array, working_type

# Entries of a tile: it stays in the processor's cache between being adjusted and multiplied.
_TILE = 2**19


class Store(Protocol):
    """An n × m matrix that can be read in rectangles."""

    @property
    def shape(self) -> tuple[int, int]: ...

    @property
    def dtype(self) -> np.dtype[Any]: ...

    @property
    def tile(self) -> tuple[int, int]:
        """The shape of the rectangles in which a pass is cheapest."""

    def read(self, rows: slice, columns: slice) -> Array:
        """One rectangle. It may be a view of the caller's data, and must not be changed."""


def spans(length: int, width: int) -> Iterator[slice]:
    """Consecutive slices of at most `width` that cover `length`."""
    width = max(1, width)
    return (slice(first, min(first + width, length)) for first in range(0, length, width))


class InMemory:
    """A matrix that is a NumPy array, of any type and layout."""

    def __init__(self, array: Array) -> None:
        self.array = array
        self.shape: tuple[int, int] = (array.shape[0], array.shape[1])
        self.dtype = working_type(array.dtype)
        rows = min(self.shape[0], max(1024, _TILE // self.shape[1]))
        self.tile = rows, min(self.shape[1], _TILE // rows)

    @property
    def fits_blas(self) -> bool:
        """Whether a product can use the array as it lies, without a copy of it."""
        array = self.array
        unit_stride = array.itemsize in array.strides and min(array.strides) > 0
        return array.dtype == self.dtype and array.flags.aligned and unit_stride

    def read(self, rows: slice, columns: slice) -> Array:
        return self.array[rows, columns].astype(self.dtype, copy=False)


class Sliced:
    """A matrix that is read by slicing: an HDF5 dataset, say. Its last axis is time."""

    def __init__(self, source: Any) -> None:
        self.source = source
        self.shape: tuple[int, int] = (math.prod(source.shape[:-1]), source.shape[-1])
        self.dtype = working_type(source.dtype)
        self._slab = math.prod(source.shape[1:-1])
        slabs = max(1, 8 * _TILE // (self._slab * self.shape[1]))
        self.tile = slabs * self._slab, self.shape[1]
        if (chunks := getattr(source, "chunks", None)) and chunks[-1] < chunks[0] * self._slab:
            # Whole chunks, each of which holds a few states.
            rows = min(self.shape[0], chunks[0] * self._slab)
            self.tile = rows, chunks[-1] * max(1, 8 * _TILE // (rows * chunks[-1]))

    def read(self, rows: slice, columns: slice) -> Array:
        first, last = rows.start // self._slab, -(-rows.stop // self._slab)
        slabs = np.asarray(self.source[first:last, ..., columns], dtype=self.dtype)
        skipped = first * self._slab
        return slabs.reshape(-1, slabs.shape[-1])[rows.start - skipped : rows.stop - skipped]


class Joined:
    """Several matrices side by side, none of them copied."""

    def __init__(self, parts: Sequence[Store]) -> None:
        self.parts = parts
        self.edges = [0, *accumulate(part.shape[1] for part in parts)]
        self.shape = parts[0].shape[0], self.edges[-1]
        self.dtype: np.dtype[Any] = np.result_type(*{part.dtype for part in parts})
        rows = min(part.tile[0] for part in parts)
        self.tile = rows, max(parts[0].tile[1], _TILE // rows)

    def read(self, rows: slice, columns: slice) -> Array:
        pieces = [
            part.read(rows, slice(max(columns.start, low) - low, min(columns.stop, high) - low))
            for part, (low, high) in zip(self.parts, pairwise(self.edges), strict=True)
            if low < columns.stop and columns.start < high
        ]
        if len(pieces) == 1:
            return pieces[0].astype(self.dtype, copy=False)
        return np.concatenate(pieces, axis=1, dtype=self.dtype)
