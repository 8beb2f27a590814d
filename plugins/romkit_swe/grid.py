"""The planet, and the grid of longitudes φ and latitudes θ on it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from romkit.formats import Field, Mesh

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Array = NDArray[np.float64]

RADIUS = 6.4e6
GRAVITY = 9.8
ROTATION = 2 * np.pi / 86400
WALL_DEGREES = 79.5


@dataclass(frozen=True)
class Grid:
    """Points that are periodic in longitude; the first and the last latitude lie on the walls.

    A flow on it is an array of the shape 3 × longitudes × latitudes that stacks (h, u, v).
    """

    longitudes: int
    latitudes: int

    @property
    def shape(self) -> tuple[int, int]:
        return self.longitudes, self.latitudes

    @property
    def d_phi(self) -> float:
        return 2 * np.pi / self.longitudes

    @property
    def d_theta(self) -> float:
        return float(np.radians(2 * WALL_DEGREES / (self.latitudes - 1)))

    @property
    def theta(self) -> Array:
        """The latitudes in radians: exactly symmetric, so that the equator is 0 if it is one."""
        return (np.arange(self.latitudes) - (self.latitudes - 1) / 2) * self.d_theta

    @property
    def coriolis(self) -> Array:
        return 2 * ROTATION * np.sin(self.theta)

    @property
    def dx(self) -> Array:
        """The metres between neighbours on each circle of latitude."""
        return RADIUS * self.d_phi * np.cos(self.theta)

    @property
    def dy(self) -> float:
        return RADIUS * self.d_theta

    def mesh(self, *fields: Field) -> Mesh:
        """The flat map in degrees, with a point for each grid point, in C order."""
        phi = np.linspace(0, 360, self.longitudes, endpoint=False)
        theta = np.linspace(-WALL_DEGREES, WALL_DEGREES, self.latitudes)
        points = np.stack(np.meshgrid(phi, theta, indexing="ij"), axis=-1).reshape(-1, 2)
        index = np.arange(len(points)).reshape(self.shape)
        corners = index[:-1, :-1], index[1:, :-1], index[1:, 1:], index[:-1, 1:]
        return Mesh(points, {"quad": np.stack(corners, axis=-1).reshape(-1, 4)}, fields=fields)

    def derivatives(self) -> tuple[csr_array, csr_array]:
        """∂/∂φ and ∂/∂θ of a flattened field: central differences, but one-sided at the walls."""
        from scipy import sparse

        n, m = self.shape
        around = sparse.diags_array(
            [0.5, -0.5, 0.5, -0.5], offsets=[1 - n, -1, 1, n - 1], shape=(n, n)
        )
        across = sparse.diags_array([-0.5, 0.5], offsets=[-1, 1], shape=(m, m), format="lil")
        across[0, :2] = across[-1, -2:] = [-1, 1]
        return (
            sparse.kron(around / self.d_phi, sparse.eye_array(m), format="csr"),
            sparse.kron(sparse.eye_array(n), across / self.d_theta, format="csr"),
        )
