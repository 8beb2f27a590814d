"""The points and cells that XDMF's Geometry and Topology describe."""

from __future__ import annotations

import math
from xml.etree.ElementTree import Element

import numpy as np

from romkit.arrays import Array
from romkit.formats.cell_types import CELL_TYPES
from romkit.formats.series.xdmf_document import Document, dimensions, setting
from romkit.memory import require_memory

# Reversed, so that the first of two types with one XDMF name has it.
_BY_CODE = {kind.xdmf[1]: name for name, kind in reversed(CELL_TYPES.items())}
_BY_NAME = {CELL_TYPES[name].xdmf[0].lower(): name for name in _BY_CODE.values()} | {
    "tri_6": "triangle6",
    "quad_8": "quad8",
    "quad_9": "quad9",
    "tet_10": "tetra10",
    "hex_20": "hexahedron20",
    "hex_24": "hexahedron24",
    "hex_27": "hexahedron27",
}
_COUNTED = ("vertex", "line", "polygon")


def read_points(document: Document, geometry: Element, topology: Element) -> Array:
    """A row for each point. On a grid, x varies fastest."""
    kind = setting(geometry, "GeometryType", "Type", default="xyz")
    arrays = [document.array(item).ravel() for item in document.children(geometry, "DataItem")]
    if kind in ("xy", "xyz") and arrays:
        return arrays[0].reshape(-1, len(kind))
    if kind in ("x_y", "x_y_z"):
        return np.column_stack(arrays)
    shape = dimensions(topology)
    require_memory(100 * math.prod(shape), f"{document.path}: the grid", "Check its Dimensions.")
    if kind in ("vxvy", "vxvyvz"):
        axes = arrays[::-1]
        if (lengths := tuple(map(len, axes))) != shape:
            raise ValueError(f"a grid of the shape {shape} has axes of the lengths {lengths}")
    elif kind in ("origin_dxdy", "origin_dxdydz") and len(arrays) == 2:
        # ParaView takes origin and spacing in the order of the dimensions: z, y, x.
        with np.errstate(all="ignore"):
            axes = [x + dx * np.arange(n) for x, dx, n in zip(*arrays, shape, strict=True)]
    else:
        raise ValueError(f"a geometry of the type {kind} with {len(arrays)} data items is unknown")
    return np.column_stack([x.ravel() for x in np.meshgrid(*axes, indexing="ij")[::-1]])


def read_cells(document: Document, topology: Element, point_count: int) -> list[tuple[str, Array]]:
    """Blocks of cells of one type, in the order of the file."""
    kind = setting(topology, "TopologyType", "Type")
    if kind.endswith("mesh"):
        return _grid_cells(np.arange(point_count).reshape(dimensions(topology)).squeeze())
    items = document.children(topology, "DataItem")
    # Without a data item, the cells take the points in order.
    nodes = document.array(items[0]) if items else np.arange(point_count)
    offset = np.int64(topology.get("BaseOffset", 0))
    if kind == "mixed":
        return [(name, block - offset) for name, block in _mixed_cells(nodes.ravel())]
    if kind not in _BY_NAME:
        raise ValueError(f"romkit does not know cells of the type {kind}")
    name = _BY_NAME[kind]
    width = CELL_TYPES[name].nodes or nodes.shape[-1]
    if name in _COUNTED:
        width = int(topology.get("NodesPerElement", 0)) or width
    return [(name, nodes.reshape(-1, width) - offset)]


def _grid_cells(index: Array) -> list[tuple[str, Array]]:
    if not index.ndim:
        return []
    name = ("line", "quad", "hexahedron")[index.ndim - 1]
    windows = np.lib.stride_tricks.sliding_window_view(index, (2,) * index.ndim)
    return [(name, windows.reshape(-1, 2**index.ndim)[:, np.argsort(CELL_TYPES[name].corners)])]


def _mixed_cells(stream: Array) -> list[tuple[str, Array]]:
    """Each cell is its type's code, then its node count if the type leaves that open, and nodes."""
    blocks = []
    while len(stream):
        if (name := _BY_CODE.get(int(stream[0]))) is None:
            raise ValueError(f"romkit does not know cells of the type number {stream[0]}")
        header = 2 if name in _COUNTED else 1
        width = header + int(stream[1] if name in _COUNTED else CELL_TYPES[name].nodes or 0)
        if not header < width <= len(stream):
            raise ValueError("the list of cells ends within a cell")
        rows = stream[: len(stream) // width * width].reshape(-1, width)
        count = _leading_repeats(rows[:, :header])
        blocks.append((name, rows[:count, header:]))
        stream = stream[count * width :]
    return blocks


def _leading_repeats(rows: Array) -> int:
    """How many rows equal the first before one differs, in a time proportional to the answer."""
    count = 1
    while count < len(rows):
        differs = (rows[count : 2 * count] != rows[0]).any(axis=1)
        if differs.any():
            return count + int(differs.argmax())
        count *= 2
    return len(rows)
