"""Finite-element integrals over the tagged groups of a mesh, with one unknown for each point."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import skfem
from numpy.typing import NDArray
from scipy import sparse
from skfem.models.poisson import laplace, mass

import romkit
from romkit.formats import Mesh

Indices = NDArray[np.intp]
GroupName = str | int

# Cell type → scikit-fem's type of mesh, and its order of a cell's nodes.
_ELEMENTS: dict[str, tuple[Any, list[int]]] = {
    "triangle": (skfem.MeshTri1, [0, 1, 2]),
    "quad": (skfem.MeshQuad1, [0, 1, 2, 3]),
    "tetra": (skfem.MeshTet1, [0, 1, 2, 3]),
    "hexahedron": (skfem.MeshHex1, [0, 4, 3, 1, 7, 5, 2, 6]),
}


class Body:
    """The linear cells of a 2-D or 3-D mesh. The points of `self.mesh` are the unknowns.

    A *region* is a group of the body's cells, and a *boundary* a group of their edges or faces.
    """

    def __init__(self, mesh: Mesh) -> None:
        self.dimension = mesh.dimension
        types = dict.fromkeys(b.type for b in mesh.cells if b.dimension == self.dimension)
        if not types or not types.keys() <= _ELEMENTS.keys():
            raise romkit.InputError(
                f"The mesh is made of {', '.join(types) or 'no'} cells. Give linear triangles, "
                "quadrilaterals, tetrahedra or hexahedra."
            )
        self.mesh = _without_stray_points(mesh)
        coordinates = _coordinates(self.mesh)
        self._parts = {}
        for cell_type in types:
            mesh_type, order = _ELEMENTS[cell_type]
            nodes = _cells_of(self.mesh, cell_type)[:, order]
            self._parts[cell_type] = mesh_type(coordinates, np.ascontiguousarray(nodes.T))

    def stiffness(self, region: GroupName) -> sparse.csr_array:
        """∫ ∇u · ∇v over a region."""
        return self._assemble(laplace, self._cell_bases(region))

    def mass(self, region: GroupName) -> sparse.csr_array:
        """∫ u v over a region. Its row sums are ∫ v, the load of a unit source."""
        return self._assemble(mass, self._cell_bases(region))

    def boundary_mass(self, boundary: GroupName) -> sparse.csr_array:
        """∫ u v over a boundary. Its row sums are ∫ v, the load of a unit flux."""
        return self._assemble(mass, self._facet_bases(boundary))

    def check_partition(self, regions: list[GroupName]) -> None:
        """Refuse regions that overlap, or that leave a cell without a material."""
        groups = [self.mesh.group(region, self.dimension) for region in regions]
        for i, block in enumerate(self.mesh.cells):
            members = np.concatenate([group.members[i] for group in groups])
            counts = np.bincount(members, minlength=len(block.nodes))
            if block.dimension == self.dimension and (counts != 1).any():
                cell = np.flatnonzero(counts != 1)[0]
                raise romkit.InputError(
                    f"The cell at {self._place(block.nodes[cell])} is in "
                    f"{'several' if counts[cell] else 'none'} of the groups "
                    f"{', '.join(map(str, regions))}. Put each cell in exactly one."
                )

    def _cell_bases(self, region: GroupName) -> Iterator[Any]:
        members = self.mesh.group(region, self.dimension).members
        for cell_type, part in self._parts.items():
            if len(cells := _numbers_within_type(self.mesh, cell_type, members)):
                with np.errstate(divide="ignore", invalid="ignore"):
                    basis = skfem.CellBasis(part, part.elem(), elements=cells)
                if len(flat := cells[~(basis.dx > 0).all(axis=1)]):
                    raise romkit.InputError(
                        f"The cell at {self._place(part.t[:, flat[0]])} has no volume. "
                        "Mesh that place again."
                    )
                yield basis

    def _facet_bases(self, boundary: GroupName) -> Iterator[Any]:
        members = self.mesh.group(boundary, self.dimension - 1).members
        wanted = {
            tuple(facet)
            for block, indices in zip(self.mesh.cells, members, strict=True)
            for facet in np.sort(block.nodes[indices]).tolist()
        }
        touched = np.zeros(len(self.mesh.points), dtype=bool)
        touched[[node for facet in wanted for node in facet]] = True
        for part in self._parts.values():
            near = np.flatnonzero(touched[part.facets].all(axis=0))
            corners = map(tuple, np.sort(part.facets[:, near].T).tolist())
            found = {facet: i for facet, i in zip(corners, near, strict=True) if facet in wanted}
            wanted -= found.keys()
            if found:
                yield skfem.FacetBasis(part, part.elem(), facets=np.array(list(found.values())))
        if wanted:
            raise romkit.InputError(
                f"At {self._place(np.array(min(wanted)))}, the group {boundary} is not on a side "
                "of any cell. Mesh the body and its boundary together."
            )

    def _assemble(self, form: Any, bases: Iterator[Any]) -> sparse.csr_array:
        size = len(self.mesh.points)
        total = sparse.csr_array((size, size))
        for basis in bases:
            matrix = sparse.csr_array(form.assemble(basis))
            matrix.resize(size, size)  # the last points may belong to cells of another type
            total += matrix
        return total

    def _place(self, nodes: Indices) -> str:
        return f"({', '.join(f'{x:g}' for x in self.mesh.points[nodes].mean(axis=0))})"


def _cells_of(mesh: Mesh, cell_type: str) -> Indices:
    """The cells of one type, from all the blocks that hold some."""
    return np.concatenate([block.nodes for block in mesh.cells if block.type == cell_type])


def _numbers_within_type(mesh: Mesh, cell_type: str, members: tuple[Indices, ...]) -> Indices:
    """Where a group's members are in `_cells_of(mesh, cell_type)`."""
    chosen = [
        np.isin(np.arange(len(block.nodes)), indices)
        for block, indices in zip(mesh.cells, members, strict=True)
        if block.type == cell_type
    ]
    return np.flatnonzero(np.concatenate(chosen))


def _coordinates(mesh: Mesh) -> NDArray[np.float64]:
    """A row for each axis; a flat mesh in space loses the axis that it does not extend along."""
    extent = np.ptp(mesh.points, axis=0)
    axes = np.flatnonzero(extent > 1e-10 * extent.max())
    if len(axes) != mesh.dimension:
        raise romkit.InputError(
            f"The mesh has {mesh.dimension}-D cells, but extends along {len(axes)} axes. "
            "Give a solid mesh, or a flat one in a plane such as z = 0."
        )
    return np.ascontiguousarray(mesh.points[:, axes].T)


def _without_stray_points(mesh: Mesh) -> Mesh:
    """A point in no cell of the body, such as the centre of an arc, would have no equation."""
    used, dimension = np.zeros(len(mesh.points), dtype=bool), mesh.dimension
    for block in mesh.cells:
        if block.dimension == dimension:
            used[block.nodes] = True
    if used.all():
        return mesh
    numbers = np.cumsum(used) - 1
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
