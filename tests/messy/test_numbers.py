"""Numbers as people have them give the right result, or a message that names the cause."""

from datetime import UTC, datetime

import numpy as np
import pytest
from scipy import sparse

import romkit
from romkit import InputError, RomkitWarning
from romkit.registry import registry

BUILDERS = [entry.cls.name for entry in registry().of_kind(romkit.BasisBuilder)]
ROWS, TIMES = 12, np.arange(16.0)
SCALES = [1e-150, 1e150]


class Table:
    """What a DataFrame is to NumPy: columns of their own types, behind `__array__`."""

    def __init__(self, values):
        self.values = np.asfortranarray(values, dtype=object)

    def __array__(self, dtype=None, copy=None):
        return self.values


def read_only(values):
    values = values.astype(float)
    values.flags.writeable = False
    return values


def data_frame(values):
    pandas = pytest.importorskip("pandas")
    return pandas.DataFrame(values) if values.ndim == 2 else pandas.Series(values)


KINDS = {
    "int16": lambda X: X.astype(np.int16),
    "float32": lambda X: X.astype(np.float32),
    "long double": lambda X: X.astype(np.longdouble),
    "big-endian": lambda X: X.astype(">f8"),
    "read-only": read_only,
    "strided": lambda X: np.repeat(X[::-1].astype(float), 2, axis=-1)[::-1][..., ::2],
    "masked": lambda X: np.ma.masked_array(X, mask=False),
    "list": lambda X: X.tolist(),
    "matrix": lambda X: X.astype(float).view(np.matrix),
    "objects": Table,
    "data frame": data_frame,
}
SPARSE = {
    f"{name}_{family}": getattr(sparse, f"{name}_{family}")
    for name in ("bsr", "coo", "csc", "csr", "dia", "dok", "lil")
    for family in ("matrix", "array")
}
EVERY_KIND = KINDS | {
    name: lambda X, make=make: make(np.atleast_2d(X)) for name, make in SPARSE.items()
}


def same(found, expected, tolerance=1e-9):
    assert np.shape(found) == np.shape(expected)
    np.testing.assert_allclose(found, expected, rtol=0, atol=tolerance * np.abs(expected).max())


# Snapshots: a quarter turn in each step, in whole numbers. Its eigenvalues are ±i.

