"""Outputs: linear functions of the state, or the largest of some of its entries."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import Any

from romkit.arrays import Array


@dataclass(frozen=True, eq=False)
class Outputs:
    """Each output is the maximum over its `counts` rows of `matrix`; with one row it is linear."""

    names: tuple[str, ...]
    counts: tuple[int, ...]
    matrix: Any

    @cached_property
    def rows(self) -> dict[str, slice]:
        """The rows of `matrix` that belong to each output."""
        ends = accumulate(self.counts)
        return {
            name: slice(end - count, end)
            for name, count, end in zip(self.names, self.counts, ends, strict=True)
        }

    @property
    def linear(self) -> dict[str, int]:
        """The row of each linear output."""
        return {name: rows.start for name, rows in self.rows.items() if rows.stop == rows.start + 1}

    def of(self, states: Array) -> dict[str, Array]:
        """The outputs of states that lie along the last axis."""
        return self.named(states @ self.matrix.T)

    def named(self, values: Array) -> dict[str, Array]:
        """The outputs, from the values of all rows along the last axis."""
        return {
            name: values[..., rows.start]
            if rows.stop == rows.start + 1
            else values[..., rows].max(axis=-1)
            for name, rows in self.rows.items()
        }

    def on(self, columns: Array) -> Outputs:
        """The same outputs, as functions of the coordinates along `columns`."""
        return Outputs(self.names, self.counts, self.matrix @ columns)
