"""From snapshots and a basis to stored factors, and the error that those really leave."""

from __future__ import annotations

import math
from itertools import accumulate
from operator import mul

import numpy as np

from romkit.arrays import Array, norm
from romkit.basis import ReducedBasis, TensorFactors
from romkit.compression.compressed import Compressed, Layout
from romkit.projection.measure import coordinates_of
from romkit.snapshots.products import tiles
from romkit.snapshots.snapshots import Snapshots


def factorize(
    snapshots: Snapshots, layout: Layout, basis: ReducedBasis
) -> tuple[Compressed, float]:
    """The basis and its coordinates, or a CP's own factors, and their relative error.

    They are stored in single precision, unless that raises the error by more than 1%.
    """
    present = ~np.isnan(basis.offset)
    if isinstance(cp := basis.decomposition, TensorFactors):
        lengths = accumulate(map(len, reversed(cp.factors)), mul)
        split = len(cp.factors) - 1 - list(lengths).index(snapshots.shape[1])
        left, right = list(cp.factors[:split]), list(cp.factors[split:])[::-1]
        right[0] = right[0] * cp.weights
    else:
        left, right = [basis.vectors[present]], [coordinates_of(snapshots, basis).T]
    scale = float(np.abs(right[0]).max()) or 1.0
    right[0] = right[0] / scale

    def stored(single: bool) -> tuple[Compressed, float]:
        def cast(factors: list[Array]) -> list[Array]:
            return [f.astype("F" if f.dtype.kind == "c" else "f") if single else f for f in factors]

        mask = None if present.all() else present
        data = Compressed(cast(left), cast(right), scale, mask, layout, {})
        return data, relative_error(snapshots, data)

    short = stored(single=True)
    if short[1] > 1e-5:
        return short
    long = stored(single=False)
    return short if short[1] <= 1.01 * long[1] else long


def relative_error(snapshots: Snapshots, data: Compressed) -> float:
    """‖X − X̂‖ / ‖X‖, for the X̂ that `expand` writes."""
    (L, R), error, size = data.sides(), 0.0, 0.0
    for rows, columns, tile in tiles(snapshots._store):
        kept = slice(None) if data.present is None else data.present[rows]
        restored = data.layout.rounded(L[rows][kept] @ R[columns].T)
        error, size = (
            math.hypot(error, norm(restored - tile[kept])),
            math.hypot(size, norm(tile[kept])),
        )
    return error / (size or 1)
