import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from romkit import InputError
from romkit.linalg import column_span, orthonormalize


@given(
    shape=st.tuples(st.integers(1, 60), st.integers(1, 12)),
    decades=st.integers(0, 20),
    scale=st.sampled_from([1e-170, 1e-150, 1.0, 1e150, 1e170]),
    is_complex=st.booleans(),
)
def test_q_is_orthonormal_and_r_triangular_at_any_condition(
    with_spectrum, shape, decades, scale, is_complex
):
    Y = with_spectrum(shape, np.logspace(0, -decades, min(shape)), is_complex)
    given_array = scale * Y
    Q = orthonormalize(given_array)
    np.testing.assert_array_equal(given_array, scale * Y)
    np.testing.assert_allclose(Q.conj().T @ Q, np.eye(min(shape)), atol=1e-14)
    np.testing.assert_allclose(Q @ np.triu(Q.conj().T @ Y), Y, atol=1e-13)


def test_the_span_survives_an_inverse_that_cancels(rng):
    a, b, c = rng.standard_normal((3, 200))
    Y = np.column_stack([a, a + 1e-7 * b, b + c])
    Q = orthonormalize(Y)
    np.testing.assert_allclose(Q @ (Q.T @ Y), Y, rtol=0, atol=1e-13)


def test_dependent_columns_keep_their_place():
    Q = orthonormalize(np.ones((5, 3), dtype=int))
    np.testing.assert_allclose(Q.T @ Q, np.eye(3), atol=1e-14)
    np.testing.assert_allclose(Q[:, 0], 5**-0.5)


@pytest.mark.parametrize("dtype", [np.float32, np.float64, np.complex128])
def test_the_span_drops_dependent_columns_but_not_short_ones(rng, dtype):
    a, b, c = rng.standard_normal((3, 50))
    Q = column_span(np.column_stack([a, 0 * a, 3 * a, b, a - b, 1e-20 * c]).astype(dtype))
    assert Q.shape == (50, 3)
    for vector in (a, b, c):
        np.testing.assert_allclose(Q @ (Q.conj().T @ vector), vector, atol=1e-6)


def test_the_span_of_orthonormal_columns_is_those_columns(rng):
    V = np.linalg.qr(rng.standard_normal((30, 4)))[0]
    np.testing.assert_allclose(column_span(V), V, atol=1e-14)


@pytest.mark.parametrize("columns", [0, 2])
def test_the_span_of_nothing_is_empty(columns):
    assert column_span(np.zeros((4, columns))).shape == (4, 0)


@pytest.mark.parametrize("function", [orthonormalize, column_span])
def test_nan_is_refused(function):
    with pytest.raises(InputError, match="NaN"):
        function(np.array([[1.0], [np.nan]]))
