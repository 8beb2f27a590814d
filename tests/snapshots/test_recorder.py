import signal
import subprocess
import sys

import numpy as np
import pytest

import romkit


def test_trajectories_shape_type_and_mesh_come_back(tmp_path, rng):
    X, state = rng.random((3, 2, 7)).astype("f"), np.empty((3, 2), "f")
    mesh = rng.random((6, 2)), {"triangle": [[0, 1, 2], [3, 4, 5]]}
    with romkit.Recorder(tmp_path / "run.h5", mesh=mesh) as recorder:
        for k, t in enumerate([0, 1, 2, 3, 0, 1, 2]):
            if k in (0, 4):
                recorder.next_trajectory()
            state[:] = X[..., k]
            recorder.add(t, state)
    snapshots = romkit.read_snapshots(tmp_path / "run.h5")
    assert (snapshots.state_shape, snapshots.dtype) == ((3, 2), np.float32)
    assert snapshots.trajectories == (slice(0, 4), slice(4, 7))
    assert np.array_equal(snapshots.to_array(), X.reshape(6, 7))
    assert np.array_equal(snapshots._mesh.points, mesh[0])
    later = romkit.read_snapshots(tmp_path / "run.h5", window=(1, 2))
    assert np.array_equal(later.times, [1, 2, 1, 2])
    assert np.array_equal(later.to_array(), X.reshape(6, 7)[:, [1, 2, 5, 6]])


@pytest.mark.skipif(not hasattr(signal, "SIGKILL"), reason="needs SIGKILL")
@pytest.mark.parametrize("seen", [1, 300])
def test_what_was_added_survives_a_kill_in_mid_write(tmp_path, seen):
    host = f"""
import numpy as np, romkit
recorder = romkit.Recorder({str(tmp_path / "run.h5")!r})
for k in range(20000):
    recorder.add(k, np.full(1000, k))
    print(k, flush=True)
"""
    with subprocess.Popen([sys.executable, "-c", host], stdout=subprocess.PIPE) as process:
        added = [process.stdout.readline() for _ in range(seen)]
        process.kill()
        added += process.stdout.readlines()
    snapshots = romkit.read_snapshots(tmp_path / "run.h5")
    assert len(added) <= snapshots.shape[1] <= len(added) + 1
    assert (snapshots.to_array() == np.arange(snapshots.shape[1])).all()


def test_a_refused_state_loses_nothing_and_other_files_are_kept(tmp_path):
    with romkit.Recorder(tmp_path / "run.h5") as recorder:
        recorder.add(0, [1, 2])
        for time, state, cause in [
            (1, [1], "shape"),
            (0, [1, 2], "increasing"),
            (1, [1j, 2], "type"),
        ]:
            with pytest.raises(romkit.InputError, match=cause):
                recorder.add(time, state)
        recorder.add(2, [3, 4])
        assert romkit.read_snapshots(tmp_path / "run.h5").shape == (2, 2)
    with pytest.raises(romkit.InputError, match="closed"):
        recorder.add(3, [5, 6])
    with romkit.Recorder(tmp_path / "run.h5"):
        assert romkit.read_snapshots(tmp_path / "run.h5").to_array().tolist() == [[1, 3], [2, 4]]
    (tmp_path / "mine.h5").write_text("notes")
    with pytest.raises(romkit.InputError, match="not a recording"):
        romkit.Recorder(tmp_path / "mine.h5")
