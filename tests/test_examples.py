"""Every example runs, and finds what it says."""

import runpy
import sys

import matplotlib
import pytest

from running import ROOT

matplotlib.use("agg")


@pytest.fixture
def example(tmp_path, monkeypatch):
    """Run an example in a scratch folder, and return its variables."""

    def run(name, *arguments):
        monkeypatch.chdir(tmp_path)
        monkeypatch.setattr(sys, "argv", [name, *map(str, arguments)])
        return runpy.run_path(str(ROOT / "examples" / f"{name}.py"), run_name="__main__")

    return run


def test_every_example_has_a_test_here():
    text = (ROOT / "tests" / "test_examples.py").read_text("utf-8")
    assert [f.name for f in ROOT.glob("examples/*.py") if f'example("{f.stem}"' not in text] == []


def test_randomized_dmd_stands_noise_better_than_compressed(example, reference_data):
    errors = example("cylinder_noise", reference_data / "snapshots/cylinder_re100.npz")["errors"]
    assert errors["randomized"] < 1.2 * errors["exact"]
    assert errors["randomized"] < errors["compressed"]


def test_blocked_dmd_of_masked_sea_temperatures_is_near_the_exact_one(example, reference_data):
    found = example("sea_temperature", reference_data / "snapshots/sst_ndjfm_anom.nc")
    assert (~found["land"]).sum() == 450
    assert found["gap"] < 0.05


def test_whole_window_amplitudes_are_never_worse_in_the_table_of_sketches(example):
    rmse = example("sketchy_table", 36, 16)["rmse"]
    for sketch in ["none", "range of X1", "range of X"]:
        assert rmse["window", sketch, "early"] <= rmse["first", sketch, "early"]


def test_twenty_modes_follow_a_burgers_front(example):
    assert example("burgers")["error"] < 1e-3
