"""Inputs: functions of time, given as a number, an expression in t or a table."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from romkit.arrays import Array, vector
from romkit.errors import InputError, under
from romkit.models.expression import Expression, parse
from romkit.models.parameters import named


@dataclass(frozen=True, eq=False)
class Profile:
    """A table read piecewise linearly. It keeps its end values outside its times."""

    times: Array
    values: Array


Signal = Expression | Profile


def as_signal(name: str, given: Any) -> Signal:
    """Check one input."""
    what = f"the input {name}"
    if isinstance(given, Profile):
        return given
    if isinstance(given, Mapping) and set(given) == {"times", "values"}:
        given = given["times"], given["values"]
    if not isinstance(given, list | tuple | Mapping) and np.ndim(given) == 0:
        return parse(given, ["t"], what)
    if isinstance(given, Mapping | np.ndarray) or not hasattr(given, "__len__") or len(given) != 2:
        raise InputError(f"{what} must be a number, an expression in t, or (times, values).")
    times, values = vector(given[0], f"the times of {name}"), vector(given[1], what)
    if len(times) != len(values) or len(times) == 0 or np.ndim(given[0]) == 0:
        raise InputError(
            f"{what} must be a table with a value for each time. Give a list of times and "
            f"a list of values, equally long (found {len(times)} and {len(values)})."
        )
    if (backwards := np.flatnonzero(np.diff(times) < 0)).size:
        k = backwards[0]
        raise InputError(f"{what} goes back from t = {times[k]:g} to {times[k + 1]:g}. Sort it.")
    return Profile(times, values)


def as_inputs(given: object) -> dict[str, Signal]:
    """Check users' inputs."""
    signals = {}
    for name, value in named(given, "inputs").items():
        with under("inputs", name):
            signals[name] = as_signal(name, value)
    return signals


def varies(signal: Signal) -> bool:
    """Whether the signal depends on time."""
    return bool(np.ptp(signal.values) if isinstance(signal, Profile) else signal.names)


def signal_at(name: str, signal: Signal, times: Array) -> Any:
    """The signal's values at `times`, or one number if it is constant."""
    if isinstance(signal, Profile):
        return np.interp(times, signal.times, signal.values)
    if not signal.names:
        return signal({})
    with np.errstate(all="ignore"):
        values = signal({"t": times})
    if not np.isfinite(values).all():
        raise InputError(
            f"the input {name} = {signal.text} is not finite at "
            f"t = {times[~np.isfinite(values)][0]:g}. Change the expression or the times.",
            ("inputs", name),
        )
    return values
