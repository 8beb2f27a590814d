"""A mesh while it is being read: numbered nodes, blocks of cells, and sets of either."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property

import numpy as np

from romkit.arrays import Array
from romkit.errors import InputError
from romkit.formats.cell_topology import faces
from romkit.formats.mesh import Cells, Mesh


def joined(parts: Iterable[Array]) -> Array:
    return np.concatenate([np.empty(0, np.int64), *parts], axis=None)


class Labels:
    """The numbers that a file gives to its nodes or elements, in any order and with gaps."""

    def __init__(self, labels: Array, what: str) -> None:
        self.what, self.order = what, np.argsort(labels)
        self.sorted = labels[self.order]
        if len(twice := self.sorted[1:][np.diff(self.sorted) == 0]):
            raise InputError(f"{what} {twice[0] % 2**32} is defined twice. Renumber the mesh.")

    def indices(self, labels: Array) -> Array:
        places = np.searchsorted(self.sorted, labels)
        known = places < len(self.sorted)
        known[known] = self.sorted[places[known]] == labels[known]
        if not known.all():
            raise InputError(
                f"{self.what} {labels[~known][0] % 2**32} is used, but not defined. "
                "Check that the file is whole, or export it again."
            )
        return np.asarray(self.order[places])

    def in_range(self, first: int, last: int, step: int) -> Array:
        span = slice(*np.searchsorted(self.sorted, [first, last + 1]))
        return np.asarray(self.order[span][(self.sorted[span] - first) % step == 0])


class Draft:
    """Cells are counted through all blocks, in the order in which they are added."""

    def __init__(self, points: Array) -> None:
        self.points = points
        self.blocks: list[Cells] = []
        self.starts = [0]
        self.groups: dict[str, tuple[int, int | None, Array]] = {}

    @property
    def dimension(self) -> int:
        return max((block.dimension for block in self.blocks), default=0)

    def add_cells(self, cell_type: str, nodes: Array) -> Array:
        start = self.starts[-1]
        if len(nodes):
            self.blocks.append(Cells(cell_type, nodes))
            self.starts.append(start + len(nodes))
        return np.arange(start, start + len(nodes))

    def add_group(self, name: str, cells: Array, number: int | None = None) -> None:
        """A group for each dimension among `cells`. A name that is taken gains the dimension."""
        blocks = np.searchsorted(self.starts, cells, side="right") - 1
        dimensions = np.array([block.dimension for block in self.blocks], dtype=int)[blocks]
        for dimension in np.unique(dimensions)[::-1].tolist():
            free = name
            while free in self.groups:
                free += f" ({dimension}-D)"
            self.groups[free] = (dimension, number, cells[dimensions == dimension])

    def add_node_group(self, name: str, nodes: Array) -> None:
        """The outer faces that `nodes` cover, which a film can act on, and then the nodes."""
        inside = np.zeros(len(self.points), dtype=bool)
        inside[nodes] = True
        cells = [
            self.add_cells(face_type, outer[inside[outer].all(axis=1)])
            for face_type, outer in self.outer_faces.items()
            if face_type != "vertex"
        ]
        cells.append(self.add_cells("vertex", np.flatnonzero(inside)[:, None]))
        self.add_group(name, joined(cells))

    def split(self, cells: Array) -> list[Array]:
        """The indices that `cells` have within each block."""
        return _split(cells, self.starts)

    @cached_property
    def outer_faces(self) -> dict[str, Array]:
        """The faces that belong to one cell only, among the cells of the highest dimension."""
        found, outer, dimension = defaultdict(list), {}, self.dimension
        for block in self.blocks:
            for face_type, columns in faces(block.type) if block.dimension == dimension else ():
                found[face_type].append(block.nodes[:, columns])
        for face_type, parts in found.items():
            nodes = np.concatenate(parts)
            outer[face_type] = nodes[np.bincount(_first_alike(nodes), minlength=len(nodes)) == 1]
        return outer

    def mesh(self, *, repeats_body: bool = False) -> Mesh:
        """A boundary cell that was added several times counts once; so may those of the body."""
        if not self.blocks:
            raise InputError("it has no elements. Mesh the model, and export it again.")
        first, body = np.arange(self.starts[-1]), self.dimension
        for cell_type in {b.type for b in self.blocks if repeats_body or b.dimension < body}:
            blocks = [i for i, block in enumerate(self.blocks) if block.type == cell_type]
            cells = joined(np.arange(*self.starts[i : i + 2]) for i in blocks)
            nodes = np.concatenate([self.blocks[i].nodes for i in blocks])
            first[cells] = cells[_first_alike(nodes)]
        kept, place = np.unique(first, return_inverse=True)
        left = [
            (block.type, block.nodes[rows])
            for block, rows in zip(self.blocks, self.split(kept), strict=True)
            if len(rows)
        ]
        starts = np.cumsum([0, *(len(nodes) for _, nodes in left)]).tolist()
        groups = {
            name: (dimension, number, _split(place[cells], starts))
            for name, (dimension, number, cells) in self.groups.items()
        }
        return Mesh(self.points, left, groups)


def _split(cells: Array, starts: list[int]) -> list[Array]:
    cells = np.unique(cells)
    parts = np.split(cells, np.searchsorted(cells, starts[1:]))
    return [part - start for part, start in zip(parts[:-1], starts[:-1], strict=True)]


def _first_alike(nodes: Array) -> Array:
    """For each row, the first row with the same nodes in any order."""
    rows = np.sort(nodes)
    order = np.lexsort(rows.T)
    new = np.r_[True, np.diff(rows[order], axis=0).any(axis=1)]
    first = np.empty_like(order)
    first[order] = order[new][np.cumsum(new) - 1]
    return first
