"""States streamed to disk from a host's own time loop, and read back as snapshots."""

from __future__ import annotations

import os
from contextlib import suppress
from pathlib import Path
from types import TracebackType
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from romkit.arrays import working_type
from romkit.errors import InputError
from romkit.formats.archive import archive_kind
from romkit.formats.atomic import require_writable
from romkit.formats.mesh import as_mesh
from romkit.formats.recording import RecordingWriter
from romkit.formats.text import at_home
from romkit.models.simulator import StateChecker


class Recorder:
    """Writes each state to an HDF5 file as it is added; `read_snapshots` reads that file.

    What `add` has taken survives a crash of the host. An earlier recording at `path` is replaced
    when the first state arrives; any other file there is refused. `mesh` is a meshio mesh or
    `(points, cells)`.
    """

    def __init__(self, path: str | os.PathLike[str], *, mesh: Any = None) -> None:
        self._path, self._mesh = at_home(path), mesh
        if self._path.exists() and not _is_recording(self._path):
            raise InputError(f"{path}: exists, and is not a recording. Choose another name.")
        require_writable(self._path)
        self._checker, self._trajectory = StateChecker(), 0
        self._writer: RecordingWriter | None = None
        self._closed = False

    def add(self, time: float, state: ArrayLike) -> None:
        """Append a state, of any shape. Times must increase within a trajectory."""
        if self._closed:
            raise InputError(f"{self._path}: the recorder is closed. Add inside its with block.")
        t, x = self._checker(time, state)
        if self._writer is None:
            mesh = None if self._mesh is None else as_mesh(self._mesh, x.size)
            self._writer = RecordingWriter(self._path, x.shape, working_type(x.dtype), mesh)
        self._writer.append(self._trajectory, t, x)

    def next_trajectory(self) -> None:
        """Start another run of the same system. Its times may begin anew."""
        self._trajectory += 1
        self._checker.time = -np.inf

    def close(self) -> None:
        """Close the file. Leaving the `with` block does this."""
        if self._writer is not None and not self._closed:
            self._writer.close()
        self._closed = True

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        trace: TracebackType | None,
    ) -> None:
        self.close()


def _is_recording(path: Path) -> bool:
    with suppress(InputError):
        return path.stat().st_size == 0 or archive_kind(path) == "recording"
    return False
