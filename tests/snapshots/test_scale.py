"""Memory, disk, streams, clusters and resuming."""

import os
import signal
import socket
import subprocess
import sys
import tempfile
import tracemalloc

import h5py
import numpy as np
import pytest

import romkit
from romkit.memory import as_budget
from romkit.models.system import System
from romkit.registry import registry
from romkit.snapshots import checkpoints
from romkit_heat import HeatSink
from running import HEATSINK, SMALL, run, sets

BUILDERS = [entry.cls.name for entry in registry().of_kind(romkit.BasisBuilder)]
pytestmark = pytest.mark.filterwarnings("ignore:.*(growing|converge|cancel):romkit.RomkitWarning")


@pytest.fixture(scope="module")
def fin():
    model = HeatSink(resolution=1).build(romkit.Setup(time=romkit.TimeGrid(10, 0.5)))
    return model, romkit.sample(model.parameters, "grid", levels=2)


@pytest.fixture(scope="module")
def client():
    distributed = pytest.importorskip("distributed")
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with (
        distributed.LocalCluster(**options, silence_logs=50) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture
def solves(monkeypatch):
    """A list that grows with each run of a full model."""
    calls, respond = [], System.respond
    monkeypatch.setattr(System, "respond", lambda *a, **k: calls.append(1) or respond(*a, **k))
    return calls


def same_span(first, second, within=1e-7):
    return (
        np.linalg.norm(first.coordinates(second.vectors + first.offset[:, None]), -2) > 1 - within
    )


def flow(rows=300, columns=60):
    waves = np.exp(np.outer([-0.01 + 0.3j, -0.02 + 0.8j, 1.3j], np.arange(columns)))
    X = 5 + np.random.default_rng(0).standard_normal((rows, 6)) @ np.vstack(
        [waves.real, waves.imag]
    )
    X[[0, 17]] = np.nan
    return X


@pytest.mark.parametrize(
    ("text", "size"), [("2GB", 2e9), ("1.5 mib", 1.5 * 2**20), (5000, 5000), ("512M", 512e6)]
)
def test_a_budget_is_read_with_its_unit(text, size):
    assert as_budget(text) == size


@pytest.mark.parametrize("text", ["lots", "-1GB", 0, "2 metres", True])
def test_a_bad_budget_is_refused(text):
    with pytest.raises(romkit.InputError, match="memory"):
        as_budget(text)


@pytest.mark.parametrize("builder", BUILDERS)
def test_spilled_snapshots_give_the_same_subspace_or_a_refusal(builder, fin, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    held, spilled = romkit.collect(*fin), romkit.collect(*fin, memory="200kB")
    assert list(tmp_path.iterdir()) == []
    if builder == "cp":
        with pytest.raises(romkit.InputError, match="rcp"):
            romkit.build_basis(spilled, builder, rank=5)
    else:
        assert same_span(
            *(romkit.build_basis(s, builder, rank=5, seed=3) for s in (held, spilled)), 1e-4
        )


@pytest.mark.parametrize("layout", ["C", "F", "hdf5"])
def test_a_file_is_centred_weighted_masked_and_fitted_in_blocks(layout, tmp_path, rng):
    X, file = flow(40_000, 300), tmp_path / ("x.h5" if layout == "hdf5" else "x.npy")
    if layout == "hdf5":
        with h5py.File(file, "w") as store:
            store["x"] = X.T
    else:
        np.save(file, np.asarray(X, order=layout))
    snapshots, weights = (
        romkit.read_snapshots(file, time_axis=0 if layout == "hdf5" else 1),
        rng.uniform(1, 2, len(X)),
    )
    tracemalloc.start()
    basis = romkit.build_basis(
        snapshots, "rpod-gaussian", rank=6, center=True, weights=weights, memory="16MB"
    )
    rom = romkit.fit(snapshots, basis)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < X.nbytes / 2
    assert np.allclose(rom.solve().states, X, equal_nan=True)


@pytest.mark.parametrize(
    ("builder", "options"),
    [("hapod", {}), ("rpod-gaussian", {"single_pass": True}), ("sketchy-dmd", {"sketch": "core"})],
)
def test_a_single_pass_builder_is_fed_as_the_solver_runs(
    builder, options, fin, solves, monkeypatch
):
    model, samples = fin
    stored = romkit.project(
        model, romkit.build_basis(romkit.collect(*fin), builder, rank=6, **options)
    )
    monkeypatch.setattr("romkit.snapshots.collection.Spool", None)
    streamed = romkit.reduce(
        model, samples=samples, basis=builder, rank=6, workers=1, memory="100kB", **options
    )
    assert len(solves) == 2 * len(samples)
    assert np.allclose(streamed.solve(samples[3]).states, stored.solve(samples[3]).states)


def test_a_simulator_past_the_budget_is_run_again_rather_than_stored(monkeypatch):
    X, runs = flow() - 5, []
    model = romkit.Simulator(lambda: runs.append(1) or enumerate(X.T), times=np.arange(60))
    monkeypatch.setattr("romkit.snapshots.collection.Spool", None)
    rom = romkit.reduce(model, basis="sketchy-dmd", sketch="core", rank=6, memory="50kB")
    assert np.allclose(rom.solve().states, X, equal_nan=True)
    assert len(runs) == 2  # for the basis, and for the error


def test_a_cluster_gives_the_same_subspace_though_a_worker_is_killed(fin, client):
    def kill_one(stage, done, total):
        if done == 5:
            os.kill(next(iter(client.run(os.getpid).values())), signal.SIGTERM)

    here, there = romkit.collect(*fin), romkit.collect(*fin, client=client, progress=kill_one)
    for builder in ("rpod-gaussian", "rdmd"):
        assert same_span(*(romkit.build_basis(s, builder, rank=6, seed=1) for s in (here, there)))


def test_a_dask_array_is_reduced_where_it_lives(client, monkeypatch):
    import dask.array as da

    from romkit.snapshots.cluster import Distributed

    X, fetched, read = flow(), [], Distributed.read
    monkeypatch.setattr(Distributed, "read", lambda *a: fetched.append((b := read(*a)).size) or b)
    with client.as_current():
        snapshots = romkit.Snapshots(client.persist(da.from_array(X, chunks=(100, 25))))
        basis = romkit.build_basis(
            snapshots, "rpod-gaussian", rank=6, center=True, weights=np.arange(1, 301)
        )
        assert np.allclose(romkit.fit(snapshots, basis).solve().states, X, equal_nan=True)
    assert sum(fetched) <= 3 * len(X)


def test_the_command_line_uses_a_scheduler_and_names_one_that_is_not_there(client, tmp_path):
    words = ["solve", HEATSINK, *SMALL, "--json", "--out", tmp_path]
    remote = run(*words, "--scheduler", client.scheduler.address).json
    assert remote["error"]["relative"] == pytest.approx(run(*words).json["error"]["relative"])
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        assert (
            f"no Dask scheduler answers at {address}" in run(*words, "--scheduler", address).refusal
        )


KILLED_HALF_WAY = """
import os, sys
from romkit.cli.main import main
from romkit.snapshots import checkpoints
checkpoints.LONG, offer = 0, checkpoints.Checkpoints.offer
def dying(self, sample, states, done, total):
    offer(self, sample, states, done, total)
    if done == total // 2:
        os._exit(9)
checkpoints.Checkpoints.offer = dying
main(sys.argv[1:])
"""


@pytest.mark.parametrize(("change", "left"), [("seed=0", 8), ("case.resolution=2", 16)])
def test_a_killed_run_is_resumed_unless_its_model_has_changed(change, left, tmp_path, solves):
    words = ["solve", HEATSINK, *SMALL, *sets("validate=0"), "--workers", "1", "--json", "--out"]
    assert (
        subprocess.run([sys.executable, "-c", KILLED_HALF_WAY, *words, tmp_path / "a"]).returncode
        == 9
    )
    resumed = run(*words, tmp_path / "a", *sets(change)).json
    assert len(solves) == left
    assert resumed["queries"] == run(*words, tmp_path / "b", *sets(change)).json["queries"]
    assert list(tmp_path.rglob("*.npy")) == []


def test_a_small_study_keeps_no_checkpoints(tmp_path, monkeypatch):
    monkeypatch.setattr(checkpoints, "replacing", None)
    monkeypatch.setattr(checkpoints, "LONG", 1e4)
    assert run("solve", HEATSINK, *SMALL, "--out", tmp_path).status == 0
