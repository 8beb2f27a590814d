"""How much noise randomized CP stands, with and without power iterations.

This repeats the sweep in Erichson, Manohar, Brunton and Kutz, "Randomized CP tensor
decomposition": a random tensor of 100 × 100 × 100 and rank 50, with white noise.

    python examples/cp_noise_sweep.py [SIDE]
"""

import sys

import matplotlib.pyplot as plt
import numpy as np

import romkit

side = int(sys.argv[1]) if sys.argv[1:] else 100
rank, ratios, rng = side // 2, [1, 2, 4, 8, 16], np.random.default_rng(0)
clean = np.einsum("ir,jr,kr->ijk", *rng.standard_normal((3, side, rank)), optimize=True)
METHODS = {
    "CP": ("cp", {}),
    **{f"rCP, q = {q}": ("rcp", {"power_iterations": q, "polish": False}) for q in (0, 2)},
}

errors = {label: [] for label in METHODS}
for ratio in ratios:
    noisy = clean + rng.standard_normal(clean.shape) * clean.std() / ratio
    for label, (builder, options) in METHODS.items():
        cp = romkit.build_basis(noisy, builder, rank=rank, **options).decomposition
        model = np.einsum("r,ir,jr,kr->ijk", cp.weights, *cp.factors, optimize=True)
        errors[label].append(np.linalg.norm(model - clean) / np.linalg.norm(clean))

figure, axes = plt.subplots(layout="constrained", figsize=(5, 4))
print(f"{'signal/noise':<12}", *(f"{ratio:>7}" for ratio in ratios))
for label, row in errors.items():
    print(f"{label:<12}", *(f"{error:7.4f}" for error in row))
    axes.loglog(ratios, row, "o-", label=label)
axes.set(xlabel="signal-to-noise ratio, in amplitude", ylabel="error against the clean tensor")
axes.legend()
figure.savefig("cp_noise_sweep.png")
