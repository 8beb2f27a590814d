"""Interrupts, kills, full disks and damaged files lose nothing, and name their cause."""

import io
import json
import os
import shutil
import signal
import subprocess
import sys
import time
import warnings
from contextlib import contextmanager, suppress
from pathlib import Path

import h5py
import numpy as np
import psutil
import pytest

import romkit
from romkit.formats.hdf5 import writing_hdf5
from romkit.snapshots.disk import Spool
from running import HEATSINK, ROOT, SMALL, run, sets

resource = pytest.importorskip("resource")

STORED = ROOT / "tests" / "stored"
LINEAR, ARCHIVE = STORED / "linear-1.h5", STORED / "archive-1.h5"
SOLVE = "solve", HEATSINK, *SMALL, "--out", "out"
READERS = {
    "linear-1.h5": ("columns", [("query", "k=2"), ("export", "x.npz"), ("info",)]),
    "archive-1.h5": ("left/0", [("expand", "x.npy"), ("info",)]),
    "recording-1.h5": ("states", [("info",)]),
}


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def files():
    return {p: p.read_bytes() for p in Path().rglob("*") if p.is_file() and p.name != "lock"}


@contextmanager
def disk_full_at(size):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


def wait_until(condition):
    for _ in range(3000):
        if condition():
            return
        time.sleep(0.01)
    raise AssertionError("it never happened")


