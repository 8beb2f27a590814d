import numpy as np
import pytest
import scipy.linalg
from scipy import sparse

import romkit
from problems import (
    GRID,
    SAMPLE,
    SCHEMES,
    SIZE,
    STEADY_VARIANTS,
    TIMES,
    VARIANTS,
    assert_close,
    dense_states,
    grid,
    matrices,
    rod,
)
from romkit import InputError, LinearModel, TimeGrid

M, LEFT, RIGHT, FILM = matrices()
K, ONES = LEFT + RIGHT, np.ones(SIZE)


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("variant", VARIANTS)
def test_states_and_outputs_are_those_of_a_dense_stepper(variant, scheme):
    model = rod(**VARIANTS[variant].model)
    for name, times in TIMES.items():
        result = model.solve(SAMPLE, time=grid(name, scheme))
        expected = dense_states(times, SCHEMES[scheme], **SAMPLE, **VARIANTS[variant].dense)
        assert_close(result.states, expected)
        assert_close(result.outputs["mean"], ONES @ M @ expected)


@pytest.mark.parametrize("variant", STEADY_VARIANTS)
def test_a_steady_result_is_the_one_state_of_a_dense_solve(variant):
    result = rod(**VARIANTS[variant].model, mass=None, time="steady").solve(SAMPLE)
    assert_close(result.states, dense_states(None, **SAMPLE, **VARIANTS[variant].dense))


def test_the_steady_rod_obeys_the_law_of_resistances_in_series():
    result = rod().solve({"k": 2, "h": 4}, inputs={"P": 3, "T_air": 20}, time="steady")
    assert result.outputs["left"] == pytest.approx([20 + 3 * (0.5 / 2 + 0.5 + 1 / 4)])


@pytest.mark.parametrize(("scheme", "order"), [("implicit-euler", 1), ("crank-nicolson", 2)])
def test_a_scheme_converges_at_its_order(scheme, order):
    rates, modes = scipy.linalg.eigh(K + FILM, M)
    model = LinearModel(mass=M, stiffness=K + FILM, initial=modes[:, 0], time=GRID)
    ends = [model.solve(time=TimeGrid(1, dt, scheme=scheme)).states[:, -1] for dt in (0.02, 0.01)]
    coarse, fine = np.linalg.norm(ends - np.exp(-rates[0]) * modes[:, 0], axis=1)
    assert np.log2(coarse / fine) == pytest.approx(order, abs=0.02)


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("variant", VARIANTS)
def test_a_run_starts_from_a_state_or_goes_on_from_a_result(variant, scheme, rng):
    model, dense = rod(**VARIANTS[variant].model), VARIANTS[variant].dense
    state, time = rng.normal(size=SIZE), grid("even", scheme)
    expected = dense_states(time.times, SCHEMES[scheme], **SAMPLE, **dense | {"initial": state})
    assert_close(model.solve(SAMPLE, time=time, initial=state).states, expected)
    first = model.solve(SAMPLE, time=TimeGrid(0.4, 0.05, scheme=scheme), initial=state)
    rest = model.solve(SAMPLE, time=TimeGrid(1, 0.05, 0.4, scheme), initial=first)
    assert_close(rest.states, expected[:, 8:])


def test_a_list_of_times_keeps_the_models_scheme():
    result = rod(time=grid("even", "crank-nicolson")).solve(SAMPLE, time=TIMES["uneven"])
    assert_close(result.states, dense_states(TIMES["uneven"], 0.5, **SAMPLE))


def test_a_max_output_is_the_largest_of_its_rows():
    result = rod(outputs={"hot": {"max": [3, 7]}}, initial=np.arange(SIZE)).solve(SAMPLE)
    assert_close(result.outputs["hot"], result.states[[3, 7]].max(axis=0))


@pytest.mark.parametrize(
    "convert",
    [
        *(getattr(sparse, f"{form}_array") for form in ["csr", "csc", "coo", "lil", "dok", "dia"]),
        sparse.bsr_matrix,
        np.ndarray.tolist,
        lambda A: A.astype(">f4"),
    ],
)
def test_an_unsymmetric_matrix_of_any_kind_is_solved(convert):
    A = np.array([[0, 2, 0], [1, 4, -1], [0, 3, 5]])
    result = LinearModel(stiffness=convert(A), load=[1, 2, 3]).solve()
    assert_close(result.states[:, 0], np.linalg.solve(A, [1, 2, 3]))


