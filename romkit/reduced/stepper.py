"""A reduced model inside a host's own time loop."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from romkit.arrays import Array, number
from romkit.errors import InputError, suggest
from romkit.models.inputs import as_inputs, signal_at, varies
from romkit.models.parameters import named
from romkit.models.setup import Query, make_query
from romkit.models.time import TimeGrid
from romkit.reduced.dynamics import Advance
from romkit.reduced.reduction import Reduction, require_finite


class Stepper:
    """Advances a reduced model one step at a time. `ReducedModel.stepper` makes one."""

    _advance: Advance | None
    _length: float

    def __init__(self, reduction: Reduction, query: Query, initial: object) -> None:
        if not isinstance(query.time, TimeGrid):
            raise InputError("a steady model takes no steps. Call solve, or train it in time.")
        self._reduction, self._grid, self._first_query = reduction, query.time, query
        self._first_coordinates = (
            reduction.dynamics.start(query)
            if initial is None
            else reduction.start_from(initial, query)
        )
        self.reset()

    @property
    def time(self) -> float:
        """The time that has been reached."""
        return self._time_after(self._count)

    @property
    def outputs(self) -> dict[str, Any]:
        """The outputs at that time."""
        return {name: value.item() for name, value in self._reduction.outputs.of(self._y).items()}

    @property
    def state(self) -> Array:
        """The full state at that time, lifted on each read."""
        return self._reduction.columns @ self._y

    def reset(self) -> None:
        """Go back to the start, and to the parameters that the stepper was made with."""
        self._y, self._count = self._first_coordinates, 0
        self._use(self._first_query)

    def step(
        self,
        inputs: Mapping[str, float] | None = None,
        *,
        parameters: Mapping[str, float] | None = None,
    ) -> dict[str, Any]:
        """Take one step, and return the outputs at its end.

        `inputs` hold during this step; one that is left out follows its training signal.
        `parameters` hold from this step on.
        """
        held = self._held(inputs)
        if parameters is not None:
            values = {**self._query.values, **named(parameters, "the parameters")}
            query = make_query(self._reduction.setup, values, None, self._grid)
            if query.values != self._query.values:
                self._use(query)
        with np.errstate(all="ignore"):
            y = self._next(held)
        if not np.isfinite(y).all():
            require_finite(np.stack([self._y, y]), self._this_step())
        self._y, self._count = y, self._count + 1
        return self.outputs

    def _next(self, held: Mapping[str, float]) -> Array:
        """The coordinates one step later."""
        dynamics, steps = self._reduction.dynamics, self._grid._steps
        signals = {name: s for name, s in self._query.inputs.items() if name not in held}
        # No held value mimics a signal that is read at both ends of the step, and no length of
        # step mimics a fitted model's own clock.
        reads_both = self._grid.scheme != "implicit-euler" and any(map(varies, signals.values()))
        if reads_both or (dynamics.kind == "fitted" and len(self._grid._runs) > 1):
            query = replace(self._this_step(), inputs=signals | as_inputs(held))
            last: Array = dynamics.run(query, self._y)[-1]
            return last
        length = float(steps[self._count]) if self._count < len(steps) else self._grid.step
        if self._advance is None or length != self._length:
            self._advance, self._length = dynamics.stepping(self._query, length), length
        values = dict(held)
        for name, signal in signals.items():
            end = np.array([self._time_after(self._count + 1)])
            values[name] = np.ravel(signal_at(name, signal, end))[0]
        return self._advance(self._y, values)

    def _this_step(self) -> Query:
        ends = [self.time, self._time_after(self._count + 1)]
        return replace(self._query, time=TimeGrid.at(ends, self._grid.scheme))

    def _time_after(self, count: int) -> float:
        beyond = max(0, count - len(self._grid._steps))
        return float(self._grid.times[count - beyond] + beyond * self._grid.step)

    def _use(self, query: Query) -> None:
        self._reduction.warn_about_ranges(query)
        self._reduction.warn_about_dynamics(query)
        self._query, self._length = query, 0.0
        self._advance = None

    def _held(self, given: object) -> dict[str, float]:
        signals, values = self._query.inputs, {}
        for name, value in named(given, "inputs").items():
            if name not in signals:
                raise InputError(f"{name} is not an input. {suggest(name, signals)}")
            values[name] = number(value, f"the input {name}")
        return values
