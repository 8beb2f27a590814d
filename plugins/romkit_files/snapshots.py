"""Snapshots that a solver or an instrument has saved."""

from __future__ import annotations

from pathlib import Path
from typing import ClassVar

from pydantic import PositiveFloat, field_validator

import romkit

_TIME_FILES = (".npy", ".csv", ".tsv", ".txt", ".dat", ".gz")
_INSTEAD = {
    "parameters": "Remove them.",
    "inputs": "Remove them.",
    "time": "Remove it, or set case.times, case.step or case.window.",
}

_TEMPLATE = """\
# A reduced model from saved states alone. Name your file, then run: romkit solve snapshots.yaml
case:
  type: snapshots                       # its options: romkit plugins snapshots
  file: flow.xdmf                       # or .npy, .npz, .h5, .mat, .nc, .csv, .pvd, step*.vtu
  # field: vorticity                    # needed if there are several; a list stacks them
  # step: 0.1                           # if the file holds no times
  # window: [10, 20]                    # only the steps between these times
basis: {type: rdmd, rank: 20}
holdout: 0.2                            # the share of the steps on which the forecast is checked
seed: 0
"""


class SnapshotFiles(romkit.Case):
    """Saved states: NumPy, HDF5, MATLAB, NetCDF, CSV, XDMF, ParaView or mesh files."""

    name: ClassVar[str] = "snapshots"
    template: ClassVar[str] = _TEMPLATE

    file: Path
    """A file with the whole series, or a pattern such as run/step*.vtu."""
    field: str | list[str] | None = None
    """The variable to read, or several to stack. By default, the only candidate."""
    times: list[float] | str | Path | None = None
    """Numbers, a variable's name, or a .csv, .txt or .npy file. By default, the file's own."""
    step: PositiveFloat | None = None
    """An interval, which makes the times 0, step, 2 step and so on."""
    time_axis: int | None = None
    """The axis of an array that is time, where the times do not show it: 0 first, -1 last."""
    window: tuple[float | None, float | None] | None = None
    """The first and the last time to keep; null leaves an end open."""

    @field_validator("times")
    @classmethod
    def _file_as_path(cls, times: object) -> object:
        """Only a path is resolved against the case file."""
        is_file = isinstance(times, str) and times.lower().endswith(_TIME_FILES)
        return Path(str(times)) if is_file else times

    def build(self, setup: romkit.Setup) -> romkit.Snapshots:
        for section, remedy in _INSTEAD.items():
            if getattr(setup, section):
                raise romkit.InputError(
                    f"the case {self.name} reads finished states, and takes no {section}. {remedy}",
                    section,
                )
        try:
            return romkit.read_snapshots(
                self.file,
                self.field,
                times=self.times,
                step=self.step,
                time_axis=self.time_axis,
                window=self.window,
            )
        except romkit.InputError as error:
            error.key = error.key or ("file",)
            raise
