"""What may change from one run to the next: parameters, inputs and time."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from romkit.arrays import Array
from romkit.errors import InputError, suggest
from romkit.models.inputs import Signal, as_inputs, varies
from romkit.models.parameters import Parameters, as_parameters, as_sample, named
from romkit.models.time import Time, TimeGrid, as_time


@dataclass(frozen=True)
class Setup:
    """Checked `parameters`, `inputs` and `time`, to be passed on to a model as they are.

    A parameter is a number or a `Range`. `time` is None if the case file does not give it.
    """

    parameters: Parameters = field(default_factory=dict)
    inputs: Mapping[str, Signal] = field(default_factory=dict)
    time: Time | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "parameters", as_parameters(self.parameters))
        object.__setattr__(self, "inputs", as_inputs(self.inputs))
        if self.time is not None:
            object.__setattr__(self, "time", as_time(self.time))
        for name in self.inputs:
            if name in self.parameters:
                raise InputError(
                    f"{name} is both a parameter and an input. Remove or rename one of them.",
                    ("inputs", name),
                )


@dataclass(frozen=True)
class Query:
    """Everything that one run needs. For a batch of runs, each of `values` is a column."""

    values: Mapping[str, Any]
    inputs: Mapping[str, Signal]
    time: Time

    @property
    def is_batch(self) -> bool:
        return any(np.ndim(value) for value in self.values.values())

    @property
    def count(self) -> int:
        """The number of runs."""
        return max((int(np.size(value)) for value in self.values.values()), default=1)

    def take(self, rows: slice | Array) -> Query:
        """Some rows of a batch. A single run stays as it is."""
        if not self.is_batch:
            return self
        return replace(self, values={name: column[rows] for name, column in self.values.items()})

    def joined(self, other: Query) -> Query:
        """This batch, followed by the rows of another. A single run stays as it is."""
        if not self.is_batch:
            return self
        values = {name: np.vstack([v, other.values[name]]) for name, v in self.values.items()}
        return replace(self, values=values)


def make_query(setup: Setup, parameters: object, inputs: object, time: object) -> Query:
    """Check a run's arguments, and take what they leave out from `setup`."""
    given = named(parameters, "the parameters")
    for name in setup.inputs:
        if name in given:
            raise InputError(f"{name} is an input, not a parameter. Give it under inputs.", name)
    return with_values(setup, as_sample(setup.parameters, given), inputs, time)


def with_values(setup: Setup, values: Mapping[str, Any], inputs: object, time: object) -> Query:
    """As `make_query`, for `values` that are already checked."""
    signals = setup.inputs if inputs is None else {**setup.inputs, **known_inputs(setup, inputs)}
    chosen = as_time(setup.time if time is None else time)
    if isinstance(time, list | range) or hasattr(time, "ndim"):
        chosen = _with_scheme_of(setup.time, chosen)
    if chosen == "steady":
        for name, signal in signals.items():
            if varies(signal) and name not in values:
                raise InputError(
                    f"the input {name} varies in time, but the problem is steady. Give a number.",
                    ("inputs", name),
                )
    return Query(values, signals, chosen)


def known_inputs(setup: Setup, given: object) -> dict[str, Signal]:
    """Check inputs that are to replace those of `setup`."""
    signals = as_inputs(given)
    for name in signals:
        if name not in setup.inputs:
            raise InputError(
                f"{name} is not an input. {suggest(name, setup.inputs)}", ("inputs", name)
            )
    return signals


def _with_scheme_of(trained: Time | None, grid: Time) -> Time:
    if isinstance(trained, TimeGrid) and isinstance(grid, TimeGrid):
        return TimeGrid.at(grid.times, trained.scheme)
    return grid
