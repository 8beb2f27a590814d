import pytest

from running import HEATSINK, SMALL, run


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def summary(tmp_path_factory):
    """Of a small heat-sink study, whose files no test may change."""
    folder = tmp_path_factory.mktemp("results")
    return run("solve", HEATSINK, *SMALL, "--out", folder, "--json").json


@pytest.fixture(scope="session")
def model_file(summary):
    return summary["files"]["model"]
