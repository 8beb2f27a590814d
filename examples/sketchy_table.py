"""The error of DMD on shallow water, by sketch and by the criterion that selects the modes.

This is the table in Ahmed, San, Bistrian and Navon, "Sketching methods for dynamic mode
decomposition in spherical shallow water equations" (2022), at rank 20. The paper takes the
amplitudes from the first snapshot. The second table fits them to the whole window, as romkit does
by default.

    python examples/sketchy_table.py [LONGITUDES LATITUDES]
"""

import sys
import warnings

import numpy as np

import romkit
from romkit_swe import ShallowWater

CRITERIA = ["early", "amplitude", "growth", "integral", "mean"]
SKETCHES = {
    "none": ("dmd", {}),
    "range of X1": ("sketchy-dmd", {"sketch": "range-x1"}),
    "range of X": ("sketchy-dmd", {"sketch": "range"}),
    "core": ("sketchy-dmd", {"sketch": "core"}),
}

grid = {"grid": tuple(map(int, sys.argv[1:]))} if sys.argv[1:] else {}
snapshots = romkit.collect(ShallowWater(**grid).build(romkit.Setup()))
rms = np.sqrt(np.mean(snapshots.to_array() ** 2))
print(f"The vorticity's root mean square is {rms:.2e} /s.")

# The flow is unstable, so every fit has growing modes.
warnings.filterwarnings("ignore", ".*growing mode", romkit.RomkitWarning)
rmse = {}
for amplitudes in ["first", "window"]:
    print(
        f"\nRMSE in 1/s, amplitudes: {amplitudes}\n{'sketch':<12}", *(f"{c:>10}" for c in CRITERIA)
    )
    for label, (builder, options) in SKETCHES.items():
        for criterion in CRITERIA:
            basis = romkit.build_basis(
                snapshots, builder, rank=20, selection=criterion, amplitudes=amplitudes, **options
            )
            rmse[amplitudes, label, criterion] = (
                rms * romkit.fit(snapshots, basis).error["relative"]
            )
        print(f"{label:<12}", *(f"{rmse[amplitudes, label, c]:10.2e}" for c in CRITERIA))
