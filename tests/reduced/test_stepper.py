import numpy as np
import pytest

import romkit
from problems import (
    GRID,
    SAMPLE,
    SCHEMES,
    TIMES,
    VARIANTS,
    assert_close,
    complete,
    dense_states,
    grid,
    rod,
)


def states_of(stepper, steps, *inputs, **options):
    states = [stepper.state]
    for _ in range(steps):
        outputs = stepper.step(*inputs, **options)
        states.append(stepper.state)
        assert outputs["left"] == pytest.approx(states[-1][0])
    return np.column_stack(states)


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("variant", VARIANTS)
def test_steps_follow_the_training_signals_as_a_solve_does(variant, scheme):
    rom = complete(rod(**VARIANTS[variant].model))
    for name, times in TIMES.items():
        stepper = rom.stepper(SAMPLE, time=grid(name, scheme))
        expected = dense_states(times, SCHEMES[scheme], **SAMPLE, **VARIANTS[variant].dense)
        assert_close(states_of(stepper, len(times) - 1), expected)
        assert stepper.time == pytest.approx(times[-1])


def test_an_input_switches_at_the_same_step_as_in_a_solve():
    rom = complete(rod(inputs={"P": "t <= 0.3", "T_air": "t > 0.15"}))
    assert_close(states_of(rom.stepper(SAMPLE), 20), rom.solve(SAMPLE).states)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_given_input_holds_and_steps_go_on_past_the_end(scheme):
    variant = VARIANTS["signals"]
    stepper = complete(rod(**variant.model, time=grid("even", scheme))).stepper(SAMPLE)
    dense = variant.dense | {"P": lambda t: 4}
    expected = dense_states(0.05 * np.arange(31), SCHEMES[scheme], **SAMPLE, **dense)
    assert_close(states_of(stepper, 30, {"P": 4}), expected)
    assert stepper.time == pytest.approx(1.5)


def test_parameters_change_on_the_way_and_a_reset_undoes_it():
    stepper = complete(rod()).stepper(SAMPLE, initial=2.0)
    first = dense_states(GRID.times[:6], **SAMPLE, initial=2.0)
    assert_close(states_of(stepper, 5), first)
    second = dense_states(GRID.times[:6], **SAMPLE | {"h": 9}, initial=first[:, -1])
    assert_close(states_of(stepper, 5, parameters={"h": 9}), second)
    stepper.reset()
    assert stepper.time == 0
    assert_close(states_of(stepper, 5), first)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"inputs": {"Q": 1}}, "not an input"),
        ({"inputs": {"P": np.nan}}, "finite"),
        ({"parameters": {"q": 1}}, "not a parameter"),
        ({"parameters": {"h": np.array([1.0, 2.0])}}, "not a number"),
        ({"inputs": {"Q": 1}, "parameters": {"h": 9}}, "not an input"),
    ],
)
def test_a_refused_step_changes_nothing(options, cause):
    stepper = complete(rod()).stepper(SAMPLE)
    with pytest.raises(romkit.InputError, match=cause):
        stepper.step(**options)
    assert_close(states_of(stepper, 20), dense_states(GRID.times, **SAMPLE))


def test_a_steady_model_has_no_stepper():
    with pytest.raises(romkit.InputError, match="steady"):
        complete(rod(time="steady")).stepper(SAMPLE)
