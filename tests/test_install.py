"""romkit as a user gets it: installed outside the checkout. Run with `pytest -m install`."""

import json
import os
import subprocess
import sys
import sysconfig
import venv
import zipfile
from pathlib import Path

import pytest

from running import ROOT, SMALL

pytestmark = pytest.mark.install


def call(*words, folder):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run(words, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def uv(*words, folder):
    return call(sys.executable, "-m", "uv", *words, folder=folder)


def check_installation(requirement, folder):
    """Install into an empty environment, so that an undeclared dependency is missed."""
    home = folder / "environment"
    venv.create(home, symlinks=os.name != "nt")
    scripts = Path(sysconfig.get_path("scripts", "venv", {"base": home}))
    uv("pip", "install", "--python", home, requirement, folder=folder)

    where = "import romkit, romkit_pod; print(romkit.__file__); print(romkit_pod.__file__)"
    for file in call(scripts / "python", "-c", where, folder=folder).splitlines():
        assert Path(file).resolve().is_relative_to(home.resolve())
    call(scripts / "romkit", "init", "heatsink", folder=folder)
    printed = call(scripts / "romkit", "solve", "heatsink.yaml", *SMALL, "--json", folder=folder)
    summary = json.loads(printed)
    assert summary["error"]["relative"] < 0.05
    assert all((folder / file).is_file() for file in summary["files"].values())


def test_the_wheel_holds_every_package_and_runs_the_main_job(tmp_path):
    uv("build", "--out-dir", tmp_path, ROOT, folder=tmp_path)  # by way of the source archive
    (wheel,) = tmp_path.glob("*.whl")
    packages = ["romkit", *(package.name for package in ROOT.glob("plugins/romkit_*"))]
    with zipfile.ZipFile(wheel) as archive:
        assert {f"{package}/py.typed" for package in packages} <= set(archive.namelist())
    check_installation(wheel, tmp_path)


@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="this is not a git checkout")
def test_a_git_url_installs_and_runs_the_main_job(tmp_path):
    commit = call("git", "rev-parse", "HEAD", folder=ROOT).strip()
    check_installation(f"romkit @ git+{ROOT.as_uri()}@{commit}", tmp_path)


def test_outside_plugins_install_run_and_leave_a_model_that_needs_neither(tmp_path):
    home = tmp_path / "environment"
    venv.create(home, symlinks=os.name != "nt")
    scripts = Path(sysconfig.get_path("scripts", "venv", {"base": home}))

    def romkit(*words):
        return json.loads(call(scripts / "romkit", *words, "--json", folder=tmp_path))

    for source in (ROOT, ROOT / "examples/romkit-pipe"):
        uv("build", "--wheel", "--out-dir", tmp_path, source, folder=tmp_path)
    uv("pip", "install", "--python", home, "pytest", *tmp_path.glob("*.whl"), folder=tmp_path)
    romkit("init", "plugin", "mine")
    uv("pip", "install", "--python", home, "--no-deps", tmp_path / "mine", folder=tmp_path)
    assert "3 passed" in call(scripts / "pytest", folder=tmp_path / "mine")

    for case in ("heatsink", "pipe", "mine-rod"):
        romkit("init", case)
    assert romkit("solve", "mine-rod.yaml")["error"]["relative"] < 0.01
    fin = romkit("solve", "heatsink.yaml", *SMALL, "--set", "basis.type=frequent-directions")
    pipe = romkit("solve", "pipe.yaml")
    assert (pipe["basis"], pipe["error"]["relative"] < 0.01) == ("svd", True)
    assert fin["error"]["relative"] < 0.05

    uv("pip", "uninstall", "--python", home, "romkit-pipe", folder=tmp_path)
    assert "pipe" not in [case["name"] for case in romkit("plugins")["cases"]]
    for summary in (fin, pipe):
        (query,) = summary["queries"]
        values = [f"{name}={value}" for name, value in query["parameters"].items()]
        answer = romkit("query", summary["files"]["model"], *values)
        assert answer["outputs"] == pytest.approx(query["outputs"], rel=1e-12)
