"""Every bundled builder works with every bundled case."""

import numpy as np
import pytest

import romkit
from romkit.registry import registry
from running import ROOT, run, sets

BUILDERS = [entry.cls.name for entry in registry().of_kind(romkit.BasisBuilder)]
FEW = ["snapshots={count: 4}", "validate=2"]
WATER = ["case.grid=[36, 16]", "case.duration=86400"]
# Overrides that make a template small, the rank, and the relative error that any method reaches.
STUDIES = {
    "heatsink": (
        ["case.resolution=1", "time.step=0.5", "snapshots.levels=2", "validate=2"],
        20,
        0.03,
    ),
    "conduction": (FEW, 14, 0.01),
    "matrices": (FEW, 8, 0.01),
    "state-space": (FEW, 8, 0.01),
    "snapshots": (["case={type: snapshots, file: flow.npy}", "holdout=null"], 4, 1e-6),
    "swe": (WATER, 20, 0.05),
    "swe-galerkin": (WATER, 30, 0.1),
}


def test_every_case_is_listed():
    assert {entry.cls.name for entry in registry().of_kind(romkit.Case)} <= set(STUDIES)


@pytest.mark.parametrize("builder", BUILDERS)
@pytest.mark.parametrize("case", STUDIES)
def test_the_builder_reduces_the_case(case, builder, tmp_path, monkeypatch, rng):
    monkeypatch.chdir(tmp_path)
    waves = np.exp(np.outer([-0.01 + 0.3j, -0.02 + 0.8j], np.arange(40)))
    np.save("flow.npy", rng.standard_normal((60, 4)) @ np.vstack([waves.real, waves.imag]))
    file = (
        ROOT / f"cases/{case}.yaml"
        if "galerkin" in case
        else run("init", case, "--json").json["files"][0]
    )
    overrides, rank, limit = STUDIES[case]
    chosen = f"basis={{type: {builder}, rank: {rank}}}"
    summary = run("solve", file, "--json", *sets(*overrides, chosen)).json
    assert (summary["basis"], summary["rank"] <= rank) == (builder, True)
    assert summary["error"]["relative"] < limit
