"""A mesh that is saved beside the fields, as arrays of points and cells."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from romkit.arrays import Array
from romkit.errors import InputError, warn
from romkit.formats.mesh import Field, Mesh
from romkit.formats.series.stored import History
from romkit.formats.series.variable import Variable, last_part

# The nodes of a cell, by the name of its array.
_WIDTHS = {"triangles": (3,), "quads": (4,), "tetrahedra": (4,), "cells": (3, 4, 8, 2)}
_TYPES = {2: "line", 3: "triangle", 8: "hexahedron"}
MESH_NAMES = ("points", *_WIDTHS)


def saved_mesh(variables: Mapping[str, Variable], path: Path) -> Mesh | None:
    """The mesh in `points` and `triangles`, `quads`, `tetrahedra` or `cells`, if there is one."""
    parts = [v for v in variables.values() if last_part(v.name) in MESH_NAMES and len(v.shape) == 2]
    named = {last_part(part.name): part for part in parts}
    if "points" not in named:
        return None
    try:
        if len(named) < len(parts):
            raise InputError("The file holds several meshes.")
        points = _by_rows(named.pop("points").load(), (1, 2, 3))
        blocks = {name: _by_rows(part.load(), _WIDTHS[name]) for name, part in named.items()}
        from_one = all(nodes.min(initial=1) >= 1 for nodes in blocks.values()) and (
            path.suffix.lower() == ".mat" or any(len(points) in nodes for nodes in blocks.values())
        )
        cells = [(_type(name, nodes, points), nodes - from_one) for name, nodes in blocks.items()]
        return Mesh(points, cells)
    except InputError as error:
        warn(f"{path}: the points and cells are left out. {error}")
        return None


def with_fields(mesh: Mesh, fields: Sequence[History], path: Path) -> Mesh | None:
    """The mesh with each field on its points or cells."""
    placed = []
    for field in fields:
        name = field.variable.name
        shape = [length for length in field.state_shape if length > 1] or [1]
        counts = len(mesh.points), mesh.cell_count
        if (size := math.prod(shape)) in counts:
            placed.append(Field(name, 1, size != counts[0]))
        elif shape[0] in counts:
            placed.append(Field(name, size // shape[0], shape[0] != counts[0]))
        elif shape[-1] in counts:
            on_cells = shape[-1] != counts[0]
            placed += [Field(f"{name}_{k}", 1, on_cells) for k in range(size // shape[-1])]
        else:
            warn(
                f"{path}: the mesh is left out, because its {counts[0]} points and {counts[1]} "
                f"cells do not fit {name}, whose states have the shape {field.state_shape}."
            )
            return None
    return Mesh(mesh.points, mesh.cells, None, placed)


def _by_rows(array: Array, widths: tuple[int, ...]) -> Array:
    """MATLAB and scikit-fem keep a column for each point or cell."""
    return array.T if array.shape[1] not in widths and array.shape[0] in widths else array


def _type(name: str, nodes: Array, points: Array) -> str:
    if nodes.shape[1] not in _WIDTHS[name]:
        raise InputError(f"The array {name} has the shape {nodes.shape}, which fits no cell.")
    if nodes.shape[1] != 4:
        return _TYPES[nodes.shape[1]]
    if name != "cells":
        return "quad" if name == "quads" else "tetra"
    # Neighbouring tetrahedra share three nodes, and neighbouring quadrilaterals only two.
    faces = np.sort(nodes)[:, list(itertools.combinations(range(4), 3))].reshape(-1, 3)
    is_solid = points.shape[1] == 3 and np.ptp(points, axis=0).all()
    shares_faces = is_solid and (len(nodes) == 1 or len(np.unique(faces, axis=0)) < len(faces))
    return "tetra" if shares_faces else "quad"
