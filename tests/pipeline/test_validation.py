import numpy as np
import pytest

import romkit
from problems import GRID, SAMPLE, SIZE, assert_close, complete, grid, matrices, rod
from romkit.pipeline.validation import Errors, compare, unseen_runs, worst


def coarse(model):
    x = np.linspace(0, 1, SIZE)
    return romkit.project(model, romkit.ReducedBasis(np.vander(x, 3)))


@pytest.mark.parametrize("time", [GRID, grid("uneven", "implicit-euler"), "steady"])
def test_errors_follow_their_definitions(time, rng):
    model, weights = rod(initial=293, inputs={"P": 1, "T_air": 295}), rng.uniform(1, 2, SIZE)
    full, reduced = model.solve(SAMPLE, time=time), coarse(model).solve(SAMPLE, time=time)
    error, change = full.states - reduced.states, full.states - 293
    M, left, right, film = matrices()
    A = SAMPLE["k"] * left + right + SAMPLE["h"] * film

    def energy(X):
        if time == "steady":
            return X[:, 0] @ A @ X[:, 0]
        steps = zip(np.diff(full.times), X.T[1:], strict=True)
        return X[:, -1] @ (2 * M) @ X[:, -1] + sum(dt * x @ A @ x for dt, x in steps)

    errors = compare(model, full, reduced, weights)
    assert errors.relative**2 == pytest.approx(
        (weights @ error**2).sum() / (weights @ change**2).sum()
    )
    assert errors.pointwise == pytest.approx(np.abs(error / change.clip(1e-99))[:, -1].max())
    assert errors.energy**2 == pytest.approx(energy(error) / energy(change))


def test_a_model_at_rest_has_no_error():
    model = rod(initial=293.15, inputs={"P": 0, "T_air": 293.15})
    errors = compare(model, model.solve(SAMPLE), coarse(model).solve(SAMPLE))
    assert (errors.relative, errors.pointwise, errors.energy) == (0, 0, 0)


def test_the_worst_is_taken_kind_by_kind():
    assert worst([Errors(1, 5), Errors(2, None, 3)]) == Errors(2, 5, 3)
    assert worst([]) == Errors()


def test_unseen_runs_vary_samples_and_signals_alike_in_any_unit():
    celsius, kelvin = (
        unseen_runs(complete(rod(initial=T, inputs={"P": 1, "T_air": T})), 4, seed=0)
        for T in (20, 293.15)
    )
    assert len({sample["k"] for sample, _ in celsius}) == 4
    for (sample, inputs), (same, shifted) in zip(celsius, kelvin, strict=True):
        assert sample == same
        assert np.ptp(inputs["P"][1]) > 0.1
        assert_close(shifted["P"][1], inputs["P"][1], 1e-8)
        assert_close(shifted["T_air"][1] - 293.15, inputs["T_air"][1] - 20, 1e-8)


def test_unseen_runs_of_a_steady_model_can_be_solved():
    model = rod(time="steady")
    for sample, inputs in unseen_runs(rom := complete(model), 2, seed=0):
        full, reduced = (one.solve(sample, inputs=inputs) for one in (model, rom))
        assert compare(model, full, reduced).relative < 1e-10


def test_one_run_is_enough_if_nothing_can_vary():
    model = rod(parameters=SAMPLE | {"c": 2}, inputs=None, load=np.ones(SIZE))
    assert unseen_runs(complete(model), 8, seed=0) == [(SAMPLE | {"c": 2}, {})]
