import numpy as np
import pytest

from problems import assert_close
from romkit import InputError, ReducedBasis


def test_coordinates_are_the_weighted_least_squares_fit(rng):
    weights, offset = rng.uniform(1, 9, 8), rng.normal(size=8)
    root, X = np.sqrt(weights)[:, None], rng.normal(size=(8, 5))
    V = np.linalg.qr(rng.normal(size=(8, 3)) + 1j * rng.normal(size=(8, 3)))[0] / root
    basis = ReducedBasis(V, offset=offset, weights=weights)
    a = np.linalg.lstsq(root * V, root * (X - offset[:, None]))[0]
    assert_close(basis.coordinates(X), a)
    assert_close(basis.coordinates(X[:, 0]), a[:, 0])
    assert_close(basis.coordinates(X.reshape(2, 4, 5)), a)
    assert_close(basis.lift(a), offset[:, None] + V @ a)
    assert_close(basis.lift(a[:, 0]), offset + V @ a[:, 0])


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: ReducedBasis(np.ones(3)), "matrix"),
        (lambda: ReducedBasis(np.eye(3), offset=[1, 2]), "2 entries"),
        (lambda: ReducedBasis(np.eye(3)).coordinates(np.ones(4)), "3 rows"),
        (lambda: ReducedBasis(np.eye(3, 2)).lift(np.ones(3)), "2 rows"),
    ],
)
def test_a_wrong_shape_is_refused(make, cause):
    with pytest.raises(InputError, match=cause):
        make()
