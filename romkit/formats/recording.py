"""The file of a `Recorder`: an archive, with the growing datasets `states` and `index` beside it.

It is written in HDF5's single-writer mode, which orders the writes so that the file is whole at
every moment. A state counts once its row of `index`, (trajectory, time), has followed it.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from romkit.arrays import Array
from romkit.errors import InputError
from romkit.formats.archive import Tree, mesh_from, mesh_tree, read_archive, write_archive
from romkit.formats.hdf5 import local_item, open_hdf5
from romkit.formats.mesh import Mesh

FORMAT_VERSION = 1

_CHUNK, _TILE = 2**20, 2**21


class RecordingWriter:
    """Appends states of one shape and type."""

    def __init__(
        self, path: Path, shape: tuple[int, ...], dtype: np.dtype[Any], mesh: Mesh | None
    ) -> None:
        import h5py

        write_archive(path, "recording", FORMAT_VERSION, {"shape": shape, "mesh": mesh_tree(mesh)})
        self.path, self.dtype, n = path, dtype, math.prod(shape)
        self.file = h5py.File(path, "r+", libver=("v110", "v110"), locking=False)
        chunks = max(1, 512 // n), min(n, _CHUNK)
        self.states = self.file.create_dataset(
            "states", (0, n), dtype, maxshape=(None, n), chunks=chunks
        )
        self.index = self.file.create_dataset(
            "index", (0, 2), float, maxshape=(None, 2), chunks=(256, 2), fillvalue=np.nan
        )
        self.file.swmr_mode = True

    def append(self, trajectory: int, time: float, state: Array) -> None:
        count = len(self.index)
        try:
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
        self.file.close()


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
        with open_hdf5(self.path) as file:
            block: Array = local_item(file, "states")[chosen, rows]
        return block.T


def read_recording(path: Path) -> Recording:
    """Everything that was added, whether or not the recorder was closed."""

    def build(tree: Tree) -> Recording:
        with open_hdf5(path) as file:
            states, index = local_item(file, "states"), local_item(file, "index")[()]
            steps = np.flatnonzero(~np.isnan(index[: len(states), 1]))
            if states.shape[1] != math.prod(tree["shape"]) or len(steps) == 0:
                raise ValueError("it holds no whole state")
            mesh = mesh_from(tree["mesh"], states.shape[1])
            return Recording(path, tuple(tree["shape"]), states.dtype, mesh, steps, *index[steps].T)

    return read_archive(path, "recording", FORMAT_VERSION, build)
