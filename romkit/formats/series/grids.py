"""The mesh of a state on a grid: one cell for each value, in C order."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from romkit.arrays import Array
from romkit.errors import warn
from romkit.formats.mesh import Field, Mesh
from romkit.formats.series.stored import History
from romkit.formats.series.variable import Variable, last_part

# Beyond this, a mesh takes more than a gigabyte to build.
_MOST_CELLS = 2**22
_SQUARE = [(0, 0), (1, 0), (1, 1), (0, 1)]
_CORNERS: dict[int, tuple[str, Sequence[tuple[int, ...]]]] = {
    1: ("line", [(0,), (1,)]),
    2: ("quad", _SQUARE),
    3: ("hexahedron", [(*corner, z) for z in (0, 1) for corner in _SQUARE]),
}
_DIRECTIONS = {"longitude": 0, "x": 0, "latitude": 1, "y": 1, "z": 2}
_SHORT_NAMES = {"lon": "longitude", "lat": "latitude"}


def grid_mesh(
    fields: Sequence[History], variables: Mapping[str, Variable], path: Path
) -> Mesh | None:
    """The fields' common grid, with the file's coordinates where it has them, else unit cells."""
    grids = {(f.state_shape, f.without_time(f.variable.dimensions)) for f in fields}
    if len(grids) > 1:
        return None
    shape, names = grids.pop()
    axes = [
        (length, _coordinate(variables.get(name), length))
        for length, name in zip(shape, names or [""] * len(shape), strict=True)
        if length > 1
    ]
    roles = [_role(coordinate) for _, coordinate in axes]
    if len(axes) not in _CORNERS or roles == [""]:
        return None
    if math.prod(shape) > _MOST_CELLS:
        warn(f"{path}: a grid of {math.prod(shape):,} cells is too large to be kept as a mesh.")
        return None
    edges = [_edges(*axis, role, variables) for axis, role in zip(axes, roles, strict=True)]
    directions = np.argsort([_DIRECTIONS.get(role, 2) for role in roles], kind="stable")
    return _mesh(edges, directions, [Field(f.variable.name, on_cells=True) for f in fields])


def _mesh(edges: list[Array], directions: Array, fields: list[Field]) -> Mesh:
    """`directions` are the axes that run along x, y and z."""
    coordinates = np.meshgrid(*edges, indexing="ij", copy=False)
    points = np.stack([coordinates[axis].ravel() for axis in directions], axis=1)
    numbers = np.arange(len(points)).reshape(coordinates[0].shape)
    cell_type, corners = _CORNERS[len(edges)]
    # Corners go round in space, not in the array, so that no cell is inside out.
    falling = [edge[0] > edge[-1] for edge in edges]
    shifts = np.array(corners)[:, np.argsort(directions)] ^ falling
    nodes = [numbers[tuple(slice(1, None) if s else slice(-1) for s in shift)] for shift in shifts]
    return Mesh(
        points, {cell_type: np.stack(nodes, axis=-1).reshape(-1, len(corners))}, None, fields
    )


def _coordinate(variable: Variable | None, length: int) -> Variable | None:
    return variable if variable and variable.shape == (length,) else None


def _role(coordinate: Variable | None) -> str:
    """One of `_DIRECTIONS`, or nothing."""
    if coordinate is None:
        return ""
    units = coordinate.text("units").lower().replace("degrees", "degree").replace("_", "")
    if units in ("degreenorth", "degreen", "degreeeast", "degreee"):
        return "latitude" if units.startswith("degreen") else "longitude"
    name = last_part(coordinate.name).lower()
    clues = coordinate.text("standard_name"), _SHORT_NAMES.get(name, name), coordinate.text("axis")
    return next((clue.lower() for clue in clues if clue.lower() in _DIRECTIONS), "")


def _edges(
    length: int, coordinate: Variable | None, role: str, variables: Mapping[str, Variable]
) -> Array:
    """The cells' boundaries along one axis: the file's own, or halfway between the values."""
    if coordinate is None:
        return np.arange(length + 1) - 0.5
    in_degrees = not coordinate.text("units").lower().startswith("rad")
    x = coordinate.load().astype(np.float64)
    edges = _bounds(x, variables.get(coordinate.text("bounds")))
    if role == "longitude":
        x, edges = (np.unwrap(a, period=360 if in_degrees else 2 * np.pi) for a in (x, edges))
    if not _monotonic(x):
        warn(f"the coordinate {coordinate.name} is not in order, so its cells get the width 1.")
        return np.arange(length + 1) - 0.5
    if not _monotonic(edges):
        edges = np.r_[1.5 * x[0] - x[1] / 2, (x[:-1] + x[1:]) / 2, 1.5 * x[-1] - x[-2] / 2]
    if role != "latitude":
        return edges
    # Lambert's cylindrical projection, in which a flat cell has its true area on the sphere.
    unit = np.pi / 180 if in_degrees else 1.0
    return np.asarray(np.sin((edges * unit).clip(-np.pi / 2, np.pi / 2)) / unit)


def _bounds(x: Array, bounds: Variable | None) -> Array:
    """The edges in a variable of bounds, or none unless each cell starts where the last ends."""
    if bounds is not None and bounds.shape == (len(x), 2):
        pairs = bounds.load().astype(np.float64)
        for starts, ends in (pairs.T, pairs.T[::-1]):
            if np.allclose(starts[1:], ends[:-1], rtol=1e-6, atol=0):
                return np.append(starts, ends[-1])
    return np.zeros(0)


def _monotonic(x: Array) -> bool:
    return len(x) > 1 and bool((np.diff(x) > 0).all() or (np.diff(x) < 0).all())
