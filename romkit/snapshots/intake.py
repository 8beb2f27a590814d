"""Users' data, times and weights, checked as they become snapshots."""

from __future__ import annotations

import math
from datetime import date
from typing import Any

import numpy as np

from romkit.arrays import Array, numeric, vector, working_type
from romkit.errors import InputError
from romkit.snapshots.cluster import Distributed
from romkit.snapshots.disk import Mapped, mapping_of
from romkit.snapshots.storage import InMemory, Sliced, Store


def as_stores(data: Any) -> tuple[list[Store], tuple[int, ...]]:
    """A store for each trajectory, and the shape of one state."""
    if hasattr(data, "tile") and hasattr(data, "read"):
        return [data], tuple(getattr(data, "state_shape", data.shape[:1]))
    if isinstance(data, list | tuple) and len(data) > 0:
        parts = [_as_array(part, f"entry {k} of the snapshots") for k, part in enumerate(data)]
        stacked = all(len(part.shape) == 1 for part in parts)
        shapes = [part.shape if stacked else part.shape[:-1] for part in parts]
        for k, shape in enumerate(shapes):
            if shape != shapes[0]:
                raise InputError(
                    f"entry {k} of the snapshots has states of the shape {shape}, and entry 0 "
                    f"of {shapes[0]}. Give states of one size, with time as the last axis."
                )
        if stacked:
            parts = [np.stack(parts).T]
    else:
        parts = [_as_array(data, "the snapshot data")]
    for part in parts:
        if len(part.shape) < 2 or 0 in part.shape:
            raise InputError(
                f"the snapshots have the shape {part.shape}. Give a matrix with one state in "
                "each column; a single state x is x[:, None]."
            )
    return [_as_store(part) for part in parts], tuple(parts[0].shape[:-1])


def _as_array(data: Any, what: str) -> Any:
    """`data` as a NumPy array, unless it is of a kind that reads its slices lazily."""
    is_lazy = hasattr(data, "chunks") and not hasattr(data, "dims")
    return data if is_lazy and data.dtype.kind in "biufc" else numeric(data, what)


def _as_store(array: Any) -> Store:
    if isinstance(array, np.ndarray):
        flattens = array.ndim == 2 or array[..., 0].flags.c_contiguous or array.flags.c_contiguous
        if mapping_of(array) is None:
            return InMemory(array.reshape(-1, array.shape[-1]))
        if flattens:
            return Mapped(array.reshape(-1, array.shape[-1]))
    elif hasattr(array, "dask"):
        return Distributed(array.reshape(-1, array.shape[-1]), working_type(array.dtype))
    return Sliced(array)


def as_times(given: Any, lengths: list[int], state_shape: tuple[int, ...]) -> Array | None:
    """A time for each column, increasing within each trajectory; None if steady."""
    if isinstance(given, str) and given == "steady":
        return None
    if given is None:
        return np.concatenate([np.arange(length, dtype=float) for length in lengths])
    times = _seconds(_joined(given, lengths))
    if len(lengths) > 1 and set(lengths) == {len(times)}:
        times = np.tile(times, len(lengths))
    if len(times) != sum(lengths):
        remedy = "Give one time for each state."
        if len(times) in (state_shape[0], math.prod(state_shape)):
            remedy = "The data seems transposed: make time its last axis, as in X.T."
        raise InputError(f"there are {len(times)} times for {sum(lengths)} states. {remedy}")
    backwards = np.diff(times) <= 0
    backwards[np.cumsum(lengths)[:-1] - 1] = False
    if backwards.any():
        k = int(backwards.argmax())
        raise InputError(
            f"the time {times[k + 1]:g} of state {k + 1} follows {times[k]:g}. Sort the states "
            "by time and drop repeats, or give each run as a trajectory of its own."
        )
    times.flags.writeable = False
    return times


def _joined(times: Any, lengths: list[int]) -> Array:
    """One array, from one list of times or from a list for each trajectory."""
    if hasattr(times, "toarray"):
        times = times.toarray()
    try:
        nested = isinstance(times, list | tuple) and len(times) > 0 and np.ndim(times[0]) == 1
        joined: Array = np.ma.hstack(times) if nested else np.ma.asarray(times)
    except ValueError:
        raise InputError(
            "the times are ragged. Give one list of them, or a list for each trajectory."
        ) from None
    if nested and len(times) == len(lengths):
        for k, (part, length) in enumerate(zip(times, lengths, strict=True)):
            if len(part) != length:
                raise InputError(
                    f"trajectory {k} has {len(part)} times for {length} states. "
                    "Give one time for each state, with time as the data's last axis."
                )
    return joined


def _seconds(times: Array) -> Array:
    """The times as numbers; dates count from the first."""
    if times.dtype.kind == "O" and times.ndim == 1 and all(isinstance(t, date) for t in times):
        try:
            times = np.array([(t - times[0]).total_seconds() for t in times])
        except TypeError:
            raise InputError(
                "the times mix kinds of dates. Give all or none a time of day and a time zone."
            ) from None
    if times.dtype.kind in "mM" and times.size:
        dates = np.ma.getdata(times)
        seconds = (dates - dates.flat[0]) / np.timedelta64(1, "s")
        times = np.ma.masked_array(seconds, np.ma.getmask(times))
    return vector(times if np.ma.is_masked(times) else np.ma.getdata(times), "the list of times")


def as_weights(given: Any, rows: int) -> Array | None:
    """One weight for each row. Their values are checked once the missing rows are known."""
    if given is None:
        return None
    weights = numeric(given, "the list of weights").ravel()
    if len(weights) != rows or weights.dtype.kind == "c":
        raise InputError(
            f"there are {len(weights)} weights for {rows} rows. Give one real number for each.",
            "weights",
        )
    return weights.astype(np.float64)
