import tracemalloc

import numpy as np
import pytest

import romkit
from problems import (
    SAMPLE,
    SCHEMES,
    SIZE,
    STEADY_VARIANTS,
    TIMES,
    VARIANTS,
    assert_close,
    complete,
    grid,
    matrices,
    rod,
)

ROWS = [SAMPLE, {"k": 0.5, "h": 10.0}, {"k": 5.0, "h": 1.0}]


def assert_rows_are_solves(table, results):
    for name, values in table.outputs.items():
        assert_close(values, [result.outputs[name] for result in results])


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("variant", VARIANTS)
def test_each_row_is_a_solve(variant, scheme):
    model = rod(**VARIANTS[variant].model)
    rom = complete(model)
    for time in [grid(name, scheme) for name in TIMES]:
        assert_rows_are_solves(rom.sweep(ROWS, time=time), [rom.solve(r, time=time) for r in ROWS])


@pytest.mark.parametrize("variant", STEADY_VARIANTS)
def test_each_steady_row_is_a_solve(variant):
    model = rod(**VARIANTS[variant].model, time="steady")
    assert_rows_are_solves(complete(model).sweep(ROWS), [model.solve(row) for row in ROWS])


@pytest.mark.parametrize("steps", [1, 5, 15, 16, 17, 100])
@pytest.mark.parametrize("rows", [[2], [1, 4], range(SIZE)])
def test_few_and_many_output_rows_are_right_for_any_number_of_steps(rows, steps):
    model = rod(outputs={"hot": {"max": rows}}, time=romkit.TimeGrid(1, 1 / steps))
    assert_rows_are_solves(complete(model).sweep(ROWS), [model.solve(row) for row in ROWS])


def test_a_column_may_be_one_number_or_hold_an_input():
    model = rod(**VARIANTS["signals"].model)
    table = complete(model).sweep({"k": 1.7, "h": 3, "P": [2, 5]})
    assert_rows_are_solves(table, [model.solve(SAMPLE, inputs={"P": P}) for P in (2, 5)])
    assert table.parameters["k"].tolist() == [1.7, 1.7]


def test_working_memory_does_not_grow_with_the_samples():
    model = rod(outputs={"left": np.eye(SIZE)[0]}, time=romkit.TimeGrid(1, 0.2))
    rom, k = complete(model), np.linspace(0.5, 5, 30_000)
    tracemalloc.start()
    table = rom.sweep({"k": k, "h": 3})
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    # One matrix for each sample would take 40 MB.
    assert peak - table.outputs["left"].nbytes < 20e6
    for row in (0, 12_345, -1):
        assert_close(table.outputs["left"][row], model.solve({"k": k[row], "h": 3}).outputs["left"])


def test_the_unstable_sample_of_a_sweep_is_named():
    _, left, right, film = matrices()
    with pytest.warns(romkit.RomkitWarning, match="unstable"):
        rom = complete(rod(stiffness=[("k", left + right), ("h - 2", film)]))
    rom.sweep({"k": 1, "h": [3, 4]})
    with pytest.warns(romkit.RomkitWarning, match="unstable at k = 1, h = 1.5"):
        rom.sweep({"k": 1, "h": [3, 1.5, 4]})


def test_a_sweep_outside_the_training_warns():
    with pytest.warns(romkit.RomkitWarning, match="k = 9"):
        complete(rod()).sweep({"k": [1, 9], "h": 3})


@pytest.mark.parametrize(
    ("samples", "cause"),
    [
        ({"k": [1, 2], "h": [1, 2, 3]}, "equally long"),
        ([], "not empty"),
        ({"k": [1, 2]}, "no value"),
        ({"k": [1, np.nan], "h": 1}, "index 1"),
        ([SAMPLE, {"k": 1}], "different parameters"),
    ],
)
def test_a_bad_sweep_names_its_cause(samples, cause):
    with pytest.raises(romkit.InputError, match=cause):
        complete(rod()).sweep(samples)
