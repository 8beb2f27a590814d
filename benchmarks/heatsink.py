"""The thesis's study: queries, sweeps, the offline stage and start-up, beside pyMOR."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from fin import QUERY, fin, for_pymor, pointwise
from harness import race, report

import romkit

RANK = 25


def pymor_reduced(peer, vectors):
    from pymor.reductors.basic import InstationaryRBReductor

    reductor = InstationaryRBReductor(peer, peer.solution_space.from_numpy(vectors))
    return reductor, reductor.reduce()


def repeated(function, count):
    return lambda: [function() for _ in range(count)][-1]


def online():
    model, fine = fin(), fin(resolution=10)
    samples = romkit.sample(model.parameters, "grid", levels=2)
    basis = romkit.build_basis(romkit.collect(model, samples), "rpod-gaussian", rank=RANK)
    rom = romkit.project(model, basis)
    large = romkit.reduce(fine, rank=RANK, samples=samples, basis="rpod-gaussian")
    _, peer = pymor_reduced(for_pymor(model), basis.vectors)
    mu = peer.parameters.parse(list(QUERY.values()))
    table = dict(zip(QUERY, np.random.default_rng(0).uniform(0.1, 10, (4, 10_000)), strict=True))
    counts = {"ours": 500, "large": 500, "solve": 20, "output": 20}
    seconds, results = race(
        {
            "ours": repeated(lambda: rom.solve(QUERY).outputs["T_root"], counts["ours"]),
            "large": repeated(lambda: large.solve(QUERY).outputs["T_root"], counts["large"]),
            "solve": repeated(lambda: peer.solve(mu), counts["solve"]),
            "output": repeated(lambda: peer.output(mu), counts["output"]),
            "sweep": lambda: rom.sweep(table),
        },
        repeats=7,
    )
    each = {name: seconds[name] / counts.get(name, 10_000) for name in seconds}
    theirs = min(each["solve"], each["output"])
    gap = np.abs(results["ours"] - results["output"].ravel()).max()
    detail = (
        f"{each['ours'] * 1e6:.0f} µs, pyMOR {theirs * 1e3:.2f} ms; outputs differ by {gap:.0e}"
    )
    report("one query, against pyMOR", theirs / each["ours"], at_least=25, detail=detail)
    detail = f"{each['sweep'] * 1e6:.1f} µs a query"
    report("a sweep of 10000, against pyMOR", theirs / each["sweep"], at_least=150, detail=detail)
    detail = f"{fine.size} nodes against {model.size}"
    report("query time on a larger mesh", each["large"] / each["ours"], at_most=1.1, detail=detail)
    start_up(rom)


def start_up(rom):
    with tempfile.TemporaryDirectory() as folder:
        rom.save(file := Path(folder, "model.h5"))
        query = [Path(sys.executable).with_name("romkit"), "query", file]
        query += [f"{name}={value}" for name, value in QUERY.items()]
        imports = [sys.executable, "-c", "import numpy, scipy.linalg, h5py"]
        seconds, _ = race(
            {
                "query": lambda: subprocess.run(query, check=True, capture_output=True),
                "imports": lambda: subprocess.run(imports, check=True),
            },
            repeats=5,
        )
    extra = seconds["query"] - seconds["imports"]
    detail = f"{seconds['query']:.2f} s against {seconds['imports']:.2f} s"
    report("`romkit query`, beyond bare imports", extra, at_most=0.3, unit=" s", detail=detail)


def offline():
    from pymor.algorithms.hapod import inc_hapod
    from sklearn.utils.extmath import randomized_svd

    model = fin()
    peer, samples = for_pymor(model), romkit.sample(model.parameters, "grid", levels=5)
    mus = [peer.parameters.parse([one[name] for name in QUERY]) for one in samples]
    truth = model.solve(QUERY).states[:, -1]

    def ours():
        rom = romkit.reduce(model, rank=RANK, samples=samples, basis="rpod-achlioptas")
        return rom.solve(QUERY).states[:, -1]

    def last_state(vectors):
        reductor, rom = pymor_reduced(peer, vectors)
        return reductor.reconstruct(rom.solve(list(QUERY.values()))).to_numpy()[:, -1]

    def with_hapod():
        modes = inc_hapod(len(mus), (peer.solve(mu) for mu in mus), 1e-3, 0.9)[0]
        return last_state(modes[:RANK].to_numpy())

    def with_scikit_learn():
        X = np.empty((len(mus), 101, model.size))
        for rows, mu in zip(X, mus, strict=True):
            rows[:] = peer.solve(mu).to_numpy().T
        options = {"n_iter": 2, "power_iteration_normalizer": "LU", "random_state": 0}
        return last_state(randomized_svd(X.reshape(-1, model.size).T, RANK, **options)[0])

    # Twice, since whoever first touches 673 MB of fresh memory pays seconds for it.
    seconds, states = race({"romkit": ours, "scikit-learn": with_scikit_learn}, repeats=2)
    once = race({"inc_hapod": with_hapod}, repeats=1)
    seconds, states = seconds | once[0], states | once[1]
    detail = "; ".join(
        f"{name} {seconds[name]:.1f} s, error {pointwise(truth, states[name]):.2%}"
        for name in seconds
    )
    factor = min(seconds["inc_hapod"], seconds["scikit-learn"]) / seconds["romkit"]
    report("the offline stage, against the faster peer", factor, at_least=1.5, detail=detail)


def seeds():
    model = fin()
    snapshots = romkit.collect(model, romkit.sample(model.parameters, "grid", levels=5))
    truth = model.solve(QUERY).states[:, -1]
    for builder in ["svd", "rpod-gaussian", "rpod-rademacher", "rpod-achlioptas"]:
        errors = []
        for seed in range(10):
            rom = romkit.project(
                model, romkit.build_basis(snapshots, builder, rank=RANK, seed=seed)
            )
            errors.append(100 * pointwise(truth, rom.solve(QUERY).states[:, -1]))
        detail = f"{snapshots.shape[0]} × {snapshots.shape[1]}; best {min(errors):.3f}%"
        report(
            f"`{builder}`, worst of ten seeds", max(errors), at_most=0.5, unit="%", detail=detail
        )


def main(parts=()):
    for part in (online, offline, seeds):
        if not parts or part.__name__ in parts:
            part()


if __name__ == "__main__":
    main(sys.argv[1:])
