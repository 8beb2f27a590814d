"""What can be observed of a flow, each as a sparse matrix on the flattened (h, u, v)."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from romkit_swe.grid import RADIUS, Grid


def vorticity(grid: Grid) -> sparse.csr_array:
    """(v_φ − (u cos θ)_θ) / (R cos θ)."""
    d_phi, d_theta = grid.derivatives()
    cos = np.tile(np.cos(grid.theta), grid.longitudes)
    of_h = sparse.csr_array(d_phi.shape)
    curl = sparse.hstack([of_h, -d_theta @ sparse.diags_array(cos), d_phi])
    return sparse.csr_array(sparse.diags_array(1 / (RADIUS * cos)) @ curl)


def height(grid: Grid) -> sparse.csr_array:
    points = grid.longitudes * grid.latitudes
    return sparse.eye_array(points, 3 * points, format="csr")


def velocities(grid: Grid) -> sparse.csr_array:
    """(u, v), adjacent for each point."""
    points = grid.longitudes * grid.latitudes
    rows = np.arange(points, 3 * points).reshape(2, points).T.ravel()
    return sparse.eye_array(3 * points, format="csr")[rows]


def state(grid: Grid) -> sparse.csr_array:
    return sparse.eye_array(3 * grid.longitudes * grid.latitudes, format="csr")


FIELDS = {"state": state, "vorticity": vorticity, "height": height, "velocities": velocities}
