"""Which steps the scheme bears, and how to tell that it has failed."""

from __future__ import annotations

import math

import numpy as np

from romkit_swe.grid import GRAVITY, Array, Grid


def cfl_limit(flow: Array, grid: Grid) -> float:
    """The step in which the fastest wave crosses a cell, between the walls."""
    h, u, v = flow
    c = np.sqrt(GRAVITY * h)
    rates = np.hypot((np.abs(u) + c) / grid.dx, (np.abs(v) + c) / grid.dy)
    return float(1 / rates[:, 1:-1].max())


def suitable_step(flow: Array, grid: Grid, interval: float) -> float:
    """A step that divides `interval`, and is a round number if one is near.

    It is as long as is safe, because only the scheme's damping, which grows with the step,
    holds down a wave that the walls excite. It stays within half the CFL limit. Oblique gravity
    waves grow slowly below that limit too, at a rate ∝ Δt/Δθ², which is kept to the paper's.
    """
    longest = min(cfl_limit(flow, grid) / 2, 30 * math.degrees(grid.d_theta) ** 2)
    fewest = math.ceil(interval / longest * (1 - 1e-12))
    steps = [interval / count for count in range(fewest, fewest + min(fewest // 4, 100) + 1)]
    return next((step for step in steps if step == float(f"{step:.3g}")), steps[0])


def energy(flow: Array, grid: Grid) -> float:
    """The mean of (h(u² + v²) + g(h − h̄)²)/2 over the area, which the equations conserve."""
    h, u, v = flow
    area = np.cos(grid.theta) / np.cos(grid.theta).sum()
    with np.errstate(all="ignore"):  # a flow that has blown up gives inf or NaN
        rise = h - h.mean(axis=0) @ area
        potential = GRAVITY * np.einsum("ij,ij->j", rise, rise)
        kinetic = np.einsum("ij,ij,ij->j", h, u, u) + np.einsum("ij,ij,ij->j", h, v, v)
        return float((potential + kinetic) @ area / (2 * grid.longitudes))
