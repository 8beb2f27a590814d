import pickle
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import romkit
from romkit_swe import ShallowWater

DAY = 86400
SMALL = {"grid": (36, 16), "duration": 7200}


def model(**options):
    return ShallowWater(**options).build(romkit.Setup())


def history(**options):
    times, states = zip(*model(**options)._run(), strict=True)
    return np.array(times), np.array(states)


def test_the_case_file_is_the_template():
    assert (Path(__file__).parents[3] / "cases/swe.yaml").read_text() == ShallowWater.template


def test_the_jets_break_up_and_the_mass_stays():
    heights = history(grid=(180, 80), field="height", window=(0, 6 * DAY), interval=21600)[1]
    mass = heights.sum(axis=1) @ np.cos(np.radians(np.linspace(-79.5, 79.5, 80)))
    assert np.abs(mass / mass[0] - 1).max() < 2e-4
    first, last = history(grid=(180, 80), window=(0, 6 * DAY), interval=6 * DAY)[1]
    eddies = [np.linalg.norm(x - x.mean(axis=0)) / np.linalg.norm(x) for x in (first, last)]
    assert eddies[0] < 0.1
    assert eddies[1] > 0.5


def test_snapshots_are_kept_at_the_multiples_of_the_interval_in_the_window():
    times, states = history(**SMALL, window=(0, 7200))
    np.testing.assert_array_equal(times, 900 * np.arange(9))
    for window, kept in [(None, slice(4, 9)), ((1000, 3600), slice(2, 5))]:
        some_times, some_states = history(**SMALL, window=window)
        np.testing.assert_array_equal(some_times, times[kept])
        np.testing.assert_array_equal(some_states, states[kept])


def test_the_mesh_follows_the_order_of_the_state():
    built = model(**SMALL, window=(0, 900), field="height", jet=2, disturbance=0)
    _, state = next(built._run())
    longitude, latitude = built._mesh.points.T
    theta, inner = np.radians(latitude), np.abs(latitude) < 79
    expected = 10000 - 120 * np.cos(4 * np.pi * theta) * np.exp(-(theta**2))
    np.testing.assert_allclose(state.ravel()[inner], expected[inner])
    np.testing.assert_allclose(longitude.reshape(state.shape)[:, 0], np.arange(0, 360, 10))
    assert built._mesh.volumes().sum() == pytest.approx(350 * 159)


def test_the_velocities_have_their_components_last():
    built = model(**SMALL, window=(0, 900), field="velocities")
    _, state = next(built._run())
    np.testing.assert_array_equal(state, np.stack(built._run.initial[1:], axis=-1))
    assert built._mesh.split(state.ravel())["velocities"].shape == (36 * 16, 2)
    probes = [built._given_outputs[name] @ state.ravel() for name in ("u_probe", "v_probe")]
    np.testing.assert_array_equal(probes, state[0, 8])  # 5.3° N


def test_a_run_repeats_after_pickling_and_changes_with_its_own_seed():
    states = history(**SMALL)[1]
    copy = pickle.loads(pickle.dumps(model(**SMALL)._run))
    np.testing.assert_array_equal([state for _, state in copy()], states)
    assert not np.array_equal(history(**SMALL, disturbance_seed=1)[1], states)


def test_water_at_rest_stays_at_rest():
    assert not history(**SMALL, jet=0, disturbance=0)[1].any()


@pytest.mark.parametrize("grid", [(36, 16), (72, 32), (90, 41), (36, 80)])
def test_a_step_past_the_cfl_limit_is_refused_with_one_that_works(grid):
    with pytest.raises(romkit.InputError, match="CFL limit") as refusal:
        model(grid=grid, step=1800, interval=3600)
    step = float(re.search(r"Set it to ([\d.]+),", str(refusal.value))[1])
    heights = history(grid=grid, step=step, interval=3600, field="height")[1]
    assert np.abs(heights - 10000).max() < 500


def test_a_blow_up_is_announced_and_then_stops_the_run_with_the_time():
    with (
        pytest.warns(romkit.RomkitWarning, match="spurious waves"),
        pytest.raises(romkit.InputError, match=r"blown up by t = \d+ s.*too short.*step to 225"),
    ):
        history(grid=(72, 32), step=30)


@pytest.mark.parametrize(
    ("options", "key", "cause"),
    [
        ({"step": 70}, "step", "does not divide"),
        ({"step": 1000}, "step", "does not divide"),
        ({"window": (3600, 9000)}, "window", "lasts from 0 to 7200"),
        ({"window": (3600, 0)}, "window", "rising"),
        ({"window": (3, 6)}, "window", "in seconds"),
        ({"duration": 6}, "duration", "in seconds"),
        ({"duration": 1e9, "step": 0.1}, "duration", r"1e\+10 steps"),
        ({"jet": 1000}, "jet", "dry"),
        ({"disturbance": 1e308}, "disturbance", "dry"),
    ],
)
def test_bad_options_are_refused_by_name(options, key, cause):
    with pytest.raises(romkit.InputError, match=cause) as refusal:
        model(**SMALL | options)
    assert refusal.value.key == (key,)


@pytest.mark.parametrize(
    ("section", "value"), [("parameters", {"jet": 1}), ("inputs", {"u": 1}), ("time", "steady")]
)
def test_the_sections_of_a_parametric_study_are_refused(section, value):
    with pytest.raises(romkit.InputError, match="Remove it, and set .* under case") as refusal:
        ShallowWater(**SMALL).build(romkit.Setup(**{section: value}))
    assert refusal.value.key == (section,)


def test_loading_the_plugin_does_not_import_numba():
    code = "import sys, romkit_swe; assert 'numba' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)
