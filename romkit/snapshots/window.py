"""The leading part of each trajectory, without a copy."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from romkit.arrays import Array
from romkit.snapshots.cluster import Distributed
from romkit.snapshots.snapshots import Snapshots, as_slices
from romkit.snapshots.storage import InMemory, Joined, Store


class Columns:
    """Consecutive columns of a store."""

    def __init__(self, store: Store, columns: slice) -> None:
        self.store, self.first = store, columns.start
        self.shape: tuple[int, int] = (store.shape[0], columns.stop - columns.start)
        self.dtype, self.tile = store.dtype, store.tile

    def read(self, rows: slice, columns: slice) -> Array:
        return self.store.read(rows, slice(self.first + columns.start, self.first + columns.stop))


def _columns(store: Store, columns: slice) -> Store:
    if isinstance(store, Distributed):
        return Distributed(store.array[:, columns], store.dtype, store.client)
    if isinstance(store, InMemory):
        return InMemory(store.array[:, columns])
    return Columns(store, columns)


def leading(snapshots: Snapshots, lengths: Sequence[int]) -> Snapshots:
    """The first `lengths[k]` states of trajectory k, for each k that it has."""
    assert snapshots.times is not None
    starts = [part.start for part in snapshots.trajectories[: len(lengths)]]
    kept = [slice(start, start + length) for start, length in zip(starts, lengths, strict=True)]
    parts = [_columns(snapshots._store, part) for part in kept]
    return snapshots._with(
        _store=parts[0] if len(parts) == 1 else Joined(parts),
        times=np.concatenate([snapshots.times[part] for part in kept]),
        trajectories=as_slices(list(lengths)),
    )


class FirstTrajectory:
    """The first trajectory as `states[:, k]`, read a block of columns at a time."""

    def __init__(self, snapshots: Snapshots) -> None:
        self.store = snapshots._store
        self.shape = snapshots.shape[0], snapshots.trajectories[0].stop
        self.held, self.block = range(0), np.zeros((0, 0))

    def __getitem__(self, index: tuple[slice, int]) -> Array:
        (n, m), k = self.shape, index[1] % self.shape[1]
        if k not in self.held:
            self.held = range(k, min(m, k + max(1, 4_000_000 // n)))
            self.block = self.store.read(slice(0, n), slice(k, self.held.stop))
        return self.block[index[0], k - self.held.start]
