"""Plain descriptions of a file, for `romkit info`."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from romkit.errors import InputError
from romkit.formats.archive import archive_kind
from romkit.formats.mesh_reader import read_mesh
from romkit.formats.series import describe_series
from romkit.formats.text import existing_file
from romkit.models.inputs import Profile
from romkit.models.parameters import Range
from romkit.models.time import TimeGrid
from romkit.reduced.model import ReducedModel, load

_SERIES_FIRST = {".npy", ".npz", ".h5", ".hdf5", ".nc", ".mat", ".csv", ".txt", ".pvd"}


def describe_file(path: Path) -> dict[str, Any]:
    """What a file holds, as JSON data with the key `kind`."""
    file = existing_file(path)
    if _is_archive(file):
        return _archive(file) if archive_kind(file) == "archive" else _model(load(file))
    attempts = [_snapshots, _mesh] if file.suffix.lower() in _SERIES_FIRST else [_mesh, _snapshots]
    errors = []
    for attempt in attempts:
        try:
            return attempt(file)
        except InputError as error:
            errors.append(error)
    raise errors[0]


def _archive(file: Path) -> dict[str, Any]:
    from romkit.compression.compressed import read_compressed

    data = read_compressed(file)
    layout = {"shape": list(data.layout.shape), "type": data.layout.dtype}
    return {"kind": "archive", **layout, "rank": data.rank, **data.notes}


def _snapshots(file: Path) -> dict[str, Any]:
    return {"kind": "snapshots", **describe_series(file)}


def _is_archive(file: Path) -> bool:
    import h5py

    return bool(h5py.is_hdf5(file)) and archive_kind(file) is not None


def _model(rom: ReducedModel) -> dict[str, Any]:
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
