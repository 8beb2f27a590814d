"""Lagrange elements on their reference cells, with the nodes in meshio's order."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy.special import roots_sh_jacobi

import romkit

Array = NDArray[np.float64]

# The pyramid is 0 ≤ x, y ≤ z ≤ 1. Its functions divide by z, so the apex stays just clear of 0.
_APEX = 1e-20

# Shape → its corners' coordinates, and for each further node the corners that it lies amid.
_SHAPES = {
    "line": ("0 1", "01"),
    "triangle": ("00 10 01", "01 12 20"),
    "quad": ("00 10 11 01", "01 12 23 30 0123"),
    "tetra": ("000 100 010 001", "01 12 20 03 13 23"),
    "pyramid": ("001 101 111 011 000", "01 12 23 30 04 14 24 34 0123"),
    "wedge": ("000 100 010 001 101 011", "01 12 20 34 45 53 03 14 25 0143 1254 2035"),
    "hexahedron": (
        "000 100 110 010 001 101 111 011",
        "01 12 23 30 45 56 67 74 04 15 26 37 0374 1265 0154 3267 0123 4567 01234567",
    ),
}
# How many of a shape's first axes span a simplex.
_SIMPLEX_AXES = {"triangle": 2, "wedge": 2, "tetra": 3}
# The serendipity elements keep only these monomials of the full quadratic space.
_KEPT: dict[str, Callable[[tuple[int, ...]], bool]] = {
    "quad8": lambda powers: powers != (2, 2),
    "pyramid13": lambda powers: powers[:2] != (2, 2),
    "wedge15": lambda powers: sum(powers) <= 3,
    "hexahedron20": lambda powers: powers.count(2) <= 1,
    "hexahedron24": lambda powers: powers[:2] != (2, 2),
}


@dataclass(frozen=True, eq=False)
class Element:
    """The shape functions: the combinations of the monomials ξ^`powers` that are 1 at one node."""

    shape: str
    degree: int
    nodes: Array
    powers: Array

    @property
    def affine(self) -> bool:
        """Whether the map from the reference cell has a constant Jacobian."""
        return len(self.nodes) == len(self.nodes.T) + 1

    def values(self, xi: Array) -> Array:
        """Points × functions."""
        return _monomials(xi, self.powers) @ self._coefficients()

    def gradients(self, xi: Array) -> Array:
        """Points × reference axes × functions."""
        slopes = [
            power * _monomials(xi, self.powers - np.outer(power != 0, axis))
            for power, axis in zip(self.powers.T, np.eye(xi.shape[1]), strict=True)
        ]
        return np.asarray(np.stack(slopes, axis=1) @ self._coefficients())

    def quadrature(self) -> tuple[Array, Array]:
        """Gauss–Jacobi points and weights, exact for a product of two shape functions.

        Each cell is a cube with some sides collapsed, which gives the weight uᵏ along an axis.
        """
        dimension, simplex = self.nodes.shape[1], _SIMPLEX_AXES.get(self.shape, 0)
        exponents = [k if k < simplex else 0 for k in range(dimension)]
        exponents = [0, 0, 2] if self.shape == "pyramid" else exponents
        rules = [roots_sh_jacobi(self.degree + 1, k + 1, k + 1) for k in exponents]
        xi, weights = (np.array(list(itertools.product(*x))) for x in zip(*rules, strict=True))
        if self.shape == "pyramid":
            xi[:, :2] *= xi[:, 2:]
        for k in range(1, simplex):
            xi[:, :k] *= xi[:, k, None]
            xi[:, k] = 1 - xi[:, k]
        return xi, weights.prod(axis=1)

    def clamped(self, xi: Array) -> Array:
        """The points, with those outside the reference cell moved onto its surface."""
        xi, simplex = xi.clip(0, 1), _SIMPLEX_AXES.get(self.shape, 0)
        xi[:, :simplex] /= xi[:, :simplex].sum(axis=1, keepdims=True).clip(min=1)
        if self.shape == "pyramid":
            xi[:, 2] = xi[:, 2].clip(min=_APEX)
            xi[:, :2] = np.minimum(xi[:, :2], xi[:, 2:])
        return xi

    def _coefficients(self) -> Array:
        return np.asarray(np.linalg.inv(_monomials(self.clamped(self.nodes), self.powers)))


@cache
def element(cell_type: str) -> Element:
    """The element of one of meshio's types of cell, such as `tetra10`."""
    shape = cell_type.rstrip("0123456789")
    if shape not in _SHAPES:
        raise romkit.InputError(
            f"The mesh has {cell_type} cells, which have no finite element. "
            "Split them into triangles or quadrilaterals, and save the file again."
        )
    corners, others = ([list(map(int, word)) for word in text.split()] for text in _SHAPES[shape])
    nodes = np.array(corners + [np.take(corners, amid, axis=0).mean(axis=0) for amid in others])
    degree = 1 if cell_type == shape else 2
    powers = [
        p
        for p in itertools.product(range(degree + 1), repeat=nodes.shape[1])
        if sum(p[: _SIMPLEX_AXES.get(shape, 0)]) <= degree and _KEPT.get(cell_type, bool)(p)
    ]
    if shape == "pyramid":
        # (x/z)ⁱ (y/z)ʲ zᵏ with i, j ≤ k is a polynomial on each face, and so fits any neighbour.
        powers = [(i, j, k - i - j) for i, j, k in powers if max(i, j) <= k]
    return Element(shape, degree, nodes[: len(powers)], np.array(powers, dtype=float))


def _monomials(xi: Array, powers: Array) -> Array:
    return np.asarray((xi[:, None] ** powers).prod(axis=2))
