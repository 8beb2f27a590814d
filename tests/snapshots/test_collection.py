import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import problems
import romkit
from problems import GRID, SAMPLE, SIZE, VARIANTS, assert_close, dense_states, rod
from romkit.models import system

SAMPLES = [SAMPLE, {"k": 0.5, "h": 9.0}, {"k": 4.0, "h": 1.0}]
NODES = np.eye(SIZE)


def test_the_snapshots_of_one_load_are_the_models_own_trajectories():
    snapshots = romkit.collect(rod(load=[("P", NODES[0])], inputs={"P": 3}), SAMPLES)
    expected = [dense_states(GRID.times, **s, P=lambda t: 3) for s in SAMPLES]
    assert_close(snapshots.to_array(), np.hstack(expected))
    assert snapshots.trajectories == (slice(0, 21), slice(21, 42), slice(42, 63))
    assert np.array_equal(snapshots.times, np.tile(GRID.times, 3))


def test_the_rows_of_a_data_frame_are_samples():
    table = pytest.importorskip("pandas").DataFrame(SAMPLES, index=[7, 3, 5])
    model = rod(load=[("P", NODES[0])], inputs={"P": 3})
    expected = [dense_states(GRID.times, **s, P=lambda t: 3) for s in SAMPLES]
    assert_close(romkit.collect(model, table).to_array(), np.hstack(expected))
    rom = romkit.reduce(model, samples=table, tolerance=1e-4)
    np.testing.assert_allclose(rom.solve(SAMPLE).states, expected[0], atol=1e-3 * expected[0].max())
    with pytest.raises(romkit.InputError, match="k is named twice"):
        romkit.collect(model, table[["k", "h", "k"]])


def test_the_snapshots_of_one_ambient_are_the_models_own_trajectories():
    model = rod(load=[("h*T_air", NODES[-1])], inputs={"T_air": 300}, initial=293)
    expected = dense_states(GRID.times, **SAMPLE, P=lambda t: 0, T_air=lambda t: 300, initial=293)
    assert_close(romkit.collect(model, [SAMPLE]).to_array(), expected)


def test_each_load_is_excited_on_its_own_even_if_its_input_is_zero():
    snapshots = romkit.collect(rod(), [SAMPLE])
    for columns, (P, air) in zip(snapshots.trajectories, [(1, 0), (0, 1)], strict=True):
        X = snapshots.to_array()[:, columns]
        step = dense_states(GRID.times, **SAMPLE, P=lambda t, P=P: P, T_air=lambda t, T=air: T)
        assert_close(X / np.linalg.norm(X), step / np.linalg.norm(step))


def test_a_run_that_is_at_rest_does_not_become_magnified_rounding_errors():
    parameters = problems.PARAMETERS | {"T_air": (280, 300)}
    model = rod(parameters=parameters, inputs={"P": 1}, initial=290.1)
    snapshots = romkit.collect(model, [SAMPLE | {"T_air": 290.1}])
    assert_close(snapshots.to_array()[:, snapshots.trajectories[-1]], np.full((SIZE, 21), 290.1))


def test_steady_snapshots_have_no_times():
    snapshots = romkit.collect(rod(load=NODES[0], time="steady"), SAMPLES)
    assert snapshots.times is None
    assert_close(snapshots.to_array(), np.hstack([dense_states(None, **s) for s in SAMPLES]))


def test_a_sample_costs_one_factorisation_however_many_runs_it_has(monkeypatch):
    calls, factorize = [], system.System._factorize
    monkeypatch.setattr(
        system.System, "_factorize", lambda *given: calls.append(1) or factorize(*given)
    )
    snapshots = romkit.collect(rod(**VARIANTS["fixed input"].model), SAMPLES, workers=1)
    assert len(snapshots.trajectories) == 9
    assert len(calls) == 3


def test_progress_counts_the_samples():
    calls = []
    romkit.collect(rod(), SAMPLES, progress=lambda *call: calls.append(call))
    assert calls == [("snapshots", done, 3) for done in (1, 2, 3)]


def test_workers_give_the_same_result_in_a_script_without_a_main_guard(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        f"import sys; sys.path.insert(0, {str(Path(problems.__file__).parent)!r})\n"
        "import problems, romkit\n"
        "print('started')\n"
        "model = problems.rod()\n"
        "samples = romkit.sample(model.parameters, 'grid')\n"
        "one, two = (romkit.collect(model, samples, workers=n).to_array() for n in (1, 2))\n"
        "print((one == two).all())\n"
    )
    run = subprocess.run([sys.executable, script], capture_output=True, text=True, timeout=120)
    assert (run.stdout.split(), run.stderr) == (["started", "True"], "")


@pytest.mark.parametrize("workers", [1, 2])
def test_a_sample_that_fails_is_named(workers):
    with pytest.raises(romkit.InputError, match="at k = 2, h = 0.*singular"):
        romkit.collect(rod(time="steady"), [{"k": 2, "h": 0}, *SAMPLES], workers=workers)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"samples": []}, "empty"),
        ({"samples": SAMPLE}, "list of samples"),
        ({"samples": [{"k": 1}]}, "no value"),
        ({"samples": SAMPLES, "workers": 0}, "at least 1"),
    ],
)
def test_a_bad_collection_names_its_cause(options, cause):
    with pytest.raises(romkit.InputError, match=cause):
        romkit.collect(rod(), **options)


def test_snapshots_that_cannot_fit_are_refused_with_their_size():
    with pytest.raises(romkit.InputError, match="are .* TB"):
        romkit.collect(rod(time=romkit.TimeGrid(1, 1e-6)), SAMPLES * 3000)
