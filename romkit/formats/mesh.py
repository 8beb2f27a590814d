"""The geometry that states live on, as plain arrays."""

from __future__ import annotations

import reprlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from romkit.arrays import Array, numeric, real_array, whole_number
from romkit.errors import InputError, suggest
from romkit.formats.cell_types import CELL_TYPES, cell_volumes
from romkit.formats.mesh_tags import tagged_groups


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


@dataclass(frozen=True, eq=False, init=False)
class Mesh:
    """Points and cells, their tagged `groups`, and the `fields` that a state stacks in order.

    `points` has a row for each point. `cells` is `{type: nodes}` or a list of such pairs, with a
    row of point indices for each cell; a point cloud has none. A field may be given by its name,
    or as a plain tuple, and so may a group: `(dimension, number, members)`.
    """

    points: Array
    cells: tuple[Cells, ...]
    groups: Mapping[str, Group]
    fields: tuple[Field, ...]

    def __init__(
        self,
        points: object,
        cells: Mapping[str, Any] | Iterable[Any] = (),
        groups: Mapping[str, tuple[int, int | None, Iterable[Any]]] | None = None,
        fields: Iterable[str | tuple[Any, ...]] = (),
    ) -> None:
        coordinates = _points(points)
        blocks = tuple(_cells(*pair, len(coordinates)) for pair in _pairs(cells))
        tagged = {str(name): _group(name, group, blocks) for name, group in (groups or {}).items()}
        vars(self).update(points=coordinates, cells=blocks, groups=tagged, fields=_fields(fields))

    @property
    def dimension(self) -> int:
        """The highest dimension of any cell: 2 for a surface in space, 0 for a point cloud."""
        return max((block.dimension for block in self.cells if len(block.nodes)), default=0)

    @property
    def cell_count(self) -> int:
        return sum(len(block.nodes) for block in self.cells)

    def group(self, name: str | int, dimension: int | None = None) -> Group:
        """The group with this name or else this number, among those of `dimension` if given."""
        groups = {n: g for n, g in self.groups.items() if dimension in (None, g.dimension)}
        for label in (str(name), f"{name} ({dimension}-D)"):
            if label in groups:
                return groups[label]
        found = [
            n for n, g in groups.items() if g.number is not None and str(g.number) == str(name)
        ]
        if len(found) == 1:
            return groups[found[0]]
        if found:
            raise InputError(
                f"The mesh has several groups numbered {name}. Name one of: {', '.join(found)}."
            )
        kind = "group" if dimension is None else f"{dimension}-D group"
        known = [
            n if g.number is None or str(g.number) in n.split() else f"{n} ({g.number})"
            for n, g in groups.items()
        ]
        remedy = f"Choose from: {', '.join(known)}." if known else "Tag one in the mesh generator."
        raise InputError(f"The mesh has no {kind} {name}. {remedy}")

    def split(self, states: Array) -> dict[str, Array]:
        """The rows of each field, as points or cells [× components, if several] [× columns]."""
        states = np.asarray(states)
        parts, start = {}, 0
        for field in as_mesh(self, len(states)).fields:
            count = len(states) if not self.fields else self._count(field)
            shape = (count, field.components) if field.components > 1 else (count,)
            stop = start + count * field.components
            parts[field.name] = states[start:stop].reshape(*shape, *states.shape[1:])
            start = stop
        return parts

    def volumes(self) -> Array:
        """A positive weight for each row of a state; for each point, if there are no fields.

        A cell weighs its volume, and shares it equally among its points. What has none (a
        boundary cell, a stray point) gets the smallest weight that anything else has.
        """
        dimension = self.dimension
        of_points, of_cells = np.zeros(len(self.points)), []
        for block in self.cells:
            volumes = np.zeros(len(block.nodes))
            if block.dimension == dimension > 0:
                volumes = cell_volumes(self.points, *block)
                np.add.at(of_points, block.nodes, volumes[:, None] / block.nodes.shape[1])
            of_cells.append(volumes)
        if not of_points.any():
            raise InputError("The mesh has no cells with a volume. Give the weights as numbers.")
        parts = []
        for field in self.fields or [Field("state")]:
            weights = np.concatenate(of_cells) if field.on_cells else of_points
            parts.append(weights.clip(min=weights[weights > 0].min()).repeat(field.components))
        return np.concatenate(parts)

    def _count(self, field: Field) -> int:
        return self.cell_count if field.on_cells else len(self.points)


