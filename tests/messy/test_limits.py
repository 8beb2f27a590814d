"""What cannot fit is refused before it is tried, in a process with little memory and time."""

import json
import os
import re
import subprocess
import sys

import pytest

from running import ROOT

pytest.importorskip("resource")

# One process serves all the cases. Its timer counts processor time, which other work leaves alone.
CAPPED = """
import json, resource, signal, sys
resource.setrlimit(resource.RLIMIT_AS, (2 * 2**30, 2 * 2**30))
from running import run

def out_of_time(*_):
    raise SystemExit("out of time")

signal.signal(signal.SIGPROF, out_of_time)
for name in sys.argv[1:]:
    signal.setitimer(signal.ITIMER_PROF, 4)
    done = run("solve", name + ".yaml", "--out", "out")
    print(json.dumps([name, [done.status, done.stderr]]), flush=True)
"""
SINK = "case: {type: heatsink, resolution: 1}\n"
SIZE = r"\d [GTP]B"
BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{k + 1}: &a{k + 1} [*a{k}, *a{k}]\n" for k in range(60))
MERGES = "a0: &a0 {x: 1}\n" + "".join(
    f"a{k + 1}: &a{k + 1} {{<<: [*a{k}, *a{k}]}}\n" for k in range(60)
)
CASES = {
    "large_file": (SINK + "#" * 1_000_000, "limit of 1,000,000 bytes"),
    "deep_file": ("case: " + "[" * 100_000, "nested more than 50"),
    "aliases": (BOMB, "more than 500,000 values"),
    "merges": (MERGES, "more than 500,000 values"),
    "tower": (SINK + "inputs: {power: 9**9**9}", "not finite"),
    "long_formula": (SINK + "inputs: {power: " + "t+" * 6000 + "t}", "longer than 10000"),
    "deep_formula": (SINK + "inputs: {power: " + "(" * 4000 + "t" + ")" * 4000 + "}", "deeper"),
    "grid": (SINK + "snapshots: {sampling: grid, levels: 1000}", rf"1e\+12 samples.*{SIZE}"),
    "count": (SINK + "snapshots: {count: 1e12}", rf"1e\+12 samples.*{SIZE}"),
    "steps": (SINK + "time: {end: 1e10, step: 1}", rf"1e\+10 steps.*{SIZE}"),
    "log_steps": (SINK + "time: {first: 1, end: 9, count: 1e10}", "time.count.*1000000"),
    "validate": (SINK + "validate: 1e12", "validate.*1000000"),
    "resolution": ("case: {type: heatsink, resolution: 100000}", SIZE),
    "sphere": ("case: {type: swe, grid: [100000, 50000]}", "case.grid.*3000"),
    "snapshots": (SINK + "time: {end: 9e6, step: 1}", SIZE),
    "sparse_header": ("case: {type: matrices, stiffness: sparse.mtx, load: sparse.mtx}", SIZE),
    "dense_header": ("case: {type: matrices, stiffness: dense.mtx, load: dense.mtx}", SIZE),
}


@pytest.fixture(scope="module")
def outcomes(tmp_path_factory):
    folder, rows = tmp_path_factory.mktemp("limits"), 10**12
    banner = "%%MatrixMarket matrix {} real general\n"
    (folder / "sparse.mtx").write_text(banner.format("coordinate") + f"{rows} {rows} 1\n1 1 1\n")
    (folder / "dense.mtx").write_text(banner.format("array") + f"{rows} 1\n1\n")
    for name, (text, _) in CASES.items():
        (folder / f"{name}.yaml").write_text(text)
    # Each BLAS thread sets address space aside.
    variables = {"PYTHONPATH": str(ROOT / "tests"), "OPENBLAS_NUM_THREADS": "1"}
    done = subprocess.run(
        [sys.executable, "-c", CAPPED, *CASES],
        cwd=folder,
        env=os.environ | variables,
        capture_output=True,
        text=True,
        timeout=50,
    )
    assert done.returncode == 0, done.stderr
    return dict(map(json.loads, done.stdout.splitlines()))


@pytest.mark.parametrize("name", CASES)
def test_what_cannot_fit_is_refused_with_its_size_or_its_limit(outcomes, name):
    status, message = outcomes[name]
    assert status == 2, message
    assert re.search(CASES[name][1], message), message
