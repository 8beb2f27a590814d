"""Randomized CP finds four intermittent modes in a noisy video, where the SVD keeps the noise.

This rebuilds the toy video of Erichson, Manohar, Brunton and Kutz, "Randomized CP tensor
decomposition": 200 × 200 × 215, at a signal-to-noise ratio of 2 in amplitude.

    python examples/cp_toy_video.py [SIDE]
"""

import sys

import matplotlib.pyplot as plt
import numpy as np

import romkit

side = int(sys.argv[1]) if sys.argv[1:] else 200
x, t = np.linspace(-1, 1, side)[:, None], np.arange(215)[:, None]
across = np.exp(-(((x - [-0.5, 0.5, -0.4, 0.4]) / [0.30, 0.25, 0.20, 0.15]) ** 2))
down = np.exp(-(((x - [-0.5, -0.4, 0.5, 0.4]) / [0.30, 0.25, 0.20, 0.15]) ** 2))
active = (t >= [0, 20, 90, 150]) & (t < [215, 120, 170, 215])
pulses = active * np.sin(2 * np.pi * t / [100, 33, 16, 8]) * [1, 1.5, 2, 3]
clean = np.einsum("ir,jr,tr->ijt", down, across, pulses)
noise = np.random.default_rng(0).standard_normal(clean.shape)
noisy = clean + noise * np.linalg.norm(clean) / (2 * np.linalg.norm(noise))

videos = {"clean": clean, "noisy": noisy}
paper = {"solver": "bcd", "oversampling": 10, "polish": False}
for label, builder, options in [
    ("CP", "cp", {"solver": "bcd"}),
    ("rCP, q = 0", "rcp", {"power_iterations": 0, **paper}),
    ("rCP, q = 2", "rcp", {"power_iterations": 2, **paper}),
]:
    cp = romkit.build_basis(noisy, builder, rank=4, **options).decomposition
    videos[label] = np.einsum("r,ir,jr,tr->ijt", cp.weights, *cp.factors, optimize=True)
pod = romkit.build_basis(noisy, "svd", rank=4)
videos["SVD"] = pod.lift(pod.coordinates(noisy)).reshape(clean.shape)

errors = {label: np.linalg.norm(v - clean) / np.linalg.norm(clean) for label, v in videos.items()}
figure, panels = plt.subplots(2, 3, figsize=(9, 6.4), layout="constrained")
for axes, (label, video) in zip(panels.flat, videos.items(), strict=True):
    print(f"{label:<12} error against the clean video: {errors[label]:.4f}")
    axes.imshow(video[..., 157], cmap="RdBu_r", vmin=-1.5, vmax=1.5)
    axes.set(title=f"{label}: {errors[label]:.1%}", xticks=[], yticks=[])
figure.savefig("cp_toy_video.png")