def as_mesh(obj: Any, size: int) -> Mesh:
    """A `Mesh`, `meshio.Mesh` or `(points, cells)` as a mesh whose fields fill `size` rows.

    One without fields gets the field `state`: on its points, on its cells, or on its cells of
    the highest dimension, in which case the others are dropped.
    """
    mesh = _converted(obj)
    if mesh.fields:
        rows = sum(mesh._count(field) * field.components for field in mesh.fields)
        if rows == size:
            return mesh
        raise InputError(
            f"The mesh's fields ({', '.join(field.name for field in mesh.fields)}) have {rows} "
            f"values, but a state has {size}. Give the mesh and the fields of these states."
        )
    if size in (len(mesh.points), mesh.cell_count):
        return replace(mesh, fields=(Field("state", on_cells=size != len(mesh.points)),))
    if (body := _without_boundaries(mesh)).cell_count == size:
        return replace(body, fields=(Field("state", on_cells=True),))
    raise InputError(
        f"The mesh has {len(mesh.points)} points and {mesh.cell_count} cells, but a state has "
        f"{size} values. Give the mesh of these states or, if they hold several values a point, "
        "say which: romkit.formats.Mesh(points, cells, fields=[(name, components), ...])."
    )


def _converted(obj: Any) -> Mesh:
    if isinstance(obj, Mesh):
        return obj
    if hasattr(obj, "cell_sets"):
        return from_meshio(obj)
    if isinstance(obj, tuple | list) and len(obj) == 2:
        return Mesh(*obj)
    raise InputError(
        f"The mesh is {reprlib.repr(obj)}. Give a pair (points, cells), a meshio.Mesh, or what "
        "romkit.formats.read_mesh returns."
    )


def from_meshio(source: Any) -> Mesh:
    """A `meshio.Mesh` with its groups, whichever way its format tags them."""
    mesh = Mesh(source.points, source.cells)
    return Mesh(mesh.points, mesh.cells, tagged_groups(source))


def _without_boundaries(mesh: Mesh) -> Mesh:
    kept = [i for i, block in enumerate(mesh.cells) if block.dimension == mesh.dimension]
    groups = {
        name: group._replace(members=tuple(group.members[i] for i in kept))
        for name, group in mesh.groups.items()
        if group.dimension == mesh.dimension
    }
    return Mesh(mesh.points, [mesh.cells[i] for i in kept], groups)


def _points(points: object) -> Array:
    array = real_array(points, "The mesh's array of points")
    array = array[:, None] if array.ndim == 1 else array
    if array.ndim != 2 or not array.size or array.shape[1] > 3:
        raise InputError(
            f"The mesh's points have the shape {array.shape}. "
            "Give a row of one to three coordinates for each point."
        )
    return array


def _pairs(cells: Any) -> list[tuple[str, object]]:
    try:
        blocks = cells.items() if isinstance(cells, Mapping) else () if cells is None else cells
        pairs = [b if isinstance(b, tuple | list) else (b.type, b.data) for b in blocks]
        return [(str(cell_type), nodes) for cell_type, nodes in pairs]
    except (AttributeError, TypeError, ValueError):
        raise InputError(
            "The mesh's cells do not name their type. Give them as in {'triangle': nodes}."
        ) from None


def _cells(cell_type: str, nodes: object, point_count: int) -> Cells:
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


def _group(name: str, group: Any, cells: tuple[Cells, ...]) -> Group:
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


def _fields(given: Iterable[str | tuple[Any, ...]]) -> tuple[Field, ...]:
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
