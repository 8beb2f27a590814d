"""Building a basis with a builder that is found by name."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from romkit.arrays import whole_number
from romkit.basis import DynamicModes, Recipe, ReducedBasis
from romkit.errors import InputError, RomkitError
from romkit.memory import as_budget
from romkit.options import validate
from romkit.plugin import BasisBuilder
from romkit.registry import registry
from romkit.snapshots.intake import as_weights
from romkit.snapshots.snapshots import Snapshots
from romkit.snapshots.view import view

DEFAULT_BUILDER = "svd"


def make_builder(
    builder: object, options: Mapping[str, Any], at: tuple[str, ...] = ()
) -> BasisBuilder:
    """A builder from its name, class or an instance, with `options` checked and applied."""
    if isinstance(builder, BasisBuilder):
        if not options:
            return builder
        own = {name: getattr(builder, name) for name in builder.model_fields_set}
        builder, options = type(builder), {**own, **options}
    if isinstance(builder, type) and issubclass(builder, BasisBuilder):
        cls = builder
    else:
        cls = registry().find(BasisBuilder, builder)  # type: ignore[type-abstract]
    return validate(cls, options, name_of(cls), at)


def name_of(builder: BasisBuilder | type[BasisBuilder]) -> str:
    """A builder's name; one that was never registered may have only its class's."""
    cls = builder if isinstance(builder, type) else type(builder)
    return str(getattr(cls, "name", cls.__name__))


def build_basis(
    snapshots: Snapshots | ArrayLike,
    builder: str | BasisBuilder = DEFAULT_BUILDER,
    *,
    seed: int = 0,
    center: bool = False,
    weights: ArrayLike | None = None,
    memory: int | str | None = None,
    **options: Any,
) -> ReducedBasis:
    """Build a basis with a builder, given by name or as an instance; `options` are its own.

    The builder sees the states less an offset: their mean with `center`, and otherwise the
    initial state of the model that they came from. `weights`, one for each row, set the inner
    product in which the basis is orthonormal and optimal. Missing rows are left out.
    `memory`, such as `"2GB"`, limits what is read at once of snapshots that are on disk.
    """
    chosen = make_builder(builder, options)
    if not isinstance(snapshots, Snapshots):
        snapshots = Snapshots(snapshots)
    if memory is not None:
        snapshots = snapshots._with(_memory=as_budget(memory))
    row_weights = snapshots._weights if weights is None else as_weights(weights, snapshots.shape[0])
    seen = view(snapshots, center, row_weights)
    rng = np.random.default_rng(whole_number(seed, "the seed", 0))
    try:
        basis = chosen.build(seen.snapshots, rng)
    except Exception as error:
        if not isinstance(error, RomkitError):
            error.add_note(f"It was raised by the builder {name_of(chosen)}.")
        raise
    _check(basis, chosen, seen.snapshots)
    decomposition, last_state = basis.decomposition, None
    if isinstance(decomposition, DynamicModes):
        decomposition = decomposition._mapped(seen.restore)
        last_state = snapshots._column(-1)
    again = partial(
        build_basis, builder=chosen, seed=seed, center=center, weights=row_weights, memory=memory
    )
    interval = float(snapshots._intervals.mean()) if len(snapshots._intervals) else 0.0
    return ReducedBasis(
        seen.restore(basis.vectors.astype(np.result_type(basis.vectors, np.float64), copy=False)),
        basis.singular_values,
        decomposition,
        offset=seen.offset,
        weights=seen.weights,
        _recipe=Recipe(again, interval, snapshots.times, last_state, snapshots._probes),
    )


def _check(basis: object, builder: BasisBuilder, snapshots: Snapshots) -> None:
    """Name the builder if its basis is bad, before a later stage fails in its place."""
    fault = _fault(basis, builder.rank, snapshots)
    if fault:
        raise RomkitError(f"the builder {name_of(builder)} returned {fault}")
    if isinstance(basis, ReducedBasis) and basis.rank == 0:
        raise InputError(
            "the snapshots never differ from their offset (zero, the initial state or the mean), "
            "so there is nothing to reduce. Check that a load drives the model, or the data."
        )


def _fault(basis: object, rank: object, snapshots: Snapshots) -> str | None:
    if not isinstance(basis, ReducedBasis):
        return f"a {type(basis).__name__}. Return romkit.ReducedBasis(vectors)."
    V = basis.vectors
    if len(V) != snapshots.shape[0]:
        return f"vectors of the shape {V.shape}. Return columns of {snapshots.shape[0]} rows."
    if isinstance(rank, int) and basis.rank > rank:
        return f"{basis.rank} vectors for the rank {rank}. Return at most self.rank."
    if not np.isfinite(V).all():
        return "vectors that are not finite. Look for a division by a zero singular value."
    if V.dtype.kind == "c" and snapshots.dtype.kind != "c":
        return "complex vectors for real data. Return the span of their real and imaginary parts."
    if isinstance(dmd := basis.decomposition, DynamicModes):
        parts = [dmd._coordinates] if dmd._vectors is None else [dmd._vectors, dmd._coordinates]
        if len(parts[0]) != len(V) or not all(np.isfinite(part).all() for part in parts):
            return f"modes that are not finite, or do not have {len(V)} rows."
    defect = np.abs(V.conj().T @ V - np.eye(basis.rank)).max(initial=0)
    if defect > (1e-4 if snapshots.dtype.char in "fF" else 1e-6):
        return (
            f"vectors that are not orthonormal (VᵀV is {defect:.1g} from the identity). "
            "Pass them through romkit.linalg.orthonormalize."
        )
    return None
