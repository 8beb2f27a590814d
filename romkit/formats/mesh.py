"""The geometry that states live on, as plain arrays."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from romkit.arrays import Array


class Cells(NamedTuple):
    """Cells of one type, with meshio's name for it (`triangle`, `tetra10`) and its node order."""

    type: str
    nodes: Array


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


@dataclass(frozen=True, eq=False)
class Mesh:
    """Points and cells, their tagged `groups`, and the `fields` that a state stacks in order."""

    points: Array
    cells: tuple[Cells, ...]
    groups: Mapping[str, Group] = field(default_factory=dict)
    fields: tuple[Field, ...] = ()
