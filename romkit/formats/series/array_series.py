"""A series from the named arrays of one file."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

from romkit.errors import InputError
from romkit.formats.series.conventions import is_time, seconds
from romkit.formats.series.grids import grid_mesh
from romkit.formats.series.saved_mesh import MESH_NAMES, saved_mesh, with_fields
from romkit.formats.series.series import Series, choose_fields
from romkit.formats.series.stored import History, stacked
from romkit.formats.series.time_axis import time_axis, time_variable
from romkit.formats.series.timing import Timing
from romkit.formats.series.variable import Variable, last_part
from romkit.memory import require_memory


def array_series(
    variables: Mapping[str, Variable], wanted: Sequence[str] | None, timing: Timing
) -> Series:
    path = timing.path
    fields = _fields(variables, wanted, timing)
    mesh = saved_mesh(variables, path)
    sizes = () if mesh is None else (len(mesh.points), mesh.cell_count)
    times = timing.given_times(variables)
    if times is None:
        clocks = [time_variable(variables, field, path) for field in fields]
    elif isinstance(timing.times, str) and timing.times in variables:
        clocks = [variables[timing.times]] * len(fields)
    else:
        clocks = [Variable.of("times", times)] * len(fields)
    histories = []
    for field, clock in zip(fields, clocks, strict=True):
        if timing.step is not None and clock is not None and clock.size not in field.shape:
            clock = None
        histories.append(History(field, time_axis(field, timing.axis, clock, sizes, path)))
    size = sum(math.prod(history.state_shape) for history in histories)
    what = f"{path}: one state of {size:,} values"
    require_memory(8 * size, what, "Check the shape that the file states, and time_axis.")
    found = [] if timing.replaces_times else [seconds(c, path) for c in dict.fromkeys(clocks) if c]
    if len({h.length for h in histories}) > 1 or len({each.tobytes() for each in found}) > 1:
        counts = ", ".join(f"{h.variable.name} has {h.length} steps" for h in histories)
        raise InputError(
            f"{path}: the fields are not at the same times ({counts}). Stack only those that are.",
            "field",
        )
    steps, times = timing.select(found[0] if found else times, histories[0].length)
    mesh = mesh and with_fields(mesh, histories, path)
    data, mesh = stacked(histories, steps), mesh or grid_mesh(histories, variables, path)
    if len(fields) > 1:
        return Series(data, times, mesh)
    return Series(data, times, mesh, last_part(fields[0].name), histories[0].axis, fields[0].dtype)


def _fields(
    variables: Mapping[str, Variable], wanted: Sequence[str] | None, timing: Timing
) -> list[Variable]:
    numeric = {name: v for name, v in variables.items() if v.dtype.kind in "biufc"}
    arrays = {name: v for name, v in numeric.items() if len(v.shape) > 1 and v.size}
    names = [name.lstrip("/") for name in wanted or ()]
    unfit = [numeric[name] for name in names if name in numeric and name not in arrays]
    for variable in unfit if arrays else numeric.values():
        raise InputError(
            f"{timing.path}: {variable.name} has the shape {variable.shape}. "
            "Give an array with an axis for time and at least one for the state.",
            "field" if names else (),
        )
    candidates = arrays if names else _likely(arrays, variables)
    return [arrays[name] for name in choose_fields(candidates, names, timing.path)]


def _likely(arrays: Mapping[str, Variable], variables: Mapping[str, Variable]) -> list[str]:
    """The arrays that are not times, mesh or coordinates, and that vary in time if any does."""
    keys = "bounds", "coordinates"
    described = {name for v in variables.values() for key in keys for name in v.text(key).split()}
    clocks = [variable for variable in variables.values() if is_time(variable)]
    found = [
        v
        for name, v in arrays.items()
        if last_part(name) not in (*MESH_NAMES, *described)
        and not name.endswith(("_bnds", "_bounds"))
        and not is_time(v)
    ]
    found = [v for v in found if max(v.shape) < v.size] or found
    timed = [v for v in found if any(_runs_along(v, clock) for clock in clocks)]
    return [variable.name for variable in timed or found]


def _runs_along(variable: Variable, clock: Variable) -> bool:
    if variable.dimensions and clock.dimensions:
        return clock.dimensions[0] in variable.dimensions
    return clock.size in variable.shape
