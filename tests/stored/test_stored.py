"""Files of every format version must open for ever. Add to them; never write one again."""

from pathlib import Path

import numpy as np
import pytest

import romkit
from running import run

HERE = Path(__file__).parent


def test_a_linear_model_of_version_1_gives_its_states_bound_and_mesh(tmp_path):
    """x' + k diag(1, 2) x = 1 by implicit Euler steps of 1/4, on the first unknown alone."""
    result = romkit.load(HERE / "linear-1.h5").solve({"k": 2})
    first, second = ((1 - (1 + rate / 4) ** -np.arange(5)) / rate for rate in (2, 4))
    assert np.allclose(result.states, [first, 0 * first])
    assert np.allclose(result.outputs["sum"], first)
    assert second[-1] <= result.output_bounds["sum"][-1] < np.inf
    assert run("query", HERE / "linear-1.h5", "k=2", "--out", tmp_path / "x.xdmf").status == 0


def test_a_fitted_model_of_version_1_gives_its_powers():
    states = romkit.load(HERE / "fitted-1.h5").solve().states
    assert np.allclose(states, np.array([[0.5], [0.8]]) ** np.arange(6))


def test_a_quadratic_model_of_version_1_follows_its_map():
    states = romkit.load(HERE / "quadratic-1.h5").solve().states
    assert states[:, 0] == pytest.approx([1, 0.5])
    assert np.allclose(states[:, 1:], (states - states**2 / 4)[:, :4])


def test_an_archive_of_version_1_gives_its_outer_product(tmp_path):
    assert run("expand", HERE / "archive-1.h5", tmp_path / "x.npy").status == 0
    assert np.allclose(np.load(tmp_path / "x.npy"), np.outer([1, 2, 3, 4], [1, 2, 3]))


def test_a_recording_of_version_1_gives_its_states():
    snapshots, t = romkit.read_snapshots(HERE / "recording-1.h5"), np.arange(3)
    assert np.array_equal(snapshots.times, t)
    assert np.array_equal(snapshots.to_array(), [t, t**2])
