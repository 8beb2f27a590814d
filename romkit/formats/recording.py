"""The file of a `Recorder`: an archive, with the growing datasets `states` and `index` beside it.

It is written in HDF5's single-writer mode, which orders the writes so that the file is whole at
every moment. A state counts once its row of `index`, (trajectory, time), has followed it.
"""

from __future__ import annotations

import math
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from romkit.arrays import Array
from romkit.errors import InputError
from romkit.formats.archive import (
    Tree,
    blaming,
    mesh_from,
    mesh_tree,
    own_dataset,
    read_archive,
    write_archive,
)
from romkit.formats.atomic import replacing
from romkit.formats.hdf5 import open_hdf5, writing_hdf5
from romkit.formats.mesh import Mesh

FORMAT_VERSION = 1

_CHUNK, _TILE = 2**20, 2**21
# Bytes that a state may need beside its own, for HDF5's records and a new chunk of `index`.
_MARGIN = 2**17


class RecordingWriter:
    """Appends states of one shape and type."""

    def __init__(
        self, path: Path, shape: tuple[int, ...], dtype: np.dtype[Any], mesh: Mesh | None
    ) -> None:
        import h5py

        self.path, self.dtype, n = path, dtype, math.prod(shape)
        chunks = max(1, 512 // n), min(n, _CHUNK)
        self.room = math.ceil(n / chunks[1]) * chunks[1] * dtype.itemsize + _MARGIN
        with replacing(path) as temporary:
            tree = {"shape": shape, "mesh": mesh_tree(mesh)}
            write_archive(temporary, "recording", FORMAT_VERSION, tree)
            with temporary.open("r+b") as raw:
                with writing_hdf5(raw, "r+", libver=("v110", "v110")) as (file, _):
                    file.create_dataset("states", (0, n), dtype, maxshape=(None, n), chunks=chunks)
                    file.create_dataset(
                        "index",
                        (0, 2),
                        float,
                        maxshape=(None, 2),
                        chunks=(256, 2),
                        fillvalue=np.nan,
                    )
                # An earlier recording gives way only if there is room for the first state.
                end = raw.seek(0, os.SEEK_END)
                _reserve(raw.fileno(), end, self.room)
                raw.truncate(end)
        self.file = h5py.File(path, "r+", libver=("v110", "v110"), locking=False)
        self.states, self.index = self.file["states"], self.file["index"]
        self.file.swmr_mode = True

    def append(self, trajectory: int, time: float, state: Array) -> None:
        count = len(self.index)
        try:
            _reserve(self.file.id.get_vfd_handle(), self.file.id.get_filesize(), self.room)
            for dataset, row in [(self.states, state.ravel()), (self.index, [trajectory, time])]:
                dataset.resize(count + 1, axis=0)
                dataset[count] = row
                dataset.flush()
        except (OSError, RuntimeError) as error:
            raise InputError(
                f"{self.path}: the state at t = {time:g} cannot be written ({error}). "
                "Free some space; the earlier states are safe."
            ) from None

    def close(self) -> None:
        if not self.file:
            return
        # HDF5 does not know of the reserved space, and would leave it in the file.
        self.file.flush()
        os.ftruncate(self.file.id.get_vfd_handle(), self.file.id.get_filesize())
        self.file.close()


def _reserve(descriptor: int, start: int, size: int) -> None:
    """Meet a full disk before HDF5 does: after a failed write, that cannot close its file."""
    if hasattr(os, "posix_fallocate"):
        os.posix_fallocate(descriptor, start, size)


@dataclass(frozen=True, eq=False)
class Recording:
    """The states at some `steps` of a recording, read on demand, with their index."""

    path: Path
    state_shape: tuple[int, ...]
    dtype: np.dtype[Any]
    mesh: Mesh | None
    steps: Array
    trajectories: Array
    times: Array

    @property
    def shape(self) -> tuple[int, int]:
        return math.prod(self.state_shape), len(self.steps)

    @property
    def tile(self) -> tuple[int, int]:
        return self.shape[0], max(1, _TILE // self.shape[0])

    def read(self, rows: slice, columns: slice) -> Array:
        steps = self.steps[columns]
        chosen = slice(steps[0], steps[-1] + 1) if np.ptp(steps) < len(steps) else steps
        with open_hdf5(self.path) as file, blaming(self.path):
            block: Array = own_dataset(file, "states")[chosen, rows]
        return block.T


def read_recording(path: Path) -> Recording:
    """Everything that was added, whether or not the recorder was closed."""

    def build(tree: Tree) -> Recording:
        with open_hdf5(path) as file:
            states, index = own_dataset(file, "states"), own_dataset(file, "index")[()]
            if index.shape[1:] != (2,) or states.ndim != 2 or min(tree["shape"], default=1) < 1:
                raise ValueError("its states do not match their index")
            steps = np.flatnonzero(~np.isnan(index[: len(states), 1]))
            if states.shape[1] != math.prod(tree["shape"]) or len(steps) == 0:
                raise ValueError("it holds no whole state")
            mesh = mesh_from(tree["mesh"], states.shape[1])
            return Recording(path, tuple(tree["shape"]), states.dtype, mesh, steps, *index[steps].T)

    return read_archive(path, "recording", FORMAT_VERSION, build)
