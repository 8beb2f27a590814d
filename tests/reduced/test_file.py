import errno
import os

import h5py
import numpy as np
import pytest

import romkit
from problems import PARAMETERS, SAMPLE, SIZE, VARIANTS, assert_close, complete, grid, rod

CHANGES = {name: variant.model for name, variant in VARIANTS.items()} | {
    "steady": {"mass": None, "time": "steady"},
    "uneven": {"time": grid("uneven", "crank-nicolson")},
    "late start": {"time": grid("short last step", "crank-nicolson")},
    "bare": {"outputs": None, "load": None, "inputs": None, "initial": -1e-5},
    "odd names": {"outputs": {"a/b": np.ones(SIZE), "array": {"max": [1, 2]}, "θ": np.ones(SIZE)}},
    "log range": {"parameters": PARAMETERS | {"k": romkit.Range(0.1, 10, "log")}},
}


@pytest.fixture
def path(tmp_path):
    complete(rod()).save(tmp_path / "rod.h5")
    return tmp_path / "rod.h5"


@pytest.mark.parametrize("name", CHANGES)
def test_a_loaded_model_answers_as_the_saved_one(name, tmp_path):
    rom = complete(rod(**CHANGES[name]))
    rom.save(tmp_path / "new folder" / "é.h5")
    loaded = romkit.load(tmp_path / "new folder" / "é.h5")
    assert (loaded.parameters, loaded.time, loaded.rank) == (rom.parameters, rom.time, rom.rank)
    before, after = rom.solve(SAMPLE), loaded.solve(SAMPLE)
    assert_close(after.states, before.states, 1e-13)
    assert list(after.outputs) == list(before.outputs)
    for output, values in before.outputs.items():
        assert_close(after.outputs[output], values, 1e-13)


@pytest.mark.parametrize("share", [0, 0.001, 0.5, 0.99])
def test_a_truncated_file_is_refused(path, share):
    data = path.read_bytes()
    path.write_bytes(data[: int(share * len(data))])
    with pytest.raises(romkit.InputError, match="rod.h5.*(truncated|not an HDF5)"):
        romkit.load(path)


def test_a_changed_byte_is_refused_or_harmless(path):
    data, expected, refused = path.read_bytes(), romkit.load(path).solve(SAMPLE).states, 0
    places = np.flatnonzero(np.frombuffer(data, np.uint8))
    for place in [*places[:400:8], *places[400::150]]:
        path.write_bytes(data[:place] + bytes([data[place] ^ 1]) + data[place + 1 :])
        try:
            assert np.array_equal(romkit.load(path).solve(SAMPLE).states, expected)
        except romkit.InputError:
            refused += 1
    assert refused > 50


def test_a_foreign_or_missing_file_is_refused(path):
    with h5py.File(path, "w") as file:
        file["x"] = [1]
    with pytest.raises(romkit.InputError, match="not a romkit model"):
        romkit.load(path)
    with pytest.raises(romkit.InputError, match="other.h5"):
        romkit.load(path.with_name("other.h5"))


def test_a_newer_format_is_refused(path):
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = 99
    with pytest.raises(romkit.InputError, match="format 99.*Upgrade"):
        romkit.load(path)


@pytest.mark.parametrize("kind", ["external link", "soft link", "raw file", "virtual", "shape"])
def test_an_array_that_lies_elsewhere_or_does_not_fit_is_refused(path, kind):
    other = str(path.with_name("other.h5"))
    with h5py.File(path, "r+") as file, h5py.File(other, "w") as beside:
        beside["x"] = file["x"] = columns = file.pop("columns")[()]
        if kind == "raw file":
            file.create_dataset("columns", columns.shape, "f8", external=[(other, 0, 10**6)])
        elif kind == "virtual":
            layout = h5py.VirtualLayout(columns.shape, "f8")
            layout[:] = h5py.VirtualSource(beside["x"])
            file.create_virtual_dataset("columns", layout)
        else:
            links = {
                "external link": h5py.ExternalLink(other, "x"),
                "soft link": h5py.SoftLink("x"),
            }
            file["columns"] = links.get(kind, columns[:, 1:])
    with pytest.raises(romkit.InputError, match="is a link|other files|do not agree"):
        romkit.load(path)


def test_a_failed_save_leaves_the_earlier_file_alone(path, monkeypatch):
    def full_disk(descriptor):
        raise OSError(errno.ENOSPC, "")

    earlier = path.read_bytes()
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(romkit.InputError, match="No space"):
        complete(rod(initial=1)).save(path)
    assert list(path.parent.iterdir()) == [path]
    assert path.read_bytes() == earlier


@pytest.mark.parametrize("name", [".", "folder", "rod.h5/inside.h5"])
def test_a_name_that_cannot_be_a_file_is_refused(path, name, monkeypatch):
    monkeypatch.chdir(path.parent)
    path.with_name("folder").mkdir()
    with pytest.raises(romkit.InputError, match="cannot be written"):
        complete(rod()).save(name)
