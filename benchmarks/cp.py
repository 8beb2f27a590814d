"""The CP builders beside TensorLy: a large cube, a 4-way tensor and a hyperspectral image."""

import sys

import numpy as np
from harness import extra_memory, race, report

import romkit

RANK = 20


def noisy_tensor(shape, signal_to_noise=10):
    from tensorly import cp_to_tensor

    rng = np.random.default_rng(0)
    X = cp_to_tensor((np.ones(RANK), [rng.standard_normal((n, RANK)) for n in shape]))
    X += rng.normal(scale=X.std() / signal_to_noise, size=shape)
    return X


def compare(title, X, targets=False):
    from tensorly import cp_to_tensor
    from tensorly.decomposition import parafac, randomised_parafac

    def ours(builder):
        found = romkit.build_basis(X, builder, rank=RANK).decomposition
        return found.weights, list(found.factors)

    samples = int(10 * RANK * np.log(RANK))  # As Battaglino, Ballard and Kolda advise.
    quick = {
        "rcp": lambda: ours("rcp"),
        "cp": lambda: ours("cp"),
        "randomised_parafac": lambda: randomised_parafac(X, RANK, samples, random_state=0),
    }
    seconds, models = race(quick, repeats=1 if not targets else 2)
    slow = race({"parafac": lambda: parafac(X, RANK, random_state=0)}, repeats=1)
    seconds, models = seconds | slow[0], models | slow[1]
    errors = {
        name: np.linalg.norm(X - cp_to_tensor(model)) / np.linalg.norm(X)
        for name, model in models.items()
    }
    pairs = ("rcp", "parafac", 30), ("rcp", "randomised_parafac", 1), ("cp", "parafac", 2)
    for name, peer, factor in pairs:
        work = f"{title}: `{name}` against `{peer}`"
        detail = f"{seconds[name]:.2f} s against {seconds[peer]:.2f} s"
        speed = seconds[peer] / seconds[name]
        report(work, speed, at_least=factor if targets else None, detail=detail)
        detail = f"{errors[name]:.5f} against {errors[peer]:.5f}"
        report(f"{work}, error", errors[name] / errors[peer], at_most=1.01, detail=detail)
    share = 100 * extra_memory(quick["rcp"]) / X.nbytes
    report(f"{title}: extra memory of `rcp`", share, at_most=30 if targets else None, unit="%")


def cube():
    compare("400³", noisy_tensor((400,) * 3), targets=True)


def four_way():
    compare("60⁴", noisy_tensor((60,) * 4))


def indian_pines():
    from tensorly.datasets import load_indian_pines

    compare("Indian Pines", np.ascontiguousarray(load_indian_pines().tensor, float))


def main(parts=()):
    for part in (cube, four_way, indian_pines):
        if not parts or part.__name__ in parts:
            part()


if __name__ == "__main__":
    main(sys.argv[1:])
