"""Many queries at once, in batches that fit the processor's cache."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from romkit.arrays import Array, vector
from romkit.errors import InputError
from romkit.memory import require_memory
from romkit.models.parameters import completed, named
from romkit.models.result import Bounds
from romkit.models.setup import Query, Setup, with_values
from romkit.models.time import times_of
from romkit.reduced.reduction import Reduction, require_finite

_BATCH_NUMBERS = 500_000


@dataclass(frozen=True, eq=False)
class Sweep:
    """A row for each sample: `parameters` are vectors, and `outputs` are samples × times."""

    times: Array
    outputs: Mapping[str, Array]
    parameters: Mapping[str, Array]
    _reduction: Reduction = field(repr=False)
    _query: Query = field(repr=False)

    @property
    def bound(self) -> Array | None:
        """For each sample, as `Result.bound`. It is computed on the first read."""
        return None if self._bounds is None else self._bounds.relative

    @property
    def output_bounds(self) -> Mapping[str, Array | None]:
        """For each output, samples × times, as `Result.output_bounds`."""
        return dict.fromkeys(self.outputs) if self._bounds is None else self._bounds.outputs

    @cached_property
    def _bounds(self) -> Bounds | None:
        """The bounds of every row. The runs are repeated, since a sweep keeps no coordinates."""
        reduction, parts = self._reduction, []
        for _, batch in batches(reduction, self._query):
            if (part := reduction.bounds(batch, reduction.dynamics.run(batch, None))) is None:
                return None
            parts.append(part)
        outputs: dict[str, Array | None] = dict.fromkeys(reduction.outputs.names)
        for name in reduction.outputs.linear:
            outputs[name] = np.concatenate([part.outputs[name] for part in parts])
        return Bounds(np.concatenate([part.relative for part in parts]), outputs)


def sweep_query(setup: Setup, samples: Any, inputs: object, time: object) -> Query:
    """Check a table of samples. A column that names an input holds it constant in each row."""
    if isinstance(samples, Sequence) and all(isinstance(row, Mapping) for row in samples):
        if any(row.keys() != samples[0].keys() for row in samples):
            raise InputError("the samples name different parameters. Give the same ones in each.")
        samples = {name: [row[name] for row in samples] for name in (samples[0] if samples else ())}
    given = {n: vector(v, f"the column {n}") for n, v in named(samples, "the samples").items()}
    lengths = {len(column) for column in given.values()}
    count = max(lengths, default=0)
    if count == 0 or lengths - {1, count}:
        sizes = ", ".join(f"{name}: {len(column)}" for name, column in given.items()) or "none"
        raise InputError(f"the sweep's columns ({sizes}) must be equally long, and not empty.")
    held = {name: given.pop(name) for name in setup.inputs if name in given}
    if both := sorted(held.keys() & named(inputs, "inputs").keys()):
        raise InputError(f"the input {both[0]} is a column of the sweep too. Give it once.")
    values = completed(setup.parameters, given) | held
    columns = {name: np.broadcast_to(value, count)[:, None] for name, value in values.items()}
    return with_values(setup, columns, inputs, time)


def batches(reduction: Reduction, query: Query) -> Iterator[tuple[slice, Query]]:
    """The query's rows, a few at a time."""
    rows, width = reduction.outputs.matrix.shape
    size = max(1, _BATCH_NUMBERS // (len(times_of(query.time)) * (width + rows) + 4 * width**2))
    for first in range(0, query.count, size):
        part = slice(first, first + size)
        yield part, query.take(part)


def run_sweep(reduction: Reduction, query: Query) -> Sweep:
    """Run every row of the query. Only the outputs grow with the number of rows."""
    times, count = times_of(query.time), query.count
    require_memory(
        8 * count * len(times) * len(reduction.outputs.names),
        f"the outputs of {count} samples at {len(times)} times",
        "Sweep the samples in parts.",
    )
    outputs = {name: np.empty((count, len(times))) for name in reduction.outputs.names}
    reduction.warn_about_ranges(query)
    doubts: list[str] = []
    for rows, batch in batches(reduction, query):
        if not doubts:
            doubts = reduction.warn_about_dynamics(batch)
        with np.errstate(all="ignore"):
            values = reduction.dynamics.observe(batch, reduction.outputs.matrix)
        require_finite(values, batch)
        for name, output in reduction.outputs.named(values).items():
            outputs[name][rows] = output
    parameters = {name: column[:, 0] for name, column in query.values.items()}
    return Sweep(times, outputs, parameters, reduction, query)
