"""The geometry of the heat sink: a structured mesh of it, and the extrusion of any mesh of it."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np
import psutil
from numpy.typing import NDArray

import romkit
from romkit.formats import Mesh

Indices = NDArray[np.intp]

FINS = ("fin1", "fin2", "fin3", "fin4")
REGIONS = (*FINS, "post")
BOUNDARIES = ("exterior", "root")

# What meshing and assembly need for each point, in 2-D and in 3-D.
_BYTES_A_POINT = {2: 1500, 3: 8000}


def fin_mesh(resolution: int) -> Mesh:
    """Right triangles, `resolution` across a fin's thickness, mirrored about the post's axis.

    The post is |x| ≤ 0.5, 0 ≤ y ≤ 4. Fin i is 0.5 ≤ |x| ≤ 3, i − 0.25 ≤ y ≤ i. The root is y = 0.
    """
    _check_size(144 * resolution**2, 2, "resolution")
    unit = 4 * resolution
    i, j = (index.ravel() for index in np.mgrid[-3 * unit : 3 * unit, : 4 * unit])
    in_post = np.abs(i + 0.5) < unit / 2
    in_fin = ~in_post & (j % unit >= unit - resolution)
    region = np.where(in_post, REGIONS.index("post"), j // unit)[in_post | in_fin]
    i, j = i[in_post | in_fin, None], j[in_post | in_fin, None]

    corners = np.stack([i + np.array([0, 1, 1, 0]), j + np.array([0, 0, 1, 1])], axis=-1)
    lattice, squares = np.unique(corners.reshape(-1, 2), axis=0, return_inverse=True)
    squares = squares.reshape(-1, 4)
    squares = np.where(i < 0, np.roll(squares, 1, axis=1), squares)
    triangles = {name: _halved(squares[region == r]) for r, name in enumerate(REGIONS)}

    edges = _outer_edges(_halved(squares))
    at_root = (lattice[edges, 1] == 0).all(axis=1)
    return _tagged(lattice / unit, triangles, {"exterior": edges[~at_root], "root": edges[at_root]})


def extruded(flat: Mesh, depth: float) -> Mesh:
    """A flat fin drawn out by `depth` in z, in tetrahedra about as deep as its cells are wide.

    The front and the back join the group `exterior`.
    """
    sections = {name: _members(flat, name, 2) for name in REGIONS}
    section = np.concatenate(list(sections.values()))
    width = math.sqrt(2 * flat.volumes().sum() / len(section))
    size = len(flat.points)
    _check_size(size * depth / width, 3, "depth")
    layers = max(2, round(depth / width))

    plane = flat.points[:, np.sort(np.argsort(np.ptp(flat.points, axis=0))[-2:])]
    z = np.linspace(0, depth, layers + 1).repeat(size)
    points = np.column_stack([np.tile(plane, (layers + 1, 1)), z])
    solids = {name: _swept(cells, size, layers) for name, cells in sections.items()}
    faces = {name: _swept(_members(flat, name, 1), size, layers) for name in BOUNDARIES}
    faces["exterior"] = np.concatenate([faces["exterior"], section, section + layers * size])
    for cells in solids.values():
        # Viewers take the sign of a cell's volume from the order of its nodes.
        inverted = np.linalg.det(points[cells[:, 1:]] - points[cells[:, :1]]) < 0
        cells[inverted] = cells[inverted][:, [1, 0, 2, 3]]
    return _tagged(points, solids, faces)


def _swept(simplices: Indices, size: int, layers: int) -> Indices:
    """The simplices, one dimension up, that fill the prisms over these.

    Over (a, b, c) they are (a, a′, b′, c′), (a, b, b′, c′) and (a, b, c, c′). With a < b < c,
    neighbours cut their shared side along the same diagonal.
    """
    low = np.sort(simplices)
    layer = [np.hstack([low[:, : k + 1], low[:, k:] + size]) for k in range(low.shape[1])]
    return np.concatenate([cells + level * size for level in range(layers) for cells in layer])


def _members(mesh: Mesh, name: str, dimension: int) -> Indices:
    """A group's lines or triangles; a quadrilateral gives two."""
    pairs = zip(mesh.cells, mesh.group(name, dimension).members, strict=True)
    cells = [block.nodes[members] for block, members in pairs if len(members)]
    return np.concatenate([_halved(nodes) if nodes.shape[1] == 4 else nodes for nodes in cells])


def _halved(quadrilaterals: Indices) -> Indices:
    return quadrilaterals[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)


def _outer_edges(triangles: Indices) -> Indices:
    sides = np.sort(triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2))
    edges, uses = np.unique(sides, axis=0, return_counts=True)
    return edges[np.flatnonzero(uses == 1)]


def _tagged(
    points: NDArray[np.floating], regions: Mapping[str, Indices], boundaries: Mapping[str, Indices]
) -> Mesh:
    """A mesh of simplices with a block of cells for each group, numbered from 1."""
    blocks = {**regions, **boundaries}
    types = {2: "line", 3: "triangle", 4: "tetra"}
    groups = {}
    for number, (name, nodes) in enumerate(blocks.items(), start=1):
        members = [np.arange(len(nodes) if other == name else 0) for other in blocks]
        groups[name] = (nodes.shape[1] - 1, number, members)
    return Mesh(points, [(types[nodes.shape[1]], nodes) for nodes in blocks.values()], groups)


def _check_size(points: float, dimension: int, option: str) -> None:
    need, memory = points * _BYTES_A_POINT[dimension], psutil.virtual_memory().total
    if need > memory:
        raise romkit.InputError(
            f"The mesh would have {points:.2g} points and need about {need / 1e9:.2g} GB, but "
            f"this machine has {memory / 1e9:.3g} GB. Lower the {option}.",
            key=option,
        )
