"""The reduced basis, and the decompositions that it may come from."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from romkit.arrays import Array, numeric
from romkit.errors import InputError


@dataclass(frozen=True, eq=False)
class ReducedBasis:
    """The space of the states `offset + vectors @ a`.

    The `vectors` are orthonormal columns, in the row `weights` if there are any. A row that is
    missing from the data is zero in the vectors and NaN in the offset. A builder gives only the
    vectors, and the singular values or the decomposition if it has them.
    """

    vectors: Array = field(repr=False)
    singular_values: Array | None = field(default=None, repr=False)
    decomposition: Any = field(default=None, repr=False)
    _: KW_ONLY
    offset: Array = field(default_factory=lambda: np.zeros(0), repr=False)
    weights: Array | None = field(default=None, repr=False)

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
