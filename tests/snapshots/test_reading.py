import warnings
from contextlib import suppress
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from romkit import InputError, RomkitWarning, read_snapshots
from romkit.formats.series import describe_series

X = np.arange(24.0).reshape(6, 4) ** 2
T = np.array([1.0, 1.1, 1.2, 1.3])


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def save(suffix, **arrays):
    if suffix == ".npz":
        np.savez("a.npz", **arrays)
    elif suffix == ".mat":
        scipy.io.savemat("a.mat", arrays)
    else:
        with h5py.File("a.h5", "w") as file:
            file.update(arrays)
    return f"a{suffix}"


def assert_holds(snapshots, states, times):
    np.testing.assert_array_equal(snapshots.to_array(), states)
    np.testing.assert_allclose(snapshots.times, times)


each_container = pytest.mark.parametrize("suffix", [".npz", ".mat", ".h5"])


@each_container
def test_the_times_show_the_time_axis_of_each_stacked_field(suffix):
    path = save(suffix, u=X, v=-X.T, Time=T, T=T + 300)
    snapshots = read_snapshots(path, ["v", "u"], window=(1.1, 1.2))
    assert_holds(snapshots, np.vstack([-X, X])[:, 1:3], T[1:3])
    assert describe_series(path)["variables"]["v"] == [4, 6]


@each_container
def test_a_restart_keeps_the_later_steps(suffix):
    with pytest.warns(RomkitWarning, match="2 steps gave way"):
        snapshots = read_snapshots(save(suffix, u=X, t=[0, 0.1, 0.1 + 0.2, 0.1, 0.3, 0.4]))
    assert_holds(snapshots, X[[0, 3, 4, 5]].T, [0, 0.1, 0.3, 0.4])


@each_container
@pytest.mark.parametrize("first", [0, 1])
def test_points_and_cells_become_the_mesh(suffix, first):
    points, cells = [[0, 0], [2, 0], [2, 1], [0, 1]], np.array([[0, 1, 2], [0, 2, 3]]) + first
    snapshots = read_snapshots(save(suffix, u=X, points=points, cells=cells))
    assert_holds(snapshots, X.T, range(6))
    np.testing.assert_allclose(snapshots._mesh.volumes(), [2 / 3, 1 / 3, 2 / 3, 1 / 3])


def test_times_may_be_numbers_a_name_a_file_or_a_step():
    path = save(".npz", u=X, clock=T)
    np.save("t.npy", T)
    np.savetxt("t.txt", T)
    for times in (list(T), "clock", "t.npy", Path("t.txt")):
        assert_holds(read_snapshots(path, times=times), X, T)
    assert_holds(read_snapshots(path, step=0.1, window=(0.1, 0.3)), X[:, 1:], [0.1, 0.2, 0.3])


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("axis", [0, 1, 2])
def test_a_npy_file_stays_on_disk_and_keeps_its_grid(axis, order):
    np.save("a.npy", np.moveaxis(X.reshape(2, 3, 4), -1, axis).copy(order))
    snapshots = read_snapshots("a.npy", time_axis=axis, window=(1, 3))
    assert_holds(snapshots, X[:, 1:], [1, 2, 3])
    assert snapshots.state_shape == (2, 3)
    np.testing.assert_allclose(snapshots._mesh.volumes(), np.ones(6))
    np.load("a.npy", mmap_mode="r+")[:] = 0
    assert not snapshots.to_array().any()


@pytest.mark.parametrize(
    "stems",
    [
        "s1 s2 s10 s11",
        "t0.25 t0.5 t1 t1.25",
        "n0.10t0.25 n0.10t0.5 n0.10t0.75 n0.10t1",
        "v0.8 v0.9 v0.10 v0.12",
        "t5e-05 t0.001 t2 t10",
    ],
)
def test_a_pattern_is_read_in_natural_order(stems):
    Path("run [1]").mkdir()
    for stem, state in zip(stems.split(), X.T, strict=True):
        np.save(f"run [1]/{stem}.npy", state)
    assert_holds(read_snapshots("run [1]/*.npy", times=T), X, T)


def test_a_table_has_a_step_in_each_row():
    Path("a.csv").write_text("a;Time [s];b\n1,5;0;2\n3;0,5;4\n")
    assert_holds(read_snapshots("a.csv"), [[1.5, 3], [2, 4]], [0, 0.5])
    assert_holds(read_snapshots("a.csv", "b", times="a"), [[2, 4]], [1.5, 3])
    np.savetxt("b.csv", X, delimiter=",")
    assert_holds(read_snapshots("b.csv"), X, range(4))


