import gzip
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import io, sparse

from romkit import InputError
from romkit.formats import MatrixFiles, read_matrix
from romkit.formats.matrix import describe_matrices

K = np.array([[4.0, -1, 0], [-1, 5, -2], [0, -2, 6]])
G = K + np.triu(K, 1)
MARKET = """\
%%MatrixMarket matrix coordinate real symmetric
% a comment
3 3 5
1 1 4
2 1 -1
2 2 0.5D1
3 2 -2
3 3 6
"""
BOEING = """\
Stiffness
             5             1             1             2             1
RSA                        3             3             5             0
(4I1)           (5I1)           (3D9.2)             (1P,3E9.2)
F                          1             3
1356
12233
 0.40D+01-0.10D+01 0.50D+01
-0.20D+01 0.60+001
 1.00E+00     20.0      3E2
"""
BY_NODE = "-1,1, -1,1, 4.0\n7,1, -1,1, -1.0\n7,1, 7,1, 5.0\n7,2, 7,1, -2.0\n7,2, 7,2, 6.0\n"
BY_EQUATION = "".join(f"{i + 1} {j + 1} {K[i, j]:.15e}\n" for i, j in np.argwhere(K))
TEXTS = [MARKET, BOEING, BY_NODE, BY_EQUATION, "4;-1;0\n-1;5,0;-2\n0;-2;6\n"]
WRITERS = {
    "coordinate": lambda f: io.mmwrite(f, sparse.coo_array(G)),
    "array": lambda f: io.mmwrite(f, G),
    "npy": lambda f: np.save(f, G.astype(">i2")),
    "npz": lambda f: np.savez(f, G=G),
    "sparse npz": lambda f: sparse.save_npz(f, sparse.csc_array(G)),
    "matlab": lambda f: io.savemat(f, {"sys": {"A": sparse.csc_array(G)}}),
}


def dense(matrix):
    return matrix.toarray() if sparse.issparse(matrix) else matrix


def written(folder, text, name="a.mtx"):
    (folder / name).write_text(text, "utf-8")
    return folder / name


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize("text", TEXTS)
def test_each_text_format_gives_the_whole_matrix(tmp_path, text, encoding):
    file = tmp_path / "a.mtx.gz"
    file.write_bytes(gzip.compress(text.replace("\n", "\r\n").encode(encoding)))
    assert_array_equal(dense(read_matrix(file)), K)


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize("kind", WRITERS)
def test_the_content_tells_the_format(tmp_path, kind, pack):
    file = tmp_path / "model.A"
    with file.open("wb") as stream:
        WRITERS[kind](stream)
    file.write_bytes(pack(file.read_bytes()))
    assert_array_equal(dense(read_matrix(file)), G)
    (described,) = describe_matrices(file)["matrices"]
    assert [described[key] for key in ("shape", "nonzeros", "symmetric")] == [[3, 3], 7, False]


@pytest.mark.parametrize("form", [np.array, sparse.coo_array])
@pytest.mark.parametrize("matrix", [K, G - G.T, K + 1j * (G - G.T), G[:2]])
def test_each_symmetry_of_matrix_market_is_unfolded(tmp_path, matrix, form):
    io.mmwrite(tmp_path / "a.mtx", form(matrix))
    assert_array_equal(dense(read_matrix(tmp_path / "a.mtx")), matrix)


def test_harwell_boeing_follows_the_rules_of_fortran(tmp_path):
    assert_array_equal(read_matrix(f"{written(tmp_path, BOEING)}:rhs"), [[1], [2], [3]])
    io.hb_write(tmp_path / "b", sparse.csc_array(G))
    assert_array_equal(dense(read_matrix(tmp_path / "b")), G)


def test_a_name_may_follow_a_path_with_colons(tmp_path):
    (folder := tmp_path / "C:").mkdir()
    cell = np.empty(2, object)
    cell[:] = [K, G]
    io.savemat(folder / "m.mat", {"sys": {"A": cell}})
    assert_array_equal(read_matrix(folder / "m.mat:sys.A{2}"), G)
    for suffix in ["", ":sys.A"]:
        with pytest.raises(InputError, match=r"sys.A\{1\}, sys.A\{2\}"):
            read_matrix(folder / f"m.mat{suffix}")


