"""The cooler of cases/cooler.yaml on 100 000 nodes: its reduction, and a race of the solvers."""

import json
import runpy
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from functools import partial
from pathlib import Path
from unittest.mock import patch

import meshio
import numpy as np
import psutil
import yaml
from harness import race, report
from scipy.sparse.linalg import splu

import romkit
from romkit.linalg.solvers.pardiso import has_pardiso
from romkit.models.system import System
from romkit_heat.conduction import Conduction

CASES = Path(__file__).parents[1] / "cases"
RESOLUTION, STEPS = 4.55, 50


def write_case(folder):
    mesh = runpy.run_path(CASES / "cooler_mesh.py")["cooler_mesh"](RESOLUTION)
    meshio.gmsh.write(folder / "cooler.msh", mesh, fmt_version="2.2")
    case = yaml.safe_load((CASES / "cooler.yaml").read_text(encoding="utf-8"))
    case["time"]["step"] = case["time"]["end"] / STEPS
    case["validate"], case["queries"] = 1, case["queries"][:1]
    (folder / "cooler.yaml").write_text(yaml.safe_dump(case))
    return case


def watched(command):
    """The output of a command, and the peak of the resident bytes of all its processes."""
    with tempfile.TemporaryFile() as output:
        process, peak = psutil.Popen(command, stdout=output), 0
        while process.poll() is None:
            with suppress(psutil.NoSuchProcess):
                tree = [process, *process.children(recursive=True)]
                peak = max(peak, sum(one.memory_info().rss for one in tree))
            time.sleep(0.02)
        if process.returncode:
            raise subprocess.CalledProcessError(process.returncode, command)
        output.seek(0)
        return output.read(), peak


def reduction(folder):
    start = time.perf_counter()
    command = ["solve", folder / "cooler.yaml", "--out", folder / "results", "--json"]
    output, peak = watched([sys.executable, "-m", "romkit", *command])
    total, summary = time.perf_counter() - start, json.loads(output)
    seconds = summary["seconds"]
    report("cooler: nodes", summary["size"] / 1000, at_least=100, unit="k")
    detail = f"{summary['snapshots']} snapshots, rank {summary['rank']}, {total:.0f} s in all"
    report("cooler: peak memory", peak / 1e9, at_most=4, unit=" GB", detail=detail)
    for stage in ("snapshots", "basis", "projection"):
        if seconds[stage] is not None:  # POD-greedy's solves count under the basis
            report(f"cooler: {stage}", seconds[stage], unit=" s")
    report("cooler: error on an unseen run", 100 * summary["error"]["relative"], unit="%")
    detail = f"{seconds['full_query']:.2f} s against {1e6 * seconds['query']:.0f} µs"
    report("cooler: speed-up of a query", seconds["full_query"] / seconds["query"], detail=detail)


def plain_splu(model, sample):
    with patch.object(System, "factorize", lambda _, matrix, solves: splu(matrix.tocsc()).solve):
        return model.solve(sample)


def without_extra(model, sample):
    with patch.dict(sys.modules, pypardiso=None):
        return model.solve(sample)


def solvers(folder, case):
    options = {key: value for key, value in case["case"].items() if key != "type"}
    sample, power = case["queries"][0], case["inputs"]["P"]
    inputs = case["inputs"] | {"P": (power["times"], power["values"])}
    setup = romkit.Setup(sample, inputs, romkit.TimeGrid(**case["time"]))
    model = Conduction(**options | {"mesh": folder / "cooler.msh"}).build(setup)

    def run(solver):
        return partial(model._with_solver(solver).solve, sample)

    quick = {"cg": run("cg"), "auto without the extra": partial(without_extra, model, sample)}
    if has_pardiso():
        quick |= {"pardiso": run("pardiso"), "auto with the extra": run("auto")}
    seconds, results = race(quick, repeats=2)
    slow = race({"superlu": run("superlu"), "plain splu": partial(plain_splu, model, sample)}, 1)
    seconds, results = seconds | slow[0], results | slow[1]

    exact = results["plain splu"].states
    for name, result in results.items():
        error = np.abs(result.states - exact).max() / np.ptp(exact)
        detail = f"differs from plain splu by {error:.0e}"
        report(f"cooler: {STEPS} steps, {name}", seconds[name], unit=" s", detail=detail)
    for extra, rivals in [("without", []), ("with", ["pardiso"])]:
        if (name := f"auto {extra} the extra") in seconds:
            best = min(["plain splu", "superlu", "cg", *rivals], key=seconds.get)
            report(
                f"cooler: {name}", seconds[name] / seconds[best], at_most=1.3, detail=f"of {best}"
            )


def main():
    with tempfile.TemporaryDirectory() as name:
        case = write_case(Path(name))
        reduction(Path(name))
        solvers(Path(name), case)


if __name__ == "__main__":
    main()
