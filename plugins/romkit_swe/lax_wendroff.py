"""The two-step Lax–Wendroff scheme for s = (h, hu, hv), compiled with numba.

    s_t + F_φ / (R cos θ) + G_θ / R = S
    F = (hu, hu² + gh²/2, huv)      G = (hv, huv, hv² + gh²/2)
    S = (hv tan θ / R,  h(fv + 2uv tan θ / R),  h(−fu + (v² − u²) tan θ / R))

The sweep goes from meridian to meridian, so that the fluxes never leave the processor's cache,
and every inner loop runs along adjacent numbers.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

from romkit_swe.grid import GRAVITY, RADIUS, Array, Grid

Function = TypeVar("Function", bound=Callable[..., Any])
Triple = tuple[float, float, float]


def advance(flow: Array, grid: Grid, step: float, count: int = 1) -> Array:
    """The flow `count` ≥ 1 steps later, as a new array of the same shape, which may be flat."""
    old = np.require(flow, np.float64, ["C", "W"]).reshape(3, *grid.shape)
    turning = np.tan(grid.theta) / RADIUS
    rates = step / grid.dx, step / grid.dy, step * grid.coriolis, step * turning
    buffers = [np.empty_like(old) for _ in range(min(count, 2))]
    for k in range(count):
        _step(old, buffers[k % 2], *rates, GRAVITY)
        old = buffers[k % 2]
    return old.reshape(flow.shape)


def _compiled(function: Function) -> Function:
    # Python's error model would test every divisor, and so rule out vector instructions.
    options = {"error_model": "numpy", "fastmath": {"contract"}, "nogil": True}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # numba can write neither beside this file nor to the user's cache
        return cast(Function, numba.njit(**options)(function))


@_compiled
def _flux(a: Triple, b: Triple, ratio: float, g: float) -> Triple:
    """The flux between the points a and b, half a step later; `ratio` is step / distance.

    A point is (h, the wind from a to b, the wind across), and the flux has the same order.
    """
    (ha, ua, va), (hb, ub, vb) = a, b
    qa, qb = ha * ua, hb * ub
    h = 0.5 * (ha + hb - ratio * (qb - qa))
    hu = 0.5 * (qa + qb - ratio * (qb * ub - qa * ua + 0.5 * g * (hb - ha) * (hb + ha)))
    hv = 0.5 * (ha * va + hb * vb - ratio * (qb * vb - qa * va))
    u = hu / h
    return hu, hu * u + 0.5 * g * h * h, hv * u


@_compiled
def _eastward_fluxes(flow: Array, i: int, F: Array, rx: Array, g: float) -> None:
    """F between the meridian i and the next."""
    k = (i + 1) % flow.shape[1]
    h, u, v = flow[0, i], flow[1, i], flow[2, i]
    hk, uk, vk = flow[0, k], flow[1, k], flow[2, k]
    for j in range(len(h)):
        F[0, j], F[1, j], F[2, j] = _flux((h[j], u[j], v[j]), (hk[j], uk[j], vk[j]), rx[j], g)


@_compiled
def _northward_fluxes(flow: Array, i: int, G: Array, ry: float, g: float) -> None:
    """G between each point of the meridian i and the next."""
    h, u, v = flow[0, i], flow[1, i], flow[2, i]
    for j in range(len(h) - 1):
        G[0, j], G[2, j], G[1, j] = _flux((h[j], v[j], u[j]), (h[j + 1], v[j + 1], u[j + 1]), ry, g)


@_compiled
def _step(old: Array, new: Array, rx: Array, ry: float, f: Array, tan: Array, g: float) -> None:
    """Fill `new`. The rates are Δt/Δx, Δt/Δy, Δt·f and Δt·tan θ / R."""
    _, n, m = old.shape
    west, east, G = np.empty((3, m)), np.empty((3, m)), np.empty((3, m))
    _eastward_fluxes(old, n - 1, east, rx, g)
    for i in range(n):
        west, east = east, west
        _eastward_fluxes(old, i, east, rx, g)
        _northward_fluxes(old, i, G, ry, g)
        for c in range(3):
            outflow = west[c]  # F to the west is not needed again
            for j in range(1, m - 1):
                outflow[j] = rx[j] * (east[c, j] - outflow[j]) + ry * (G[c, j] - G[c, j - 1])
        h_new, u_new, v_new = new[0, i], new[1, i], new[2, i]
        for j in range(1, m - 1):
            h, u, v = old[0, i, j], old[1, i, j], old[2, i, j]
            h_new[j] = h * (1 + v * tan[j]) - west[0, j]
            hu = h * (u + f[j] * v + 2 * u * v * tan[j]) - west[1, j]
            hv = h * (v - f[j] * u + (v * v - u * u) * tan[j]) - west[2, j]
            inverse = 1 / h_new[j]
            u_new[j], v_new[j] = hu * inverse, hv * inverse
        h_new[0], u_new[0], v_new[0] = h_new[1], u_new[1], 0
        h_new[-1], u_new[-1], v_new[-1] = h_new[-2], u_new[-2], 0
