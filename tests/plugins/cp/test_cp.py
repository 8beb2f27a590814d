import tracemalloc

import numpy as np
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st

import romkit
from romkit_cp.compression import compress

both = pytest.mark.parametrize("builder", ["cp", "rcp"])
solvers = pytest.mark.parametrize("solver", ["als", "bcd"])


def assemble(weights, factors):
    operands = [item for n, A in enumerate(factors) for item in (A, [n + 1, 0])]
    return np.einsum(weights, [0], *operands, list(range(1, len(factors) + 1)))


def low_rank(shape, rank, rng, imaginary=False):
    factors = [rng.standard_normal((n, rank)) for n in shape]
    if imaginary:
        factors = [A + 1j * rng.standard_normal(A.shape) for A in factors]
    return assemble(np.ones(rank), factors)


def error(basis, X, scale=1.0):
    model = assemble(basis.decomposition.weights / scale, basis.decomposition.factors)
    return np.linalg.norm(model - X) / np.linalg.norm(X)


def span_error(basis, X):
    X, V = X.reshape(basis.vectors.shape[0], -1), basis.vectors
    return np.linalg.norm(X - V @ (V.conj().T @ X)) / np.linalg.norm(X)


@both
@solvers
def test_amino_acids_give_the_known_error_and_concentrations(builder, solver, reference_data):
    data = scipy.io.loadmat(reference_data / "tensors/amino.mat")
    basis = romkit.build_basis(data["X"], builder, rank=3, solver=solver)
    assert error(basis, data["X"]) == pytest.approx(0.025049, abs=2e-6 if builder == "cp" else 2e-5)
    A, Y = basis.decomposition.factors[0], data["Y"]
    assert (A.T @ Y / np.linalg.norm(Y, axis=0)).max(axis=0).min() > 0.998


@both
@solvers
@pytest.mark.parametrize("shape", [(30, 20, 25), (9, 20, 8, 30), (40, 1, 20, 6), (30, 20, 1)])
@pytest.mark.parametrize("imaginary", [False, True])
def test_a_low_rank_tensor_is_recovered(builder, solver, shape, imaginary, rng):
    X = low_rank(shape, 3, rng, imaginary)
    basis = romkit.build_basis(X, builder, rank=3, solver=solver, starts=2)
    assert max(error(basis, X), span_error(basis, X)) < 1e-11
    assert np.all(np.diff(basis.decomposition.weights) <= 0)
    assert np.allclose([np.linalg.norm(A, axis=0) for A in basis.decomposition.factors], 1)


@both
@pytest.mark.parametrize(
    ("scale", "dtype"), [(1e-150, "f8"), (1e150, "f8"), (1e30, "f4"), (1e-30, "f4"), (1e150, "c16")]
)
def test_noise_is_removed_at_any_scale_and_precision(builder, scale, dtype, rng):
    clean = low_rank((30, 40, 35), 3, rng, dtype == "c16")
    noisy = clean + 0.1 * clean.std() * rng.standard_normal(clean.shape)
    basis = romkit.build_basis((scale * noisy).astype(dtype), builder, rank=3)
    # Least squares keeps the noise along its 3 · (30 + 40 + 35) unknowns.
    assert error(basis, clean, scale) < 1.2 * 0.1 * np.sqrt(315 / clean.size)


@both
@pytest.mark.parametrize(("shape", "true", "rank"), [((3, 20, 25), 5, 5), ((20, 20, 20), 3, 6)])
def test_a_rank_above_a_dimension_or_the_data_is_exact(builder, shape, true, rank, rng):
    X = low_rank(shape, true, rng)
    assert error(romkit.build_basis(X, builder, rank=rank), X) < 1e-9


@pytest.mark.filterwarnings("ignore:rank is 64, but")
@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.lists(st.integers(1, 4), min_size=2, max_size=4), st.sampled_from(["cp", "rcp"]))
def test_enough_components_reproduce_any_tensor(shape, builder):
    X = np.random.default_rng(0).standard_normal(shape)
    basis = romkit.build_basis(X, builder, rank=64)
    assert max(error(basis, X), span_error(basis, X)) < 1e-12


@both
def test_a_matrix_is_fitted_as_well_as_by_the_svd(builder, rng):
    X = rng.standard_normal((200, 60)) * 0.8 ** np.arange(60)
    s = np.linalg.svd(X, compute_uv=False)
    best = np.linalg.norm(s[8:]) / np.linalg.norm(s)
    assert span_error(romkit.build_basis(X, builder, rank=8), X) == pytest.approx(best, rel=1e-5)


