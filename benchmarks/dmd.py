"""The DMD builders beside PyDMD, on the shallow-water vorticity at rank 20.

Run `python benchmarks/dmd.py [FILE.npy]`. A file with the 57600 × 289 vorticity saves the solve.
"""

import sys
import warnings

import numpy as np
from harness import extra_memory, race, report

import romkit

RANK, SEEDS = 20, range(6)


def vorticity():
    from romkit_swe import ShallowWater

    return np.array(romkit.collect(ShallowWater().build(romkit.Setup())).to_array())


def ours(X, builder, **options):
    snapshots = romkit.Snapshots(X)
    return romkit.fit(snapshots, romkit.build_basis(snapshots, builder, rank=RANK, **options))


def percent(X, states):
    return 100 * np.linalg.norm(X - states.real) / np.linalg.norm(X)


def compare(work, X, contenders, at_least, slack=1.0, repeats=3):
    """Our time includes `fit`, which also measures the error; the peer's has no such pass."""
    seconds, results = race(contenders, repeats)
    own = percent(X, results["ours"].solve().states)
    other = percent(X, results["peer"].reconstructed_data)
    times = f"{seconds['ours']:.2f} s against {seconds['peer']:.2f} s"
    report(work, seconds["peer"] / seconds["ours"], at_least=at_least, detail=times)
    report(
        "its error over the peer's",
        own / other,
        at_most=slack,
        detail=f"{own:.3f}% against {other:.3f}%",
    )


def beside_pydmd(X):
    from pydmd import BOPDMD, DMD, RDMD

    randomized = {
        "ours": lambda: ours(X, "rdmd"),
        "peer": lambda: RDMD(svd_rank=RANK, seed=0).fit(X),
    }
    compare("`rdmd` with `fit`, beside PyDMD's `RDMD`", X, randomized, 6)
    own, other = (extra_memory(run) / 1e6 for run in randomized.values())
    report(
        "its extra memory over the peer's",
        own / other,
        at_most=0.25,
        detail=f"{own:.0f} MB against {other:.0f} MB",
    )
    refined = {
        "ours": lambda: ours(X, "rdmd", refine=True),
        "peer": lambda: BOPDMD(svd_rank=RANK).fit(X, np.arange(X.shape[1], dtype=float)),
    }
    compare("`rdmd` with `refine` and `fit`, beside `BOPDMD`", X, refined, 5, slack=1.1, repeats=2)
    exact = {"ours": lambda: ours(X, "dmd"), "peer": lambda: DMD(svd_rank=RANK).fit(X)}
    compare("`dmd` with `fit`, beside `DMD`", X, exact, 2)


def accuracy(X):
    for label, options, target in [
        ("", {}, 2),
        (" with `refine`", {"refine": True}, 1.3),
        (" with the core sketch", {"sketch": "core"}, 3),
    ]:
        errors = [
            100 * ours(X, "sketchy-dmd", seed=seed, **options).error["relative"] for seed in SEEDS
        ]
        detail = f"the worst of {len(errors)} seeds; the best {min(errors):.3g}%"
        report(
            f"error of `sketchy-dmd`{label}", max(errors), at_most=target, unit="%", detail=detail
        )


def main(file=None):
    X = np.load(file) if file else vorticity()
    with warnings.catch_warnings(action="ignore"):  # The instability has growing modes.
        beside_pydmd(X)
        accuracy(X)


if __name__ == "__main__":
    main(*sys.argv[1:])
