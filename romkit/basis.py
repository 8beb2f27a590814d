"""The reduced basis, and the decompositions that it may come from."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from romkit.arrays import Array, numeric
from romkit.errors import InputError

if TYPE_CHECKING:
    from romkit.snapshots.probes import Probes
    from romkit.snapshots.snapshots import Snapshots


@dataclass(frozen=True, eq=False, init=False)
class DynamicModes:
    """The state k snapshot intervals after the start is offset + Σ modes · amplitudes · λᵏ.

    `modes` has a column for each of the `eigenvalues` λ. With several trajectories, `amplitudes`
    has a column for each of them. Uneven times count in their mean interval.

    A builder may give the modes as coordinates along the columns `vectors`. They then take no
    room at full size until they are read.
    """

    eigenvalues: Array
    amplitudes: Array = field(repr=False)
    _vectors: Array | None = field(repr=False)
    _coordinates: Array = field(repr=False)

    def __init__(
        self,
        eigenvalues: ArrayLike,
        modes: ArrayLike,
        amplitudes: ArrayLike,
        *,
        vectors: Array | None = None,
    ) -> None:
        values, columns = numeric(eigenvalues, "the eigenvalues"), numeric(modes, "the modes")
        sizes = numeric(amplitudes, "the amplitudes")
        if len({values.shape, columns.shape[1:], sizes.shape[:1]}) > 1:
            raise InputError(
                f"the eigenvalues, modes and amplitudes have the shapes {values.shape}, "
                f"{columns.shape} and {sizes.shape}. Give (R,), (n, R) and (R,)."
            )
        vars(self).update(
            eigenvalues=values, amplitudes=sizes, _vectors=vectors, _coordinates=columns
        )

    @cached_property
    def modes(self) -> Array:
        return self._coordinates if self._vectors is None else self._vectors @ self._coordinates

    def _mapped(self, function: Callable[[Array], Array]) -> DynamicModes:
        """The same, with a linear map applied to the modes."""
        if self._vectors is None:
            return DynamicModes(self.eigenvalues, function(self.modes), self.amplitudes)
        vectors = function(self._vectors)
        return DynamicModes(self.eigenvalues, self._coordinates, self.amplitudes, vectors=vectors)


@dataclass(frozen=True, eq=False)
class TensorFactors:
    """The tensor Σ weights[r] · factors[0][:, r] ∘ factors[1][:, r] ∘ …

    It stands for the snapshots as the builder saw them, centred and weighted. Its axes are those
    of a state (or one axis of the rows that are not missing), then time, and then the trajectory
    if there are several of one length.
    """

    weights: Array
    factors: tuple[Array, ...] = field(repr=False)

    def __post_init__(self) -> None:
        weights = numeric(self.weights, "the weights")
        factors = tuple(numeric(factor, "a factor") for factor in self.factors)
        if len(factors) < 2 or any(factor.shape[1:] != weights.shape for factor in factors):
            raise InputError(
                f"the factors have the shapes {[factor.shape for factor in factors]}. Give two or "
                f"more matrices, with a column for each of the {weights.size} weights."
            )
        vars(self).update(weights=weights, factors=factors)


@dataclass(frozen=True, eq=False)
class Recipe:
    """How `build_basis` made a basis, and enough of its snapshots to know them again."""

    build: Callable[[Snapshots], ReducedBasis]
    interval: float
    times: Array | None
    last_state: Array | None
    probes: Probes | None

    def is_of(self, snapshots: Snapshots) -> bool:
        if self.times is None or snapshots.times is None or self.last_state is None:
            return False
        return np.array_equal(self.times, snapshots.times) and np.array_equal(
            self.last_state, snapshots._column(-1), equal_nan=True
        )


@dataclass(frozen=True, eq=False)
class ReducedBasis:
    """The space of the states `offset + vectors @ a`.

    The `vectors` are orthonormal columns, in the row `weights` if there are any. A row that is
    missing from the data is zero in the vectors and NaN in the offset. A builder gives only the
    vectors, and the singular values or the decomposition if it has them.
    """

    vectors: Array = field(repr=False)
    singular_values: Array | None = field(default=None, repr=False)
    decomposition: DynamicModes | TensorFactors | None = field(default=None, repr=False)
    _: KW_ONLY
    offset: Array = field(default_factory=lambda: np.zeros(0), repr=False)
    weights: Array | None = field(default=None, repr=False)
    _recipe: Recipe | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        vectors = numeric(self.vectors, "the basis")
        if vectors.ndim != 2:
            raise InputError(
                f"the basis has the shape {vectors.shape}. Give a matrix, with vectors as columns."
            )
        object.__setattr__(self, "vectors", vectors)
        offset = numeric(self.offset, "the offset").ravel()
        if len(offset) not in (0, len(vectors)):
            raise InputError(f"the offset has {len(offset)} entries. Give {len(vectors)}.")
        object.__setattr__(self, "offset", offset if len(offset) else np.zeros(len(vectors)))

    @property
    def rank(self) -> int:
        """The number of vectors."""
        return int(self.vectors.shape[1])

    def coordinates(self, states: ArrayLike) -> Array:
        """The coordinates of the nearest points of the space to a state, or to columns."""
        X = _with_rows(states, len(self.vectors), "the states")
        change = np.where(np.isnan(self.offset), 0, X.T - self.offset)
        if self.weights is not None:
            change *= self.weights
        coordinates: Array = (change @ self.vectors.conj()).T
        return coordinates

    def lift(self, coordinates: ArrayLike) -> Array:
        """The state at these coordinates, or the states at columns of them."""
        a = _with_rows(coordinates, self.rank, "the coordinates")
        states: Array = (a.T @ self.vectors.T + self.offset).T
        return states

    def __repr__(self) -> str:
        return f"<ReducedBasis: {self.rank} vectors of {len(self.vectors)} rows>"


def _with_rows(values: ArrayLike, rows: int, what: str) -> Array:
    array = numeric(values, what)
    if array.ndim > 2 and np.prod(array.shape[:-1]) == rows:
        return array.reshape(rows, -1)
    if array.ndim not in (1, 2) or len(array) != rows:
        raise InputError(f"{what} have the shape {array.shape}. Give columns of {rows} rows.")
    return array
