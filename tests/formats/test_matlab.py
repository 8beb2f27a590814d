import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse

from romkit import InputError, read_snapshots
from romkit.formats.matlab import matlab_arrays, read_matlab

A = np.arange(6.0).reshape(3, 2)
Z = A + 1j * A[::-1]
S = scipy.sparse.csc_array([[0, 2.0, 0], [1, 0, 3]])


def save_7(path):
    cells = np.empty((2, 2), object)
    cells[0, 0], cells[1, 0], cells[0, 1], cells[1, 1] = A, S, Z, "text"
    runs = np.array([(A,), (2 * A,)], [("X", object)])
    scipy.io.savemat(path, {"Z": Z, "sys": {"A": cells}, "runs": runs})


def save_7_3(path):
    def tagged(item, kind="double"):
        item.attrs["MATLAB_class"] = np.bytes_(kind)
        return item

    with h5py.File(path, "w", userblock_size=512) as file:

        def dense(name, array, kind="double"):
            return tagged(file.create_dataset(name, data=array.T), kind)

        pairs = np.rec.fromarrays([Z.real, Z.imag], names="real,imag")
        sparse = tagged(file.create_group("#refs#/s"))
        sparse.attrs["MATLAB_sparse"] = 2
        sparse.update(data=S.data, ir=S.indices.astype("u8"), jc=S.indptr.astype("u8"))
        a, b = dense("#refs#/a", A).ref, dense("#refs#/b", 2 * A).ref
        text = dense("#refs#/c", np.array([[104, 105]], "u2"), "char").ref
        cells = [[a, dense("#refs#/z", pairs).ref], [sparse.ref, text]]
        dense("Z", pairs)
        tagged(file.create_group("sys"), "struct")
        dense("sys/A", np.array(cells, h5py.ref_dtype), "cell")
        tagged(file.create_group("runs"), "struct")["X"] = np.array([[a], [b]], h5py.ref_dtype)


@pytest.fixture(params=[save_7, save_7_3])
def path(request, tmp_path):
    request.param(tmp_path / "a.mat")
    return tmp_path / "a.mat"


def test_arrays_are_found_by_the_paths_that_matlab_uses(path):
    expected = {"Z": Z, "sys.A{1}": A, "sys.A{3}": Z, "runs(1).X": A, "runs(2).X": 2 * A}
    assert set(matlab_arrays(path)) == {*expected, "sys.A{2}"}
    for name, array in expected.items():
        np.testing.assert_array_equal(read_matlab(path, name), array)
    sparse = read_matlab(path, "sys.A{2}")
    assert isinstance(sparse, scipy.sparse.csc_array)
    np.testing.assert_array_equal(sparse.toarray(), S.toarray())


def test_snapshots_keep_the_axes_that_matlab_shows(path):
    np.testing.assert_array_equal(read_snapshots(path, "sys.A{3}").to_array(), Z)


def test_a_wrong_name_gets_the_right_ones(path):
    with pytest.raises(InputError, match=r"Choose from: sys.A\{1\}, sys.A\{2\}"):
        read_matlab(path, "sys")
    with pytest.raises(InputError, match="Did you mean Z"):
        read_matlab(path, "z")


def test_a_truncated_file_is_refused(path):
    path.write_bytes(path.read_bytes()[:700])
    with pytest.raises(InputError, match="damaged"):
        matlab_arrays(path)


def test_matlabs_own_two_versions_agree(reference_data):
    old, new = (
        matlab_arrays(reference_data / f"matrices/matlab/sparse_v{v}.mat") for v in (7, 7.3)
    )
    assert old.keys() == new.keys()
    assert len(old) == 6
    for name in old:
        np.testing.assert_array_equal(old[name].toarray(), new[name].toarray())
