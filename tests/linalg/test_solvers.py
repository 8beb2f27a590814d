import numpy as np
import pytest
from scipy import sparse

from problems import assert_close, matrices
from romkit.linalg.solvers import SingularMatrixError, factorize, is_symmetric


def plate(side, rng):
    """The stiffness of an unanchored square network with random conductances."""
    step = sparse.diags_array([-1.0, 1.0], offsets=[0, 1], shape=(side - 1, side))
    D = sparse.vstack([sparse.kron(step, np.eye(side)), sparse.kron(np.eye(side), step)])
    return sparse.csr_array(D.T @ sparse.diags_array(rng.uniform(0.1, 10, D.shape[0])) @ D)


@pytest.mark.parametrize("kind", ["definite", "indefinite", "unsymmetric", "saddle"])
def test_a_factorisation_solves_for_vectors_and_columns(kind, rng):
    K, shift = plate(6, rng), sparse.eye_array(36)
    A = {
        "definite": K + shift,
        "indefinite": K - 7 * shift,
        "unsymmetric": K + shift + sparse.eye_array(36, k=1),
        "saddle": sparse.block_array([[K, np.ones((36, 1))], [np.ones((1, 36)), None]]),
    }[kind].tocsr()
    assert is_symmetric(A) == (kind != "unsymmetric")
    solve, B = factorize(A, is_symmetric(A)), rng.normal(size=(A.shape[0], 3))
    expected = np.linalg.solve(A.toarray(), B)
    assert_close(solve(B.copy()), expected)
    assert_close(solve(B[:, 0].copy()), expected[:, 0])


@pytest.mark.parametrize("symmetric", [True, False])
@pytest.mark.parametrize("scale", [1e-150, 1, 1e150])
def test_an_unanchored_body_is_singular_at_any_size_and_scale(scale, symmetric, rng):
    for side in [2, 3, 4, 5, 7, 10, 20, 40]:
        with pytest.raises(SingularMatrixError):
            factorize(scale * plate(side, rng), symmetric)


def test_one_loose_part_makes_the_whole_singular(rng):
    anchored = plate(20, rng) + sparse.eye_array(400)
    with pytest.raises(SingularMatrixError):
        factorize(sparse.block_diag([anchored, 1e-6 * plate(3, rng)], format="csr"), True)


def test_an_empty_row_is_named():
    with pytest.raises(SingularMatrixError, match="row 1"):
        factorize(sparse.csr_array(np.diag([1.0, 0, 1])), True)


@pytest.mark.parametrize("film", [1e-6, 1e30])
def test_a_weak_anchor_or_a_penalty_is_not_singular(film):
    _, left, right, end = matrices()
    x = factorize(sparse.csr_array(left + right + film * end), True)(np.eye(len(end))[0])
    assert x[0] == pytest.approx(1 + 1 / film, rel=1e-6)
