"""Reduce a solver of the viscous Burgers equation, of which romkit sees only one step."""

import numpy as np

import romkit

POINTS, VISCOSITY, STEP = 512, 0.01, 1e-4
x, dx = np.linspace(0, 1, POINTS, endpoint=False, retstep=True)


def advance(u):
    """One explicit step of u_t + (u²/2)_x = ν u_xx, on a periodic grid."""
    left, right = np.roll(u, 1), np.roll(u, -1)
    advection = (right**2 - left**2) / (4 * dx)
    diffusion = VISCOSITY * (left - 2 * u + right) / dx**2
    return u + STEP * (diffusion - advection)


model = romkit.NonlinearModel(
    advance,
    initial=0.3 + np.sin(2 * np.pi * x),
    step=STEP,
    time=romkit.TimeGrid(end=1, step=0.01),
    outputs={"middle": np.eye(POINTS)[POINTS // 2]},
)
rom = romkit.reduce(model, rank=20)
rom.save("burgers.h5")  # runs without this script

full, reduced = model.solve(), romkit.load("burgers.h5").solve()
error = np.linalg.norm(full.states - reduced.states) / np.linalg.norm(full.states)
print(f"rank {rom.rank} of {POINTS}: relative error {error:.1e}")
