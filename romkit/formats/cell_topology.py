"""Where the nodes of a cell lie, and which of them make up its faces.

A node is spelled by the corners that it lies between: `12` is the middle of an edge.
"""

from __future__ import annotations

from romkit.formats.cell_types import CELL_TYPES

# meshio's order. A cell with fewer nodes has the first ones.
_NODES = {
    "vertex": "0",
    "line": "0 1 01",
    "triangle": "0 1 2 01 12 20",
    "quad": "0 1 2 3 01 12 23 30 0123",
    "tetra": "0 1 2 3 01 12 20 03 13 23",
    "pyramid": "0 1 2 3 4 01 12 23 30 04 14 24 34 0123",
    "wedge": "0 1 2 3 4 5 01 12 20 34 45 53 03 14 25 0143 1254 2035",
    "hexahedron": "0 1 2 3 4 5 6 7 01 12 23 30 45 56 67 74 04 15 26 37 "
    "0374 1265 0154 3267 0123 4567 01234567",
}
# In the order of Abaqus's S1, S2, ...
_FACES = {
    "line": "0 1",
    "triangle": "01 12 20",
    "quad": "01 12 23 30",
    "tetra": "012 031 132 230",
    "pyramid": "0123 041 142 243 340",
    "wedge": "012 354 0341 1452 2530",
    "hexahedron": "0123 4765 0451 1562 2673 3740",
}
_FACE_SHAPES = {1: "vertex", 2: "line", 3: "triangle", 4: "quad"}


def shape_of(cell_type: str) -> str:
    return cell_type.rstrip("0123456789")


def node_order(cell_type: str, spelled: str | None) -> list[int]:
    """The columns that bring nodes in the `spelled` order, if it differs, into meshio's."""
    theirs = [set(node) for node in (spelled or _NODES[shape_of(cell_type)]).split()]
    return [theirs.index(node) for node in _nodes(cell_type)]


def faces(cell_type: str) -> list[tuple[str, list[int]]]:
    """The type of each face (or edge, or end) of a cell, and its columns among the cell's nodes."""
    nodes, found = _nodes(cell_type), []
    for corners in _FACES.get(shape_of(cell_type), "").split():
        shape = _FACE_SHAPES[len(corners)]
        places = [{corners[int(i)] for i in node} for node in _NODES[shape].split()]
        columns = [nodes.index(place) for place in places if place in nodes]
        found.append((shape if len(columns) == len(corners) else f"{shape}{len(columns)}", columns))
    return found


def _nodes(cell_type: str) -> list[set[str]]:
    spelled = _NODES[shape_of(cell_type)].split()
    return [set(node) for node in spelled[: CELL_TYPES[cell_type].nodes]]
