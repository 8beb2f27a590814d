"""The model that is given by one step of its solver."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from romkit.arrays import Array, number, numeric, real_array, vector
from romkit.errors import InputError, under
from romkit.formats.mesh import as_mesh
from romkit.models.parameters import Parameters, named
from romkit.models.result import Result, as_state
from romkit.models.setup import Setup, make_query
from romkit.models.simulator import StateChecker
from romkit.models.terms import as_matrix, as_outputs
from romkit.models.time import TimeGrid, as_time


class NonlinearModel:
    """Any solver that can advance a state. It is reduced by Galerkin projection, to second order.

    Args:
        advance: `advance(state)` returns the state one `step` later. It must depend on nothing
            else: not on the time, nor on earlier calls. It may change its argument.
        initial: the state at `time.start`, of any shape.
        step: the solver's time step.
        time: the times at which states are kept, whole steps apart.
        weights: one for each entry of a state, best those of the system's energy.
        outputs: name → vector c for the output cᵀx, or `{"max": indices}`.
        mesh: the geometry for ParaView and the report: a meshio mesh or `(points, cells)`.
        fields: name → a matrix that maps a state to that field, whose error is then reported.
    """

    def __init__(
        self,
        advance: Callable[[Array], ArrayLike],
        initial: ArrayLike,
        step: float,
        time: TimeGrid,
        *,
        weights: ArrayLike | None = None,
        outputs: Mapping[str, Any] | None = None,
        mesh: Any = None,
        fields: Mapping[str, Any] | None = None,
    ) -> None:
        if not callable(advance):
            raise InputError("advance must be a function of the state. Pass it uncalled.")
        start = np.atleast_1d(real_array(initial, "the initial state"))
        self._function, self._shape, self._origin = advance, start.shape, start.ravel()
        self._step = number(step, "the solver's step")
        if self._step <= 0:
            raise InputError(f"the solver's step is {step}. Give a positive one.", "step")
        self._time = self._checked_grid(time)
        self._setup = Setup(time=self._time)
        self._weights = None
        if weights is not None:
            self._weights = vector(np.ravel(numeric(weights, "weights")), "weights", self.size)
        self._outputs = as_outputs(outputs, self.size)
        with under("mesh"):
            self._mesh = None if mesh is None else as_mesh(mesh, self.size)
        self._fields = {}
        for name, given in named(fields, "fields").items():
            matrix = self._fields[name] = as_matrix(given, f"the field {name}")
            if matrix.shape[1] != self.size:
                raise InputError(
                    f"the field {name} has {matrix.shape[1]} columns. Give {self.size}, "
                    "one for each entry of a state.",
                    ("fields", name),
                )

    @property
    def size(self) -> int:
        """The number of rows of a state."""
        return len(self._origin)

    @property
    def parameters(self) -> Parameters:
        """There are none."""
        return {}

    @property
    def time(self) -> TimeGrid:
        """The times that a run keeps unless it is given others."""
        return self._time

    def solve(
        self,
        parameters: Mapping[str, float] | None = None,
        *,
        inputs: Mapping[str, Any] | None = None,
        time: TimeGrid | None = None,
        initial: Any = None,
    ) -> Result:
        """Run the solver. `initial` is a state, or an earlier result to go on from."""
        grid = self._checked_grid(make_query(self._setup, parameters, inputs, time).time)
        state = None if initial is None else as_state(initial, np.ones(self.size, bool))
        states = np.empty((len(grid.times), self.size))
        for row, (_, x) in zip(states, self._states(grid, state), strict=True):
            row[:] = x.ravel()
        return Result(grid.times, self._outputs.of(states), {}, states.T)

    def _states(
        self, grid: TimeGrid | None = None, state: Array | None = None
    ) -> Iterator[tuple[float, Array]]:
        """The states at the grid's times: from `state` at its start, or from the model's own."""
        times, checker = (grid or self._time).times, StateChecker()
        start = self._time.start if state is None else times[0]
        x = (self._origin if state is None else state).copy()
        checker(np.nextafter(min(start, times[0]), -np.inf), x.reshape(self._shape))
        for time, count in zip(times, self._counts(np.append(start, times)), strict=True):
            for _ in range(count):
                x = self._advance(x).copy()  # The solver may return one buffer every time.
            yield checker(time, x.reshape(self._shape))

    def _advance(self, state: Array) -> Array:
        """One step of a flat state, which may be overwritten."""
        result = self._function(state.reshape(self._shape))
        after = numeric(result, "what advance returned")
        if after.size != self.size or after.dtype.kind == "c":
            raise InputError(
                f"advance returned {after.dtype} values of the shape {after.shape}. "
                f"Return a real state of the shape {self._shape}."
            )
        return np.require(after.reshape(-1), np.float64, "W")

    def _checked_grid(self, time: object) -> TimeGrid:
        if not isinstance(grid := as_time(time), TimeGrid):
            raise InputError("a NonlinearModel has no steady form. Give a time grid.", "time")
        self._counts(grid.times)
        return grid

    def _counts(self, times: Array) -> list[int]:
        """The number of the solver's steps between each two times."""
        steps = (times - times[0]) / self._step
        if (wrong := np.flatnonzero((np.abs(steps - steps.round()) > 1e-4) | (steps < 0))).size:
            raise InputError(
                f"the solver's steps of {self._step:g} from t = {times[0]:g} do not reach "
                f"t = {times[wrong[0]]:g}. Give later times that are whole steps apart.",
                "time",
            )
        counts: list[int] = np.diff(steps.round()).astype(int).tolist()
        return counts

    def __repr__(self) -> str:
        return f"<NonlinearModel: {self.size} unknowns, steps of {self._step:g}>"
