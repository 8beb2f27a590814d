import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from problems import TIMES, grid
from romkit import InputError, TimeGrid


@pytest.mark.parametrize("name", TIMES)
def test_a_grid_passes_through_its_times(name):
    np.testing.assert_allclose(grid(name, "implicit-euler").times, TIMES[name], rtol=1e-14)


@given(st.integers(1, 3000), st.floats(1e-9, 1e6), st.integers(-1000, 1000))
def test_rounding_neither_adds_a_step_nor_splits_an_even_grid(count, step, first):
    time = TimeGrid((first + count) * step, step, first * step)
    assert len(time.times) == count + 1
    assert len(time._runs) == 1


@given(st.lists(st.integers(1, 200), min_size=1, max_size=20))
def test_each_stretch_of_equal_steps_is_one_run(counts):
    lengths = [1 + k % 2 for k in range(len(counts))]
    time = TimeGrid.at(np.cumsum([0, *np.repeat(lengths, counts)]))
    assert [(h, len(steps)) for h, steps in time._runs] == list(zip(lengths, counts, strict=True))


def test_times_are_the_decimals_that_a_switch_is_written_with():
    assert TimeGrid(0.7, 0.1).times.tolist() == [0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7]
    assert TimeGrid(0.35, 0.1, start=0.05).times.tolist() == [0.05, 0.15, 0.25, 0.35]


@pytest.mark.parametrize("step", [5, 1e300])
def test_a_step_beyond_the_end_is_shortened(step):
    assert TimeGrid(1, step).times.tolist() == [0, 1]


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: TimeGrid(1, -0.1), "positive"),
        (lambda: TimeGrid(1, 0.1, start=2), "later end"),
        (lambda: TimeGrid(np.inf, 1), "finite"),
        (lambda: TimeGrid(1e10, 1), "80 GB"),
        (lambda: TimeGrid(1e9 + 1e-4, 1e-8, start=1e9), "rounding"),
        (lambda: TimeGrid(1, 0.1, scheme="crank-nicholson"), "Did you mean crank-nicolson"),
        (lambda: TimeGrid.at([0, 2, 1]), "1 follows 2"),
        (lambda: TimeGrid.at([0, 1, 1]), "once"),
        (lambda: TimeGrid.at([0]), "at least two"),
    ],
)
def test_a_bad_grid_names_its_cause(make, cause):
    with pytest.raises(InputError, match=cause):
        make()
