"""Every example runs, and finds what it says."""

import runpy
import sys

import matplotlib
import numpy as np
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


def test_power_iterations_let_randomized_cp_denoise_the_toy_video(example):
    errors = example("cp_toy_video")["errors"]
    assert errors["rCP, q = 2"] < 1.1 * errors["CP"]
    assert errors["rCP, q = 2"] < errors["SVD"] / 5
    assert errors["rCP, q = 0"] > 10 * errors["CP"]


@pytest.mark.filterwarnings("ignore::romkit.RomkitWarning")
def test_randomized_cp_needs_power_iterations_at_every_noise_level(example):
    errors = example("cp_noise_sweep", 36)["errors"]
    assert all(a < b for a, b in zip(errors["rCP, q = 2"], errors["rCP, q = 0"], strict=True))


@pytest.mark.filterwarnings("ignore::romkit.RomkitWarning")
def test_cp_keeps_less_noise_of_a_wake_than_the_svd(example, reference_data):
    errors = example("cp_cylinder", reference_data / "snapshots/cylinder_re100.npz", 72)["errors"]
    assert errors["clean", "SVD"] < errors["clean", "rCP"]
    assert errors["noisy", "rCP"] < errors["noisy", "SVD"]


def test_the_factored_forms_of_an_image_store_78_percent_fewer_numbers(example):
    found = example("image_methods")
    exact, basis, sketch = list(found["errors"].values())[1:]
    assert [numbers for _, numbers in found["methods"].values()] == [209804] * 2 + [46050] * 2
    assert basis == pytest.approx(exact)
    assert exact < sketch < 2 * exact


def test_a_plate_from_scikit_fem_settles_halfway_between_its_edges(example):
    assert example("from_scikit_fem")["result"].outputs["T_middle"][-1] == pytest.approx(70, 1e-4)


def test_a_disc_from_ngsolve_settles_at_its_exact_mean(example):
    pytest.importorskip("ngsolve")
    mean = example("from_ngsolve")["result"].outputs["T_mean"][-1]
    assert mean == pytest.approx(1 / 16 + 1 / 8, rel=1e-4)


def test_a_recorded_host_loop_gives_the_eigenvalues_of_its_scheme(example):
    rom = example("host_loop")["rom"]
    expected = 0.5 + 0.5 * np.exp(2j * np.pi * np.array([-3, -1, 1, 3]) / 400)
    assert np.allclose(sorted(rom.eigenvalues, key=np.imag), expected)


def test_the_thermostat_holds_its_band_and_works_harder_against_the_fan(example):
    found = example("thermostat")
    assert np.abs(found["temperature"][found["time"] > 1] - 0.5).max() < 0.1
    assert found["duty"][1] > found["duty"][0]
