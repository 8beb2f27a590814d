"""Snapshots that stay in their file, and are read a rectangle at a time."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from romkit.arrays import Array, working_type
from romkit.formats.series.variable import Variable
from romkit.memory import require_memory

# Entries of a tile: enough that opening the file for each costs little.
_TILE = 2**20


@dataclass(frozen=True, eq=False)
class History:
    """A variable, and which of its axes is time."""

    variable: Variable
    axis: int

    @property
    def length(self) -> int:
        return self.variable.shape[self.axis]

    @property
    def state_shape(self) -> tuple[int, ...]:
        return self.without_time(self.variable.shape)

    def without_time(self, per_axis: tuple[Any, ...]) -> tuple[Any, ...]:
        return per_axis[: self.axis] + per_axis[self.axis + 1 :]

    def read(self, start: int, stop: int, steps: slice) -> Array:
        """Rows `start` to `stop`, cut from the smallest box of the grid that holds them."""
        box, skipped, slab = [], 0, math.prod(self.state_shape)
        for length in self.state_shape:
            slab //= length
            first, last = (start - skipped) // slab, (stop - 1 - skipped) // slab
            box.append(slice(first, last + 1))
            skipped += first * slab
            if first < last:
                break
        box += [slice(None)] * (len(self.state_shape) - len(box))
        box.insert(self.axis, steps)
        block = np.moveaxis(self.variable.read(tuple(box)), self.axis, -1)
        return block.reshape(-1, block.shape[-1])[start - skipped : stop - skipped]


class StoredSeries:
    """Fields stacked, at the chosen `steps` of their file. It holds no file open."""

    def __init__(self, fields: Sequence[History], steps: Array) -> None:
        self.fields, self.steps = fields, steps
        self.edges = [0, *accumulate(math.prod(field.state_shape) for field in fields)]
        self.shape = self.edges[-1], len(steps)
        self.state_shape = _stacked_shape(fields)
        self.dtype: np.dtype[Any] = np.result_type(
            *(working_type(f.variable.dtype) for f in fields)
        )

    @property
    def tile(self) -> tuple[int, int]:
        """Whole chunks, joined in the direction in which a chunk already reaches furthest."""
        field, (n, m) = self.fields[0], self.shape
        chunks = field.variable.chunks or (1, *field.variable.shape[1:])
        state, chunk = field.state_shape, field.without_time(chunks)
        leading = next((axis for axis, length in enumerate(state) if length > 1), 0)
        rows = min(n, chunk[leading] * math.prod(state[leading + 1 :]))
        columns = min(m, chunks[field.axis])
        if math.prod(chunk) / math.prod(state) > columns / field.length:
            rows = _grown(rows, _TILE // columns, n)
            return rows, _grown(columns, _TILE // rows, m)
        columns = _grown(columns, _TILE // rows, m)
        return _grown(rows, _TILE // columns, n), columns

    def read(self, rows: slice, columns: slice) -> Array:
        (start, stop, _), steps = rows.indices(self.shape[0]), self.steps[columns]
        runs = np.split(steps, np.flatnonzero(np.diff(steps) != 1) + 1)
        blocks = [
            [
                field.read(max(start, low) - low, min(stop, high) - low, slice(run[0], run[-1] + 1))
                for run in runs
            ]
            for field, (low, high) in zip(self.fields, pairwise(self.edges), strict=True)
            if low < stop and start < high
        ]
        block = blocks[0][0] if len(blocks) == len(runs) == 1 else np.block(blocks)
        return block.astype(self.dtype, copy=False)


def stacked(fields: Sequence[History], steps: Array) -> Any:
    """The fields with time last: a view if there is one, and unread if the format allows it."""
    variable, axis = fields[0].variable, fields[0].axis
    if len(fields) == 1 and variable.access != "sliced" and (np.diff(steps) == 1).all():
        array = variable.load() if variable.access == "whole" else variable.read(())
        flattens = array.ndim == 2 or (array.flags.c_contiguous and axis in (0, array.ndim - 1))
        if flattens or variable.access == "whole":
            return np.moveaxis(array, axis, -1)[..., steps[0] : steps[-1] + 1]
    if all(field.variable.access != "whole" for field in fields):
        return StoredSeries(fields, steps)
    loaded = [History(Variable.of(f.variable.name, f.variable.load()), f.axis) for f in fields]
    series = StoredSeries(loaded, steps)
    size = math.prod(series.shape) * series.dtype.itemsize
    require_memory(size, "the stacked fields", "Choose fewer fields, or a window.")
    return series.read(slice(None), slice(None)).reshape(*series.state_shape, -1)


def _stacked_shape(fields: Sequence[History]) -> tuple[int, ...]:
    shapes = [field.state_shape for field in fields]
    if len(set(shapes)) > 1:
        return (sum(map(math.prod, shapes)),)
    return shapes[0] if len(shapes) == 1 else (len(shapes), *shapes[0])


def _grown(unit: int, room: int, length: int) -> int:
    """As many whole units as there is room for, but one at least and `length` at most."""
    return min(length, max(1, room // unit) * unit)
