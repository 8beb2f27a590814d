"""Choosing the reader for a series."""

from __future__ import annotations

import os
import reprlib
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from romkit.errors import InputError, warn
from romkit.formats.series.array_series import array_series
from romkit.formats.series.containers import hdf5_or_netcdf_variables, matlab_variables
from romkit.formats.series.files import TABLES, Source, file_kind, find_files
from romkit.formats.series.meshes import describe_mesh_series, read_mesh_series
from romkit.formats.series.numpy_files import npy_steps, npy_variable, npz_variables
from romkit.formats.series.series import Series
from romkit.formats.series.table_file import column_times, state_columns, time_column
from romkit.formats.series.timing import Timing
from romkit.formats.series.variable import Variable
from romkit.formats.table import read_table

_ARRAY_FILES: dict[str, Callable[[Path], dict[str, Variable]]] = {
    ".npy": lambda path: {"state": npy_variable(path)},
    ".npz": npz_variables,
    ".mat": matlab_variables,
    **dict.fromkeys((".h5", ".hdf5", ".hdf", ".he5"), hdf5_or_netcdf_variables),
    **dict.fromkeys((".nc", ".nc3", ".nc4", ".cdf", ".netcdf"), hdf5_or_netcdf_variables),
}


def read_series(
    source: Source,
    field: str | Sequence[str] | None = None,
    *,
    times: Any = None,
    step: float | None = None,
    time_axis: int | None = None,
    window: Sequence[float | None] | None = None,
) -> Series:
    """The series in a file, a pattern or a list of files; `romkit.read_snapshots` has the rules."""
    paths, one_a_step = find_files(source)
    place = Path(source) if isinstance(source, str | os.PathLike) else paths[0]
    timing, fields = Timing.checked(place, times, step, time_axis, window), _names(field)
    suffix = file_kind(paths[0])
    if suffix in _ARRAY_FILES and len(paths) == 1 and not (one_a_step and suffix == ".npy"):
        return array_series(_ARRAY_FILES[suffix](paths[0]), fields, timing)
    if suffix in TABLES and not one_a_step:
        return _table_series(paths[0], fields, timing)
    if time_axis is not None:
        raise InputError(
            f"{place}: these files hold one step after another. Remove time_axis.", "time_axis"
        )
    if suffix == ".npy":
        return array_series({"state": npy_steps(paths)}, fields, replace(timing, axis=0))
    if suffix in _ARRAY_FILES:
        raise InputError(
            f"{place}: this names {len(paths)} {suffix} files, but a series of that kind is read "
            "from one file. Name one, or join them along time."
        )
    return _mesh_series(paths, fields, timing)


def describe_series(source: Source) -> dict[str, Any]:
    """The shape of each of the `variables`; for a series on a mesh, its `steps` and `fields`."""
    paths, one_a_step = find_files(source)
    suffix = file_kind(paths[0])
    if suffix == ".npy" and one_a_step:
        shapes = {"state": npy_steps(paths).shape}
    elif suffix in _ARRAY_FILES:
        shapes = {name: v.shape for name, v in _ARRAY_FILES[suffix](paths[0]).items()}
    elif suffix in TABLES and not one_a_step:
        table = read_table(paths[0])
        shapes = dict.fromkeys(table.names or (), table.values.shape[:1])
        shapes = shapes or {"state": table.values.shape}
    else:
        return describe_mesh_series(paths)
    return {"variables": {name: list(shape) for name, shape in shapes.items()}}


def _table_series(path: Path, fields: list[str] | None, timing: Timing) -> Series:
    table = read_table(path)
    is_column = isinstance(timing.times, str) and timing.times in (table.names or ())
    time = timing.times if is_column else time_column(table)
    values = state_columns(table, fields, time)
    if time and (is_column or not timing.replaces_times):
        timing = replace(timing, times=column_times(table, time))
    if time or fields:
        if timing.axis not in (None, 0, -2):
            raise InputError(f"{path}: each row is a step. Remove time_axis.", "time_axis")
        timing = replace(timing, axis=0)
    elif table.names and timing.axis is None and timing.times is None:
        warn(
            f"{path}: no column is called t or time, so each row is taken as a step, and every "
            "column as data. Name the column of times with times, or set time_axis."
        )
        timing = replace(timing, axis=0)
    return array_series({"the table": Variable.of("the table", values)}, None, timing)


def _mesh_series(paths: list[Path], fields: list[str] | None, timing: Timing) -> Series:
    given = timing.given_times({})
    series = read_mesh_series(paths, fields, None if timing.replaces_times else timing.keep)
    if series.times is not None and not timing.replaces_times:
        return series
    steps, times = timing.select(given, series.data.shape[-1])
    columns = slice(steps[0], steps[-1] + 1) if (np.diff(steps) == 1).all() else steps
    return Series(series.data[..., columns], times, series.mesh)


def _names(field: object) -> list[str] | None:
    names = [field] if isinstance(field, str) else field
    if names is None:
        return None
    if not isinstance(names, list | tuple) or not all(isinstance(name, str) for name in names):
        raise InputError(
            f"field is {reprlib.repr(field)}. Give a name or a list of names.", "field"
        )
    return list(names)