PLANE = np.column_stack([np.arange(ROWS) % 5 + 1, np.arange(ROWS) % 3 - 1])
TURNING = PLANE @ np.tile([[1, 0, -1, 0], [0, 1, 0, -1]], len(TIMES) // 4)


def fitted(data, builder, rank=2, times=None, **options):
    snapshots = romkit.Snapshots(data, times)
    return romkit.fit(snapshots, romkit.build_basis(snapshots, builder, rank=rank, **options))


def assert_turns(rom, states=TURNING):
    same(np.sort(rom.eigenvalues.imag), [-1, 1], 1e-4)
    same(rom.solve().states, states, 1e-4)
    assert rom.error["relative"] < 1e-4


@pytest.mark.parametrize("builder", BUILDERS)
class TestEveryBuilder:
    def test_takes_every_kind_of_array(self, builder):
        for kind in sorted({*KINDS, "coo_matrix", "csr_array"} - {"list", "data frame"}):
            assert_turns(fitted(EVERY_KIND[kind](TURNING), builder))

    def test_takes_a_list_of_states(self, builder):
        assert_turns(fitted(TURNING.T.tolist(), builder))

    @pytest.mark.parametrize("scale", [*SCALES, np.float32(1e-30), np.float32(1e30)])
    def test_takes_any_scale(self, builder, scale):
        assert_turns(
            fitted(scale * TURNING.astype(np.float32).astype(type(scale)), builder),
            float(scale) * TURNING,
        )

    @pytest.mark.parametrize("scale", SCALES)
    def test_takes_data_weights_and_times_of_any_scale(self, builder, scale):
        weights = scale * np.arange(1, ROWS + 1)
        rom = fitted(scale * TURNING, builder, times=scale * TIMES, weights=weights)
        assert_turns(rom, scale * TURNING)

    def test_leaves_out_a_row_that_is_masked_throughout(self, builder):
        data = np.ma.masked_array(TURNING.copy())
        data[3] = np.ma.masked
        states = fitted(data, builder).solve().states
        assert np.isnan(states[3]).all()
        same(np.delete(states, 3, 0), np.delete(TURNING, 3, 0), 1e-4)

    @pytest.mark.parametrize("stray", [np.nan, np.inf, np.ma.masked])
    @pytest.mark.parametrize("column", [0, 7, 15])
    def test_says_where_a_stray_value_is(self, builder, stray, column):
        data = np.ma.masked_array(TURNING, dtype=float)
        data[3, column] = stray
        with pytest.raises(InputError, match=f"row 3, column {column}"):
            fitted(data, builder)

    def test_takes_one_row(self, builder):
        rom = fitted(0.5 ** TIMES[None], builder, rank=1)
        same(rom.eigenvalues, [0.5])
        same(rom.solve().states, 0.5 ** TIMES[None])

    def test_finds_no_dynamics_in_one_snapshot(self, builder):
        with pytest.raises(InputError, match=r"two|one snapshot|single"):
            fitted(TURNING[:, :1], builder, rank=1)

    def test_refuses_all_zeros(self, builder):
        with pytest.raises(InputError, match="zero"):
            fitted(0 * TURNING, builder)

    def test_keeps_repeated_columns_still(self, builder):
        data = np.tile(TURNING[:, :1], len(TIMES))
        with pytest.warns(RomkitWarning, match="rank"):
            rom = fitted(data, builder)
        same(rom.eigenvalues, [1])
        same(rom.solve().states, data)

    @pytest.mark.parametrize("rank", [5, 100])
    def test_lowers_a_rank_above_the_datas(self, builder, rank):
        with pytest.warns(RomkitWarning, match="rank"):
            rom = fitted(TURNING, builder, rank)
        assert_turns(rom)


@pytest.mark.parametrize("kind", sorted(set(EVERY_KIND) - {"list"}))
def test_snapshots_times_and_weights_take_every_kind(kind):
    convert, weights = EVERY_KIND[kind], np.arange(1, ROWS + 1)
    snapshots = romkit.Snapshots(convert(TURNING), convert(TIMES), weights=convert(weights))
    basis = romkit.build_basis(snapshots, "svd", rank=2)
    expected = np.linalg.svd(np.sqrt(weights)[:, None] * TURNING, compute_uv=False)
    same(basis.singular_values[:2], expected[:2], 1e-6)
    same(basis.lift(basis.coordinates(convert(TURNING))), TURNING, 1e-6)
    rom = romkit.fit(snapshots, basis)
    same(rom.solve(initial=convert(TURNING[:, 1])).states, np.roll(TURNING, -1, 1), 1e-4)


@pytest.mark.parametrize(
    ("times", "message"),
    [
        (TIMES[::-1], "time 14 of state 1 follows 15"),
        (np.r_[0:9, 8:15], "time 8 of state 9 follows 8"),
        (np.r_[0:9, 4:11].astype(np.uint8), "time 4 of state 9 follows 8"),
        (np.where(TIMES == 5, np.nan, TIMES), "nan at index 5"),
        (np.ma.masked_equal(TIMES, 5), "nan at index 5"),
        (TIMES[:ROWS], "transposed"),
    ],
)
def test_wrong_times_are_named(times, message):
    with pytest.raises(InputError, match=message):
        romkit.Snapshots(TURNING, times)


def test_dates_count_in_seconds_from_the_first():
    dates = [datetime(2024, 2, 28, hour, tzinfo=UTC) for hour in range(len(TIMES))]
    same(romkit.Snapshots(TURNING, dates).times, 3600 * TIMES)
    with pytest.raises(InputError, match="time zone"):
        romkit.Snapshots(TURNING, [dates[0].date(), *dates[1:]])


def test_an_empty_cell_of_a_data_frame_is_found():
    frame = data_frame(TURNING).astype("Int64")
    frame.iloc[3, 7] = None
    with pytest.raises(InputError, match="row 3, column 7"):
        fitted(frame, "svd")


# A rod with whole numbers in its matrices.

SIZE = 8
K = 2 * np.eye(SIZE, dtype=int) - np.eye(SIZE, k=1, dtype=int) - np.eye(SIZE, k=-1, dtype=int)
M = np.diag(np.arange(SIZE) % 3 + 1)
F = np.arange(SIZE) % 4
START = np.arange(SIZE) % 2
GRID = romkit.TimeGrid(end=2, step=0.5)


def rod(convert=lambda X: X, **changes):
    parts = {
        "mass": convert(M),
        "stiffness": [("k", convert(K)), (1, convert(M))],
        "load": convert(F),
        "outputs": {"y": convert(F)},
        "initial": convert(START),
        "parameters": {"k": (1, 4)},
        "time": GRID,
    }
    return romkit.LinearModel(**parts | changes)


def rod_states(k, start=START):
    states = [start]
    for _ in range(4):
        states.append(np.linalg.solve(M + 0.5 * (k * K + M), M @ states[-1] + 0.5 * F))
    return np.transpose(states)


@pytest.mark.parametrize("kind", EVERY_KIND)
def test_a_linear_model_takes_every_kind(kind):
    convert = EVERY_KIND[kind]
    model = rod(convert)
    same(model.solve({"k": 2}).outputs["y"], F @ rod_states(2))
    same(model.solve({"k": 2}, initial=convert(F)).states, rod_states(2, F))


@pytest.fixture(scope="module")
def reduced_rod():
    return romkit.reduce(rod(), tolerance=1e-9)


@pytest.mark.parametrize("kind", KINDS)
def test_a_query_takes_every_kind(reduced_rod, kind):
    table = reduced_rod.sweep({"k": KINDS[kind](np.array([1, 3]))})
    same(table.outputs["y"], [F @ rod_states(1), F @ rod_states(3)], 1e-7)
    same(reduced_rod.solve({"k": 2}, initial=KINDS[kind](F)).states, rod_states(2, F), 1e-7)


@pytest.mark.parametrize("hole", [np.array([1, np.nan]), np.ma.masked_equal([1, 2], 2), [1, None]])
def test_a_sweep_says_where_a_value_is_missing(reduced_rod, hole):
    with pytest.raises(InputError, match="index 1"):
        reduced_rod.sweep({"k": hole})


@pytest.mark.parametrize("time", [GRID, "steady"])
@pytest.mark.parametrize("solver", ["superlu", "cg"])
@pytest.mark.parametrize(
    ("matrices", "load"),
    [
        (1, 1e-170),
        (1, 1e-150),
        (1, 1e150),
        (1e-150, 1),
        (1e150, 1),
        (1e-150, 1e-150),
        (1e150, 1e150),
    ],
)
def test_a_model_and_its_bound_are_the_same_at_any_scale(time, solver, matrices, load):
    def reduced(a, b, **options):
        stiffness = [("k", a * K), (1, a * M)]
        parts = {"mass": a * M, "stiffness": stiffness, "load": b * F, "initial": 0}
        return romkit.reduce(rod(**parts, time=time, solver=solver), **options)

    unit = load / matrices
    plain, scaled = (reduced(*s, rank=2).solve({"k": 2}) for s in [(1, 1), (matrices, load)])
    same(scaled.states / unit, plain.states, 1e-6)
    same(scaled.bound, plain.bound, 1e-3)
    same(scaled.output_bounds["y"] / unit, plain.output_bounds["y"], 1e-3)

    exact = np.linalg.solve(2 * K + M, F)[:, None] if time == "steady" else rod_states(2, 0 * F)
    result = reduced(matrices, load, tolerance=1e-5).solve({"k": 2})
    same(result.states / unit, exact, 1e-5)
    assert 0 < result.bound <= 1e-5


@pytest.mark.parametrize("key", ["mass", "load", "initial"])
def test_a_linear_model_says_where_a_masked_value_is(key):
    with pytest.raises(InputError, match=r"nan at index \(?2"):
        rod(**{key: np.ma.masked_equal(M if key == "mass" else F, 3 if key == "mass" else 2)})


def test_a_mask_is_not_lost_in_a_list_or_a_single_number(reduced_rod):
    with pytest.raises(InputError, match=r"nan at index \(2, 2"):
        rod(mass=list(np.ma.masked_equal(M, 3)))
    with pytest.raises(InputError, match="k is nan"):
        reduced_rod.solve({"k": np.ma.masked})


def test_an_array_without_axes_is_a_uniform_start():
    same(rod(initial=np.array(3)).solve({"k": 2}).states, rod_states(2, np.full(SIZE, 3)))


def warmed_rod(power, time=GRID):
    """It rests at 20 when P is zero."""
    film = np.diag(np.arange(SIZE) == 0) * 0.3
    return rod(
        stiffness=[("k", K - np.diag(K.sum(axis=1))), (1, film)],
        load=[("P", F), (20, film[0])],
        initial=20,
        parameters={"k": (0.1, 10), "P": power},
        time=time,
    )


@pytest.mark.parametrize("time", [GRID, "steady"])
@pytest.mark.parametrize("power", [(0, 5), (-5, 5)])
def test_a_tolerance_is_met_although_the_ranges_hold_a_state_of_rest(power, time):
    model = warmed_rod(power, time)
    rom = romkit.reduce(model, tolerance=1e-6)
    assert 0 < rom.error["bound"] <= 1e-6
    for sample in ({"k": 0.1, "P": 5}, {"k": 10, "P": 1}):
        same(rom.solve(sample).states - 20, model.solve(sample).states - 20, 1e-5)


def test_a_change_that_is_lost_in_rounding_is_not_certified():
    with pytest.warns(RomkitWarning, match="missed"):
        romkit.reduce(warmed_rod((0, 1e-14)), tolerance=1e-6)


# Solvers that turn the plane by a quarter in each step.

QUARTER = PLANE @ [[0, -1], [1, 0]] @ np.linalg.pinv(PLANE)


@pytest.mark.parametrize("kind", KINDS)
def test_a_simulator_takes_every_kind(kind):
    convert = KINDS[kind]
    model = romkit.Simulator(
        lambda: ((t, convert(x)) for t, x in zip(TIMES, TURNING.T, strict=True)),
        times=convert(TIMES),
        weights=convert(np.arange(1, ROWS + 1)),
    )
    assert_turns(romkit.reduce(model, rank=2))


def turning_model(convert, start, **options):
    grid = romkit.TimeGrid(end=TIMES[-1], step=1)
    return romkit.NonlinearModel(lambda x: convert(QUARTER @ x.ravel()), start, 1, grid, **options)


@pytest.mark.parametrize("kind", sorted(KINDS))
def test_a_nonlinear_model_takes_every_kind(kind):
    convert = KINDS[kind]
    weights = convert(np.arange(1, ROWS + 1))
    model = turning_model(lambda x: convert(x.round()), convert(TURNING[:, 0]), weights=weights)
    same(model.solve().states, TURNING)


def test_a_solver_that_works_in_place_is_always_given_writable_doubles():
    def halve(x):
        x *= 0.5
        return read_only(x)

    model = romkit.NonlinearModel(halve, [1, 3], 1, romkit.TimeGrid(end=2, step=1))
    same(model.solve().states, [[1, 0.5, 0.25], [3, 1.5, 0.75]])


@pytest.mark.parametrize("scale", SCALES)
def test_a_nonlinear_model_is_reduced_at_any_scale(scale):
    rom = romkit.reduce(turning_model(np.asarray, scale * TURNING[:, 0]), rank=2)
    same(rom.solve().states, scale * TURNING, 1e-6)


def test_a_penalty_hides_neither_advection_nor_a_constant_load():
    A = 2 * np.eye(6) - 1.5 * np.eye(6, k=-1) - 0.5 * np.eye(6, k=1)
    A[0, 0] = 1e30
    wall, source, x = 293e30 * np.eye(6)[0], np.eye(6)[4], np.full(6, 293.0)
    model = romkit.LinearModel(
        mass=np.eye(6),
        stiffness=A,
        load=[(1, wall + source), ("u", np.eye(6)[2])],
        inputs={"u": 0},
        initial=x,
        time=romkit.TimeGrid(3, 1),
    )
    for _ in range(3):
        x = np.linalg.solve(np.eye(6) + A, x + wall + source)
    assert np.allclose(model.solve().states[:, -1], x, rtol=1e-12)
    assert len(romkit.collect(model).trajectories) == 2


def test_a_solver_may_return_the_same_buffer_every_time():
    out = np.empty(2)

    def swap(state):
        out[0] = state[1]
        out[1] = state[0]
        return out

    states = romkit.NonlinearModel(swap, [1, 2], 1, romkit.TimeGrid(2, 1)).solve().states
    assert states.tolist() == [[1, 2, 1], [2, 1, 2]]


def test_a_stepper_follows_a_fit_through_rounded_times():
    k = np.arange(20)
    snapshots = romkit.Snapshots(np.array([np.cos(k), np.sin(k)]), np.round(k / 3, 3))
    stepper = romkit.fit(snapshots, romkit.build_basis(snapshots, rank=2)).stepper()
    for step in k[1:]:
        stepper.step()
        assert np.allclose(stepper.state, [np.cos(step), np.sin(step)], atol=1e-9)
