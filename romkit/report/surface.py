"""What can be seen of a mesh, as triangles in a plane."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from romkit.arrays import Array
from romkit.formats.cell_types import CELL_TYPES
from romkit.formats.mesh import Mesh

# The faces of a cube whose corners are numbered by their bits, each in order around it.
_FACES = [(0, 1, 3, 2), (4, 5, 7, 6), (0, 1, 5, 4), (2, 3, 7, 6), (0, 2, 6, 4), (1, 3, 7, 5)]
_AZIMUTH, _ELEVATION = np.radians(-55), np.radians(25)


@dataclass(frozen=True)
class Surface:
    """`triangles` of `points`, the farthest first, and the `cells` that they belong to.

    `axes` names the two coordinates of a flat mesh. A solid has none, and a `shade` instead.
    """

    points: Array
    triangles: Array
    cells: Array
    axes: tuple[str, ...]
    shade: Array | None = None


def surface_of(mesh: Mesh) -> Surface:
    """A flat mesh as it is, and the outer faces of any other, seen from above one corner."""
    triangles, cells = _triangles(mesh)
    extent = np.ptp(mesh.points, axis=0)
    used = np.flatnonzero(extent > 1e-9 * extent.max())
    if len(used) <= 2:
        return Surface(mesh.points[:, used], triangles, cells, tuple("xyz"[k] for k in used))
    (ca, sa), (ce, se) = ((np.cos(angle), np.sin(angle)) for angle in (_AZIMUTH, _ELEVATION))
    seen = (
        mesh.points @ np.array([[-sa, ca, 0], [-se * ca, -se * sa, ce], [ce * ca, ce * sa, se]]).T
    )
    corners = seen[triangles]
    order = np.argsort(corners[..., 2].mean(axis=1))
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])[order]
    light = np.abs(normals @ [-0.3, 0.6, 0.74]) / np.maximum(
        np.linalg.norm(normals, axis=1), 1e-300
    )
    return Surface(seen[:, :2], triangles[order], cells[order], (), 1 - light)


def _triangles(mesh: Mesh) -> tuple[Array, Array]:
    quads, owners, first = [np.zeros((0, 4), int)], [np.zeros(0, int)], 0
    for block in mesh.cells:
        corners, count = np.array(CELL_TYPES[block.type].corners, int), len(block.nodes)
        if block.dimension == mesh.dimension > 1:
            if block.type == "polygon":
                faces = [np.array([0, k, k + 1, k + 1]) for k in range(1, block.nodes.shape[1] - 1)]
            else:
                faces = [corners[list(face)] for face in _FACES[: 1 if block.dimension == 2 else 6]]
            for face in faces:
                if len(set(face)) > 2:
                    quads.append(block.nodes[:, face])
                    owners.append(first + np.arange(count))
        first += count
    every, cells = np.vstack(quads), np.concatenate(owners)
    if mesh.dimension == 3:
        keys = np.sort(every, axis=1)
        keys[:, 1:][keys[:, 1:] == keys[:, :-1]] = -1
        keys.sort(axis=1)
        order = np.lexsort(keys.T)
        same = (np.diff(keys[order], axis=0) == 0).all(axis=1)
        outer = order[~(np.append(same, False) | np.append(False, same))]
        every, cells = every[outer], cells[outer]
    triangles, cells = np.vstack([every[:, :3], every[:, [0, 2, 3]]]), np.tile(cells, 2)
    proper = (triangles != np.roll(triangles, 1, axis=1)).all(axis=1)
    return triangles[proper], cells[proper]