@both
@pytest.mark.parametrize("shape", [(50, 20, 4), (6, 7, 40, 15), (30, 7, 5, 20), (6, 5, 4, 30)])
def test_equal_trajectories_are_the_last_axis(builder, shape, rng):
    X = low_rank(shape, 2, rng)
    runs = romkit.Snapshots([X[..., k] for k in range(shape[-1])])
    assert error(romkit.build_basis(runs, builder, rank=2), X) < 1e-11


def test_unequal_trajectories_share_one_axis(rng):
    X = low_rank((8, 9, 30), 2, rng)
    runs = romkit.Snapshots([X[..., :10], X[..., 10:]])
    assert error(romkit.build_basis(runs, "rcp", rank=2), X) < 1e-11


@both
@pytest.mark.filterwarnings("ignore:rank is 5, but")
def test_masked_points_are_left_out(builder, rng):
    X, land = low_rank((12, 10, 30), 3, rng), rng.random((12, 10)) < 0.3
    X[land] = np.nan
    basis = romkit.build_basis(X, builder, rank=5)
    assert basis.rank == 3
    assert error(basis, X[~land]) < 1e-12


def test_a_mode_that_is_not_compressed_keeps_its_detail(rng):
    X = low_rank((30, 30, 30), 2, rng) + 0.3 * rng.standard_normal((30, 30, 30))
    plain = {"rank": 2, "oversampling": 0, "power_iterations": 0, "polish": False}
    errors = [
        error(romkit.build_basis(X, "rcp", compress=modes, **plain), X)
        for modes in (False, [False, True, False])
    ]
    assert errors[0] == pytest.approx(error(romkit.build_basis(X, "cp", rank=2), X), rel=1e-4)
    assert errors[1] > 1.01 * errors[0]


@pytest.mark.parametrize("options", [{"compress": [True, False]}, {"oversampling": -1}])
def test_bad_options_per_mode_are_named(options):
    with pytest.raises(romkit.InputError, match=next(iter(options))):
        romkit.build_basis(np.ones((3, 4, 5)), "rcp", **options)


@both
def test_zeros_are_refused(builder):
    with pytest.raises(romkit.InputError, match="nothing to reduce"):
        romkit.build_basis(np.zeros((3, 4, 5)), builder)


@both
def test_an_unfinished_fit_warns(builder, rng):
    with pytest.warns(romkit.RomkitWarning, match="did not converge"):
        romkit.build_basis(low_rank((20, 20, 20), 6, rng), builder, rank=6, max_iterations=2)


def test_a_tensor_without_a_best_fit_warns_of_cancelling():
    X = np.zeros((2, 2, 2))
    X[0, 0, 1] = X[0, 1, 0] = X[1, 0, 0] = 1
    with pytest.warns(romkit.RomkitWarning, match="cancel"):
        romkit.build_basis(X, "cp", rank=2)


def test_an_unfinished_fit_with_an_exact_span_is_quiet(rng):
    X = low_rank((40, 20, 10), 6, rng)
    runs = romkit.Snapshots([X[..., k] for k in range(10)])
    assert span_error(romkit.build_basis(runs, "rcp", rank=6, max_iterations=2), X) < 1e-10


def test_rcp_does_not_copy_the_tensor(rng):
    X = low_rank((150, 150, 150), 2, rng)
    romkit.build_basis(X[:20, :20, :20], "rcp", rank=2)
    tracemalloc.start()
    romkit.build_basis(X, "rcp", rank=2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < X.nbytes / 2


@pytest.mark.parametrize("k", [5, 15])
def test_compression_obeys_the_expected_error_bound(k, rng):
    """Theorem 1 of Erichson et al.: E‖X − X̂‖ ≤ √(1 + k / (p − 1)) √(Σₙ Σ_{j>k} σₙⱼ²)."""
    p, factors = 4, [rng.standard_normal((30, 25)) for _ in range(3)]
    X = assemble(0.6 ** np.arange(25), factors)
    spectra = [np.linalg.svdvals(np.moveaxis(X, n, 0).reshape(30, -1)) for n in range(3)]
    bound = np.sqrt(1 + k / (p - 1)) * np.linalg.norm([s[k:] for s in spectra])
    errors = []
    for seed in range(20):
        sketches = dict.fromkeys(range(3), (k + p, 0))
        B, Q = compress(romkit.Snapshots(X), sketches, np.random.default_rng(seed))
        assert B.shape == (k + p,) * 3
        lifted = np.einsum("abc,ia,jb,kc->ijk", B, Q[0], Q[1], Q[2], optimize=True)
        errors.append(np.linalg.norm(X - lifted))
    assert np.mean(errors) <= bound < np.linalg.norm(X) / 2
