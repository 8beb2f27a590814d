"""The geometry that states live on, as plain arrays."""

from __future__ import annotations

import reprlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from romkit.arrays import Array
from romkit.errors import InputError
from romkit.formats.cell_types import cell_volumes
from romkit.formats.mesh_parts import Cells, Field, Group, as_cells, as_fields, as_group, as_points
from romkit.formats.mesh_tags import tagged_groups

__all__ = ["Cells", "Field", "Mesh", "as_mesh", "from_meshio"]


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
        coordinates = as_points(points)
        blocks = as_cells(cells, len(coordinates))
        tagged = {
            str(name): as_group(name, group, blocks) for name, group in (groups or {}).items()
        }
        vars(self).update(points=coordinates, cells=blocks, groups=tagged, fields=as_fields(fields))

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
