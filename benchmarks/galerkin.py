"""The Galerkin model of shallow water, beside the solver that it comes from."""

import numpy as np
from harness import race, report

import romkit
from romkit_swe import ShallowWater
from romkit_swe.lax_wendroff import advance


def main():
    case = ShallowWater(field="state")
    model, run = case.build(romkit.Setup()), case._run()
    snapshots = romkit.collect(model)
    basis = romkit.build_basis(snapshots, "rpod-gaussian", rank=80, center=True)
    rom, X = romkit.project(model, basis), snapshots.to_array()
    steps = round((model.time.end - model.time.start) / run.step)
    seconds, results = race(
        {
            # All steps in one call, with nothing stored: the fastest that the solver goes.
            "full": lambda: advance(X[:, 0], run.grid, run.step, steps),
            "projection": lambda: romkit.project(model, basis),
            "online": rom.solve,
        }
    )
    curl = model._fields["vorticity"]
    error = np.linalg.norm(curl @ (results["online"].states - X))
    detail = f"{error / np.linalg.norm(curl @ (X - X[:, :1])):.2%} of its change since day 3"
    share = 100 * error / np.linalg.norm(curl @ X)
    report("vorticity error at rank 80", share, at_most=2.5, unit="%", detail=detail)
    detail = f"{seconds['online']:.3f} s against {seconds['full']:.2f} s"
    report(
        "online, against the solver",
        seconds["full"] / seconds["online"],
        at_least=10,
        detail=detail,
    )
    detail = f"{seconds['projection']:.1f} s"
    report(
        "projection, in full runs",
        seconds["projection"] / seconds["full"],
        at_most=3,
        detail=detail,
    )


if __name__ == "__main__":
    main()
