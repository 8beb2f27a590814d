"""The parts of a reduced model, and the checks that all ways of running it share."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from romkit.arrays import Array, norm
from romkit.errors import InputError, warn
from romkit.formats.mesh import Mesh
from romkit.models.outputs import Outputs
from romkit.models.parameters import describe, outside
from romkit.models.result import Bounds, Lifted, Result, as_state
from romkit.models.setup import Query, Setup
from romkit.models.time import TimeGrid, times_of
from romkit.reduced.dynamics import Dynamics


@dataclass(frozen=True, eq=False)
class Reduction:
    """A state is `columns @ y`, and `dynamics` evolves y. `notes` say how the model was made."""

    setup: Setup
    dynamics: Dynamics
    columns: Array
    outputs: Outputs
    mesh: Mesh | None
    notes: Mapping[str, Any] = field(default_factory=dict)

    def warn_about_ranges(self, query: Query) -> None:
        """Warn if the query asks for what training did not cover."""
        if findings := outside(self.setup.parameters, query.values):
            warn(
                f"the query is outside the training ranges: {', '.join(findings)}. "
                "The answer may be inaccurate; train on ranges that include it."
            )
        if isinstance(query.time, TimeGrid) and self.setup.time == "steady":
            warn("the model was trained on steady states. Train it in time for transient queries.")

    def warn_about_dynamics(self, query: Query) -> list[str]:
        """Issue, and return, the reduced system's own doubts about the query."""
        doubts = self.dynamics.doubts(query)
        for doubt in doubts:
            warn(doubt)
        return doubts

    def bounds(self, query: Query, coordinates: Array) -> Bounds | None:
        """The bounds of one run, or of a batch, in which a sample without any has infinite ones."""
        found = self.dynamics.bounds(query, coordinates)
        if found is None or (np.ndim(found[0]) == 0 and np.isnan(found[0])):
            return None
        relative, outputs = (np.where(np.isnan(limits), np.inf, limits) for limits in found)
        linear = {name: outputs[..., k] for k, name in enumerate(self.outputs.linear)}
        return Bounds(relative, {name: linear.get(name) for name in self.outputs.names})

    def start_from(self, initial: object, query: Query) -> Array:
        """The coordinates of a full state, or of the end of an earlier result."""
        earlier = initial._states if isinstance(initial, Result) else None
        if isinstance(earlier, Lifted) and earlier.columns is self.columns:
            last: Array = earlier.coordinates[-1]
            return last
        present = ~np.isnan(self.columns[:, self.dynamics.rank])
        columns = self.columns if present.all() else self.columns[present]
        state = as_state(initial, present, real=columns.dtype.kind != "c")
        y = self.dynamics.nearest(state, columns, query)
        missed = norm(state - columns @ y)
        change = norm(state - self.dynamics.rest(columns, query))
        if missed > 0.05 * change + 1e-12 * norm(state):
            warn(
                f"the basis misses {missed / change:.0%} of the initial state. "
                "Train the model from a start like this one."
            )
        return y


def require_finite(values: Array, query: Query) -> None:
    """Stop at a run that blew up. `values` has its times along the last axis but one."""
    if np.isfinite(values).all():
        return
    *row, k, _ = np.argwhere(~np.isfinite(values))[0]
    sample = {name: np.ravel(value)[row[0] if row else 0] for name, value in query.values.items()}
    raise InputError(
        f"the reduced model is unstable{' at ' + describe(sample) if sample else ''}: it overflows "
        f"by t = {times_of(query.time)[k]:g}. Keep to the training ranges, or change the rank."
    )
