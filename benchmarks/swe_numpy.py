"""The shallow-water scheme in plain NumPy: what the solver is timed and tested against."""

import numpy as np

R, g, OMEGA = 6.4e6, 9.8, 2 * np.pi / 86400


def flux(s, axis):
    """F for the axis 1, and G for the axis 2, of s = (h, hu, hv)."""
    result = s * (s[axis] / s[0])
    result[axis] += g / 2 * s[0] ** 2
    return result


def advance(flow, step, count):
    """(h, u, v), each longitudes × latitudes, after `count` Lax–Wendroff steps."""
    _, longitudes, latitudes = flow.shape
    theta = np.radians(np.linspace(-79.5, 79.5, latitudes))
    rx = step / (R * np.cos(theta) * 2 * np.pi / longitudes)
    ry = step / (R * (theta[1] - theta[0]))
    f, tan = step * 2 * OMEGA * np.sin(theta), step * np.tan(theta) / R
    h, u, v = flow
    for _ in range(count):
        s = np.stack([h, h * u, h * v])
        F, G = flux(s, 1), flux(s, 2)
        F = flux((s + np.roll(s, -1, 1) - rx * (np.roll(F, -1, 1) - F)) / 2, 1)
        G = flux((s[..., 1:] + s[..., :-1] - ry * np.diff(G)) / 2, 2)
        s -= rx * (F - np.roll(F, 1, 1))
        s[..., 1:-1] -= ry * np.diff(G)
        s[0] += h * v * tan
        s[1] += h * v * (f + 2 * u * tan)
        s[2] += h * ((v * v - u * u) * tan - f * u)
        s[..., [0, -1]] = s[..., [1, -2]]
        s[2][:, [0, -1]] = 0
        h, u, v = s[0], s[1] / s[0], s[2] / s[0]
    return np.stack([h, u, v])
