"""Asking a saved model, with values as the command line gives them."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from romkit.arrays import Array
from romkit.errors import InputError, suggest
from romkit.formats.atomic import replacing, require_writable, save_array
from romkit.formats.text import user_path
from romkit.models.result import Result
from romkit.reduced.model import ReducedModel
from romkit.study.outcome import query_object
from romkit.study.signals import finite_table, split_query
from romkit.study.tables import write_outputs

_NUMBERS_AT_ONCE = 4_000_000


def _split(rom: ReducedModel, values: Mapping[str, str]) -> tuple[dict[str, Any], dict[str, Any]]:
    return split_query(rom._reduction.setup, values, lambda _, text: user_path(text, Path.cwd()))


def check_destination(out: Path, sources: Iterable[Path | str]) -> None:
    """Refuse to write over what the query reads, or where nothing can be written."""
    if out.exists() and os.path.realpath(out) in map(os.path.realpath, sources):
        raise InputError(f"{out}: the query reads this file. Give --out another name.")
    require_writable(out)


def answer_query(rom: ReducedModel, values: Mapping[str, str], out: Path | None) -> Result:
    """Run one query. `out` takes the outputs over time (.csv) or the states (.xdmf, .npy)."""
    parameters, inputs = _split(rom, values)
    result = rom.solve(parameters, inputs=inputs)
    if out is None:
        return result
    if out.suffix.lower() in (".csv", ".txt"):
        write_outputs(out, [result], numbered=False)
    elif out.suffix.lower() == ".npy":
        with replacing(out) as temporary, temporary.open("wb") as file:
            save_array(file, result.states)
    elif out.suffix.lower() == ".xdmf" and (mesh := rom._reduction.mesh) is not None:
        from romkit.formats.paraview import write_series

        write_series(out, mesh, result.times, {"reduced": result._states})
    else:
        raise InputError(
            f"{out}: cannot be written from this model. Name a .csv file for the outputs, "
            "an .npy file for the states or, if the model has a mesh, an .xdmf file for ParaView."
        )
    return result


def sweep_table(
    rom: ReducedModel, table_path: Path, values: Mapping[str, str]
) -> Iterator[dict[str, dict[str, Array]]]:
    """Sweep a table's rows a part at a time; yield their parameters, last outputs and bounds."""
    table, (parameters, inputs) = finite_table(table_path), _split(rom, values)
    known = [*rom.parameters, *rom.inputs]
    if table.names is None:
        raise InputError(f"{table_path}: has no header. Name its columns: {', '.join(known)}.")
    columns = {name: table.column(name) for name in table.names if name}
    for name in columns:
        if name not in known:
            raise InputError(
                f"{table_path}: the column {name} is neither a parameter nor an input. "
                f"{suggest(name, known)}"
            )
        if name in values:
            raise InputError(f"{table_path}: {name} is on the command line too. Give it once.")
    times = len(getattr(rom.time, "times", [0]))
    rows = max(1, _NUMBERS_AT_ONCE // (times * max(1, len(rom._reduction.outputs.names))))
    for first in range(0, len(table.values), rows):
        part = {name: column[first : first + rows] for name, column in columns.items()}
        sweep = rom.sweep(parameters | part, inputs=inputs)
        bounds = sweep.output_bounds
        yield {
            "parameters": dict(sweep.parameters),
            "outputs": {name: output[:, -1] for name, output in sweep.outputs.items()},
            "output_bounds": {name: b[:, -1] for name, b in bounds.items() if b is not None},
            "error": {} if sweep.bound is None else {"bound": np.asarray(sweep.bound)},
        }


def sweep_rows(part: Mapping[str, Mapping[str, Array]]) -> tuple[list[str], Array]:
    """A part of a sweep as the names and the rows of a table."""
    bounds = [(f"{name} bound", column) for name, column in part["output_bounds"].items()]
    columns = [
        *part["parameters"].items(),
        *part["outputs"].items(),
        *bounds,
        *part["error"].items(),
    ]
    return [name for name, _ in columns], np.column_stack([column for _, column in columns])


def sweep_answers(part: Mapping[str, Mapping[str, Array]]) -> list[dict[str, Any]]:
    """A part of a sweep as one query object for each row."""

    def row(key: str, k: int) -> dict[str, float]:
        return {name: float(column[k]) for name, column in part[key].items()}

    return [
        query_object(
            row("parameters", k), row("outputs", k), row("output_bounds", k), row("error", k)
        )
        for k in range(len(next(iter(part["parameters"].values()))))
    ]
