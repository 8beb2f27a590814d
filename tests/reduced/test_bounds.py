import warnings

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import romkit
from romkit.linalg.definite import is_semidefinite
from running import ROOT, run, sets

N = 14


def semidefinite(rng, rank, insulated=False):
    B = rng.standard_normal((N, rank))
    B -= B.mean(axis=0) * insulated
    return B @ B.T


@settings(max_examples=150)
@given(st.integers(0, 10**6))
@pytest.mark.filterwarnings("ignore:.*outside the training ranges")
def test_no_bound_is_ever_below_the_true_error(seed):
    rng = np.random.default_rng(seed)
    steady, insulated, fixed, center, uneven = rng.random(5) < [0.2, 0.3, 0.4, 0.3, 0.3]
    insulated &= not steady
    M0, M1 = semidefinite(rng, N + 3), semidefinite(rng, 3)
    A0, A1, A2 = (semidefinite(rng, rank, insulated) for rank in (N + 2, 4, 2))
    c, x0 = rng.standard_normal(N), rng.choice([0, 293]) + rng.standard_normal(N)
    model = romkit.LinearModel(
        mass=[(1, M0), ("m", M1)],
        stiffness=[("a", A0), ("a*b", A1), (0.5, A2)],
        load=[("u*b", rng.standard_normal(N)), (1, rng.standard_normal(N))],
        fixed=[([0, 3], "2*u + a")] if fixed else None,
        initial=x0,
        outputs={"y": c, "top": {"max": [1, 2]}},
        parameters={"a": (0.1, 5), "b": (1, 2), "m": (0.5, 2)},
        inputs={"u": 1},
        time="steady" if steady else romkit.TimeGrid(1, 0.1),
    )
    rank, samples = int(rng.integers(1, N + 1)), romkit.sample(model.parameters, "random", count=20)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*numerical rank")
        rom = romkit.reduce(model, rank=rank, samples=samples, center=center)
    a, b, m = np.exp(rng.uniform(-3, 3, 3))
    times = np.cumsum([0, *(10 ** rng.uniform(-3, 1, 7) if uneven else [rng.uniform(0.01, 2)] * 7)])
    query = {"inputs": {"u": 3 if steady else (times, rng.standard_normal(8))}}
    query["time"] = "steady" if steady else romkit.TimeGrid.at(times)
    reduced, full = (one.solve({"a": a, "b": b, "m": m}, **query) for one in (rom, model))

    def energy(X):
        squares = np.einsum("ik,ij,jk->k", X, a * A0 + a * b * A1 + 0.5 * A2, X)
        stored = X[:, -1] @ (M0 + m * M1) @ X[:, -1]
        return np.sqrt(abs(squares[0] if steady else stored + np.diff(times) @ squares[1:]))

    assert reduced.bound >= energy(full.states - reduced.states) / energy(full.states - x0[:, None])
    gap = np.abs(full.outputs["y"] - reduced.outputs["y"])
    assert (reduced.output_bounds["y"] >= gap)[not steady :].all()
    assert np.isfinite(reduced.output_bounds["y"]).all()
    assert reduced.output_bounds["top"] is None


def rod(**changes):
    K = sp.diags_array([-1.0, 2, -1], offsets=[-1, 0, 1], shape=(60, 60)) * 100
    given = {
        "mass": sp.eye_array(60),
        "stiffness": [("k", K), (1, sp.diags_array(np.linspace(0, 9, 60)))],
        "load": [("u", np.arange(60) == 9)],
        "outputs": {"y": np.ones(60)},
        "parameters": {"k": (0.1, 10)},
        "inputs": {"u": 1},
        "time": romkit.TimeGrid(1, 0.05),
    }
    return romkit.LinearModel(**given | changes)


def test_at_the_reference_a_steady_bound_is_the_error_itself():
    model = rod(time="steady")
    rom = romkit.reduce(model, rank=2)
    A = sum(model._system.stiffness)
    x, reduced = model.solve({"k": 1}).states[:, 0], rom.solve({"k": 1})
    error, size = (np.sqrt(v @ A @ v) for v in (x - reduced.states[:, 0], reduced.states[:, 0]))
    assert reduced.bound == pytest.approx(error / (size - error), rel=1e-5)


