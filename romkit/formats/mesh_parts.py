"""The parts of a mesh, each checked as it is made from what a user gives."""

from __future__ import annotations

import reprlib
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from romkit.arrays import Array, numeric, real_array, whole_number
from romkit.errors import InputError, suggest
from romkit.formats.cell_types import CELL_TYPES


class Cells(NamedTuple):
    """Cells of one type, with meshio's name for it (`triangle`, `tetra10`) and its node order."""

    type: str
    nodes: Array

    @property
    def dimension(self) -> int:
        return CELL_TYPES[self.type].dimension


class Group(NamedTuple):
    """A tagged part of a mesh: for each block of `Mesh.cells`, the indices of its members."""

    dimension: int
    number: int | None
    members: tuple[Array, ...]


class Field(NamedTuple):
    """One quantity within a state: `components` adjacent values for each point, or each cell."""

    name: str
    components: int = 1
    on_cells: bool = False


def as_points(points: object) -> Array:
    array = real_array(points, "The mesh's array of points")
    array = array[:, None] if array.ndim == 1 else array
    if array.ndim != 2 or not array.size or array.shape[1] > 3:
        raise InputError(
            f"The mesh's points have the shape {array.shape}. "
            "Give a row of one to three coordinates for each point."
        )
    return array


def as_cells(cells: Any, point_count: int) -> tuple[Cells, ...]:
    return tuple(_block(cell_type, nodes, point_count) for cell_type, nodes in _pairs(cells))


def _pairs(cells: Any) -> list[tuple[str, object]]:
    try:
        blocks = cells.items() if isinstance(cells, Mapping) else () if cells is None else cells
        pairs = [b if isinstance(b, tuple | list) else (b.type, b.data) for b in blocks]
        return [(str(cell_type), nodes) for cell_type, nodes in pairs]
    except (AttributeError, TypeError, ValueError):
        raise InputError(
            "The mesh's cells do not name their type. Give them as in {'triangle': nodes}."
        ) from None


def _block(cell_type: str, nodes: object, point_count: int) -> Cells:
    if cell_type not in CELL_TYPES:
        raise InputError(
            f"The mesh has cells of the type {cell_type}, which is not a linear or quadratic "
            f"one that romkit knows. {suggest(cell_type, CELL_TYPES)}"
        )
    array = _indices(nodes, point_count, f"The mesh's array of {cell_type} cells")
    width = CELL_TYPES[cell_type].nodes or max((3, *array.shape[1:]))
    if array.size and (array.ndim != 2 or array.shape[1] != width):
        raise InputError(
            f"The mesh's {cell_type} cells have the shape {array.shape}. "
            f"Give a row of {width} point indices for each cell."
        )
    return Cells(cell_type, array.reshape(-1, width))


def as_group(name: str, group: Any, cells: tuple[Cells, ...]) -> Group:
    what = f"The mesh's group {name}"
    try:
        dimension, number, members = group
        indices = [
            _indices(part, len(block.nodes), what).ravel()
            for part, block in zip(members, cells, strict=True)
        ]
        return Group(int(dimension), None if number is None else int(number), tuple(indices))
    except InputError:
        raise
    except (TypeError, ValueError):
        raise InputError(
            f"{what} is {reprlib.repr(group)}. Give (dimension, number, members), with a list "
            f"of members for each of the {len(cells)} blocks of cells."
        ) from None


def _indices(values: object, count: int, what: str) -> Array:
    array = numeric(values, what)
    if array.dtype.kind in "bc":
        raise InputError(f"{what} holds values of the type {array.dtype}. Give indices.")
    wrong = (array < 0) | (array >= count) | (array != array.round())
    if wrong.any():
        raise InputError(
            f"{what} holds the index {array[wrong][0]}. Give whole numbers from 0 to {count - 1}."
        )
    return array.astype(np.int64)


def as_fields(given: Iterable[str | tuple[Any, ...]]) -> tuple[Field, ...]:
    fields: dict[str, Field] = {}
    for entry in [given] if isinstance(given, str | Field) else given:
        parts = entry if isinstance(entry, tuple | list) else (entry,)
        if not 1 <= len(parts) <= 3 or not isinstance(parts[0], str):
            raise InputError(
                f"One of the mesh's fields is {reprlib.repr(entry)}. "
                "Give a name, (name, components) or (name, components, on_cells)."
            )
        name, components, on_cells = Field(*parts)
        if name in fields:
            raise InputError(f"The mesh has two fields named {name}. Rename one.")
        count = whole_number(components, f"The number of components of {name}")
        fields[name] = Field(name, count, bool(on_cells))
    return tuple(fields.values())
