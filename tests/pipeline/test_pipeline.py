import h5py
import numpy as np
import pytest

import romkit
from problems import SAMPLE, SIZE, VARIANTS, assert_close, dense_states, rod

BUILDERS = ["svd", "rpod-achlioptas"]
SAMPLES = romkit.sample(rod().parameters, "grid")


@pytest.fixture
def X(rng):
    return 5 + rng.normal(size=(24, 9)) * 0.5 ** np.arange(9)


def projector(X, rank):
    U = np.linalg.svd(X)[0][:, :rank]
    return U @ U.conj().T


@pytest.mark.parametrize("builder", BUILDERS)
@pytest.mark.parametrize("form", ["float64", "float32", "complex", "list", "masked", "HDF5"])
@pytest.mark.parametrize("center", [False, True])
def test_the_basis_is_the_weighted_pod_of_the_present_rows(X, form, center, builder, rng, tmp_path):
    X = X + 1j * X[::-1] if form == "complex" else X
    present, weights = ~np.isin(np.arange(24), [0, 7, 23]), rng.uniform(1, 9, 24)
    X[~present], weights[~present] = np.nan, np.nan
    X.flags.writeable = weights.flags.writeable = False
    with h5py.File(tmp_path / "x.h5", "w") as file:
        data = {
            "float32": X.real.astype(np.float32),
            "list": [X[:, :4], X[:, 4:]],
            "masked": np.ma.array(np.nan_to_num(X), mask=np.isnan(X)),
            "HDF5": file.create_dataset("X", data=X.reshape(4, 6, 9)),
        }.get(form, X)
        basis = romkit.build_basis(data, builder, rank=3, center=center, weights=weights)
    mean, root = center * X[present].mean(axis=1, keepdims=True), np.sqrt(weights[present, None])
    seen, tolerance = root * (X[present] - mean), 1e-4 if form == "float32" else 1e-10
    nearest = basis.lift(basis.coordinates(X))
    assert_close(nearest[present], mean + projector(seen, 3) @ seen / root, tolerance)
    assert np.isnan(nearest[~present]).all()
    assert_close(basis.singular_values[:3], np.linalg.svd(seen)[1][:3], tolerance)


@pytest.mark.parametrize("builder", BUILDERS)
@pytest.mark.parametrize("scale", [1e-150, 1e150])
def test_the_scale_of_the_data_does_not_matter(X, scale, builder):
    V = romkit.build_basis(scale * X, builder, rank=3, center=True).vectors
    assert_close(V @ V.T, projector(X - X.mean(axis=1, keepdims=True), 3))


@pytest.mark.parametrize("builder", BUILDERS)
@pytest.mark.parametrize("center", [False, True])
@pytest.mark.parametrize(("value", "column"), [(np.nan, 0), (np.nan, 5), (np.inf, 0), (np.inf, 8)])
def test_a_stray_value_is_found(X, value, column, center, builder):
    X[3, column] = value
    with pytest.raises(romkit.InputError, match=f"{value} in row 3, column {column}"):
        romkit.build_basis(X, builder, rank=2, center=center)


@pytest.mark.filterwarnings("ignore::romkit.RomkitWarning")
@pytest.mark.parametrize(
    ("data", "options", "cause"),
    [
        (np.zeros((4, 3)), {}, "zero"),
        (np.full((4, 3), 0.1), {"center": True}, "zero"),
        (np.full((4, 3), np.nan), {}, "NaN everywhere"),
        (np.eye(3), {"weights": [1, 0, 1]}, "weight of row 1"),
        (np.eye(3), {"builder": "sdv"}, "svd"),
        (np.eye(3), {"rnak": 2}, "Did you mean rank"),
    ],
)
def test_a_bad_request_names_its_cause(data, options, cause):
    with pytest.raises(romkit.InputError, match=cause):
        romkit.build_basis(data, **options)


@pytest.mark.parametrize(
    ("vectors", "fault"),
    [
        (np.eye(5, 2), "24 rows"),
        (np.eye(24, 3), "3 vectors for the rank 2"),
        (np.ones((24, 2)), "not orthonormal"),
        (np.full((24, 2), np.nan), "not finite"),
        (1j * np.eye(24, 2), "complex vectors for real data"),
    ],
)
def test_a_builder_is_blamed_for_its_bad_basis(X, vectors, fault):
    class Faulty(romkit.BasisBuilder):
        def build(self, snapshots, rng):
            return romkit.ReducedBasis(vectors)

    with pytest.raises(romkit.RomkitError, match=f"Faulty returned .*{fault}"):
        romkit.build_basis(X, Faulty(rank=2))


@pytest.mark.parametrize("center", [False, True])
@pytest.mark.parametrize("variant", VARIANTS)
def test_training_on_steps_serves_an_unseen_sample_and_its_own_signals(variant, center):
    model, dense = rod(**VARIANTS[variant].model), VARIANTS[variant].dense
    result = romkit.reduce(model, samples=SAMPLES, center=center).solve(SAMPLE)
    expected = dense_states(result.times, **SAMPLE, **dense)
    assert_close(result.states - expected[:, :1], expected - expected[:, :1], 2e-3)


def warm_rod(kind, zero):
    nodes, T = np.eye(40), zero + 20
    changes = {
        "power and ambient": {"inputs": {"P": 1, "T_air": T + 2}},
        "ambient alone": {"load": [("h*T_air", nodes[-1])], "inputs": {"T_air": T + 2}},
        "constant ambient": {"load": [("P", nodes[0]), (f"h*{T}", nodes[-1])]},
        "no input": {"load": [(1, nodes[0]), (f"h*{T + 2}", nodes[-1])], "inputs": None},
        "fixed": {"fixed": [([-1], T + 2)], "inputs": {"P": 1, "T_air": T}},
        "fixed input": {"fixed": [([-1], "T_air")], "inputs": {"P": 1, "T_air": T + 2}},
    }
    return rod(40, initial=T, **changes[kind])


@pytest.mark.parametrize("center", [False, True])
@pytest.mark.parametrize(
    "kind",
    ["power and ambient", "ambient alone", "constant ambient", "no input", "fixed", "fixed input"],
)
def test_celsius_and_kelvin_give_the_same_error(kind, center):
    errors = []
    for model in [warm_rod(kind, 0), warm_rod(kind, 273.15)]:
        rom = romkit.reduce(model, rank=5, samples=SAMPLES, center=center)
        errors.append(rom.solve(SAMPLE).states - model.solve(SAMPLE).states)
    assert 1e-6 < np.abs(errors[0]).max() < 0.1
    assert_close(errors[1], errors[0], 1e-4)


def test_reduce_is_its_stages_and_follows_its_seed():
    model, options = rod(), {"rank": 3, "power_iterations": 0, "oversampling": 0}
    snapshots = romkit.collect(model, romkit.sample(model.parameters, seed=4))
    basis = romkit.build_basis(snapshots, "rpod-gaussian", seed=4, **options)
    same, other = (
        romkit.reduce(model, basis="rpod-gaussian", seed=seed, **options).solve(SAMPLE).states
        for seed in (4, 5)
    )
    assert same.shape == (SIZE, 21)
    assert np.array_equal(same, romkit.project(model, basis).solve(SAMPLE).states)
    assert not np.allclose(same, other)
