"""A few states of a nonlinear model's run, on which its projection is checked."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from romkit.arrays import Array
from romkit.models.nonlinear import NonlinearModel
from romkit.models.setup import Setup
from romkit.models.time import TimeGrid

_COUNT = 17


@dataclass(frozen=True, eq=False)
class Probes:
    """The `states` at these `indices` of a model's times, the first and the last among them.

    Each model has a `setup` object of its own, by which its probes are known.
    """

    setup: Setup
    indices: Array
    states: Array

    @property
    def grid(self) -> TimeGrid:
        assert isinstance(self.setup.time, TimeGrid)
        return self.setup.time

    @property
    def times(self) -> Array:
        return self.grid.times.take(self.indices)


def probe_indices(count: int) -> Array:
    """Evenly spread indices among `count` states."""
    return np.unique(np.linspace(0, count - 1, _COUNT).round().astype(int))


def probes_of(model: NonlinearModel) -> Probes:
    """Run the model for them."""
    indices = probe_indices(len(model.time.times))
    return Probes(
        model._setup, indices, model.solve(time=TimeGrid.at(model.time.times[indices])).states
    )
