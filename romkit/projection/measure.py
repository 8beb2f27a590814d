"""Snapshots against a basis or a reduced run, in one pass each."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from romkit.arrays import Array, norm
from romkit.basis import ReducedBasis
from romkit.models.result import Lifted
from romkit.snapshots.products import map_tiles
from romkit.snapshots.snapshots import Snapshots
from romkit.snapshots.storage import spans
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

    def of_tile(rows: slice, columns: slice, tile: Array) -> tuple[slice, Array]:
        norms = np.zeros((2, tile.shape[1]))
        for part in spans(len(tile), 2**19 // tile.shape[1]):
            here = slice(rows.start + part.start, rows.start + part.stop)
            error = states[here, columns]
            error -= tile[part]
            change = tile[part] if origin is None else tile[part] - origin[here, None]
            for total, values in zip(norms, (error, change), strict=True):
                values = values if root is None else values * root[here, None]
                values = values if present[here].all() else values[present[here]]
                np.hypot(total, column_norms(values), out=total)
        return columns, norms

    totals = np.zeros((2, snapshots.shape[1]))
    for columns, norms in map_tiles(snapshots._store, of_tile):
        totals[:, columns] = np.hypot(totals[:, columns], norms)
    return totals[0], totals[1]


def column_norms(X: Array) -> Array:
    """The length of each column, also where its square is out of range."""
    X = np.abs(X) if X.dtype.kind == "c" else X
    with np.errstate(over="ignore", under="ignore"):
        norms: Array = np.sqrt(np.einsum("ij,ij->j", X, X, dtype=np.float64))
    for j in np.flatnonzero(~((norms > 1e-140) & (norms < 1e140))):
        norms[j] = np.hypot.reduce(X[:, j].astype(np.float64), initial=0)
    return norms


def relative_misfit(snapshots: Snapshots, states: Any, weights: Array | None) -> float:
    """‖X − X̂‖ / ‖X − x₀‖."""
    errors, sizes = misfit(snapshots, states, weights)
    return norm(errors) / (norm(sizes) or 1)


def field_errors(
    snapshots: Snapshots, states: Any, matrices: Mapping[str, Any]
) -> dict[str, dict[str, float]]:
    """The unweighted error of each stacked field, and of each field that `matrices` give.

    It is `relative` to the field's change from x₀, and `of_field` to the field itself. `states`
    follows the first trajectory.
    """
    mesh, (n, m) = snapshots._mesh, states.shape
    stacked = mesh if mesh is not None and len(mesh.fields) > 1 else None
    if stacked is None and not matrices:
        return {}

    def norms(X: Array) -> dict[str, float]:
        parts = {} if stacked is None else stacked.split(X)
        parts |= {name: matrix @ X for name, matrix in matrices.items()}
        return {name: norm(np.nan_to_num(part)) for name, part in parts.items()}

    origin = 0 if snapshots._origin is None else snapshots._origin[:, None]
    blocks = []
    for columns in spans(m, 2_000_000 // n):
        X = snapshots._store.read(slice(0, n), columns)
        blocks.append([norms(states[:, columns] - X), norms(X - origin), norms(X)])
    found = {}
    for name in blocks[0][0]:
        error, change, size = (math.hypot(*(block[k][name] for block in blocks)) for k in range(3))
        found[name] = {"relative": error / (change or 1), "of_field": error / (size or 1)}
    return found
