"""Snapshots on a mesh: an XDMF series, a ParaView collection, or a file for each step."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from romkit.arrays import Array
from romkit.errors import InputError, warn
from romkit.formats.mesh import Field, Mesh
from romkit.formats.series.files import TABLES, file_kind
from romkit.formats.series.frame import Frame, Step, reading
from romkit.formats.series.mesh_file import mesh_frame
from romkit.formats.series.point_table import table_frame
from romkit.formats.series.pvd import pvd_steps
from romkit.formats.series.series import Series, choose_fields
from romkit.formats.series.xdmf import xdmf_steps
from romkit.memory import require_memory

_LABEL = re.compile(
    r"^vtk[A-Z]|^gmsh:|:ref$|[a-z](Id|ID)s?$|(?i:(^|[ _:])(ids?|tags?)$|^block name$)"
)


def read_mesh_series(
    paths: list[Path], fields: Sequence[str] | None, keep: Callable[[Array], Array] | None
) -> Series:
    """The `fields` of each step as a column, in the order of the files.

    If the files hold times, `keep(times)` gives the indices of the steps to read.
    """
    steps = _steps(paths)
    if keep is not None:
        steps = _kept(paths[0], steps, keep)
    first = steps[0].load()
    mesh = None if first.points is None else first.mesh()
    names = _chosen(first, fields)
    expected = _values(first, names)
    if mesh is not None:
        mesh = replace(mesh, fields=tuple(_field(first, mesh, *item) for item in expected.items()))
    data = _allocated(paths[0], list(expected.values()), len(steps))
    times, moved = [], ""
    for k, step in enumerate(steps):
        frame = step.load() if k else first
        values = _values(frame, names) if k else expected
        _require_same_shapes(frame, values, first, expected)
        column = np.concatenate(list(values.values()), axis=None)
        data = data.astype(np.result_type(data, column), order="F", copy=False)
        data[:, k] = column
        times.append(frame.time if step.time is None else step.time)
        if not moved and _has_moved(frame.points, first.points):
            moved = frame.place
    if moved:
        warn(
            f"{moved}: the points are not where they are in {first.place}, whose mesh is kept. "
            "Check that the mesh only moves, and that its points keep their order."
        )
    return Series(data, _times(paths[0], times), mesh)


def describe_mesh_series(paths: list[Path]) -> dict[str, Any]:
    """The number of `steps`, and the names of the `fields` that the first one holds."""
    steps = _steps(paths)
    return {"steps": len(steps), "fields": _candidates(steps[0].load())}


def _steps(paths: Sequence[Path]) -> list[Step]:
    def load(path: Path, step: Step) -> Frame:
        with reading(path):
            return step.load()

    steps = []
    for path in paths:
        with reading(path):
            found = _steps_in(path)
        if not found:
            raise InputError(f"{path}: there are no steps. Check that the solver wrote some.")
        steps += [Step(step.time, partial(load, path, step)) for step in found]
    return steps


def _steps_in(path: Path) -> list[Step]:
    name = path.name.lower()
    if name.endswith((".xdmf", ".xmf", ".xdmf3", ".xmf3", ".xdmf2", ".xmf2")):
        return xdmf_steps(path)
    if name.endswith(".pvd"):
        return pvd_steps(path)
    return [Step(None, partial(table_frame if file_kind(path) in TABLES else mesh_frame, path))]


def _kept(path: Path, steps: list[Step], keep: Callable[[Array], Array]) -> list[Step]:
    if steps[0].time is None and steps[0].load().time is None:
        return steps
    times = _times(path, [step.load().time if step.time is None else step.time for step in steps])
    if times is None:
        return steps
    if kept := [steps[k] for k in keep(times)]:
        return kept
    raise InputError(
        f"{path}: no step is in the window. The times run from {times.min():g} to {times.max():g}.",
        "window",
    )


def _times(path: Path, times: Sequence[float | None]) -> Array | None:
    if all(time is None for time in times):
        return None
    values = np.array(times, dtype=np.float64)
    if not np.isfinite(values).all():
        raise InputError(
            f"{path}: step {np.isfinite(values).argmin() + 1} of {len(times)} has no finite time. "
            "Give every step a time, or leave out the file that is not part of the series."
        )
    if len(values) > 1 and (values == values[0]).all():
        warn(f"{path}: all {len(values)} steps have the time {values[0]:g}, which is ignored.")
        return None
    return values


def _candidates(frame: Frame) -> list[str]:
    """Ids and tags are left out, and so are whole numbers if there is anything else."""
    names = [name for name in frame.variables if not _LABEL.search(name)]
    return [name for name in names if not frame.variables[name].minor] or names


def _chosen(frame: Frame, wanted: Sequence[str] | None) -> list[str]:
    named = [name for name in wanted or () if name in frame.variables]
    return choose_fields(dict.fromkeys(_candidates(frame) + named), wanted, frame.place)


def _values(frame: Frame, names: Sequence[str]) -> dict[str, Array]:
    """Each field as points or cells × components."""
    values = {}
    for name in names:
        if name not in frame.variables:
            raise InputError(
                f"{frame.place}: this step lacks the field {name}. "
                "Write the field at every step, or leave the step out."
            )
        with reading(frame.place):
            rows = frame.variables[name].read()
            values[name] = rows.reshape(len(rows), -1)
    return values


def _field(frame: Frame, mesh: Mesh, name: str, values: Array) -> Field:
    on_cells = frame.variables[name].on_cells
    count, what = (mesh.cell_count, "cells") if on_cells else (len(mesh.points), "points")
    if len(values) != count or not values.size:
        raise InputError(
            f"{frame.place}: {name} has the shape {values.shape}, but the mesh has {count} {what}. "
            "Export the field again with its own mesh."
        )
    return Field(name, values.shape[1], on_cells)


def _allocated(path: Path, values: Sequence[Array], count: int) -> Array:
    rows, dtype = sum(part.size for part in values), np.result_type(np.float32, *values)
    require_memory(
        rows * count * dtype.itemsize,
        f"{path}: {rows} × {count} snapshots",
        "Choose a shorter window, or fewer fields.",
    )
    return np.empty((rows, count), dtype, order="F")


def _require_same_shapes(
    frame: Frame, values: dict[str, Array], first: Frame, expected: dict[str, Array]
) -> None:
    def extent(of: Frame, name: str, rows: Array) -> str:
        what = "cells" if of.variables[name].on_cells else "points"
        count, width = rows.shape
        return f"{count} {what}" if width == 1 else f"{count} {what} × {width} components"

    for name in expected:
        now, before = extent(frame, name, values[name]), extent(first, name, expected[name])
        if now != before:
            raise InputError(
                f"{frame.place}: {name} is on {now}, but on {before} in {first.place}. "
                "Snapshots need one mesh: resample the steps onto it, or choose a window in "
                "which the mesh does not change."
            )


def _has_moved(points: Array | None, start: Array | None) -> bool:
    if points is start or points is None or start is None:
        return False
    if points.shape != start.shape:
        return True
    return not np.allclose(points, start, rtol=1e-6, atol=1e-6 * np.abs(start).max())
