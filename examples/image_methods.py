"""Three ways to compress an image of 413 × 508 at rank 50.

They follow Marvin, "A randomized proper orthogonal decomposition method for reducing large linear
systems" (2015): the truncated SVD as a whole image; the exact basis V and Vᵀ X; and the same with
a basis from one pass of an Achlioptas sketch. The photograph is a sample that matplotlib ships.
"""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib import cbook
from PIL import Image

import romkit

RANK = 50
with Image.open(cbook.get_sample_data("grace_hopper.jpg", asfileobj=False)) as photograph:
    X = np.asarray(photograph.convert("L"), float)[:413, :508]

U, s, Vt = np.linalg.svd(X, full_matrices=False)
methods = {
    "original": (X, X.size),
    "1: truncated SVD": (U[:, :RANK] * s[:RANK] @ Vt[:RANK], X.size),
}
for label, builder, options in [
    ("2: exact basis", "svd", {"gram": True}),
    ("3: Achlioptas sketch", "rpod-achlioptas", {"single_pass": True}),
]:
    basis = romkit.build_basis(X, builder, rank=RANK, **options)
    coordinates = basis.coordinates(X)
    methods[label] = basis.lift(coordinates), basis.vectors.size + coordinates.size

errors = {}
figure, panels = plt.subplots(2, 2, figsize=(8, 7), layout="constrained")
for axes, (label, (image, numbers)) in zip(panels.flat, methods.items(), strict=True):
    errors[label] = np.linalg.norm(image - X) / np.linalg.norm(X)
    print(
        f"{label:<21} error {errors[label]:5.1%}, {numbers} numbers ({numbers / X.size - 1:+.0%})"
    )
    axes.imshow(image, cmap="gray", vmin=0, vmax=255)
    axes.set(title=f"{label}, {numbers} numbers", xticks=[], yticks=[])
figure.savefig("image_methods.png")
