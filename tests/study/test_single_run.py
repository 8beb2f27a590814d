"""`romkit solve` on data."""

import numpy as np
import pytest

import romkit
from romkit.formats.table import read_table
from running import HEATSINK, SMALL, run, sets

T = 2 + 0.1 * np.arange(50)


@pytest.fixture
def case(tmp_path, monkeypatch, rng):
    """A wave of 0.8 cycles a unit of time and growth rate −0.3, with the amplitude 5."""
    monkeypatch.chdir(tmp_path)
    shapes = np.linalg.qr(rng.standard_normal((30, 2)))[0]
    phase = 2 * np.pi * 0.8 * (T - 2)
    X = 5 * shapes @ np.array([np.cos(phase), np.sin(phase)]) * np.exp(-0.3 * (T - 2))
    np.savez("wave.npz", u=X, t=T)
    (tmp_path / "wave.yaml").write_text(
        "case: {type: snapshots, file: wave.npz}\nbasis: {rank: 2}\n"
    )
    return "wave.yaml"


@pytest.mark.parametrize("builder", ["svd", "rdmd"])
def test_the_spectrum_and_the_coefficients_are_written(case, builder):
    summary = run("solve", case, "--json", *sets(f"basis.type={builder}")).json
    assert (summary["size"], summary["snapshots"], summary["rank"]) == (30, 50, 2)
    assert summary["error"]["relative"] < 1e-10
    assert summary["error"]["forecast"] is None
    spectrum = read_table(summary["files"]["eigenvalues"])
    assert np.allclose(np.sort(spectrum.column("frequency")), [-0.8, 0.8])
    assert np.allclose(spectrum.column("growth rate"), -0.3)
    assert np.allclose(spectrum.column("amplitude"), 5 / np.sqrt(2))
    table = read_table(summary["files"]["coefficients"])
    assert np.allclose(table.column("t"), T)
    assert np.allclose(np.hypot(table.column("a1"), table.column("a2")), 5 * np.exp(-0.3 * (T - 2)))


def test_holdout_is_reported_and_saved(case):
    summary = run("solve", case, "--json", *sets("holdout=0.2")).json
    assert summary["error"]["forecast"] < 1e-9
    assert "10 withheld" in summary["checked_on"]
    assert romkit.load(summary["files"]["model"]).error == summary["error"]


def test_sections_that_do_not_apply_are_refused(case):
    assert "does not apply" in run("solve", case, *sets("snapshots.count=3")).refusal
    assert "holdout does not apply" in run("solve", HEATSINK, *SMALL, *sets("holdout=0.2")).refusal
    assert "Lower holdout" in run("solve", case, *sets("holdout=0.99")).refusal
