"""Isoparametric integrals over cells of one type, whose points have three coordinates."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

import romkit
from romkit_heat.elements import Array, element

Indices = NDArray[np.intp]

# Cells go in batches whose gradients are about this many numbers.
_BATCH = 2**21
# A cell is degenerate if its Jacobian is below this share of that of a cube of its width.
_FLAT = 1e-12


def mass(points: Array, cell_type: str, cells: Indices) -> sparse.csr_array:
    """∫ u v. Over vertices, the integral is a sum."""
    if cell_type == "vertex":
        return _scattered(np.ones(len(cells)), cells, len(points))
    xi, weights = element(cell_type).quadrature()
    N = element(cell_type).values(xi)
    products = np.einsum("q,qi,qj->qij", weights, N, N).reshape(len(xi), -1)
    if element(cell_type).affine:
        xi, products = xi[:1], products.sum(axis=0, keepdims=True)
    local = [det @ products for det, _ in _maps(points, cell_type, cells, xi)]
    return _scattered(np.concatenate(local), cells, len(points))


def stiffness(points: Array, cell_type: str, cells: Indices, axes: list[int]) -> sparse.csr_array:
    """∫ Σ ∂u/∂xₐ ∂v/∂xₐ over the `axes` a. In a line or a surface, the gradient is tangential."""
    xi, weights = element(cell_type).quadrature()
    if element(cell_type).affine:
        xi, weights = xi[:1], weights.sum(keepdims=True)
    dN, local = element(cell_type).gradients(xi), []
    for det, inverse in _maps(points, cell_type, cells, xi):
        B = np.sqrt(weights * det)[..., None, None] * (inverse[:, :, axes] @ dN)
        B = B.reshape(len(B), -1, cells.shape[1])
        local.append(B.mT @ B)
    return _scattered(np.concatenate(local), cells, len(points))


def nearest(points: Array, cell_type: str, cells: Indices, target: Array) -> tuple[Array, Array]:
    """Each cell's shape functions at its point nearest to `target`, and the distance left."""
    reference, x = element(cell_type), points[cells] - target
    xi = np.tile(reference.nodes.mean(axis=0), (len(cells), 1))
    for _ in range(20):
        residual = reference.values(xi)[:, None] @ x
        xi = reference.clamped(xi - (residual @ np.linalg.pinv(reference.gradients(xi) @ x))[:, 0])
    N = reference.values(xi)
    return N, np.linalg.norm(N[:, None] @ x, axis=(1, 2))


def place(point: Array) -> str:
    """Coordinates, for a message."""
    return f"({', '.join(f'{x:g}' for x in point)})"


def _maps(
    points: Array, cell_type: str, cells: Indices, xi: Array
) -> Iterator[tuple[Array, Array]]:
    """|det J| and the pseudo-inverse of J, as cells × reference points, for batches of cells."""
    dN, dimension = element(cell_type).gradients(xi), xi.shape[1]
    count = max(1, _BATCH // (3 * len(xi) * cells.shape[1]))
    for start in range(0, len(cells), count):
        batch = cells[start : start + count]
        x = points[batch] - points[batch[:, :1]]
        orientation, adjugate = _oriented(dN @ x[:, None])
        det = np.linalg.norm(orientation, axis=-1)
        flat = det.min(axis=1) <= _FLAT * np.abs(x).max(axis=(1, 2)) ** dimension
        folded = ((orientation * orientation[:, :1]).sum(axis=-1) <= 0).any(axis=1)
        if len(bad := batch[flat | folded]):
            raise romkit.InputError(
                f"The {cell_type} cell at {place(points[bad[0]].mean(axis=0))} is degenerate: it "
                "has no volume, or folds over itself. Mesh that place again."
            )
        yield det, adjugate / det[..., None, None] ** 2


def _oriented(J: Array) -> tuple[Array, Array]:
    """The tangent, normal or signed volume, whose length is |det J|; and det² J⁺."""
    rows = list(np.moveaxis(J, -2, 0))
    if len(rows) == 1:
        return rows[0], J.mT
    normal = np.cross(rows[0], rows[1])
    last = normal if len(rows) == 2 else rows[2]
    duals = np.stack([np.cross(rows[1], last), np.cross(last, rows[0]), normal], axis=-1)
    if len(rows) == 2:
        return normal, duals[..., :2]
    volume = (normal * last).sum(axis=-1, keepdims=True)
    return volume, volume[..., None] * duals


def _scattered(local: Array, cells: Indices, size: int) -> sparse.csr_array:
    width, nodes = cells.shape[1], cells.astype(np.int32)
    rows, columns = nodes.repeat(width, axis=1).ravel(), np.tile(nodes, width).ravel()
    return sparse.csr_array((local.ravel(), (rows, columns)), shape=(size, size))
