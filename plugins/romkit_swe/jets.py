"""The flow at the start: zonal jets in geostrophic balance, with a random disturbance."""

from __future__ import annotations

import numpy as np

from romkit_swe.grid import GRAVITY, RADIUS, WALL_DEGREES, Array, Grid

_DEPTH = 10_000.0
_FASTEST_WIND = 200.0


def disturbed_jets(grid: Grid, jet: float, disturbance: float, seed: int) -> Array:
    """The flow of h = 10000 − 60 jet cos(4πθ) exp(−θ²) + disturbance κ (159/180) 1e4 |f| cos θ.

    κ is standard normal. The winds balance the disturbed height: if they balance the smooth
    one, the disturbance leaves as gravity waves, and the jets are still whole on day 6.
    """
    theta = grid.theta
    kappa = np.random.default_rng(seed).standard_normal(grid.shape[::-1]).T
    ridges = 60 * np.cos(4 * np.pi * theta) * np.exp(-(theta**2))
    noise = kappa * (2 * WALL_DEGREES / 180) * _DEPTH * np.abs(grid.coriolis) * np.cos(theta)
    h = _DEPTH - jet * ridges + disturbance * noise
    flow = np.array([h, *_geostrophic_winds(grid, h).clip(-_FASTEST_WIND, _FASTEST_WIND)])
    flow[:, :, [0, -1]] = flow[:, :, [1, -2]]
    flow[2, :, [0, -1]] = 0
    return flow


def _geostrophic_winds(grid: Grid, h: Array) -> Array:
    """u = −g h_θ / (R f) and v = g h_φ / (R f cos θ)."""
    h_phi, h_theta = ((d @ h.ravel()).reshape(grid.shape) for d in grid.derivatives())
    f = grid.coriolis
    slopes = np.stack([-h_theta, h_phi / np.cos(grid.theta)])
    winds: Array = GRAVITY * slopes / (RADIUS * np.where(f == 0, 1, f))
    # The balance says nothing on the equator, which an odd number of latitudes includes.
    for equator in np.flatnonzero(f == 0):
        winds[..., equator] = (winds[..., equator - 1] + winds[..., equator + 1]) / 2
    return winds
