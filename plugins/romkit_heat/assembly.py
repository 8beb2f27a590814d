"""Finite-element integrals over the tagged groups of a mesh, with one unknown for each point."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

import romkit
from romkit.formats import Mesh
from romkit_heat import integrals
from romkit_heat.elements import Array, element
from romkit_heat.integrals import Indices, place

GroupName = str | int
Blocks = list[tuple[str, Indices]]

# A probe may miss a cell by this share of its width: coordinates are rounded, and curves faceted.
_PROBE_TOLERANCE = 1e-3


class Body:
    """The cells of a mesh's highest dimension. The points of `self.mesh` are the unknowns.

    A *region* is a group of the body's cells, and a *boundary* a group of their ends, edges or
    faces. The region `all` is the whole body, unless the mesh has a group of that name.
    """

    def __init__(self, mesh: Mesh) -> None:
        self.dimension = mesh.dimension
        if not self.dimension:
            raise romkit.InputError("The mesh has no cells. Give lines, surfaces or solids.")
        whole = [np.arange(len(b.nodes) * (b.dimension == self.dimension)) for b in mesh.cells]
        groups = {"all": (self.dimension, None, whole), **mesh.groups}
        self._source = Mesh(mesh.points, mesh.cells, groups)
        used = np.zeros(len(mesh.points), dtype=bool)
        for block, members in zip(mesh.cells, whole, strict=True):
            used[block.nodes[members]] = True
        self._numbers = np.where(used, np.cumsum(used) - 1, -1)
        self._cells = self._blocks(whole)
        self._degree = _common_degree(self._cells)
        self.mesh = _without_stray_points(mesh, self._numbers)
        self.size = len(self.mesh.points)
        self._points = np.pad(self.mesh.points, [(0, 0), (0, 3 - mesh.points.shape[1])])
        extent = np.ptp(self._points, axis=0)
        self.axes: list[int] = np.flatnonzero(extent > 1e-10 * extent.max()).tolist()

    def stiffness(self, region: GroupName, axis: int | None = None) -> sparse.csr_array:
        """∫ ∇u · ∇v over a region, or the part of it from the derivatives along one axis."""
        axes, blocks = self.axes if axis is None else [axis], self._group(region, self.dimension)
        return self._sum(integrals.stiffness(self._points, *block, axes) for block in blocks)

    def mass(self, region: GroupName) -> sparse.csr_array:
        """∫ u v over a region. Its row sums are ∫ v, the load of a unit source."""
        return self._mass(self._group(region, self.dimension))

    def boundary_mass(self, boundary: GroupName) -> sparse.csr_array:
        """∫ u v over a boundary. Its row sums are ∫ v, the load of a unit flux."""
        blocks = self._group(boundary, self.dimension - 1)
        self._check_sides(boundary, blocks)
        return self._mass(blocks)

    def mean(self, group: GroupName) -> Array:
        """The vector c for which cᵀu is the mean of u over a group of any dimension."""
        weights = self._mass(self._group(group)).sum(axis=1)
        return np.asarray(weights / weights.sum())

    def nodes(self, group: GroupName, *, prefer_boundary: bool = False) -> Indices:
        """The unknowns of a group of any dimension. Gmsh numbers each dimension on its own."""
        is_boundary = prefer_boundary and any(
            g.dimension == self.dimension - 1 and str(g.number) == str(group)
            for g in self._source.groups.values()
        )
        blocks = self._group(group, self.dimension - 1 if is_boundary else None)
        return np.unique(np.concatenate([cells.ravel() for _, cells in blocks]))

    def probe(self, point: Sequence[float]) -> Array:
        """The vector c for which cᵀu is u at a point."""
        target = self._points[0].copy()
        target[self.axes_of(point)] = point
        best, c = _PROBE_TOLERANCE, np.zeros(self.size)
        for cell_type, cells in self._cells:
            x = self._points[cells]
            low, high = x.min(axis=1), x.max(axis=1)
            width = (high - low).max(axis=1)
            near = np.maximum(low - target, target - high).max(axis=1) <= width / 4
            if near.any():
                N, distance = integrals.nearest(self._points, cell_type, cells[near], target)
                k = np.argmin(miss := distance / width[near])
                if miss[k] < best:
                    best, c = miss[k], np.bincount(cells[near][k], N[k], self.size).astype(float)
        if not c.any():
            raise romkit.InputError(
                f"The point {place(np.array(point))} is outside the body, which lies between "
                f"{place(self.mesh.points.min(axis=0))} and {place(self.mesh.points.max(axis=0))}. "
                "Give a point inside it, in metres: scale does not apply to it."
            )
        return c

    def axes_of(self, values: Sequence[object]) -> list[int]:
        """The axes that values stand for: x, y and z, or those that the body extends along."""
        if len(values) == len(self.axes):
            return self.axes
        if max(self.axes) < len(values) <= 3:
            return list(range(len(values)))
        raise romkit.InputError(
            f"The list has {len(values)} values. Give one for each axis that the body extends "
            f"along: {', '.join('xyz'[axis] for axis in self.axes)}."
        )

    def parts(self) -> Indices:
        """For each unknown, the number of the connected part that it is in."""
        first = np.concatenate([cells[:, 0].repeat(cells.shape[1]) for _, cells in self._cells])
        other = np.concatenate([cells.ravel() for _, cells in self._cells])
        links = sparse.csr_array((np.ones(len(first)), (first, other)), shape=(self.size,) * 2)
        return np.asarray(connected_components(links, directed=False)[1])

    def check_partition(self, regions: Sequence[GroupName]) -> None:
        """Refuse regions that overlap, or that leave a cell without a material."""
        members = {region: self._members(region, self.dimension) for region in regions}
        for i, block in enumerate(self._source.cells):
            counts = np.zeros(len(block.nodes), dtype=int)
            for indices in members.values():
                counts[indices[i]] += 1
            if block.dimension == self.dimension and (counts != 1).any():
                cell = np.flatnonzero(counts != 1)[0]
                owners = [name for name, g in self._source.groups.items() if cell in g.members[i]]
                raise romkit.InputError(
                    f"The cell at {place(self._source.points[block.nodes[cell]].mean(axis=0))} is "
                    f"in {'several' if counts[cell] else 'none'} of the groups "
                    f"{', '.join(map(str, regions))}. Give each cell exactly one material; this "
                    f"one belongs to: {', '.join(owners)}."
                )

    def _members(self, name: GroupName, dimension: int | None) -> tuple[Indices, ...]:
        # A set that spans several dimensions is read as a group for each.
        qualified = f"{name} ({dimension}-D)"
        name = qualified if qualified in self._source.groups else name
        return self._source.group(name, dimension).members

    def _blocks(self, members: Iterable[Indices]) -> Blocks:
        """The chosen cells, by type, in the numbers of the unknowns."""
        chosen: dict[str, list[Indices]] = {}
        for block, indices in zip(self._source.cells, members, strict=True):
            if len(indices):
                cells = block.nodes[np.bincount(indices, minlength=len(block.nodes)) > 0]
                chosen.setdefault(block.type, []).append(self._numbers[cells])
        return [(cell_type, np.concatenate(cells)) for cell_type, cells in chosen.items()]

    def _group(self, name: GroupName, dimension: int | None = None) -> Blocks:
        blocks = [
            (cell_type, cells[cells[:, 0] >= 0] if cell_type == "vertex" else cells)
            for cell_type, cells in self._blocks(self._members(name, dimension))
        ]
        if not blocks or any(not len(cells) or cells.min() < 0 for _, cells in blocks):
            raise romkit.InputError(
                f"The group {name} is empty, or reaches off the body. "
                "Mesh the body and its boundary together."
            )
        return blocks

    def _check_sides(self, name: GroupName, blocks: Blocks) -> None:
        for cell_type, sides in blocks:
            if cell_type == "vertex":
                continue
            incidence = self._incidence(sides)
            touched = incidence.sum(axis=0) > 0
            found = np.zeros(len(sides), dtype=bool)
            for _, cells in self._cells:
                near = cells[touched[cells].sum(axis=1) >= self.dimension]
                shared = (incidence @ self._incidence(near).T).tocoo()
                found[shared.row[shared.data == incidence.sum(axis=1)[shared.row]]] = True
            if len(loose := sides[~found | (element(cell_type).degree != self._degree)]):
                raise romkit.InputError(
                    f"At {place(self.mesh.points[loose[0]].mean(axis=0))}, the group {name} is "
                    "not on a side of any cell. Mesh the body and its boundary together."
                )

    def _incidence(self, cells: Indices) -> sparse.csr_array:
        rows = np.arange(len(cells)).repeat(cells.shape[1])
        entries = np.ones(cells.size), (rows, cells.ravel())
        return sparse.csr_array(entries, shape=(len(cells), self.size)).sign()

    def _mass(self, blocks: Blocks) -> sparse.csr_array:
        return self._sum(integrals.mass(self._points, *block) for block in blocks)

    def _sum(self, matrices: Iterable[sparse.csr_array]) -> sparse.csr_array:
        return sum(matrices, sparse.csr_array((self.size, self.size)))


def _common_degree(blocks: Blocks) -> int:
    types = {element(cell_type).degree: cell_type for cell_type, _ in blocks}
    if len(types) > 1:
        raise romkit.InputError(
            f"The mesh has linear {types[1]} and quadratic {types[2]} cells, which do not join "
            "up. Mesh the whole body with one order, and save the file again."
        )
    return next(iter(types))


def _without_stray_points(mesh: Mesh, numbers: Indices) -> Mesh:
    """A point in no cell of the body, such as the centre of an arc, would have no equation."""
    used = numbers >= 0
    if used.all():
        return mesh
    kept = [np.asarray(used[block.nodes].all(axis=1)) for block in mesh.cells]
    cells = [(b.type, numbers[b.nodes[keep]]) for b, keep in zip(mesh.cells, kept, strict=True)]
    groups = {}
    for name, group in mesh.groups.items():
        pairs = list(zip(group.members, kept, strict=True))
        # A group that reaches off the body is dropped whole, so that it is never used in part.
        if all(keep[indices].all() for indices, keep in pairs):
            members = [(np.cumsum(keep) - 1)[indices] for indices, keep in pairs]
            groups[name] = (group.dimension, group.number, members)
    return Mesh(mesh.points[used], cells, groups)
