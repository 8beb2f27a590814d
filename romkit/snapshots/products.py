"""Products of a stored matrix with thin arrays, in one pass each."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from itertools import starmap
from typing import Any

import numpy as np

from romkit.arrays import Array
from romkit.linalg.matrix import thin_product
from romkit.snapshots.cluster import Distributed
from romkit.snapshots.storage import InMemory, Store, spans


def tiles(store: Store) -> Iterator[tuple[slice, slice, Array]]:
    """One pass over the matrix: rows, columns and the entries there."""
    for columns in spans(store.shape[1], store.tile[1]):
        for rows in spans(store.shape[0], store.tile[0]):
            yield rows, columns, store.read(rows, columns)


def map_tiles(store: Store, function: Callable[[slice, slice, Array], Any]) -> Iterable[Any]:
    """`function(rows, columns, tile)` of each tile; on a cluster, where the tile is."""
    return (
        store.map_tiles(function)
        if isinstance(store, Distributed)
        else starmap(function, tiles(store))
    )


def left_product(W: Array, store: Store) -> Array:
    """W X."""
    if isinstance(store, Distributed):
        return store.transposed().times(W.T).T
    if isinstance(store, InMemory) and store.fits_blas:
        return _multiply(W, store.array)
    product = np.zeros((len(W), store.shape[1]), np.result_type(W, store.dtype, np.float64))
    for rows, columns, tile in tiles(store):
        product[:, columns] += _multiply(W[:, rows], tile)
    return product


def right_product(store: Store, W: Array) -> Array:
    """X W."""
    if isinstance(store, Distributed):
        return store.times(W)
    if isinstance(store, InMemory) and store.fits_blas:
        return _multiply(W.T, store.array.T).T
    product = np.zeros((W.shape[1], store.shape[0]), np.result_type(W, store.dtype, np.float64))
    for rows, columns, tile in tiles(store):
        product[:, rows] += _multiply(W[columns].T, tile.T)
    return product.T


def _multiply(thin: Array, large: Array) -> Array:
    """thin @ large in double precision, without converting the large factor."""
    if thin.dtype.kind == "c" and large.dtype.kind != "c":
        both = _multiply(np.concatenate([thin.real, thin.imag]), large)
        joined: Array = both[: len(thin)] + 1j * both[len(thin) :]
        return joined
    with np.errstate(invalid="ignore", over="ignore"):
        if large.dtype.char in "dD":
            return thin_product(large.T, thin.T.astype(large.dtype, copy=False)).T
        # Single precision has a narrow range, which the product of two scales could leave.
        scale = np.float64(np.abs(thin).max(initial=0) or 1)
        product: Array = thin_product(large.T, (thin.T / scale).astype(large.dtype)).T * scale
        return product
