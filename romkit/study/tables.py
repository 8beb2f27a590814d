"""Results as tables."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from romkit.arrays import Array
from romkit.formats.table import write_table
from romkit.models.result import Lifted, Result
from romkit.study.outcome import Outcome, Spectrum

Columns = list[tuple[str, Array]]


def write_outputs(path: Path, results: Sequence[Result], numbered: bool) -> None:
    """The outputs at each time, and their bounds, one result after another."""
    bounded = [
        n for n in results[0].outputs if any(r.output_bounds[n] is not None for r in results)
    ]

    def columns(result: Result) -> Columns:
        bounds = {name: result.output_bounds[name] for name in bounded}
        unknown = np.full(len(result.times), np.inf)
        limits = [(f"{name} bound", unknown if b is None else b) for name, b in bounds.items()]
        return [("t", result.times), *result.outputs.items(), *limits]

    _write(path, [columns(result) for result in results], "query" if numbered else None)


def write_coefficients(path: Path, outcome: Outcome) -> None:
    """The coordinates in the basis over time: of the data if there is one run, else of queries."""
    basis, data = outcome.basis, outcome.data
    if data is not None and data.times is not None:
        runs = [(data.times[part], outcome.coordinates[:, part]) for part in data.trajectories]
    else:
        shift = basis.coordinates(np.zeros(outcome.rom.size))[:, None]
        of_columns, runs = basis.coordinates(outcome.rom._reduction.columns) - shift, []
        for answer in outcome.answers:
            states = answer.reduced._states
            assert isinstance(states, Lifted)
            runs.append((answer.reduced.times, of_columns @ states.coordinates.T + shift))
    tables = [[("t", t), *((f"a{k}", row) for k, row in enumerate(a, 1))] for t, a in runs]
    _write(path, tables, "query" if data is None else "trajectory")


def write_spectrum(path: Path, spectrum: Spectrum) -> None:
    """One row for each eigenvalue."""
    values = spectrum.eigenvalues
    columns = [
        ("mode", np.arange(len(values))),
        ("eigenvalue", values.astype(complex)),
        ("frequency", spectrum.frequencies),
        ("growth rate", spectrum.growth_rates),
        ("amplitude", spectrum.amplitudes),
    ]
    _write(path, [columns], None)


def _write(path: Path, tables: Sequence[Columns], counter: str | None) -> None:
    """Tables with the same columns, one below another, numbered in the column `counter`."""

    def real(number: int, table: Columns) -> Columns:
        columns = [(counter, np.full(len(table[0][1]), number))] if counter else []
        for name, values in table:
            parts = [(f"{name} real", values.real), (f"{name} imaginary", values.imag)]
            columns += parts if values.dtype.kind == "c" else [(name, values)]
        return columns

    blocks = (np.column_stack([c for _, c in real(*pair)]) for pair in enumerate(tables, 1))
    write_table(path, [name for name, _ in real(1, tables[0])], blocks)
