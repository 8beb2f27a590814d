"""Which variable of a file holds the times, and which axis of a field they run along."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from pathlib import Path

from romkit.errors import InputError, warn
from romkit.formats.series.conventions import is_time, is_time_name
from romkit.formats.series.variable import Variable, last_part


def time_variable(
    variables: Mapping[str, Variable], field: Variable, path: Path
) -> Variable | None:
    """The times of `field`: those of its dimension, else of its length, else of its group."""
    found = [variable for variable in variables.values() if is_time(variable)]
    found = [v for v in found if v is not field and (v.size > 1 or 1 in field.shape)]
    if all(field.dimensions or [""]):
        found = [v for v in found if set(v.dimensions) <= set(field.dimensions)]
    found = [v for v in found if v.name in field.dimensions] or found
    found = [v for v in found if _owner(v) == _owner(field)] or found
    found = [v for v in found if v.size in field.shape] or found
    if len(found) > 1:
        raise InputError(
            f"{path}: several variables may hold the times of {field.name}. "
            f"Set times to one of: {', '.join(v.name for v in found)}.",
            "times",
        )
    return found[0] if found else None


def time_axis(
    field: Variable, given: int | None, times: Variable | None, sizes: Collection[int], path: Path
) -> int:
    """The axis that is given, named as time, as long as `times`, or unlike a mesh's `sizes`."""
    axes, place = range(len(field.shape)), f"{path}: {field.name} has the shape {field.shape}"
    if given is not None:
        if not -len(axes) <= given < len(axes):
            raise InputError(
                f"{place}, and so no axis {given}. Set time_axis to 0 to {axes[-1]}.", "time_axis"
            )
        return axes[given]
    named = [k for k, name in enumerate(field.dimensions) if times and name in times.dimensions]
    named = named or [k for k, name in enumerate(field.dimensions) if is_time_name(name)]
    if len(named) == 1:
        return named[0]
    fitting = [k for k in axes if times is None or field.shape[k] == times.size]
    fitting = [k for k in fitting if field.shape[k] not in sizes] or fitting
    if len(fitting) == 1:
        return fitting[0]
    if times is not None and fitting:
        raise InputError(
            f"{place}, so its {times.size} times fit several axes. "
            f"Set time_axis to {' or '.join(map(str, fitting))}.",
            "time_axis",
        )
    if times is not None:
        raise InputError(
            f"{place}, but there are {times.size} times. Give one for each step, or give step.",
            "times",
        )
    if len(axes) > 2 or field.shape[0] <= field.shape[1] or field.dimensions:
        warn(f"{place}, and nothing says which axis is time. The last is taken: set time_axis.")
    return axes[-1]


def _owner(variable: Variable) -> str:
    return variable.name.removesuffix(last_part(variable.name))