def test_sweeps_and_files_carry_the_same_bound_and_a_restart_has_none(tmp_path):
    romkit.reduce(rod(), rank=8).save(tmp_path / "model.h5")
    rom, inputs = romkit.load(tmp_path / "model.h5"), {"u": "sin(9*t)"}
    sweep, one = rom.sweep({"k": [0.2, 3]}, inputs=inputs), rom.solve({"k": 3}, inputs=inputs)
    assert sweep.bound[1] == pytest.approx(one.bound)
    assert np.allclose(sweep.output_bounds["y"][1], one.output_bounds["y"])
    answer = run("query", tmp_path / "model.h5", "k=3", "u=sin(9*t)", "--json").json
    assert answer["error"]["bound"] == pytest.approx(one.bound)
    assert answer["output_bounds"]["y"] == pytest.approx(one.output_bounds["y"][-1])
    assert rom.solve({"k": 3}, initial=one).bound is None
    assert rom.solve({"k": 3}, time=romkit.TimeGrid(1, 0.1, scheme="crank-nicolson")).bound is None
    with pytest.warns(romkit.RomkitWarning, match="outside"):
        assert (rom.solve({"k": 0}).bound, rom.sweep({"k": [0]}).bound[0]) == (None, np.inf)


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"stiffness": [("k", sp.eye_array(60) - sp.eye_array(60, k=-1))]}, "not symmetric"),
        (
            {"stiffness": [(9, sp.eye_array(60)), ("k/9", np.ones((60, 60)) - 0.5 * np.eye(60))]},
            "term 2 is not positive semi",
        ),
        (
            {
                "stiffness": [(9, sp.diags_array(np.arange(1.0, 61))), ("k - 1", sp.eye_array(60))],
                "load": np.ones(60),
            },
            "k - 1",
        ),
        ({"time": romkit.TimeGrid(1, 0.05, scheme="crank-nicolson")}, "crank-nicolson"),
    ],
)
def test_a_failed_assumption_is_named_and_the_tolerance_is_then_measured(changes, reason):
    model = rod(**changes)
    rom = romkit.reduce(model, tolerance=1e-3)
    assert reason in rom._reduction.notes["no_bound"]
    assert rom._reduction.notes["tolerance"]["kind"] == "measured"
    reduced, full = rom.solve({"k": 4}), model.solve({"k": 4})
    assert (reduced.bound, reduced.output_bounds) == (None, {"y": None})
    assert np.linalg.norm(reduced.states - full.states) < 1e-3 * np.linalg.norm(full.states)


@pytest.mark.parametrize("builder", ["svd", "rpod-gaussian", "rdmd", "rcp"])
@pytest.mark.parametrize("tolerance", [1e-3, 1e-9])
def test_the_greedy_reaches_its_tolerance_with_any_builder(builder, tolerance):
    rom = romkit.reduce(rod(fixed=[([0], "5*u")], initial=3), tolerance=tolerance, basis=builder)
    assert rom.sweep({"k": np.geomspace(0.1, 10, 30)}).bound.max() <= tolerance
    assert rom.rank < (25 if tolerance > 1e-5 else 55)


def test_a_miss_gives_the_best_model_and_status_three(tmp_path):
    with pytest.warns(romkit.RomkitWarning, match="missed.*Rounding"):
        assert romkit.reduce(rod(), tolerance=1e-17).error["bound"] < 1e-9
    small = sets("case.resolution=1", "time.step=1", "validate=2")
    words = ["solve", ROOT / "cases/heatsink-certified.yaml", "--out", tmp_path, "--json", *small]
    summary = run(*words, *sets("tolerance=0.05")).json
    assert summary["error"]["energy"] <= summary["error"]["bound"] <= 0.05
    missed = run(*words, *sets("basis.rank=9", "snapshots.count=4"))
    assert (missed.status, romkit.load(tmp_path / "model.h5").rank) == (3, 9)
    assert "Raise the rank" in missed.stderr


def test_a_tolerance_on_data_chooses_the_rank_by_the_measured_error():
    t = np.arange(50)
    X = np.random.default_rng(0).random((30, 4)) @ [
        np.cos(t),
        np.sin(t),
        1e-4 * np.cos(2 * t),
        1e-4 * np.sin(2 * t),
    ]
    model = romkit.Simulator(lambda: zip(t, X.T, strict=True))
    assert [romkit.reduce(model, tolerance=share).rank for share in (1e-2, 1e-8)] == [2, 4]


@pytest.mark.parametrize("size", [30, 12_000])
def test_semidefiniteness_is_decided_where_the_diagonal_does_not_dominate(size):
    root = sp.diags_array([1.0, 1.5, 1.0], offsets=[-1, 0, 1], shape=(size, size))
    square = (root @ root).tocsr()
    assert is_semidefinite(square + 0.01 * sp.eye_array(size))
    assert not is_semidefinite(square - 0.05 * sp.eye_array(size))
