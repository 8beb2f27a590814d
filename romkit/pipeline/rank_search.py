"""The smallest rank that meets a tolerance, where the error can only be measured."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar

from romkit.basis import ReducedBasis
from romkit.errors import warn
from romkit.pipeline.basis import build_basis
from romkit.plugin import BasisBuilder
from romkit.snapshots.snapshots import Snapshots

Product = TypeVar("Product")

_FIRST_RANK = 8


@dataclass(frozen=True)
class Attempt(Generic[Product]):
    """What one rank gave, its error, and what was warned of on the way."""

    rank: int
    basis: ReducedBasis
    product: Product
    error: float
    warnings: list[str]


def smallest_rank(
    snapshots: Snapshots,
    builder: BasisBuilder,
    options: dict[str, Any],
    measure: Callable[[ReducedBasis], tuple[Product, float]],
    tolerance: float,
    most: int,
) -> Attempt[Product]:
    """Double the rank until `measure` is within the tolerance, then bisect.

    `options` go to `build_basis`. If no rank up to `most` does, the best attempt is returned.
    """
    ordered: ReducedBasis | None = None

    def attempt(rank: int) -> Attempt[Product]:
        nonlocal ordered
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            if ordered is not None and rank <= ordered.rank:
                basis = replace(ordered, vectors=ordered.vectors[:, :rank])
            else:
                basis = build_basis(snapshots, builder, rank=rank, **options)
                if basis.singular_values is not None and basis.decomposition is None:
                    ordered = basis  # Its leading vectors are the bases of lower rank.
            product, error = measure(basis)
        # A rank above the data's is the search's own doing, and no news to the user.
        news = [str(w.message) for w in caught if "numerical rank" not in str(w.message)]
        return Attempt(rank, basis, product, error, news)

    failed, latest = 0, attempt(min(_FIRST_RANK, most))
    best = latest
    while not latest.error <= tolerance and latest.rank < most and latest.basis.rank > failed:
        failed, latest = latest.rank, attempt(min(2 * latest.rank, most))
        best = latest if not best.error <= latest.error else best
    while best.error <= tolerance and best.rank - failed > 1:
        latest = attempt((failed + best.rank) // 2)
        failed, best = (failed, latest) if latest.error <= tolerance else (latest.rank, best)
    for message in best.warnings:
        warn(message)
    return best
