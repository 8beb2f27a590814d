"""CP against the SVD on the wake of a cylinder, clean and noisy.

As in Erichson, Manohar, Brunton and Kutz, "Randomized CP tensor decomposition", the SVD is the
more accurate on clean data, while CP stores far fewer numbers and keeps less of the noise.

    python examples/cp_cylinder.py cylinder_re100.npz [WIDTH]

The file holds `vorticity` (points × times) and `points`. The velocities of such a wake at
Re = 100 are published at github.com/ppMinions/DMD-for-2D-flow. CP needs a grid, so the wake
behind the cylinder is resampled.
"""

import sys

import matplotlib.pyplot as plt
import numpy as np
from scipy.interpolate import LinearNDInterpolator

import romkit

with np.load(sys.argv[1]) as file:
    points, vorticity = file["points"][:, :2], file["vorticity"]
width = int(sys.argv[2]) if sys.argv[2:] else 240
# The vorticity is strongest on the cylinder's wall, which gives its place and size.
wall = points[np.abs(vorticity[:, 0]) > 0.3 * np.abs(vorticity[:, 0]).max()]
diameter, middle = np.ptp(wall[:, 1]), (wall[:, 1].min() + wall[:, 1].max()) / 2
x = wall[:, 0].min() + diameter * np.linspace(1.2, 7.2, width)
y = middle + diameter * np.linspace(-1.33, 1.33, width * 4 // 9)
clean = LinearNDInterpolator(points, vorticity, fill_value=0)(*np.meshgrid(x, y))
noisy = clean + np.random.default_rng(0).standard_normal(clean.shape) * clean.std() / 2

errors = {}
figure, panels = plt.subplots(2, 3, figsize=(11, 4), layout="constrained")
for row, (name, data) in zip(panels, {"clean": clean, "noisy": noisy}.items(), strict=True):
    cp = romkit.build_basis(data, "rcp", rank=30, solver="bcd").decomposition
    pod = romkit.build_basis(data, "svd", rank=30)
    models = {
        "data": (data, data.size),
        "rCP": (
            np.einsum("r,ir,jr,tr->ijt", cp.weights, *cp.factors, optimize=True),
            30 * sum(data.shape),
        ),
        "SVD": (
            pod.lift(pod.coordinates(data)).reshape(data.shape),
            30 * (len(pod.vectors) + data.shape[2]),
        ),
    }
    for axes, (label, (model, numbers)) in zip(row, models.items(), strict=True):
        error = errors[name, label] = np.linalg.norm(model - clean) / np.linalg.norm(clean)
        print(f"{name} {label:<5} error {error:.3f}, {numbers:>8} numbers")
        axes.imshow(model[..., 0], cmap="RdBu_r", vmin=-4 * clean.std(), vmax=4 * clean.std())
        axes.set(title=f"{name}, {label}: {error:.1%}", xticks=[], yticks=[])
figure.savefig("cp_cylinder.png")
