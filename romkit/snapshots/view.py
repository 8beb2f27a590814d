"""What a builder sees: √w · (X − offset), without the missing rows."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any, NoReturn

import numpy as np

from romkit.arrays import Array
from romkit.errors import InputError
from romkit.snapshots.cluster import Distributed
from romkit.snapshots.disk import Mapped
from romkit.snapshots.products import tiles
from romkit.snapshots.snapshots import Snapshots
from romkit.snapshots.storage import Store


class Adjusted:
    """The `present` rows of a store, shifted and scaled as they are read."""

    def __init__(
        self, store: Store, present: Array, offset: Array | None, scale: Array | None
    ) -> None:
        self.store, self.present, self.offset, self.scale = store, present, offset, scale
        self.shape = int(present.sum()), store.shape[1]
        self.dtype, (rows, columns) = store.dtype, store.tile
        # Each tile is copied here, so a large one of a mapped file is cut along its grain.
        shrink = max(1, rows * columns >> 20) if isinstance(store, Mapped) else 1
        self.tile = max(1, rows // shrink), columns
        # Every stored row belongs to one of ours, so that a pass sees all the missing ones too.
        self.edges = np.concatenate([[0], np.flatnonzero(present)[1:], [len(present)]])

    def read(self, rows: slice, columns: slice) -> Array:
        stored = slice(int(self.edges[rows.start]), int(self.edges[rows.stop]))
        block, present = self.store.read(stored, columns), self.present[stored]
        if not present.all():
            if not np.isnan(block[~present]).all():
                diagnose(self.store, self.present)
            block = block[present]
        # Working in double precision and storing in the data's keeps small changes exact.
        result = np.empty_like(block) if present.all() else block
        with np.errstate(invalid="ignore"):
            if self.offset is not None:
                block = np.subtract(block, self.offset[rows, None], out=result, casting="same_kind")
            if self.scale is not None:
                block = np.multiply(block, self.scale[rows, None], out=result, casting="same_kind")
        return block


def diagnose(store: Store, present: Array) -> NoReturn:
    """Find the entry that spoilt a block or a product. Clean data never pays for this pass."""
    for rows, columns, tile in tiles(store):
        wrong = np.where(present[rows, None], ~np.isfinite(tile), ~np.isnan(tile))
        if wrong.any():
            i, j = np.argwhere(wrong)[0]
            row = rows.start + i
            value, column = (tile[i, j], columns.start + j) if present[row] else (np.nan, 0)
            raise InputError(
                f"the snapshots hold {value} in row {row}, column {column} (counted from 0). "
                "Repair it or drop that state; only a row that is missing throughout is ignored."
            )
    raise InputError(
        "a product with the snapshots is not finite. Scale the data nearer to 1, and check that "
        "the other factor is finite."
    )


@dataclass(frozen=True, eq=False)
class View:
    """A builder's snapshots, and what it takes to return to the user's rows."""

    snapshots: Snapshots
    present: Array
    offset: Array
    weights: Array | None

    def restore(self, vectors: Array) -> Array:
        """Columns of the builder's space as columns of states, zero on the missing rows."""
        if self.weights is not None:
            vectors = vectors / np.sqrt(self.weights[self.present])[:, None]
        if self.present.all():
            return vectors
        restored = np.zeros((len(self.present), vectors.shape[1]), vectors.dtype)
        restored[self.present] = vectors
        return restored


def view(snapshots: Snapshots, center: bool, weights: Array | None) -> View:
    """Drop the missing rows, subtract the mean or else the model's initial state, and weight."""
    (n, m), first = snapshots.shape, snapshots._column(0)
    present = ~np.isnan(first)
    if not present.any():
        raise InputError("the first snapshot is NaN everywhere. Drop that state, or repair it.")
    if weights is not None:
        if (wrong := present & ~(np.isfinite(weights) & (weights > 0))).any():
            row = int(wrong.argmax())
            raise InputError(
                f"the weight of row {row} is {weights[row]:g}. Give positive weights.", "weights"
            )
        weights = np.where(present, weights, 0)

    offset: Any = np.zeros(n) if snapshots._origin is None else snapshots._origin.copy()
    if center:
        # Summing the changes from the first state keeps a constant row exactly constant.
        offset = first.astype(np.result_type(first, np.float64))
        offset[present] += shifted(snapshots, present, offset, None) @ np.full(m, 1 / m)
    offset[~present] = np.nan
    return View(shifted(snapshots, present, offset, weights), present, offset, weights)


def shifted(
    snapshots: Snapshots, present: Array, offset: Array, weights: Array | None
) -> Snapshots:
    """√w · (X − offset) on the `present` rows, checked for stray NaN as it is read."""
    store, shift = snapshots._store, offset[present] if offset[present].any() else None
    scale = None if weights is None else np.sqrt(weights[present])
    plain = present.all() and shift is None and scale is None
    seen: Store = store
    if isinstance(store, Distributed):
        seen = store.adjusted(present, shift, scale) or diagnose(store, present)
    elif not plain:
        seen = Adjusted(store, present, shift, scale)
    return snapshots._with(
        _store=seen,
        _diagnose=partial(diagnose, store, present),
        _origin=None,
        _weights=None,
        mask=present.reshape(snapshots.state_shape),
    )
