import subprocess
import sys

import romkit
from problems import SAMPLE, complete, rod

HEAVY = {"numba", "matplotlib", "meshio", "skfem", "scipy.stats"}


def modules_after(code):
    command = [sys.executable, "-c", f"import sys, romkit; {code}; print(*sys.modules)"]
    return set(subprocess.run(command, capture_output=True, text=True, check=True).stdout.split())


def test_no_public_name_loads_a_heavy_library():
    assert not modules_after("from romkit import *") & HEAVY


def test_a_query_needs_no_plugin_and_nothing_of_the_offline_stage(tmp_path):
    complete(rod()).save(path := tmp_path / "rod.h5")
    loaded = modules_after(f"romkit.load({str(path)!r}).solve({SAMPLE}).states")
    assert not loaded & {*HEAVY, "romkit_pod", "pluggy", "pydantic", "scipy.sparse.linalg"}


def test_every_public_name_exists_and_is_documented():
    assert all(getattr(romkit, name).__doc__ for name in romkit.__all__)
    assert not hasattr(romkit, "no_such_name")
