import json
import os
import subprocess
import sys
from importlib.metadata import version

import meshio

from romkit.cli import commands
from romkit.cli.progress import progress_bars
from running import run


def test_the_version_is_that_of_the_distribution():
    assert run("--version").stdout == f"romkit {version('romkit')}\n"


def test_plugins_lists_builders_cases_and_options():
    listed = run("plugins", "--json").json
    assert {"svd", "rpod-gaussian"} <= {builder["name"] for builder in listed["builders"]}
    assert "heatsink" in {case["name"] for case in listed["cases"]}
    assert listed["failed"] == []
    for name in [plugin["name"] for plugin in listed["builders"] + listed["cases"]]:
        assert all(
            option["description"] for option in run("plugins", name, "--json").json["options"]
        )
    assert "resolution" in run("plugins", "heatsink").stdout


def test_info_describes_a_model(model_file):
    facts = run("info", model_file, "--json").json
    assert (facts["kind"], facts["rank"], facts["outputs"]) == ("model", 25, ["T_root"])
    assert "k1 in [0.1, 10]" in run("info", model_file).stdout


def test_info_describes_a_mesh():
    meshio.Mesh([[0.0, 0, 0], [2, 0, 0], [0, 1, 0]], [("triangle", [[0, 1, 2]])]).write("one.vtu")
    facts = run("info", "one.vtu", "--json").json
    assert (facts["points"], facts["cells"]) == (3, {"triangle": 1})


def test_what_a_plugin_prints_stays_out_of_the_json(monkeypatch, capfd):
    def chatter(_):
        print("from Python")
        os.write(1, b"from C")
        return commands.Reply({"x": float("nan")}, print)

    monkeypatch.setattr(commands, "plugins", chatter)
    assert run("plugins", "--json").json == {"x": None}
    assert capfd.readouterr() == ("", "from C")


def test_an_interrupt_gives_status_130(monkeypatch):
    def interrupt(_):
        raise KeyboardInterrupt

    monkeypatch.setattr(commands, "plugins", interrupt)
    assert run("plugins").status == 130


def test_a_terminal_gets_progress_bars_on_standard_error(monkeypatch, capsys):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    with progress_bars() as progress:
        progress("snapshots", 3, 7)
    printed = capsys.readouterr()
    assert printed.out == ""
    assert "3/7" in printed.err


def test_a_query_imports_nothing_of_the_offline_stage(model_file):
    words = ["query", model_file, "k1=1", "k2=1", "k3=1", "k4=1", "--json"]
    command = [sys.executable, "-X", "importtime", "-m", "romkit", *words]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "T_root" in json.loads(done.stdout)["outputs"]
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "h5py" in imported
    assert not imported & {"pydantic", "pluggy", "yaml", "rich", "meshio", "skfem", "scipy.stats"}
