import numpy as np
import pytest

import romkit
from romkit.linalg import sketch_matrix
from romkit_pod import AchlioptasPod, GaussianPod, RademacherPod, Svd

RANDOMIZED = [GaussianPod, RademacherPod, AchlioptasPod]


class Stream:
    """Snapshots that can be read once, by columns, and in no other way."""

    def __init__(self, X, step):
        self.shape, self.dtype = X.shape, X.dtype
        cuts = [slice(start, start + step) for start in range(0, X.shape[1], step)]
        self._unread = [((columns, X[:, columns]) for columns in cuts)]

    def column_blocks(self):
        return self._unread.pop()


@pytest.mark.parametrize("builder", RANDOMIZED)
@pytest.mark.parametrize("step", [1, 7, 50])
def test_the_result_is_the_svd_of_the_sketch_for_any_block_size(rng, builder, step):
    X = rng.standard_normal((30, 50)) + 1j * rng.standard_normal((30, 50))
    omega = sketch_matrix((50, 5), np.random.default_rng(3), builder.sketch)
    U, s, _ = np.linalg.svd(X @ omega / np.sqrt(5), full_matrices=False)
    basis = builder(rank=5, single_pass=True).build(Stream(X, step), np.random.default_rng(3))
    np.testing.assert_allclose(basis.singular_values, s)
    np.testing.assert_allclose(np.abs(U.conj().T @ basis.vectors), np.eye(5), atol=1e-12)


@pytest.mark.parametrize("shape", [(30, 20), (20, 20), (20, 30)])
def test_svd_is_exact_in_one_pass(rng, shape):
    X = rng.standard_normal(shape)
    basis = Svd(rank=5, single_pass=True).build(Stream(X, 7), rng)
    np.testing.assert_allclose(basis.singular_values, np.linalg.svdvals(X))


@pytest.mark.parametrize("builder", RANDOMIZED)
def test_the_leading_eigenvalue_converges_as_one_over_root_r(rng, builder):
    # λ₁ of the sketch is then close to λ₁ χ²ᵣ / r, whose relative deviation is √(2/r).
    U, V = (np.linalg.qr(rng.standard_normal((rows, 64)))[0] for rows in (64, 200))
    X = U * np.r_[1, np.full(63, 0.01)] @ V.T

    def deviation(r):
        pod = builder(rank=r, single_pass=True)
        leading = [pod.build(Stream(X, 200), rng).singular_values[0] ** 2 for _ in range(120)]
        return np.sqrt(np.mean((np.array(leading) - 1) ** 2))

    ranks = np.array([3, 12, 48])
    errors = [deviation(int(r)) for r in ranks]
    assert np.polyfit(np.log(ranks), np.log(errors), 1)[0] == pytest.approx(-0.5, abs=0.1)
    np.testing.assert_allclose(errors, np.sqrt(2 / ranks), rtol=0.25)


def test_a_sketch_that_misses_everything_says_so():
    omega = sketch_matrix((9, 1), np.random.default_rng(0), "achlioptas")
    stream = Stream(1.0 * (omega.T == 0), 9)
    with pytest.raises(romkit.InputError, match="missed every snapshot"):
        AchlioptasPod(rank=1, single_pass=True).build(stream, np.random.default_rng(0))
