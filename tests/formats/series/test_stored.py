import pickle

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from romkit import read_snapshots
from romkit.formats.series.stored import History, StoredSeries
from romkit.formats.series.variable import Variable


@given(st.lists(st.integers(1, 4), min_size=2, max_size=4), st.data())
def test_any_rectangle_is_that_of_the_stacked_matrix(shape, data):
    axis = data.draw(st.integers(0, len(shape) - 1))
    u = np.arange(np.prod(shape)).reshape(shape)
    steps = np.array(data.draw(st.permutations(range(shape[axis]))))
    series = StoredSeries([History(Variable.of("u", a), axis) for a in (u, -u)], steps)
    X = np.moveaxis(u, axis, -1).reshape(-1, shape[axis])[:, steps]
    ends = [st.lists(st.integers(0, n), min_size=2, max_size=2, unique=True) for n in series.shape]
    rows, columns = (slice(*sorted(data.draw(pair))) for pair in ends)
    np.testing.assert_array_equal(series.read(rows, columns), np.vstack([X, -X])[rows, columns])


@pytest.mark.parametrize(
    ("shape", "axis", "chunks", "whole"),
    [
        ((1000, 300, 300), 0, None, 0),
        ((300, 300, 1000), 2, None, 1),
        ((90000, 1000), 1, (90000, 1), 0),
        ((1000, 90000), 0, (1000, 16), 1),
    ],
)
def test_a_tile_runs_the_way_the_file_is_stored(shape, axis, chunks, whole):
    variable = Variable("u", shape, np.dtype(float), None, "sliced", chunks)
    series = StoredSeries([History(variable, axis)], np.arange(1000))
    assert series.tile[whole] == series.shape[whole]
    assert series.tile[1 - whole] < series.shape[1 - whole] / 10


def test_hdf5_stays_unread_and_can_go_to_a_worker(tmp_path, rng):
    U = rng.standard_normal((20, 5000)).astype(">f4")
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["run/u"], file["run/t"], file["other/t"] = U, np.arange(20.0), np.arange(20.0) + 7
    sent = pickle.dumps(read_snapshots(tmp_path / "a.h5", window=(5, None)))
    snapshots = pickle.loads(sent)
    assert len(sent) < U.nbytes / 10
    assert snapshots.dtype == np.float32
    np.testing.assert_allclose(snapshots @ np.ones(15), U[5:].sum(axis=0), atol=1e-5)