def test_abaqus_files_share_one_numbering(tmp_path):
    texts = [BY_NODE, "7,1, 7,1, 9.0\n", "** loads\n*CLOAD, REAL\n7, 2, 3.0\n"]
    paths = [written(tmp_path, text, f"{k}.mtx") for k, text in enumerate(texts)]
    files = MatrixFiles()
    for path in paths:
        files.add(path)
    assert_array_equal(dense(files[paths[1]]), np.diag([0, 9, 0]))
    assert_array_equal(files[paths[2]], [[0], [0], [3]])
    files.add(other := written(tmp_path, BY_EQUATION))
    with pytest.raises(InputError, match="cannot be matched"):
        files[other]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (MARKET.replace("3 3 5", f"{10**12} {10**12} 5"), "1,000,000,000,000 .* TB"),
        (BOEING.replace("RSA                        3", f"RSA {10**12}"), "TB"),
        (f"{10**12} 1 1.0\n", "TB"),
        (MARKET.replace("0.5D1", "5,5"), "a.mtx:6: .*decimal points"),
        (MARKET.removesuffix("3 3 6\n"), "promises 5 entries"),
        (MARKET.replace("3 2 -2", "1 2 -1"), "not one triangle"),
        (MARKET.replace("1 1 4", "0 0 4"), "from 1"),
        (BOEING.replace("RSA", "RSE"), "RSE is not supported"),
        (BY_NODE * 2, "twice"),
        ("about 4.5,-1\n-1,5\n", "mixes numbers"),
        ("> " + MARKET, "header is not known"),
    ],
)
def test_a_faulty_file_is_refused_with_its_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read_matrix(written(tmp_path, text))


def test_pickled_objects_are_not_read(tmp_path):
    np.save(tmp_path / "a.npy", np.array([{}]))
    with pytest.raises(InputError, match="no array of numbers"):
        read_matrix(tmp_path / "a.npy")


EDIT = st.tuples(st.floats(0, 1), st.integers(0, 9), st.text("0129 \n.,-+DE(I)*%", max_size=4))


@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(st.sampled_from(TEXTS[:4]), st.lists(EDIT, min_size=1, max_size=3))
def test_damaged_text_gives_a_matrix_or_an_input_error(tmp_path_factory, text, edits):
    for place, length, new in edits:
        k = int(place * len(text))
        text = text[:k] + new + text[k + length :]
    with suppress(InputError):
        assert read_matrix(written(tmp_path_factory.getbasetemp(), text)).ndim == 2


def test_the_files_of_ansys_are_read(reference_data):
    folder = reference_data / "matrices/ansys"
    boeing, market = (dense(read_matrix(folder / f"STIFF_ANSYS.{s}")) for s in ("HB", "mmf"))
    assert_allclose(boeing, market, rtol=1e-13)
    assert boeing.trace() == pytest.approx(7504.175926)
    for name, stored in [("KMatrix", 596), ("MMatrix", 398)]:
        matrix = read_matrix(folder / f"{name}.matrix")
        assert (sparse.tril(matrix).nnz, (matrix != matrix.T).nnz) == (stored, 0)
        assert read_matrix(folder / f"{name}.matrix:rhs").shape == (200, 1)


def test_the_files_of_abaqus_are_read(reference_data):
    folder = reference_data / "matrices/abaqus"
    K, M = (dense(read_matrix(folder / f"model_{name}1.mtx")) for name in ("STIF", "MASS"))
    assert K.shape == M.shape == (14, 14)
    assert_array_equal([K, M], [K.T, M.T])
    assert_allclose([K[0, 2], M[0, 2]], [2.5e6, 11.625])
    assert np.linalg.matrix_rank(K, tol=1e-4) == 14 - 6  # A free beam has six rigid motions.


@pytest.mark.parametrize("name", ["complex", "empty", "eye", "logical", "random", "zeros"])
def test_both_versions_of_matlab_agree(reference_data, name):
    stem = reference_data / "matrices/matlab/sparse_v"
    old, new = (dense(read_matrix(f"{stem}{v}.mat:sparse_{name}")) for v in ("7", "7.3"))
    assert_array_equal(old, new, strict=True)


def test_harwell_boeing_that_is_cut_anywhere_is_refused(tmp_path):
    for length in range(BOEING.index("1356"), len(BOEING) - 1):
        with pytest.raises(InputError):
            read_matrix(written(tmp_path, BOEING[:length]))
    assert_array_equal(dense(read_matrix(written(tmp_path, BOEING.rstrip()))), K)
