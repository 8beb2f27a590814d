"""The error bound and POD-greedy on the heat sink, beside pyMOR's."""

import sys

import numpy as np
from fin import QUERY, fin, for_pymor
from harness import race, report

import romkit
from romkit.pipeline.validation import compare


def sharpness():
    model = fin()
    rom = romkit.reduce(model, tolerance=1e-3)
    report(
        "full solves to reach 1e-3", rom._reduction.notes["greedy"]["solves"], at_most=25, unit=""
    )
    report("the rank there", rom.rank, at_most=120, unit="")
    ratios, outputs = [], []
    for sample in romkit.sample(model.parameters, "random", count=1000, seed=1):
        full, reduced = model.solve(sample), rom.solve(sample)
        ratios.append(reduced.bound / compare(model, full, reduced).energy)
        gap = np.abs(full.outputs["T_root"] - reduced.outputs["T_root"])
        outputs.append(np.all(gap <= reduced.output_bounds["T_root"]))
    detail = f"the output's bound holds for {sum(outputs)} of 1000"
    report("least bound over error, 1000 samples", min(ratios), at_least=1, detail=detail)
    report("the median", np.median(ratios), at_most=4, detail=f"the largest {max(ratios):.2f}")
    fine = romkit.reduce(model, tolerance=1e-7)
    detail = f"rank {fine.rank}, {fine._reduction.notes['greedy']['solves']} solves"
    report("the bound reached for 1e-7", fine.error["bound"], at_most=1e-7, unit="", detail=detail)


def beside_pymor():
    from pymor.algorithms.greedy import rb_greedy
    from pymor.parameters.functionals import MinThetaParameterFunctional
    from pymor.reductors.parabolic import ParabolicRBReductor

    model = fin()
    peer, ones = for_pymor(model), [1.0] * 4
    peer = peer.with_(products={"l2": peer.mass})
    levels = romkit.sample(model.parameters, "grid", levels=2)
    training = [
        peer.parameters.parse([one[name] for name in QUERY])
        for one in levels + romkit.sample(model.parameters, "latin", count=128)
    ]
    product = peer.operator.assemble(peer.parameters.parse(ones))
    coercivity = MinThetaParameterFunctional(
        peer.operator.coefficients, peer.parameters.parse(ones)
    )
    # pyMOR's bound is absolute: give it the same share of a typical solution's norm.
    middle = peer.solve([5.05] * 4)
    size = np.sqrt(middle[-1].norm2(peer.mass)[0] + 0.1 * middle.norm2(product).sum())

    def theirs():
        reductor = ParabolicRBReductor(peer, product=product, coercivity_estimator=coercivity)
        extension = {"method": "pod", "pod_modes": 6}
        return rb_greedy(peer, reductor, training, atol=1e-3 * size, extension_params=extension)[
            "rom"
        ]

    seconds, roms = race(
        {"ours": lambda: romkit.reduce(model, tolerance=1e-3), "theirs": theirs}, 1
    )
    detail = f"{seconds['ours']:.1f} s, rank {roms['ours'].rank}; "
    detail += f"pyMOR {seconds['theirs']:.1f} s, rank {roms['theirs'].order}"
    report(
        "POD-greedy to 1e-3, against pyMOR",
        seconds["theirs"] / seconds["ours"],
        at_least=5,
        detail=detail,
    )
    mu = peer.parameters.parse(list(QUERY.values()))
    seconds, _ = race(
        {
            "ours": lambda: [roms["ours"].solve(QUERY).bound for _ in range(20)],
            "theirs": lambda: [
                roms["theirs"].solve(mu, return_error_estimate=True) for _ in range(20)
            ],
        }
    )
    detail = f"{50 * seconds['ours']:.2f} ms against {50 * seconds['theirs']:.1f} ms"
    report(
        "a query with its bound, against pyMOR",
        seconds["theirs"] / seconds["ours"],
        at_least=5,
        detail=detail,
    )


def main(parts=()):
    for part in (sharpness, beside_pymor):
        if not parts or part.__name__ in parts:
            part()


if __name__ == "__main__":
    main(sys.argv[1:])
