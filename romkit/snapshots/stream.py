"""Snapshots that are never stored: a read runs the solver."""

from __future__ import annotations

from collections.abc import Callable, Generator
from typing import Any

import numpy as np

from romkit.arrays import Array
from romkit.errors import InputError

# Yields the states in order, some at a time, as rows.
Run = Callable[[], Generator[Array, None, None]]


class Streamed:
    """Columns in order cost one run of the solver. Going back starts another."""

    def __init__(self, run: Run, shape: tuple[int, int], dtype: Any) -> None:
        self.run, self.shape, self.dtype = run, shape, np.dtype(dtype)
        self.tile = shape[0], max(1, 2**21 // shape[0])
        self.source: Generator[Array, None, None] | None = None
        self.first, self.held = 0, np.empty((0, shape[0]))
        self.initial: Array | None = None

    def read(self, rows: slice, columns: slice) -> Array:
        if (columns.start, columns.stop) == (0, 1) and self.initial is not None:
            return self.initial[rows, None]
        if self.source is None or columns.start < self.first:
            self.close()
            self.source, self.first, self.held = self.run(), 0, self.held[:0]
        block = np.empty((columns.stop - columns.start, rows.stop - rows.start), self.dtype)
        for k in range(columns.start, columns.stop):
            while k >= self.first + len(self.held):
                self._pull()
            block[k - columns.start] = self.held[k - self.first, rows]
        return block.T

    def _pull(self) -> None:
        assert self.source is not None
        # A run that fails or ends is not asked again: the next read starts another.
        source, self.source = self.source, None
        self.first, states = self.first + len(self.held), next(source, None)
        if states is None:
            raise InputError(
                f"the solver gave {self.first} states, and its times promise {self.shape[1]}. "
                "Correct them."
            )
        self.source, self.held = source, states
        if self.first == 0:
            self.initial = states[0].astype(self.dtype)

    def close(self) -> None:
        """Stop the solver, and its workers."""
        if self.source is not None:
            self.source.close()
            self.source = None
