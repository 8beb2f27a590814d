"""A host code keeps its own time loop, and records its states for romkit."""

import numpy as np

import romkit

x = np.linspace(0, 2 * np.pi, 400, endpoint=False)


def host_step(u):
    """Upwind advection, as a stand-in for the host's solver."""
    return u - 0.5 * (u - np.roll(u, 1))


with romkit.Recorder("run.h5") as recorder:
    for u in (np.sin(x) + np.cos(3 * x), np.cos(x) - 2 * np.sin(3 * x)):
        recorder.next_trajectory()
        for step in range(200):
            recorder.add(0.01 * step, u)
            u = host_step(u)

snapshots = romkit.read_snapshots("run.h5")  # the states stay on disk
rom = romkit.fit(snapshots, romkit.build_basis(snapshots, "rdmd", rank=4), holdout=0.2)
print(f"error of the fit {rom.error['relative']:.0e}, of the forecast {rom.error['forecast']:.0e}")
