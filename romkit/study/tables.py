"""Results as tables."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from romkit.arrays import Array
from romkit.formats.table import write_table
from romkit.models.result import Result


def write_outputs(path: Path, results: Sequence[Result], numbered: bool) -> None:
    """The outputs at each time, one result after another."""

    def columns(index: int, result: Result) -> list[tuple[str, Array]]:
        number = [("query", np.full(len(result.times), index + 1))] if numbered else []
        bounds = [(f"{n} bound", b) for n, b in result.output_bounds.items() if b is not None]
        return [*number, ("t", result.times), *result.outputs.items(), *bounds]

    tables = [columns(*pair) for pair in enumerate(results)]
    widest = max(tables, key=len)
    write_table(
        path,
        [name for name, _ in widest],
        (
            np.column_stack(
                [c for _, c in table]
                + [np.full(len(table[0][1]), np.inf)] * (len(widest) - len(table))
            )
            for table in tables
        ),
    )
