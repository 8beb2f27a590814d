"""A reduced model inside a host's own time loop."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from romkit.arrays import Array, number
from romkit.errors import InputError, suggest
from romkit.models.inputs import signal_at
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
        beyond = max(0, self._count - len(self._grid._steps))
        return float(self._grid.times[self._count - beyond] + beyond * self._grid.step)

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
        if parameters is not None:
            values = {**self._query.values, **named(parameters, "the parameters")}
            if values != self._query.values:
                query = make_query(self._reduction.setup, values, None, self._grid)
                self._use(query)
        steps = self._grid._steps
        length = float(steps[self._count]) if self._count < len(steps) else self._grid.step
        if self._advance is None or length != self._length:
            self._advance = self._reduction.dynamics.stepping(self._query, length)
            self._length = length
        with np.errstate(all="ignore"):
            y = self._advance(self._y, self._inputs(inputs, length))
        if not np.isfinite(y).all():
            when = TimeGrid(self.time + length, length, self.time)
            require_finite(np.stack([self._y, y]), replace(self._query, time=when))
        self._y, self._count = y, self._count + 1
        return self.outputs

    def _use(self, query: Query) -> None:
        self._reduction.warn_about_ranges(query)
        self._reduction.warn_about_dynamics(query)
        self._query, self._length = query, 0.0
        self._advance = None

    def _inputs(self, given: object, length: float) -> dict[str, float]:
        signals, values = self._query.inputs, {}
        for name, value in named(given, "inputs").items():
            if name not in signals:
                raise InputError(f"{name} is not an input. {suggest(name, signals)}")
            values[name] = number(value, f"the input {name}")
        for name in signals.keys() - values.keys():
            ends = np.broadcast_to(
                signal_at(name, signals[name], self.time + np.array([0, length])), 2
            )
            values[name] = ends[1] if self._grid.scheme == "implicit-euler" else ends.mean()
        return values
