"""The shallow-water solver against plain NumPy, and the soundness of its full run."""

import time

import numpy as np
import swe_numpy
from harness import race, report

from romkit_swe import ShallowWater
from romkit_swe.lax_wendroff import advance

STEPS = 600


def speed(run):
    advance(run.initial, run.grid, run.step)  # compiles the kernel, or loads it
    seconds, flows = race(
        {
            "romkit": lambda: advance(run.initial, run.grid, run.step, STEPS),
            "numpy": lambda: swe_numpy.advance(run.initial, run.step, STEPS),
        }
    )
    np.testing.assert_allclose(flows["romkit"], flows["numpy"], rtol=0, atol=1e-8)
    each = {name: f"{1e3 * total / STEPS:.3g} ms" for name, total in seconds.items()}
    report(
        "shallow-water step against NumPy",
        seconds["numpy"] / seconds["romkit"],
        at_least=8,
        detail=f"{each['romkit']} against {each['numpy']}, 360 × 160, one thread",
    )


def full_run(run):
    area, masses, shares = np.cos(run.grid.theta), [], []
    start = time.perf_counter()
    for k, flow in enumerate(run.flows()):
        masses.append(flow[0].sum(axis=0) @ area)
        if k in (run.kept[0], run.kept[-1]):
            vorticity = (run.field @ flow.ravel()).reshape(run.shape)
            eddies = vorticity - vorticity.mean(axis=0)
            shares.append(100 * np.linalg.norm(eddies) / np.linalg.norm(vorticity))
    report("shallow water, 6 days", time.perf_counter() - start, unit=" s")
    drift = np.abs(np.array(masses) / masses[0] - 1).max()
    report("its largest mass drift", drift, at_most=2e-4, unit="")
    detail = f"{shares[0]:.2g}% on day 3"
    report("eddies in its vorticity on day 6", shares[1], at_least=50, unit="%", detail=detail)


def main():
    run = ShallowWater()._run()
    speed(run)
    full_run(run)


if __name__ == "__main__":
    main()
