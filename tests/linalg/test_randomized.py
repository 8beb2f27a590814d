import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from romkit.linalg import randomized_svd, range_finder, truncated_svd
from romkit.linalg.matrix import ArrayMatrix

SKETCHES = ["gaussian", "rademacher", "achlioptas"]


class Counted(ArrayMatrix):
    products = 0

    def __matmul__(self, W):
        self.products += 1
        return super().__matmul__(W)

    def __rmatmul__(self, W):
        self.products += 1
        return super().__rmatmul__(W)


@pytest.mark.parametrize("q", [0, 1, 3])
def test_the_range_finder_takes_2q_plus_2_products(with_spectrum, rng, q):
    X = with_spectrum((60, 40), [3, 2, 1])
    counted = Counted(X)
    Q, B = range_finder(counted, 5, rng, power_iterations=q)
    assert counted.products == 2 * q + 2
    np.testing.assert_allclose(Q @ B, X, atol=1e-14)


@given(
    shape=st.tuples(st.integers(1, 120), st.integers(1, 120)),
    scale=st.sampled_from([1e-170, 1e-150, 1.0, 1e150, 1e170]),
    decay=st.sampled_from([0.05, 0.5, 0.9]),
    is_complex=st.booleans(),
    sketch=st.sampled_from(SKETCHES),
)
def test_the_error_is_near_the_optimum(with_spectrum, shape, scale, decay, is_complex, sketch):
    exact = decay ** np.arange(min(shape))
    X, rank = with_spectrum(shape, exact, is_complex), min(8, *shape)
    U, s = randomized_svd(scale * X, np.random.default_rng(0), rank=rank, sketch=sketch)
    np.testing.assert_allclose(U.conj().T @ U, np.eye(rank), atol=1e-14)
    np.testing.assert_allclose(s[:rank] / scale, exact[:rank], rtol=0.01)
    assert np.linalg.norm(X - U @ (U.conj().T @ X)) <= 1.01 * np.linalg.norm(exact[rank:]) + 1e-14


def test_a_sparse_sketch_does_not_miss_a_lone_column():
    X = np.zeros((9, 30))
    X[5, 17] = 2
    for seed in range(10):
        rng = np.random.default_rng(seed)
        U, s = randomized_svd(X, rng, rank=1, oversampling=0, sketch="achlioptas")
        assert (abs(U[5, 0]), s[0]) == pytest.approx((1, 2))


@pytest.mark.parametrize("dtype", [np.float32, np.float64, np.complex128])
@pytest.mark.parametrize(("energy", "error"), [(0.99, 0.1), (None, 1e-4)])
@pytest.mark.parametrize("shape", [(400, 270), (270, 400)])
def test_the_sketch_grows_to_the_true_energy(with_spectrum, rng, shape, dtype, energy, error):
    X = with_spectrum(shape, 0.8 ** np.arange(100), dtype is np.complex128).astype(dtype)
    U, s = randomized_svd(X, rng, energy=energy)
    assert U.shape[1] == np.ceil(np.log(error) / np.log(0.8))
    assert np.linalg.norm(X - U @ (U.conj().T @ X)) <= error * np.linalg.norm(X)
    assert len(s) < 270


def test_a_flat_spectrum_ends_in_the_exact_svd(with_spectrum, rng):
    U, _ = randomized_svd(with_spectrum((200, 150), np.ones(150)), rng, energy=0.905)
    assert U.shape[1] == 136


@pytest.mark.parametrize("signal", [3, 40])
@pytest.mark.parametrize("scale", [1e-150, 1e150])
def test_auto_finds_the_signal_in_noise(with_spectrum, rng, signal, scale):
    X = with_spectrum((900, 300), np.geomspace(500, 65, signal)) + rng.standard_normal((900, 300))
    U, s = randomized_svd(scale * X, rng, rank="auto")
    assert U.shape[1] == truncated_svd(scale * X, rank="auto")[0].shape[1] == signal
    assert len(s) < 300


@pytest.mark.parametrize("options", [{"rank": "auto"}, {"energy": 1}, {}])
@pytest.mark.parametrize("spectrum", [[0], [3, 2, 1]])
def test_an_exactly_low_rank_is_found_at_once(with_spectrum, rng, options, spectrum):
    U, s = randomized_svd(with_spectrum((200, 150), spectrum), rng, **options)
    assert U.shape == (200, np.count_nonzero(spectrum))
    assert len(s) < 150


def test_the_package_does_not_load_sparse_matrices():
    code = (
        "import sys, scipy.linalg; before = set(sys.modules); import romkit.linalg; "
        "sys.exit('scipy.sparse' in set(sys.modules) - before)"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
