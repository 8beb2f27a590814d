import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import romkit
from problems import rod
from romkit.projection.operator import best_start

RATES = np.array([-0.05 + 2j, -0.2 + 0.7j, -0.4])


def waves(times, size=40, start=None, real=True):
    """Σ φ exp(α (t − start)): five real modes, or three complex ones."""
    rng = np.random.default_rng(1)
    modes = rng.standard_normal((size, 3)) + 1j * rng.standard_normal((size, 3))
    X = modes @ np.exp(np.outer(RATES, times - (times[0] if start is None else start)))
    return X.real if real else X


def fitted(X, times=None, rank=5, builder="svd", holdout=0.0, **options):
    snapshots = romkit.Snapshots(X, times)
    basis = romkit.build_basis(snapshots, builder, rank=rank, **options)
    return romkit.fit(snapshots, basis, holdout=holdout)


T = 7 + 0.25 * np.arange(40)


@pytest.mark.parametrize("builder", ["svd", "dmd"])
@pytest.mark.parametrize("scale", [1, 1e-150, 1e150])
def test_exact_waves_give_their_eigenvalues_and_states(builder, scale):
    rom = fitted(scale * waves(T), T, builder=builder)
    expected = np.exp(0.25 * np.concatenate([RATES, RATES[:2].conj()]))
    assert np.allclose(np.sort_complex(rom.eigenvalues), np.sort_complex(expected))
    result = rom.solve()
    assert result.states.dtype == float
    assert np.array_equal(result.times, T)
    assert np.allclose(result.states / scale, waves(T))
    assert rom.error["relative"] < 1e-10


@pytest.mark.parametrize("builder", ["svd", "dmd"])
@pytest.mark.parametrize("real", [True, False])
def test_a_query_runs_in_physical_time_from_any_start_at_any_step(builder, real):
    rom = fitted(waves(T, real=real), T, 5 if real else 3, builder)
    grid = romkit.TimeGrid(end=12, step=0.11, start=8.03)
    expected = waves(grid.times, start=7, real=real)
    assert np.allclose(rom.solve(time=grid).states, expected)
    restarted = rom.solve(time=grid, initial=2 * expected[:, 0])
    assert np.allclose(restarted.states, 2 * expected)


def test_a_query_outside_the_data_says_that_nothing_has_checked_it():
    rom, grid = fitted(waves(T), T), romkit.TimeGrid(end=30, step=1, start=7)
    with pytest.warns(romkit.RomkitWarning, match="nothing has checked"):
        assert np.allclose(rom.solve(time=grid).states, waves(grid.times))
    with pytest.warns(romkit.RomkitWarning, match="before the data"):
        rom.solve(time=romkit.TimeGrid(end=9, step=1))


@pytest.mark.parametrize("builder", ["svd", "dmd"])
def test_holdout_is_hidden_from_the_basis_and_measured(builder, rng):
    X = waves(T)
    X[:, 30:] += rng.standard_normal((40, 10))
    rom = fitted(X, T, builder=builder, holdout=0.25)
    unseen = np.linalg.norm((X - waves(T))[:, 30:]) / np.linalg.norm(X[:, 30:])
    assert rom.error["relative"] < 1e-10
    assert rom.error["forecast"] == pytest.approx(unseen)
    rom.solve(time=romkit.TimeGrid(end=30, step=1, start=7))


def test_a_negative_eigenvalue_gives_real_states_between_the_snapshots():
    X = np.outer([1, 2, 0], (-0.9) ** np.arange(9)) + np.outer([0, 1, 1], 0.5 ** np.arange(9))
    rom, grid = fitted(X, rank=2), romkit.TimeGrid(end=4, step=0.5)
    t = grid.times
    expected = np.outer([1, 2, 0], 0.9**t * np.cos(np.pi * t)) + np.outer([0, 1, 1], 0.5**t)
    assert np.allclose(rom.solve(time=grid).states, expected)
    stepper = rom.stepper(time=grid)
    for k in range(1, 5):
        stepper.step()
        assert np.allclose(stepper.state, expected[:, k])


@pytest.mark.filterwarnings("ignore:.*growing")
def test_operators_without_a_full_set_of_eigenvectors_work():
    ramp = np.outer([1, 0, 1], np.arange(12)) + np.array([[0], [1], [1]])
    assert np.allclose(fitted(ramp, rank=2).solve(time=[0, 2.5]).states[:, 1], [2.5, 1, 3.5])
    assert np.allclose(fitted(np.eye(6), rank=6).solve().states, np.eye(6))