def test_the_model_neither_changes_nor_follows_the_callers_arrays():
    A = sparse.csr_array((np.array([1, 1, 2, 4]), [1, 0, 0, 1], [0, 3, 4]), shape=(2, 2))
    load = np.array([4.0, 4.0])
    model = LinearModel(stiffness=A, load=load)
    assert (A.data.tolist(), A.indices.tolist()) == ([1, 1, 2, 4], [1, 0, 0, 1])
    A.data[:], load[:] = 0, 0
    assert_close(model.solve().states[:, 0], [1, 1])


@pytest.mark.parametrize("scale", [1e-150, 1e150])
def test_the_scale_of_the_equations_does_not_matter(scale):
    model = LinearModel(stiffness=scale * (K + FILM), load=scale * np.eye(SIZE)[0])
    assert_close(model.solve().states[:, 0], np.linspace(2, 1, SIZE))


def test_an_unanchored_body_has_no_steady_state_but_warms_up_in_time():
    model = LinearModel(mass=M, stiffness=0.37 * K, load=M @ ONES, time=GRID)
    assert_close(model.solve().states, np.outer(ONES, GRID.times))
    with pytest.raises(InputError, match="singular.*Anchor"):
        model.solve(time="steady")


def test_a_model_that_overflows_says_when():
    model = LinearModel(mass=[[1]], stiffness=[[-0.999]], initial=1, time=TimeGrid(200, 1))
    with pytest.raises(InputError, match="overflows at t = 103"):
        model.solve()


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"stiffness": []}, "no stiffness"),
        ({"stiffness": K[:-1]}, "square"),
        ({"stiffness": 1j * K}, "complex"),
        ({"stiffness": sparse.csr_array(K + np.diag([np.nan], SIZE - 1))}, "row 0, column 12"),
        ({"stiffness": [("P", K)]}, "depends on the input P"),
        ({"stiffness": [("kk", K)]}, "kk is not known"),
        ({"mass": np.eye(3)}, "like the stiffness"),
        ({"mass": None}, "no mass"),
        ({"time": None}, "no time"),
        ({"time": 10}, "TimeGrid"),
        ({"load": np.ones(3)}, "3 entries"),
        ({"initial": "T_air"}, "depends on the input"),
        ({"fixed": [([SIZE], 0)]}, "from 0 to 12"),
        ({"fixed": [([0.5], 0)]}, "row numbers"),
        ({"fixed": [(range(SIZE), 0)]}, "every row"),
        ({"fixed": {0: 1}}, "pairs"),
        ({"fixed": 0}, "pairs"),
        ({"parameters": {"k": (5, 1)}}, "reversed"),
        ({"parameters": {"k": (1, 2, 3)}}, "3 values"),
        ({"parameters": {"P": 1}}, "both a parameter and an input"),
        ({"inputs": {"P": ([0, 2, 1], [0, 0, 0])}}, "goes back"),
        ({"inputs": {"P": ([0, 1], [0])}}, "equally long"),
        ({"inputs": {"P": "1/t", "T_air": 0}}, "not finite at t = 0"),
        ({"inputs": {"P": "t", "T_air": 0}, "time": "steady"}, "varies in time"),
    ],
)
def test_a_bad_model_names_its_cause(changes, cause):
    with pytest.raises(InputError, match=cause):
        rod(**changes)


@pytest.mark.parametrize(
    ("parameters", "options", "cause"),
    [
        ({"k": 1}, {}, r"h in \[1, 10\]"),
        (SAMPLE | {"K": 1}, {}, "Did you mean k"),
        (SAMPLE | {"P": 1}, {}, "is an input"),
        (SAMPLE | {"k": np.nan}, {}, "finite"),
        ([1, 2], {}, "map names"),
        (SAMPLE, {"inputs": {"Q": 1}}, "not an input"),
        (SAMPLE, {"initial": [1, 2]}, "2 entries"),
    ],
)
def test_a_bad_query_names_its_cause(parameters, options, cause):
    with pytest.raises(InputError, match=cause):
        rod().solve(parameters, **options)


def test_a_coefficient_that_is_not_finite_names_its_parameters():
    with pytest.raises(InputError, match="not finite at k = 1"):
        rod(mass=[("1/(k - 1)", M)]).solve({"k": 1, "h": 1})


def test_parameters_and_inputs_may_be_pandas_series():
    pandas = pytest.importorskip("pandas")
    model = LinearModel(
        stiffness=[("k", [[1]])],
        load=[("P", [1])],
        parameters=pandas.Series({"k": 2.0, "h": 1.0}),
        inputs=pandas.Series({"P": 6.0}),
    )
    assert model.solve().states.item() == 3


def test_a_log_range_must_be_positive():
    with pytest.raises(InputError, match="positive"):
        romkit.Range(0, 1, scale="log")