def test_a_time_that_is_not_finite_is_refused_at_its_line():
    Path("a.csv").write_text("t,a\n0,1\nnan,2\n")
    with pytest.raises(InputError, match="a.csv:3: the time in column t is nan"):
        read_snapshots("a.csv")


def test_a_guess_is_never_silent():
    with pytest.warns(RomkitWarning, match="which axis is time"):
        read_snapshots(save(".npz", u=X.T))
    np.savetxt("a.csv", np.c_[T, X.T[:, :2]])
    with pytest.warns(RomkitWarning, match="first column rises evenly"):
        read_snapshots("a.csv")


@pytest.mark.parametrize(
    ("options", "key", "message"),
    [
        ({"field": None}, "field", "one or more of: u, square"),
        ({"field": "U"}, "field", "Did you mean u"),
        ({"field": "t"}, "field", "an axis for time"),
        ({"field": "square"}, "time_axis", "fit several axes"),
        ({"times": [1, 2, 3]}, "times", "there are 3 times"),
        ({"times": "clock"}, "times", "neither a variable nor a file"),
        ({"times": T, "step": 1}, "step", "both given"),
        ({"step": 0}, "step", "positive"),
        ({"time_axis": 2}, "time_axis", "no axis 2"),
        ({"time_axis": 0}, "times", "4 times for 6 steps"),
        ({"window": (5, 6)}, "window", "run from 1 to 1.3"),
        ({"window": 5}, "window", "two times"),
    ],
)
def test_bad_options_are_named(options, key, message):
    with pytest.raises(InputError, match=message) as refusal:
        read_snapshots(save(".npz", u=X, square=X[:4], t=T), **{"field": "u", **options})
    assert refusal.value.key == (key,)


def test_pickled_objects_are_refused():
    np.save("a.npy", X.astype(object))
    with pytest.raises(InputError, match="type object"):
        read_snapshots("a.npy")


@each_container
@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(share=st.floats(0, 0.99))
def test_a_truncated_file_gives_the_right_states_or_a_refusal(suffix, share):
    path = Path(save(suffix, t=T, u=X))
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    with suppress(InputError), warnings.catch_warnings(action="ignore"):
        assert_holds(read_snapshots(path), X, T)


@pytest.mark.parametrize(
    ("name", "field", "shape", "singular_values"),
    [
        ("sst_ndjfm_anom.nc", None, (450, 50), [55.952333, 41.851003, 23.199627]),
        ("opengeosys/*.xdmf", "temperature", (190, 97), [47892.528, 142.25041, 52.196875]),
        ("paraview_csv/*.csv", "p", (7219, 6), [11017.768, 3517.3033, 843.32309]),
    ],
)
def test_outside_files_have_their_singular_values(
    reference_data, name, field, shape, singular_values
):
    states = read_snapshots(reference_data / "snapshots" / name, field).to_array()
    states = states[~np.isnan(states).all(axis=1)]
    assert states.shape == shape
    np.testing.assert_allclose(np.linalg.svdvals(states)[:3], singular_values, rtol=1e-7)


def test_outside_files_have_their_times_and_meshes(reference_data):
    folder = reference_data / "snapshots"
    wake = read_snapshots(folder / "cylinder_re100.npz")
    assert (wake.shape, wake.times[0], wake._mesh.cell_count) == ((9141, 150), 85, 17674)
    sea = read_snapshots(folder / "sst_ndjfm_anom.nc")
    assert set(np.diff(sea.times) / 86400) == {365, 365.5}
    area = 150 * np.degrees(np.sin(np.radians(65)) + np.sin(np.radians(25)))
    assert sea._mesh.volumes().sum() == pytest.approx(area)
    fracture = read_snapshots(folder / "opengeosys/*.pvd", "temperature", window=(0, 1800))
    assert (fracture.shape, list(fracture.times)) == ((190, 3), [0, 900, 1800])
    Z = read_snapshots(folder / "pydmd_sample.npy").to_array()
    U, s, Vh = np.linalg.svd(Z[:, :-1], full_matrices=False)
    found = np.linalg.eigvals(U[:, :2].conj().T @ Z[:, 1:] @ Vh[:2].conj().T / s[:2])
    published = [-0.809016994 + 0.587785252j, -0.473868662 + 0.880595532j]
    np.testing.assert_allclose(np.sort(found), published, atol=1e-8)
