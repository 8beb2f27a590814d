"""Snapshots against a basis or a reduced run, in one pass each."""

from __future__ import annotations

import numpy as np

from romkit.arrays import Array
from romkit.basis import ReducedBasis
from romkit.models.result import Lifted
from romkit.snapshots.products import tiles
from romkit.snapshots.snapshots import Snapshots
from romkit.snapshots.view import shifted


def coordinates_of(snapshots: Snapshots, basis: ReducedBasis) -> Array:
    """`basis.coordinates` of every snapshot."""
    present = ~np.isnan(basis.offset)
    tests = basis.vectors if basis.weights is None else basis.weights[:, None] * basis.vectors
    return shifted(snapshots, present, basis.offset, None).__rmatmul__(tests[present].conj().T)


def misfit(snapshots: Snapshots, states: Lifted, weights: Array | None) -> tuple[Array, Array]:
    """For each column, ‖x − x̂‖ and ‖x − x₀‖, over the rows that are not missing."""
    present = ~np.isnan(states.columns[:, -1])
    root = None if weights is None else np.sqrt(weights)
    origin = snapshots._origin
    errors, sizes = np.zeros((2, snapshots.shape[1]))
    for rows, columns, tile in tiles(snapshots._store):
        error = states[rows, columns]
        error -= tile
        change = tile if origin is None else tile - origin[rows, None]
        for total, values in [(errors, error), (sizes, change)]:
            if root is not None:
                values = values * root[rows, None]
            if not present[rows].all():
                values = values[present[rows]]
            total[columns] = np.hypot(total[columns], column_norms(values))
        del error, values  # Or two tiles would be alive while the next is formed.
    return errors, sizes


def column_norms(X: Array) -> Array:
    """The length of each column, also where its square is out of range."""
    X = np.abs(X) if X.dtype.kind == "c" else X
    with np.errstate(over="ignore", under="ignore"):
        norms: Array = np.sqrt(np.einsum("ij,ij->j", X, X, dtype=np.float64))
    for j in np.flatnonzero(~((norms > 1e-140) & (norms < 1e140))):
        norms[j] = np.hypot.reduce(X[:, j].astype(np.float64), initial=0)
    return norms
