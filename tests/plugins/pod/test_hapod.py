import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import romkit


def decaying(seed, columns=500):
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((60, 60)) * 0.8 ** np.arange(60) @ rng.standard_normal((60, columns))
    return X * np.linspace(0.01, 1, columns)


def missed(X, basis):
    return np.linalg.norm(X - basis.lift(basis.coordinates(X)))


@given(st.integers(0, 99), st.floats(-5, 0), st.sampled_from([1, 1e-150, 1e150]))
def test_the_mean_error_is_guaranteed_with_few_more_vectors_than_the_best(seed, exponent, scale):
    X, error = decaying(seed), 10**exponent
    basis = romkit.build_basis(scale * X, "hapod", mean_error=scale * error)
    assert missed(X, basis) <= error * np.sqrt(500)
    tails = np.sqrt(np.cumsum(np.linalg.svd(X, compute_uv=False)[::-1] ** 2) / 500)
    assert basis.rank <= np.count_nonzero(tails > 0.9 * error) + 1


def test_the_energy_is_guaranteed_and_a_rank_too_low_for_it_warns():
    X = decaying(0)
    assert missed(X, romkit.build_basis(X, "hapod", energy=0.999)) ** 2 <= 1e-3 * np.sum(X**2)
    with pytest.warns(romkit.RomkitWarning, match="guarantees only"):
        romkit.build_basis(X, "hapod", energy=0.999, rank=3)


def test_a_rank_alone_gives_nearly_the_best_basis():
    X = decaying(1)
    best = np.linalg.norm(np.linalg.svd(X, compute_uv=False)[8:])
    assert missed(X, romkit.build_basis(X, "hapod", rank=8)) < 1.001 * best
