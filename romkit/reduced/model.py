"""The reduced model: it needs neither the full model nor any plugin to run."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import asdict, replace
from functools import partial
from typing import Any

import numpy as np

from romkit.arrays import Array
from romkit.memory import require_memory
from romkit.models.inputs import Signal
from romkit.models.parameters import Parameters
from romkit.models.result import Errors, Lifted, Result
from romkit.models.setup import make_query
from romkit.models.time import Time, TimeGrid, times_of
from romkit.reduced.file import read_model, write_model
from romkit.reduced.reduction import Reduction, require_finite
from romkit.reduced.stepper import Stepper
from romkit.reduced.sweep import Sweep, run_sweep, sweep_query


class ReducedModel:
    """The small system that `reduce`, `project`, `fit` and `load` return."""

    def __init__(self, reduction: Reduction) -> None:
        self._reduction = reduction

    @property
    def rank(self) -> int:
        """The number of unknowns."""
        return self._reduction.dynamics.rank

    @property
    def size(self) -> int:
        """The number of rows of a full state."""
        return len(self._reduction.columns)

    @property
    def parameters(self) -> Parameters:
        """Name → the number or the `Range` that it was trained on."""
        return dict(self._reduction.setup.parameters)

    @property
    def inputs(self) -> Mapping[str, Signal]:
        """Name → the signal that a query uses unless it is given another."""
        return dict(self._reduction.setup.inputs)

    @property
    def time(self) -> Time:
        """The time grid that a query uses unless it is given another, or `"steady"`."""
        return self._reduction.setup.time or "steady"

    @property
    def eigenvalues(self) -> Array | None:
        """Of a model fitted to data, per snapshot interval; otherwise None."""
        return self._reduction.dynamics.eigenvalues()

    @property
    def error(self) -> Mapping[str, float | None]:
        """The errors that were measured when it was made, with the keys of a summary's `error`."""
        return asdict(Errors(**self._reduction.notes.get("error", {})))

    def solve(
        self,
        parameters: Mapping[str, float] | None = None,
        *,
        inputs: Mapping[str, Any] | None = None,
        time: Time | None = None,
        initial: Any = None,
    ) -> Result:
        """Answer one query. What it leaves out is as in training, save a varying parameter.

        `initial` is a full state, or an earlier result to go on from; there is then no bound.
        """
        reduction = self._reduction
        query = make_query(reduction.setup, parameters, inputs, time)
        times = times_of(query.time)
        require_memory(
            16 * len(times) * sum(reduction.outputs.matrix.shape),
            f"a query of {len(times)} times",
            "Take fewer steps, or use a stepper.",
        )
        restarts = initial is not None and isinstance(query.time, TimeGrid)
        with np.errstate(all="ignore"):
            Y = reduction.dynamics.run(
                query, reduction.start_from(initial, query) if restarts else None
            )
        require_finite(Y, query)
        reduction.warn_about_ranges(query)
        reduction.warn_about_dynamics(query)
        return Result(
            times,
            reduction.outputs.of(Y),
            query.values,
            Lifted(reduction.columns, Y),
            None if restarts else partial(reduction.bounds, query, Y),
        )

    def sweep(
        self, samples: Any, *, inputs: Mapping[str, Any] | None = None, time: Time | None = None
    ) -> Sweep:
        """Answer a query for each row of `samples`, several times faster than one by one.

        `samples` maps names to equally long vectors (a single number serves every row), or is a
        DataFrame or a list of samples. A column that names an input holds it constant.
        """
        return run_sweep(self._reduction, sweep_query(self._reduction.setup, samples, inputs, time))

    def stepper(
        self,
        parameters: Mapping[str, float] | None = None,
        *,
        time: TimeGrid | None = None,
        initial: Any = None,
    ) -> Stepper:
        """A stepper for co-simulation. It follows the time grid, and goes on past its end."""
        query = make_query(self._reduction.setup, parameters, None, time)
        return Stepper(self._reduction, query, initial)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model to an HDF5 file, which `romkit.load` reads."""
        write_model(path, self._reduction)

    def __repr__(self) -> str:
        return (
            f"<ReducedModel: rank {self.rank} of {self.size}, parameters {list(self.parameters)}>"
        )


def load(path: str | os.PathLike[str]) -> ReducedModel:
    """Read a model file. It is data: opening it runs no code."""
    return ReducedModel(read_model(path))


def with_notes(model: ReducedModel, **notes: Any) -> ReducedModel:
    """The same model, with more facts about its making for its file."""
    return ReducedModel(replace(model._reduction, notes={**model._reduction.notes, **notes}))
