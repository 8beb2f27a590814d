"""Snapshots that live on a Dask cluster. Products run where the blocks are."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from romkit.arrays import Array
from romkit.errors import InputError, RomkitError

_CONNECT_SECONDS = 3


class Distributed:
    """A Dask array, with `client` or else Dask's default scheduler."""

    def __init__(self, array: Any, dtype: np.dtype[Any], client: Any = None) -> None:
        self.array, self.dtype, self.client = array.astype(dtype), dtype, client
        self.shape: tuple[int, int] = array.shape
        self.tile: tuple[int, int] = array.chunksize

    def read(self, rows: slice, columns: slice) -> Array:
        return np.asarray(self._computed(self.array[rows, columns]))

    def times(self, W: Array) -> Array:
        """X W."""
        import dask.array as da

        thin = da.from_array(W, chunks=(self.array.chunks[1], -1), name=False)
        return np.asarray(self._computed(da.matmul(self.array, thin)))

    def transposed(self) -> Distributed:
        return Distributed(self.array.T, self.dtype, self.client)

    def adjusted(
        self, present: Array, offset: Array | None, scale: Array | None
    ) -> Distributed | None:
        """√w · (X − offset) on the `present` rows; None if another row holds a number."""
        X = self.array
        if not present.all():
            if not self._computed(np.isnan(X[~present]).all()):
                return None
            X = X[present]
        X = X if offset is None else X - offset[:, None]
        return Distributed(X if scale is None else X * scale[:, None], self.dtype, self.client)

    def map_tiles(self, function: Callable[[slice, slice, Array], Any]) -> list[Any]:
        """`function(rows, columns, tile)` of each tile, computed where that tile is."""
        import dask

        rows, columns = (
            [slice(*e) for e in pairwise([0, *accumulate(c)])] for c in self.array.chunks
        )
        shared, tiles = dask.delayed(function, traverse=False), self.array.to_delayed()
        tasks = [
            shared(r, c, tiles[i, j]) for i, r in enumerate(rows) for j, c in enumerate(columns)
        ]
        return list(dask.compute(*tasks, scheduler=self.client))

    def _computed(self, array: Any) -> Any:
        return array.compute(scheduler=self.client)


def run_on_cluster(
    client: Any,
    function: Callable[[Any], Array],
    tasks: Sequence[Any],
    shape: tuple[int, int],
    report: Callable[[int], object],
) -> Distributed:
    """Run the tasks, each of which gives `shape[1]` states, and leave those on the workers."""
    import dask
    import dask.array as da
    from distributed import as_completed, futures_of

    # As a task of the graph, the model is sent once, and can be sent again if a worker dies.
    shared = dask.delayed(function, traverse=False)
    columns = dask.delayed(_as_columns)
    blocks = [
        da.from_delayed(columns(shared, dask.delayed(task, traverse=False)), shape, float)
        for task in tasks
    ]
    array = client.persist(da.concatenate(blocks, axis=1))
    try:
        for done, future in enumerate(as_completed(futures_of(array), loop=client.loop), 1):
            if future.status == "error":
                raise future.exception()
            if future.status == "cancelled":
                raise RomkitError("the cluster dropped a sample. Check that its scheduler runs.")
            report(done)
    except BaseException:
        with suppress(Exception):
            client.cancel(array)
        raise
    return Distributed(array, np.dtype(float), client)


def _as_columns(function: Callable[[Any], Array], task: Any) -> Array:
    states = function(task)
    return states.reshape(-1, states.shape[-1]).T


@contextmanager
def connected(address: str | None) -> Iterator[Any]:
    """A client of the scheduler at this address, or None without one."""
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs Dask. Install romkit with its extra: romkit[dask]."
        ) from None
    logging.getLogger("distributed").setLevel(logging.ERROR)
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"no Dask scheduler answers at {address} ({error}). Start one with `dask scheduler`, "
            "and give the address that it prints."
        ) from None
    with client:
        yield client
