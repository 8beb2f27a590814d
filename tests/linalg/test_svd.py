import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from romkit import InputError, RomkitWarning
from romkit.linalg import matrix, truncated_svd


@pytest.fixture(autouse=True, scope="module")
def small_blocks():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(matrix, "_BLOCK_ENTRIES", 1)
        yield


@given(
    shape=st.tuples(st.integers(1, 200), st.integers(1, 200)),
    scale=st.sampled_from([1e-170, 1e-150, 1.0, 1e150, 1e170]),
    is_complex=st.booleans(),
    gram=st.booleans(),
)
def test_the_error_is_eckart_and_youngs_optimum(with_spectrum, shape, scale, is_complex, gram):
    exact = np.logspace(0, -3, min(shape))
    X, rank = with_spectrum(shape, exact, is_complex), (min(shape) + 1) // 2
    U, s = truncated_svd(scale * X, rank=rank, gram=gram)
    np.testing.assert_allclose(s / scale, exact, rtol=1e-8)
    error = np.linalg.norm(X - U @ (U.conj().T @ X))
    assert error == pytest.approx(np.linalg.norm(exact[rank:]), abs=1e-12)


@pytest.mark.parametrize("shape", [(500, 30), (30, 500)])
def test_vectors_are_orthonormal_down_to_1e_14(with_spectrum, shape):
    exact = np.logspace(0, -14, 15)
    X = with_spectrum(shape, exact)
    U, s = truncated_svd(X, rank=15)
    np.testing.assert_allclose(s[:15], exact, rtol=1e-12, atol=3e-16)
    np.testing.assert_allclose(U.T @ U, np.eye(15), atol=3e-15)
    assert np.linalg.norm(X - U @ (U.T @ X)) < 5e-15


def test_single_precision_is_useful_down_to_1e_6(with_spectrum):
    X = with_spectrum((5000, 40), np.logspace(0, -6, 7)).astype(np.float32)
    with pytest.warns(RomkitWarning, match="numerical rank of the data is 7"):
        U, _ = truncated_svd(X, rank=20)
    assert np.linalg.norm(X - U @ (U.T @ X)) < 1e-7


@pytest.mark.parametrize("shape", [(3, 2), (2000, 50), (50, 2000), (300, 300)])
@pytest.mark.parametrize("gram", [False, True])
def test_a_constant_matrix_has_rank_one(shape, gram):
    with pytest.warns(RomkitWarning, match="numerical rank"):
        U, _ = truncated_svd(np.full(shape, 293.15), rank=2, gram=gram)
    np.testing.assert_allclose(np.abs(U), np.full((shape[0], 1), shape[0] ** -0.5))


def test_gram_says_what_it_loses(with_spectrum):
    with pytest.warns(RomkitWarning, match="turn gram off"):
        U, _ = truncated_svd(with_spectrum((90, 9), [1, 1e-5, 1e-10]), rank=3, gram=True)
    assert U.shape == (90, 2)


@pytest.mark.parametrize("gram", [False, True])
def test_zeros_give_no_vectors_and_nan_is_refused(gram):
    assert truncated_svd(np.zeros((5, 3)), rank=2, gram=gram)[0].shape == (5, 0)
    with pytest.raises(InputError, match="NaN"):
        truncated_svd(np.array([[1, 2], [3, np.nan]]), gram=gram)