def test_growing_modes_are_reported():
    with pytest.warns(romkit.RomkitWarning, match="1 growing mode.*1.05"):
        fitted(np.outer([1, 2], 1.05 ** np.arange(20)), rank=1)


def test_times_within_one_percent_count_as_even():
    jittered = T + 0.001 * (np.arange(40) % 2)
    assert np.allclose(fitted(waves(T), jittered).solve().states, waves(T))
    with pytest.raises(romkit.InputError, match="uneven.*refine"):
        fitted(waves(T), T + 0.01 * (np.arange(40) % 2))


@pytest.mark.parametrize("builder", ["svd", "dmd"])
def test_pairs_do_not_span_trajectories(builder):
    rom = fitted([waves(T), 3 * waves(T[:25], start=5)], [T, T[:25]], builder=builder)
    assert rom.error["relative"] < 1e-10
    assert np.allclose(rom.solve().states, waves(T))


def test_dmd_modes_of_one_run_serve_another():
    basis = romkit.build_basis(romkit.Snapshots(waves(T), T), "dmd", rank=5)
    other = waves(T, start=3)
    assert np.allclose(romkit.fit(romkit.Snapshots(other, T), basis).solve().states, other)
    with pytest.raises(romkit.InputError, match="per interval of 0.25"):
        romkit.fit(romkit.Snapshots(other, 2 * T), basis)


def test_centre_weights_and_missing_rows_survive_the_fit_and_its_file(tmp_path, rng):
    X = waves(T) + 300
    X[[3, 17]] = np.nan
    fitted(X, T, center=True, weights=rng.uniform(1, 9, 40)).save(tmp_path / "model.h5")
    rom = romkit.load(tmp_path / "model.h5")
    assert np.allclose(rom.solve().states, X, equal_nan=True, rtol=1e-12)
    later = rom.solve(initial=X[:, 5], time=T[5:])
    assert np.allclose(later.states, X[:, 5:], equal_nan=True, rtol=1e-12)


def test_the_reported_error_is_the_weighted_frobenius_one(rng):
    X, w = waves(T), rng.uniform(1, 9, 40)
    rom = fitted(X, T, rank=2, weights=w)
    root = np.sqrt(w)[:, None]
    expected = np.linalg.norm(root * (X - rom.solve().states)) / np.linalg.norm(root * X)
    assert rom.error["relative"] == pytest.approx(expected)


def test_snapshots_of_several_samples_or_steady_ones_are_refused():
    model = rod()
    snapshots = romkit.collect(model, romkit.sample(model.parameters, count=2))
    with pytest.raises(romkit.InputError, match="different samples"):
        romkit.fit(snapshots, romkit.build_basis(snapshots, rank=3))
    with pytest.raises(romkit.InputError, match="steady"):
        fitted(waves(T), "steady")


@given(st.integers(1, 37), st.integers(0, 99))
def test_the_best_start_is_the_least_squares_one(count, seed):
    rng = np.random.default_rng(seed)
    S = np.vstack([0.4 * rng.standard_normal((3, 4)), [0, 0, 0, 1]])
    C, observed = np.c_[rng.standard_normal((4, 3)), np.zeros(4)], rng.standard_normal((4, count))
    stacked = np.vstack([C @ np.linalg.matrix_power(S, k) for k in range(count)])
    expected = np.linalg.lstsq(stacked[:, :3], observed.T.ravel() - stacked[:, 3])[0]
    assert np.allclose(best_start(S, C, observed), expected, atol=1e-6)


def test_a_simulator_that_reuses_its_array_is_reduced():
    def run():
        state = np.empty((8, 5))
        for t, column in zip(T, waves(T).T, strict=True):
            state[:] = column.reshape(8, 5)
            yield t, state

    model = romkit.Simulator(run, outputs={"first": np.eye(40)[0]})
    assert romkit.collect(model).state_shape == (8, 5)
    assert np.allclose(romkit.reduce(model, rank=5).solve().outputs["first"], waves(T)[0])


@pytest.mark.parametrize(
    ("items", "message"),
    [
        ([], "no state"),
        ([np.ones(3)], "yield"),
        ([(0, [1, 2]), (1, [1, 2, 3])], "shape"),
        ([(1, [1]), (1, [2])], "increasing"),
        ([(0, [1, 2]), (2, [1, np.nan])], "t = 2 holds nan in row 1"),
    ],
)
def test_a_faulty_simulator_is_told_what_is_wrong(items, message):
    with pytest.raises(romkit.InputError, match=message):
        romkit.collect(romkit.Simulator(lambda: iter(items)))