@pytest.mark.parametrize("kill", [False, True])
def test_ctrl_c_or_a_kill_leaves_no_worker_and_no_result(kill):
    words = ["solve", HEATSINK, *sets("snapshots.levels=6"), "--workers", "2", "--out", "out"]
    with subprocess.Popen(
        [sys.executable, "-m", "romkit", *words],
        stderr=subprocess.PIPE,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        parent = psutil.Process(process.pid)
        wait_until(lambda: any("LokyProcess" in str(c.cmdline()) for c in parent.children()))
        time.sleep(0.1)
        children = parent.children()
        if kill:
            process.kill()
        else:
            os.killpg(process.pid, signal.SIGINT)
            assert (process.communicate(timeout=30)[1], process.wait()) == (b"interrupted\n", 130)
        wait_until(lambda: not any(map(is_alive, children)))
    assert [path.name for path in Path("out").iterdir()] == [".romkit"]


@pytest.fixture
def ctrl_c():
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield lambda: signal.raise_signal(signal.SIGINT)
    signal.signal(signal.SIGINT, earlier)


def test_ctrl_c_that_an_import_turns_into_another_error_gives_130(ctrl_c, monkeypatch):
    def importing(_):
        try:
            ctrl_c()
        except KeyboardInterrupt:
            raise ImportError("initialization failed") from None

    monkeypatch.setattr("romkit.cli.commands.load_plugins", importing)
    assert run("plugins").status == 130


def test_ctrl_c_while_files_take_their_names_does_not_mix_two_runs(ctrl_c, monkeypatch):
    def replace(self, target):
        os.replace(self, target)  # noqa: PTH105
        if target == Path("out/model.h5"):
            ctrl_c()

    run(*SOLVE)
    monkeypatch.setattr(Path, "replace", replace)
    assert run(*SOLVE, *sets("basis.rank=3")).status == 130
    rank = json.loads(Path("out/summary.json").read_text())["rank"]
    assert rank == romkit.load("out/model.h5").rank == 3


@pytest.mark.parametrize(
    "words",
    [
        SOLVE,
        *[("query", LINEAR, "k=2", "--out", f"x.{end}") for end in ("csv", "npy", "xdmf")],
        *[("export", LINEAR, f"x.{end}") for end in ("c", "mat", "npz")],
        *[("expand", ARCHIVE, f"x.{end}") for end in ("npy", "npz", "mat", "h5", "csv", "tif")],
        ("compress", "data.npy", "x.h5", "--rank", "1"),
    ],
    ids=lambda words: f"{words[0]} {words[-1]}",
)
def test_a_full_disk_leaves_earlier_results_alone(words):
    np.save("data.npy", np.ones((2, 2)))
    assert run(*words).status == 0
    earlier = files()
    largest = max(len(data) for path, data in earlier.items() if path.name != "data.npy")
    for size in (largest // 2, largest - 8):
        with disk_full_at(size):
            failed = run(*words)
        assert "cannot be written" in failed.refusal
        assert files() == earlier


def test_a_recorder_on_a_full_disk_keeps_what_it_has_taken():
    def record(size, cause):
        with (
            disk_full_at(size),
            pytest.raises(romkit.InputError, match=cause),
            romkit.Recorder("run.h5") as recorder,
        ):
            [recorder.add(k, np.full(5000, k)) for k in range(100)]
        return romkit.read_snapshots("run.h5").to_array()

    kept = record(500_000, "earlier states are safe")
    assert kept.shape[1] > 5
    assert (kept == np.arange(kept.shape[1])).all()
    assert np.array_equal(record(20_000, "cannot be written"), kept)


def test_spilling_to_a_full_disk_names_the_remedy():
    with disk_full_at(100), pytest.raises(romkit.InputError, match="TMPDIR"):
        Spool(8).append(np.ones(50))


def test_the_place_is_checked_before_the_work():
    Path("out").write_text("a file")
    assert "cannot be written" in run(*SOLVE).refusal
    assert "cannot be written" in run("compress", "out", "out/x.h5", "--rank", "1").refusal
    with pytest.raises(romkit.InputError, match="cannot be written"):
        romkit.Recorder("out/run.h5")


@pytest.mark.parametrize("name", ["a_b.xdmf", "a:b.xdmf", "a_b .xdmf"])
def test_the_numbers_of_an_xdmf_file_replace_no_other_file(name):
    shutil.copy(LINEAR, "a_b.h5")
    assert "would overwrite a_b.h5" in run("query", LINEAR, "k=2", "--out", name).refusal
    assert files() == {Path("a_b.h5"): LINEAR.read_bytes()}


def test_compress_does_not_replace_the_numbers_that_it_reads():
    run("query", LINEAR, "k=2", "--out", "x.xdmf")
    assert "not an archive" in run("compress", "x.xdmf", "x.h5", "--rank", "1").refusal


def test_a_failed_report_is_a_warning(monkeypatch):
    monkeypatch.setattr("romkit.report.page.write_report", lambda *_: 1 / 0)
    summary = run(*SOLVE, "--json", report=True).json
    assert "report could not be made" in summary["warnings"][-1]
    assert all(Path(name).exists() for name in summary["files"].values())


def test_a_failure_in_validation_names_its_sample_and_keeps_the_warnings(monkeypatch):
    solve = romkit.LinearModel.solve

    def failing(self, values, **options):
        if values["k1"] != 6:
            warnings.warn("a doubt", romkit.RomkitWarning, stacklevel=1)
            raise romkit.InputError("it diverged")
        return solve(self, values, **options)

    monkeypatch.setattr(romkit.LinearModel, "solve", failing)
    failed = run(*SOLVE)
    assert "k1 = " in failed.refusal
    assert "warning: a doubt" in failed.stderr


@pytest.mark.parametrize("name", READERS)
@pytest.mark.parametrize(
    "cause", ["truncated", "Upgrade", "link", "other files", "filter", "claims"]
)
def test_every_command_refuses_an_altered_file(name, cause):
    key, commands = READERS[name]
    shutil.copyfile(STORED / name, name)
    with h5py.File(name, "r+") as file:
        shape = file.pop(key).shape
        if cause == "Upgrade":
            file.attrs["format_version"] = 2
        elif cause == "link":
            file[key] = h5py.ExternalLink(str(STORED / name), key)
        elif cause == "other files":
            file.create_dataset(key, shape, "f8", external=[("raw", 0, 1000)])
        elif cause == "filter":
            file.create_dataset(key, shape, "f8", compression=40000, allow_unknown_filter=True)
        elif cause == "claims":
            file.create_dataset(key, (10**12, shape[1]), "f8", chunks=(1, 1))
    if cause == "truncated":
        os.truncate(name, 2000)
    for command, *rest in commands:
        assert cause in run(command, name, *rest).refusal


@pytest.mark.parametrize("name", ["linear-1.h5", "archive-1.h5"])
@pytest.mark.parametrize("notes", [[], {"error": "small"}, {"basis": {"array": "odd"}}])
def test_notes_of_the_wrong_type_are_refused(name, notes):
    shutil.copyfile(STORED / name, name)
    with h5py.File(name, "r+") as file:
        tree = json.loads(file.pop("contents")[()].tobytes()) | {"notes": notes}
        file["contents"], file["odd"] = np.frombuffer(json.dumps(tree).encode(), np.uint8), [1j]
    assert "altered" in run("info", name, "--json").refusal


def test_a_damaged_recording_that_was_never_closed_is_refused():
    with romkit.Recorder("run.h5") as recorder:
        recorder.add(0, [1, 2])
        Path("copy.h5").write_bytes(Path("run.h5").read_bytes().replace(b"EAHD\0", b"EAHD\1"))
    command = [sys.executable, "-m", "romkit", "info", "copy.h5"]
    assert b"damaged" in subprocess.run(command, capture_output=True, timeout=30).stderr


@pytest.mark.parametrize("suffix", ["", ".h5", ".npz", ".mat", ".msh", ".vtu", ".mtx", ".nc"])
def test_info_refuses_noise(suffix, rng):
    for start in (b"", b"\x89HDF\r\n\x1a\n", b"PK\3\4", b"\x93NUMPY"):
        Path(f"x{suffix}").write_bytes(start + rng.bytes(300))
        assert run("info", f"x{suffix}").refusal


def test_ctrl_c_inside_a_write_of_hdf5_is_raised_after_the_file_is_closed(ctrl_c):
    class Interrupted(io.BytesIO):
        def write(self, data):
            ctrl_c()
            return super().write(data)

    stream = Interrupted()
    with pytest.raises(KeyboardInterrupt), writing_hdf5(stream) as (file, _):
        file["x"] = np.arange(10**5)
    with h5py.File(stream) as file:
        assert file["x"][-1] == 10**5 - 1


def test_compiling_an_fmu_on_a_full_disk_is_refused():
    with disk_full_at(500):
        failed = run("export", LINEAR, "x.fmu")
    assert "cannot be written" in failed.refusal
    assert not files()
