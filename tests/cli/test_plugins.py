"""Plugins without packaging, broken plugins, and the schema."""

import os
import re
import subprocess
import sys

import jsonschema
import pytest

import romkit
from romkit.registry import registry
from romkit.study.document import read_document
from running import HEATSINK, ROOT, SMALL, run, sets

PIPE = ROOT / "examples/romkit-pipe"


@pytest.fixture(autouse=True)
def registry_as_it_was(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    for key in ("entries", "failed"):
        monkeypatch.setattr(registry(), key, list(getattr(registry(), key)))


def test_a_file_gives_a_builder_and_a_case_also_with_workers():
    plugin = ["--plugin", PIPE / "romkit_pipe.py"]
    run("init", "pipe", *plugin)
    overrides = sets("basis.type=frequent-directions", "snapshots.count=8")
    summary = run("solve", "pipe.yaml", "--json", "--workers", 2, *plugin, *overrides).json
    assert (summary["case"], summary["basis"]) == ("pipe", "frequent-directions")
    assert summary["error"]["relative"] < 0.01


def test_a_class_can_be_registered_again_as_in_a_notebook():
    for rank in (1, 2):

        @romkit.register
        class First(romkit.BasisBuilder):
            name = "first"
            count: int = rank

            def build(self, snapshots, rng):
                return romkit.ReducedBasis(snapshots.to_array()[:, : self.count])

        assert romkit.build_basis([[1.0, 0], [0, 1]], "first").rank == rank
    with pytest.raises(romkit.InputError, match="not a class that extends"):
        romkit.register(int)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("import a_module_that_is_missing", "ModuleNotFoundError"),
        ("print('noise'); raise SystemExit(0)", "SystemExit"),
        ("def (", "SyntaxError"),
        ("romkit_api = 2", "plugin API 2.*Upgrade romkit"),
        ("def romkit_cases(): return []", "hookimpl"),
        ("import romkit\n@romkit.hookimpl\ndef romkit_case(): return []", "romkit_case"),
        ("import romkit\n@romkit.hookimpl\ndef romkit_cases(): return 3", "list of classes"),
        ("import romkit\n@romkit.hookimpl\ndef romkit_cases(): pass", "offers no builder"),
    ],
)
def test_a_broken_file_costs_only_itself(text, cause, tmp_path):
    (tmp_path / "my_method.py").write_text(text)
    plugin = ["--plugin", "my_method.py"]
    (failure,) = run("plugins", "--json", *plugin).json["failed"]
    assert failure["origin"].endswith("my_method.py")
    assert re.search(cause, failure["cause"])
    assert run("solve", HEATSINK, "--json", *SMALL, *plugin).json["rank"] == 25
    refusal = run("solve", HEATSINK, *sets("basis.type=my-method"), *plugin).refusal
    assert failure["cause"] in refusal


def test_output_that_bypasses_python_does_not_spoil_the_json(tmp_path):
    (tmp_path / "loud.py").write_text("import os; os.write(1, b'banner')")
    words = [sys.executable, "-m", "romkit", "plugins", "--json", "--plugin", "loud.py"]
    assert subprocess.run(words, capture_output=True, check=True).stdout.startswith(b"{")


def test_the_schema_accepts_the_shipped_cases_and_knows_each_plugins_options():
    schema = run("plugins", "--schema", "--plugin", PIPE / "romkit_pipe.py").json
    jsonschema.Draft202012Validator.check_schema(schema)
    is_valid = jsonschema.Draft202012Validator(schema).is_valid
    assert [f.name for f in ROOT.glob("cases/*.yaml") if not is_valid(read_document(f).data)] == []
    assert is_valid({"case": {"type": "pipe", "cells": 3}, "basis": {"gram": True}})
    assert not is_valid({"case": {"type": "pipe", "resolution": 3}})
    assert not is_valid({"case": "pipe", "basis": {"type": "dmd", "gram": True}})


@pytest.mark.parametrize("package", ["My Method", PIPE], ids=["written", "example"])
def test_a_package_passes_its_own_tests(package, tmp_path):
    if package != PIPE:
        assert run("init", "plugin", package).status == 0
        assert "exists already" in run("init", "plugin", package).refusal
    folder = tmp_path / package
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, [folder, folder / "src"]))}
    words = [
        sys.executable,
        "-m",
        "pytest",
        "-q",
        "-p",
        "no:cacheprovider",
        "-c",
        os.devnull,
        folder / "tests",
    ]
    done = subprocess.run(words, env=environment, capture_output=True, text=True)
    assert "3 passed" in done.stdout, done.stdout
