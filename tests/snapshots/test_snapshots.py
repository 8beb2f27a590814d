import h5py
import numpy as np
import pytest
from scipy import sparse

from problems import assert_close
from romkit import InputError, Snapshots

X = np.random.default_rng(0).integers(-9, 9, (12, 7)).astype(float)
FORMS = {
    "C order": lambda file: X,
    "Fortran order": lambda file: np.asfortranarray(X),
    "integers": lambda file: X.astype(np.int8),
    "float32": lambda file: X.astype(np.float32),
    "big-endian": lambda file: X.astype(">f8"),
    "complex": lambda file: X.astype(complex),
    "strided": lambda file: np.repeat(np.repeat(X, 2, 0), 2, 1)[::2, ::2],
    "sparse": lambda file: sparse.csr_array(X),
    "grid": lambda file: X.reshape(3, 4, 7),
    "vectors": lambda file: list(X.T),
    "trajectories": lambda file: [X[:, :3].astype(np.float32), X[:, 3:]],
    "HDF5": lambda file: file.create_dataset("X", data=X),
    "HDF5 grid": lambda file: file.create_dataset("X", data=X.reshape(3, 4, 7), chunks=(1, 4, 2)),
    "HDF5 and array": lambda file: [file.create_dataset("X", data=X[:, :2]), X[:, 2:]],
}


@pytest.mark.parametrize("form", FORMS)
def test_products_and_blocks_are_those_of_the_matrix(form, tmp_path, monkeypatch, rng):
    monkeypatch.setattr("romkit.snapshots.snapshots.Snapshots._block_bytes", 300)
    monkeypatch.setattr("romkit.snapshots.storage._TILE", 12)
    right, left = rng.normal(size=(7, 2)), rng.normal(size=(2, 12)) * (1 + 2j)
    tolerance = 1e-6 if form in ("float32", "trajectories") else 1e-13
    with h5py.File(tmp_path / "x.h5", "w") as file:
        snapshots = Snapshots(FORMS[form](file))
        assert_close(snapshots @ right, X @ right, tolerance)
        assert_close(left @ snapshots, left @ X, tolerance)
        assert_close(snapshots @ right[:, 0], X @ right[:, 0], tolerance)
        assert_close(left[0] @ snapshots, left[0] @ X, tolerance)
        assert np.array_equal(np.hstack([b for _, b in snapshots.column_blocks()]), X)
        assert np.array_equal(np.vstack([b for _, b in snapshots.row_blocks()]), X)
        assert all(np.array_equal(b, X[rows]) for rows, b in snapshots.row_blocks())
        assert np.array_equal(snapshots.to_array(), X)


def test_an_array_is_shared_but_cannot_be_changed_through_the_snapshots():
    array = Snapshots(X).to_array()
    assert np.shares_memory(array, X)
    assert X.flags.writeable
    assert not array.flags.writeable


def test_trajectories_keep_their_boundaries_and_times():
    both = Snapshots([X[:, :2], X[:, 2:5]], times=[[0, 1], [0, 2, 4]])
    assert both.trajectories == (slice(0, 2), slice(2, 5))
    assert both.times.tolist() == [0, 1, 0, 2, 4]
    assert Snapshots([X[:, :2], X[:, 2:4]], times=[5, 6]).times.tolist() == [5, 6, 5, 6]
    assert Snapshots(X, times="steady").times is None
    assert Snapshots(X.reshape(3, 4, 7)).state_shape == (3, 4)


def test_dates_become_seconds():
    days = np.arange("2020-01-01", "2020-01-08", dtype="datetime64[D]")
    assert Snapshots(X, times=days).times.tolist() == [86400 * k for k in range(7)]


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Snapshots(X.T, times=range(7)), "transposed"),
        (lambda: Snapshots(X, times=[0, 1, 2, 2, 3, 4, 5]), "state 3 follows 2"),
        (lambda: Snapshots(X, times=[[0, 1], [2, [3]]]), "times"),
        (lambda: Snapshots([X[:, :2], X[:, 2:5]], times=[[0, 1, 2], [3, 4]]), "3 times for 2"),
        (lambda: Snapshots(X[:, 0]), "single state"),
        (lambda: Snapshots([]), "shape"),
        (lambda: Snapshots([X, X[1:]]), "entry 1"),
        (lambda: Snapshots("flow.h5"), "not an array"),
        (lambda: Snapshots(X, weights=[1, 2]), "2 weights for 12 rows"),
        (lambda: Snapshots(X) @ np.ones(3), "7 rows"),
    ],
)
def test_bad_snapshots_name_their_cause(make, cause):
    with pytest.raises(InputError, match=cause):
        make()
