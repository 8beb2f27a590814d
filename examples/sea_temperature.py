"""Blocked randomized DMD of sea-surface temperatures, with the land masked.

    python examples/sea_temperature.py sst_ndjfm_anom.nc

That file, of Pacific winter anomalies, is published at github.com/ajdawson/eofs. Any NetCDF file
with a variable `sst` on a grid will do. The land needs no care: rows that are missing throughout
are dropped before the builder sees them, and restored after.
"""

import sys

import matplotlib.pyplot as plt
import numpy as np

import romkit

YEAR = 365.25 * 86400

snapshots = romkit.read_snapshots(sys.argv[1], field="sst")
options = {"rank": 10, "center": True}
blocked = romkit.build_basis(snapshots, "rdmd", blocks=4, **options)
exact = romkit.build_basis(snapshots, "dmd", **options)

dmd, land = blocked.decomposition, np.isnan(blocked.offset)
gap = np.abs(dmd.eigenvalues[:, None] - exact.decomposition.eigenvalues).min(axis=1).max()
print(f"{np.sum(~land)} sea points of {len(land)}; eigenvalues within {gap:.1g} of exact DMD's")

leading = [k for k in np.argsort(-np.abs(dmd.eigenvalues)) if dmd.eigenvalues[k].imag >= 0][:4]
figure, panels = plt.subplots(2, 2, figsize=(9, 5.5), layout="constrained")
for axes, k in zip(panels.flat, leading, strict=False):
    cycles = np.angle(dmd.eigenvalues[k]) / (2 * np.pi) * YEAR / snapshots.step
    title = f"|λ| = {abs(dmd.eigenvalues[k]):.2f}, {cycles:.2f} cycles a year"
    mode = np.where(land, np.nan, dmd.modes[:, k].real).reshape(snapshots.state_shape)
    peak = np.nanmax(np.abs(mode))
    image = axes.imshow(mode, origin="lower", cmap="RdBu_r", vmin=-peak, vmax=peak)
    axes.set(title=title, facecolor="0.6", xlabel="longitude index", ylabel="latitude index")
    figure.colorbar(image, shrink=0.8)
    print(title)
figure.savefig("sea_temperature.png")
