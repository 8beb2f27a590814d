"""Snapshots from the files that users already have."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from romkit.formats.series import read_series
from romkit.formats.series.files import Source
from romkit.snapshots.snapshots import Snapshots


def read_snapshots(
    path: Source,
    field: str | Sequence[str] | None = None,
    *,
    times: Any = None,
    step: float | None = None,
    time_axis: int | None = None,
    window: Sequence[float | None] | None = None,
) -> Snapshots:
    """Read one trajectory, with its times and its mesh or grid.

    Args:
        path: a NumPy, HDF5, MATLAB, NetCDF, CSV, XDMF or `.pvd` file; or a pattern, such as
            `run/step*.vtu`, or a list of files with one step in each.
        field: the name of a variable, or several to stack. By default, the only candidate.
        times: numbers, the name of a variable, or a file of numbers. By default the file's own,
            in seconds if they have a unit; or else 0, 1, 2 and so on.
        step: an interval, which makes the times 0, step, 2 step and so on.
        time_axis: the axis of an array that is time, where the times do not show it.
        window: `(start, end)` in time, both included. None leaves an end open.

    `.npy`, HDF5, NetCDF and MATLAB 7.3 data stays on disk, so keep the file while it is in use.
    """
    series = read_series(path, field, times=times, step=step, time_axis=time_axis, window=window)
    return Snapshots(series.data, series.times, mesh=series.mesh)
