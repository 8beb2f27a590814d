"""The types of cell, by meshio's names and in its node order, and the volume of a cell."""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np

from romkit.arrays import Array


class CellType(NamedTuple):
    """`nodes` is None where any number will do; `xdmf` is the type's name and code in XDMF.

    `corners` sees the cell as a line, square or cube, with some corners merged: it gives the
    node at each corner, (0, 0, 0), (0, 0, 1), (0, 1, 0) and so on.
    """

    dimension: int
    nodes: int | None
    corners: tuple[int, ...]
    xdmf: tuple[str, int]


_LINE = (0, 1)
_TRIANGLE = (0, 1, 2, 2)
_QUAD = (0, 1, 3, 2)
_TETRA = (*_TRIANGLE, 3, 3, 3, 3)
_PYRAMID = (*_QUAD, 4, 4, 4, 4)
_WEDGE = (*_TRIANGLE, 3, 4, 5, 5)
_HEXAHEDRON = (*_QUAD, 4, 5, 7, 6)

CELL_TYPES = {
    "vertex": CellType(0, 1, (0,), ("Polyvertex", 1)),
    "line": CellType(1, 2, _LINE, ("Polyline", 2)),
    "line3": CellType(1, 3, _LINE, ("Edge_3", 34)),
    "polygon": CellType(2, None, (), ("Polygon", 3)),
    "triangle": CellType(2, 3, _TRIANGLE, ("Triangle", 4)),
    "triangle6": CellType(2, 6, _TRIANGLE, ("Triangle_6", 36)),
    "quad": CellType(2, 4, _QUAD, ("Quadrilateral", 5)),
    "quad8": CellType(2, 8, _QUAD, ("Quadrilateral_8", 37)),
    "quad9": CellType(2, 9, _QUAD, ("Quadrilateral_9", 35)),
    "tetra": CellType(3, 4, _TETRA, ("Tetrahedron", 6)),
    "tetra10": CellType(3, 10, _TETRA, ("Tetrahedron_10", 38)),
    "pyramid": CellType(3, 5, _PYRAMID, ("Pyramid", 7)),
    "pyramid13": CellType(3, 13, _PYRAMID, ("Pyramid_13", 39)),
    # XDMF has no pyramid with a node in the middle of its base, so that node is not drawn.
    "pyramid14": CellType(3, 14, _PYRAMID, ("Pyramid_13", 39)),
    "wedge": CellType(3, 6, _WEDGE, ("Wedge", 8)),
    "wedge15": CellType(3, 15, _WEDGE, ("Wedge_15", 40)),
    "wedge18": CellType(3, 18, _WEDGE, ("Wedge_18", 41)),
    "hexahedron": CellType(3, 8, _HEXAHEDRON, ("Hexahedron", 9)),
    "hexahedron20": CellType(3, 20, _HEXAHEDRON, ("Hexahedron_20", 48)),
    "hexahedron24": CellType(3, 24, _HEXAHEDRON, ("Hexahedron_24", 49)),
    "hexahedron27": CellType(3, 27, _HEXAHEDRON, ("Hexahedron_27", 50)),
}


def cell_volumes(points: Array, cell_type: str, nodes: Array) -> Array:
    """The length, area or volume of each cell, with curved edges taken as straight.

    This is ∫ √det(J Jᵀ) over the unit cube, where J is the Jacobian of the multilinear map to
    the cell's corners. Two Gauss points a direction are exact for solids and flat cells.
    """
    if cell_type == "polygon":
        spokes = np.pad(points[nodes] - points[nodes[:, :1]], [(0, 0), (0, 0), (0, 2)])[..., :3]
        normal = np.cross(spokes[:, :-1], spokes[:, 1:]).sum(axis=1)
        return np.asarray(np.linalg.norm(normal, axis=1) / 2)
    dimension, _, corners, _ = CELL_TYPES[cell_type]
    x = points[nodes[:, corners]] - points[nodes[:, :1]]
    bits = np.array(list(itertools.product((0, 1), repeat=dimension)))
    volumes = np.zeros(len(nodes))
    for gauss_point in 0.5 + (bits - 0.5) / np.sqrt(3):
        factors = np.where(bits, gauss_point, 1 - gauss_point)
        gradients = (2 * bits - 1) * factors.prod(axis=1, keepdims=True) / factors
        J = gradients.T @ x
        volumes += np.sqrt(np.abs(np.linalg.det(J @ J.mT))) / len(bits)
    return volumes
