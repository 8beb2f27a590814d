"""Snapshots from the files that users already have."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from romkit.errors import InputError
from romkit.formats.archive import is_archive
from romkit.formats.recording import read_recording
from romkit.formats.series import read_series
from romkit.formats.series.files import Source
from romkit.formats.series.timing import Timing
from romkit.formats.text import at_home
from romkit.snapshots.snapshots import Snapshots, as_slices


def read_snapshots(
    path: Source,
    field: str | Sequence[str] | None = None,
    *,
    times: Any = None,
    step: float | None = None,
    time_axis: int | None = None,
    window: Sequence[float | None] | None = None,
) -> Snapshots:
    """Read states, with their times and their mesh or grid.

    Args:
        path: a recording, or a NumPy, HDF5, MATLAB, NetCDF, CSV, XDMF or `.pvd` file; or a
            pattern, such as `run/step*.vtu`, or a list of files with one step in each.
        field: the name of a variable, or several to stack. By default, the only candidate.
        times: numbers, the name of a variable, or a file of numbers. By default the file's own,
            in seconds if they are dates or have a `units` attribute; or else 0, 1, 2 and so on.
        step: an interval, which makes the times 0, step, 2 step and so on.
        time_axis: the axis of an array that is time, where the times do not show it.
        window: `(start, end)` in time, both included. None leaves an end open.

    `.npy`, HDF5, NetCDF and MATLAB 7.3 data stays on disk, so keep the file while it is in use.
    """
    if is_archive(path):
        if any(given is not None for given in (field, times, step, time_axis)):
            raise InputError(
                f"{path}: a recording knows its field and its times. Give only a window."
            )
        return _recorded(at_home(str(path)), window)
    series = read_series(path, field, times=times, step=step, time_axis=time_axis, window=window)
    return Snapshots(series.data, series.times, mesh=series.mesh)


def _recorded(path: Path, window: Sequence[float | None] | None) -> Snapshots:
    whole, timing = read_recording(path), Timing.checked(path, None, None, None, window)
    runs = [
        np.flatnonzero(whole.trajectories == number) for number in np.unique(whole.trajectories)
    ]
    runs = [run[timing.select(whole.times[run], len(run))[0]] for run in runs]
    kept = np.concatenate(runs)
    snapshots = Snapshots(replace(whole, steps=whole.steps[kept]), mesh=whole.mesh)
    return snapshots._with(times=whole.times[kept], trajectories=as_slices([*map(len, runs)]))
