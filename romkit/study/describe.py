"""Plain descriptions of a file, for `romkit info`."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from romkit.errors import InputError
from romkit.formats.archive import archive_kind, is_archive
from romkit.formats.mesh_reader import read_mesh
from romkit.formats.recording import read_recording
from romkit.formats.series import describe_series
from romkit.formats.text import existing_file
from romkit.models.inputs import Profile
from romkit.models.parameters import Range
from romkit.models.time import TimeGrid
from romkit.reduced.model import load

_MESHES = {".msh", ".inp", ".med", ".vtu", ".vtk", ".xdmf", ".xmf"}
_SERIES = {".npy", ".npz", ".h5", ".hdf5", ".nc", ".mat", ".csv", ".txt", ".pvd"}


def describe_file(path: Path) -> dict[str, Any]:
    """What a file holds, as JSON data with the key `kind`."""
    file = existing_file(path)
    if is_archive(file):
        return _OWN_FILES.get(archive_kind(file) or "", _model)(file)
    suffix = file.suffix.lower()
    # The first reader's complaint is the one to show if none succeeds.
    first = _snapshots if suffix in _SERIES else _mesh if suffix in _MESHES else _matrices
    attempts = dict.fromkeys([first, _matrices, _mesh, _snapshots])
    errors = []
    for attempt in attempts:
        try:
            return attempt(file)
        except InputError as error:
            errors.append(error)
        except Exception as error:
            # Each reader is tried on files of every other kind, which its library may not expect.
            errors.append(InputError(f"{path}: cannot be read ({error!r}). Check its format."))
    raise errors[0]


def _archive(file: Path) -> dict[str, Any]:
    from romkit.compression.compressed import read_compressed

    data = read_compressed(file)
    notes = {key: data.notes.get(key) for key in ("basis", "error")}
    layout = {"shape": list(data.layout.shape), "type": data.layout.dtype}
    return {"kind": "archive", **layout, "rank": data.rank, **notes}


def _recording(file: Path) -> dict[str, Any]:
    found = read_recording(file)
    sizes = {"states": len(found.steps), "trajectories": len(set(found.trajectories))}
    return {"kind": "recording", "shape": list(found.state_shape), **sizes}


def _matrices(file: Path) -> dict[str, Any]:
    from romkit.formats.matrix import describe_matrices

    return {"kind": "matrices", **describe_matrices(file)}


def _snapshots(file: Path) -> dict[str, Any]:
    return {"kind": "snapshots", **describe_series(file)}


def _model(file: Path) -> dict[str, Any]:
    rom = load(file)
    time: Any = rom.time
    if isinstance(time, TimeGrid):
        steps = len(time.times) - 1
        time = {"start": time.start, "end": time.end, "steps": steps, "scheme": time.scheme}
    notes = rom._reduction.notes
    return {
        "kind": "model",
        **{key: notes.get(key) for key in ("case", "basis", "seed")},
        "size": rom.size,
        "rank": rom.rank,
        "parameters": {
            name: {"min": v.low, "max": v.high, "scale": v.scale} if isinstance(v, Range) else v
            for name, v in rom.parameters.items()
        },
        "inputs": {
            name: f"a table of {len(s.times)} rows" if isinstance(s, Profile) else s.text
            for name, s in rom.inputs.items()
        },
        "outputs": list(rom._reduction.outputs.names),
        "time": time,
    }


def _mesh(file: Path) -> dict[str, Any]:
    mesh = read_mesh(file)
    cells: dict[str, int] = {}
    for block in mesh.cells:
        cells[block.type] = cells.get(block.type, 0) + len(block.nodes)
    return {
        "kind": "mesh",
        "dimension": mesh.dimension,
        "points": len(mesh.points),
        "extent": {
            "min": mesh.points.min(axis=0).tolist(),
            "max": mesh.points.max(axis=0).tolist(),
        },
        "cells": cells,
        "groups": [
            {
                "name": name,
                "number": g.number,
                "dimension": g.dimension,
                "cells": sum(map(len, g.members)),
            }
            for name, g in mesh.groups.items()
        ],
    }


_OWN_FILES = {"archive": _archive, "recording": _recording}
