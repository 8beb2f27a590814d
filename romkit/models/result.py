"""What a run of a model, full or reduced, gives back."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from romkit.arrays import Array, number, numeric, vector
from romkit.memory import require_memory


@dataclass(frozen=True, eq=False)
class Lifted:
    """The states `columns @ coordinates.T`, formed only where they are indexed."""

    columns: Array
    coordinates: Array

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.columns), len(self.coordinates)

    def __getitem__(self, index: tuple[Any, Any]) -> Array:
        rows, times = index
        states: Array = (self.coordinates[times] @ self.columns[rows].T).T
        return states


@dataclass(frozen=True)
class Errors:
    """The errors that docs/case-files.md defines. None: does not apply, or was not measured."""

    relative: float | None = None
    pointwise: float | None = None
    energy: float | None = None
    bound: float | None = None
    forecast: float | None = None


class Bounds(NamedTuple):
    """Proven limits on the error: relative in the energy norm, and absolute for each output."""

    relative: Any
    outputs: Mapping[str, Array | None]


@dataclass(frozen=True, eq=False)
class Result:
    """One trajectory: its `times`, its `outputs` by name, and the `parameters` that gave it."""

    times: Array
    outputs: Mapping[str, Array]
    parameters: Mapping[str, float]
    _states: Array | Lifted = field(repr=False)
    _certify: Callable[[], Bounds | None] | None = field(default=None, repr=False)

    @cached_property
    def states(self) -> Array:
        """The states as columns. A reduced model lifts them to full size on the first read."""
        if not isinstance(self._states, Lifted):
            return self._states
        size, count = self._states.shape
        require_memory(
            self._states.columns.itemsize * size * count,
            f"{size} × {count} states",
            "Ask for fewer times, or read the outputs.",
        )
        return self._states[:, :]

    @property
    def bound(self) -> float | None:
        """A proven limit on the relative error in the energy norm; None where none holds."""
        return None if self._bounds is None else float(self._bounds.relative)

    @property
    def output_bounds(self) -> Mapping[str, Array | None]:
        """For each output, a proven limit on its error at each time; None where none holds."""
        return dict.fromkeys(self.outputs) if self._bounds is None else self._bounds.outputs

    @cached_property
    def _bounds(self) -> Bounds | None:
        return None if self._certify is None else self._certify()


def as_state(given: Any, present: Array, real: bool = True) -> Array:
    """A state to start from, on its `present` rows: a number, a vector, or a result's end."""
    if isinstance(given, Result):
        given = given._states[:, -1]
    if np.isscalar(given) or getattr(given, "shape", None) == ():
        return np.full(present.sum(), number(given, "the initial value"))
    state = numeric(given, "the initial state")
    if state.size == len(present):
        state = np.where(present, state.ravel(), 0)
    if real or state.dtype.kind != "c":
        return vector(state, "the initial state", len(present))[present]
    return as_state(state.real, present) + 1j * as_state(state.imag, present)
