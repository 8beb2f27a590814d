import tracemalloc

import numpy as np
import pytest

import romkit

BUILDERS = ["svd", "rpod-gaussian", "rpod-rademacher", "rpod-achlioptas"]
SPECTRUM = 0.5 ** np.arange(40)


@pytest.fixture
def X(rng):
    U, V = (np.linalg.qr(rng.standard_normal((rows, 40)))[0] for rows in (200, 150))
    return U * SPECTRUM @ V.T


def build(X, name, **options):
    return romkit.build_basis(romkit.Snapshots(X), name, **options)


@pytest.mark.parametrize("name", BUILDERS)
@pytest.mark.parametrize(
    ("options", "rank"), [({"rank": 6}, 6), ({"energy": 0.99}, 4), ({}, 14), ({"rank": "auto"}, 40)]
)
def test_the_basis_is_optimal_at_the_rank_that_the_options_call_for(X, name, options, rank):
    basis = build(X, name, **options)
    U = basis.vectors
    assert U.shape == (200, rank)
    error = np.linalg.norm(X - U @ (U.T @ X))
    assert error == pytest.approx(np.linalg.norm(SPECTRUM[rank:]), rel=1e-6, abs=1e-14)
    assert len(basis.singular_values) > rank
    np.testing.assert_allclose(basis.singular_values[:rank], SPECTRUM[:rank], atol=1e-12)


@pytest.mark.parametrize("name", BUILDERS)
@pytest.mark.parametrize("single_pass", [False, True])
@pytest.mark.parametrize("dtype", [np.float32, np.float64, np.complex64])
def test_a_rank_above_the_datas_is_lowered_with_a_warning(X, name, single_pass, dtype):
    repeated = np.tile(X[:, :3], 20).astype(dtype)
    with pytest.warns(romkit.RomkitWarning, match="numerical rank of the data is 3"):
        assert build(repeated, name, rank=9, single_pass=single_pass).vectors.shape == (200, 3)


@pytest.mark.parametrize("name", BUILDERS)
@pytest.mark.parametrize("single_pass", [False, True])
def test_one_snapshot_is_its_own_basis_and_zeros_have_none(name, single_pass):
    basis = build(np.array([[3e150], [4e150]]), name, rank=1, single_pass=single_pass)
    np.testing.assert_allclose(np.abs(basis.vectors), [[0.6], [0.8]])
    with pytest.raises(romkit.InputError, match="zero"):
        build(np.zeros((5, 4)), name, rank=2, single_pass=single_pass)


def test_the_seed_and_the_sketch_decide_the_basis(X):
    def vectors(name, seed):
        return build(X, name, rank=3, oversampling=0, power_iterations=0, seed=seed).vectors

    first = vectors("rpod-gaussian", 1)
    np.testing.assert_array_equal(vectors("rpod-gaussian", 1), first)
    others = [vectors("rpod-gaussian", 2), *(vectors(name, 1) for name in BUILDERS[2:])]
    assert all(np.abs(np.abs(other) - np.abs(first)).max() > 1e-3 for other in others)


def test_svd_takes_the_options_of_the_randomized_builders(X):
    basis = build(X, "svd", rank=3, oversampling=0, power_iterations=0, gram=True)
    np.testing.assert_allclose(basis.singular_values[:3], SPECTRUM[:3])


@pytest.mark.parametrize("name", ["svd", "rpod-gaussian"])
def test_single_precision_is_not_copied_whole(rng, name):
    X = rng.random((200_000, 64), dtype=np.float32)
    tracemalloc.start()
    build(X, name, rank=2, oversampling=2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < X.nbytes


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rank": 0}, "greater than 0 or 'auto'"),
        ({"rank": True}, "rank is true. Give a number"),
        ({"rank": "best"}, "whole number or 'auto'"),
        ({"energy": 99}, "energy"),
        ({"oversampling": -1}, "oversampling"),
        ({"single_pass": True}, "Give rank as a number"),
        ({"single_pass": True, "rank": 3, "energy": 0.9}, "no energy"),
        ({"single_pass": True, "rank": 3, "power_iterations": 1}, "Remove one"),
    ],
)
def test_senseless_options_are_refused(X, options, message):
    with pytest.raises(romkit.InputError, match=message):
        build(X, "rpod-gaussian", **options)
