"""How exact, randomized and compressed DMD stand noise, on the wake of a cylinder.

This repeats the study in Erichson, Mathelin, Kutz and Brunton, "Randomized dynamic mode
decomposition" (2019): rank 15, white noise at a signal-to-noise ratio of 10, in amplitude.

    python examples/cylinder_noise.py cylinder_re100.npz

The file is any that `romkit.read_snapshots` reads, with a field `vorticity`. The velocities of
such a wake at Re = 100 are published at github.com/ppMinions/DMD-for-2D-flow.
"""

import sys

import matplotlib.pyplot as plt
import numpy as np

import romkit

RANK, SIGNAL_TO_NOISE, SEEDS = 15, 10, range(5)
METHODS = {
    "exact": ("dmd", {}),
    "randomized": ("rdmd", {"oversampling": 10, "power_iterations": 2}),
    "compressed": ("cdmd", {"sketch": "rows", "oversampling": 1000 - RANK}),
}

X = romkit.read_snapshots(sys.argv[1], field="vorticity").to_array().astype(float)
clean = romkit.build_basis(X, "dmd", rank=RANK).decomposition.eigenvalues

figure, axes = plt.subplots(layout="constrained", figsize=(5, 6))
axes.plot(np.cos(angle := np.linspace(-0.9, 0.9)), np.sin(angle), color="0.7", zorder=0)
axes.plot(clean.real, clean.imag, "ko", fillstyle="none", markersize=11, label="without noise")
errors = {}
print("method       eigenvalues found to 0.01   error against the clean wake")
for (label, (builder, options)), marker in zip(METHODS.items(), "+x.", strict=True):
    found, misses = [], []
    for seed in SEEDS:
        noise = np.random.default_rng(seed).standard_normal(X.shape)
        noisy = romkit.Snapshots(X + noise * X.std() / SIGNAL_TO_NOISE)
        rom = romkit.fit(noisy, romkit.build_basis(noisy, builder, rank=RANK, seed=seed, **options))
        found.append(np.sum(np.abs(clean[:, None] - rom.eigenvalues).min(axis=1) < 0.01))
        misses.append(np.linalg.norm(rom.solve().states - X) / np.linalg.norm(X))
    errors[label] = np.mean(misses)
    print(f"{label:<12} {np.mean(found):>19.1f} of {RANK} {errors[label]:>30.2%}")
    axes.plot(rom.eigenvalues.real, rom.eigenvalues.imag, marker, label=label)
axes.set(xlabel="Re λ", ylabel="Im λ", aspect="equal", xlim=(-0.6, 1.2), ylim=(-0.8, 0.8))
axes.legend(loc="upper left")
figure.savefig("cylinder_noise.png")
