"""Randomized and exact POD beside scikit-learn and SciPy, at equal accuracy.

Run `python benchmarks/pod.py`, or name the parts: `large`, `tall`, `exact`.
"""

import sys

import numpy as np
import scipy.linalg
from harness import extra_memory, race, report
from sklearn.utils.extmath import randomized_svd

import romkit

RANK, OVERSAMPLING, POWER_ITERATIONS = 25, 10, 2


def snapshots_with(spectrum, rows):
    """A random matrix with these singular values, so that the optimal error is known."""
    rng = np.random.default_rng(0)
    U, V = (np.linalg.qr(rng.standard_normal((n, len(spectrum))))[0] for n in rows)
    return U * spectrum @ V.T


def excess_error(X, U, spectrum):
    """‖X − U Uᵀ X‖ over the least that any basis of this rank can reach."""
    B = U.T @ X
    pieces = [np.linalg.norm(X[i : i + 2000] - U[i : i + 2000] @ B) for i in range(0, len(X), 2000)]
    return np.linalg.norm(pieces) / np.linalg.norm(spectrum[RANK:])


def randomized(shape, products_at_most=None):
    spectrum = 1 / np.arange(1, 151)
    X = snapshots_with(spectrum, shape)
    Q, P = (np.ones((size, RANK + OVERSAMPLING)) for size in shape)

    def ours():
        options = {"oversampling": OVERSAMPLING, "power_iterations": POWER_ITERATIONS}
        return romkit.build_basis(romkit.Snapshots(X), "rpod-gaussian", rank=RANK, **options)

    def peer():
        options = {"n_oversamples": OVERSAMPLING, "n_iter": POWER_ITERATIONS, "random_state": 0}
        return randomized_svd(X, RANK, power_iteration_normalizer="LU", **options)[0]

    # Which way round a product is faster depends on the BLAS, so the better of each counts.
    forms = {
        "XP": lambda: X @ P,
        "PX": lambda: P.T @ X.T,
        "XQ": lambda: X.T @ Q,
        "QX": lambda: Q.T @ X,
    }
    seconds, results = race({**forms, "ours": ours, "peer": peer}, repeats=4)
    products = (POWER_ITERATIONS + 1) * (
        min(seconds["XP"], seconds["PX"]) + min(seconds["XQ"], seconds["QX"])
    )
    work = f"randomized POD, {shape[0]} × {shape[1]}"
    report(
        f"{work}: speed-up over scikit-learn",
        seconds["peer"] / seconds["ours"],
        at_least=1.7,
        detail=f"{seconds['ours']:.2f} s against {seconds['peer']:.2f} s; error over the optimum "
        f"{excess_error(X, results['ours'].vectors, spectrum):.4f} against "
        f"{excess_error(X, results['peer'], spectrum):.4f}",
    )
    report(
        f"{work}: time over the bare products",
        seconds["ours"] / products,
        at_most=products_at_most,
        detail=f"products {products:.2f} s",
    )
    report(f"{work}: extra memory", 100 * extra_memory(ours) / X.nbytes, at_most=25, unit="%")


def exact(shape):
    spectrum = np.logspace(0, -12, 40)
    X = snapshots_with(spectrum, shape)

    def ours():
        basis = romkit.build_basis(romkit.Snapshots(X), "svd", rank=RANK)
        return basis.vectors, basis.singular_values

    def peer():
        U, s, _ = scipy.linalg.svd(X, full_matrices=False, check_finite=False)
        return U[:, :RANK].copy(), s

    def accuracy(U, s):
        return (
            f"error over the optimum {excess_error(X, U, spectrum):.6f}, "
            f"σ off by {np.abs(s[:40] - spectrum).max():.0e}, "
            f"UᵀU off by {np.abs(U.T @ U - np.eye(RANK)).max():.0e}"
        )

    seconds, results = race({"ours": ours, "peer": peer}, repeats=2)
    report(
        f"`svd`, {shape[0]} × {shape[1]}: speed-up over `scipy.linalg.svd`",
        seconds["peer"] / seconds["ours"],
        at_least=2,
        detail=f"{seconds['ours']:.2f} s ({accuracy(*results['ours'])}) against "
        f"{seconds['peer']:.2f} s ({accuracy(*results['peer'])})",
    )


def main(parts=("large", "tall", "exact")):
    if "large" in parts:
        randomized((100_000, 2000), products_at_most=1.25)
    if "tall" in parts:
        randomized((200_000, 500))
    if "exact" in parts:
        exact((200_000, 500))


if __name__ == "__main__":
    main(sys.argv[1:]) if sys.argv[1:] else main()
