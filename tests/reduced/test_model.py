import numpy as np
import pytest

import romkit
from problems import (
    SAMPLE,
    SCHEMES,
    SIZE,
    VARIANTS,
    assert_close,
    complete,
    dense_states,
    grid,
    rod,
)
from romkit import RomkitWarning, TimeGrid


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("variant", VARIANTS)
def test_a_query_goes_on_from_a_result_or_a_state(variant, scheme):
    model = rod(**VARIANTS[variant].model, time=TimeGrid(0.4, 0.05, scheme=scheme))
    rom, times = complete(model), grid("even", scheme).times
    expected = dense_states(times, SCHEMES[scheme], **SAMPLE, **VARIANTS[variant].dense)[:, 8:]
    for initial in [rom.solve(SAMPLE), model.solve(SAMPLE), expected[:, 0]]:
        result = rom.solve(SAMPLE, time=times[8:], initial=initial)
        assert_close(result.states, expected)
        assert result.bound is None


@pytest.mark.parametrize("steps", [1, 2, 4, 5, 8, 9, 300])
def test_any_number_of_steps_is_right(steps):
    time = TimeGrid(steps * 0.01, 0.01)
    result = complete(rod()).solve(SAMPLE, time=time)
    assert_close(result.states, dense_states(time.times, **SAMPLE))


@pytest.mark.parametrize("zero", [0, 273.15])
def test_a_start_that_the_basis_misses_is_reported_in_any_unit(zero):
    model = rod(initial=zero, fixed=[([-1], zero)])
    rom = romkit.project(model, romkit.ReducedBasis(np.eye(SIZE)[:, :2]))
    with pytest.warns(RomkitWarning, match="misses 100%"):
        rom.solve(SAMPLE, initial=zero + np.eye(SIZE)[5])


@pytest.mark.parametrize("change", [{"k": 50.0}, {"c": 3.0}])
def test_a_query_outside_the_training_is_answered_with_a_warning(change):
    with pytest.warns(RomkitWarning, match="outside the training") as caught:
        result = complete(rod()).solve(SAMPLE | change)
    assert caught[0].filename == __file__
    assert_close(result.states, dense_states(result.times, **SAMPLE | change))


def test_a_steady_model_warns_of_a_query_in_time():
    with pytest.warns(RomkitWarning, match="trained on steady"):
        complete(rod(time="steady")).solve(SAMPLE, time=TimeGrid(1, 0.5))


def test_a_steady_query_of_an_unanchored_body_is_refused():
    rom = complete(rod(parameters={"k": (0.5, 5), "h": (0, 1), "c": 2}))
    with pytest.raises(romkit.InputError, match="singular"):
        rom.solve({"k": 1.7, "h": 0}, time="steady")
