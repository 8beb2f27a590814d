import json
import re
import shutil
from pathlib import Path

import meshio
import numpy as np
import pytest

import romkit
from running import HEATSINK, ROOT, SMALL, run, sets

ERRORS = {"relative", "pointwise", "energy", "bound", "forecast"}


def solve(*overrides, case=HEATSINK):
    return run("solve", case, *SMALL, *sets(*overrides), "--json")


def test_the_summary_has_the_promised_keys(summary):
    promised = "case basis size rank snapshots error queries seconds warnings files"
    assert summary.keys() >= set(promised.split())
    assert summary["seconds"].keys() >= {"snapshots", "basis", "projection", "query", "full_query"}
    (query,) = summary["queries"]
    assert summary["error"].keys() == query["error"].keys() == ERRORS
    assert query["parameters"] == {"k1": 6, "k2": 7, "k3": 8, "k4": 9, "Bi": 0.1}
    assert (summary["case"], summary["basis"]) == ("heatsink", "rpod-achlioptas")
    assert (summary["rank"], summary["snapshots"]) == (25, 2**4 * 11)


def test_the_files_agree_with_the_summary(summary):
    files = {role: Path(name) for role, name in summary["files"].items()}
    assert json.loads(files["summary"].read_text("utf-8")) == summary
    table = np.genfromtxt(files["outputs"], delimiter=",", names=True)
    assert table["t"].tolist() == list(range(11))
    assert table["T_root"][-1] == summary["queries"][0]["outputs"]["T_root"]


def test_the_fields_give_the_reported_error(summary):
    with meshio.xdmf.TimeSeriesReader(summary["files"]["query1"]) as reader:
        reader.read_points_cells()
        steps = [reader.read_data(k)[1] for k in range(reader.num_steps)]
    full, reduced, error = (
        np.array([step[f"temperature {name}"] for step in steps])
        for name in ("full", "reduced", "error")
    )
    np.testing.assert_allclose(error, reduced - full, atol=1e-12)
    reported = summary["queries"][0]["error"]
    assert reported["relative"] == pytest.approx(np.linalg.norm(error) / np.linalg.norm(full))
    assert reported["pointwise"] == pytest.approx(np.abs(error[-1] / full[-1]).max())


def test_the_steady_study_gives_the_published_values_on_the_fin_mesh(reference_data):
    overrides = sets(f"case.mesh={reference_data / 'fin/fin_coarse.msh'}", "snapshots.count=64")
    found = run("solve", ROOT / "cases/heatsink-steady.yaml", *overrides, "--json").json
    outputs = [query["outputs"]["T_root"] for query in found["queries"]]
    assert outputs == pytest.approx([1.5310750, 1.7312664, 1.0752695], rel=1e-4)


def test_the_table_shows_rank_error_speed_and_files():
    done = run("solve", HEATSINK, *SMALL, "--set", "snapshots.levels=3")
    assert (done.status, done.stderr) == (0, "")
    for shown in ("rank 25", r"relative [\d.]+%", "2 unseen runs", "× as fast", r"model\.h5"):
        assert re.search(shown, done.stdout)
    assert Path("results/heatsink/model.h5").is_file()


def test_the_seed_alone_decides_the_result(summary):
    assert solve().json["queries"] == summary["queries"]
    assert solve("seed=1").json["queries"] != summary["queries"]


def test_without_validation_no_error_is_claimed():
    found = solve("validate=0").json
    assert found["error"]["relative"] is found["queries"][0]["error"]["relative"] is None
    assert found["seconds"]["full_query"] is None


def test_a_warning_is_in_the_summary_and_once_on_standard_error():
    done = solve("queries.0.k1=60", "snapshots.levels=3")
    (warning,) = done.json["warnings"]
    assert "k1 = 60" in warning
    assert done.stderr == f"warning: {warning}\n"


def test_paths_start_at_the_case_file_and_those_of_set_at_the_working_folder(summary):
    Path("study").mkdir()
    case = Path("study/fin.yaml")
    case.write_text(HEATSINK.read_text() + "inputs: {power: power.csv}\n")
    Path("study/power.csv").write_text("t,power\n0,2\n10,2\n")
    Path("power.csv").write_text("t,power\n0,3\n10,3\n")
    runs = solve(case=case), solve("inputs.power=power.csv", case=case)
    unit = summary["queries"][0]["outputs"]["T_root"]
    outputs = [done.json["queries"][0]["outputs"]["T_root"] for done in runs]
    assert outputs == pytest.approx([2 * unit, 3 * unit], rel=1e-4)


def test_the_model_file_records_the_case_file_and_the_overrides(model_file):
    notes = romkit.load(model_file)._reduction.notes
    assert notes["case_file"] == HEATSINK.read_text()
    assert notes["overrides"] == SMALL[1::2]


def test_a_failed_run_leaves_earlier_results_alone():
    model = Path(solve().json["files"]["model"])
    before = model.read_bytes()
    assert "singular" in solve("time=steady", "parameters.Bi=1e-300").refusal
    assert model.read_bytes() == before


def test_init_writes_the_case_file_of_the_repository_and_overwrites_nothing():
    assert run("init", "HeatSink", "a b", "--json").json == {"files": ["a b/heatsink.yaml"]}
    assert Path("a b/heatsink.yaml").read_text() == HEATSINK.read_text()
    shutil.copy(ROOT / "LICENSE", "heatsink.yaml")
    assert "exists already" in run("init", "heatsink").refusal
    assert Path("heatsink.yaml").read_text() == (ROOT / "LICENSE").read_text()
