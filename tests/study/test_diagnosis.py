"""Each diagnosis appears for its cause alone, and `romkit compare`."""

import numpy as np
import pytest

from running import HEATSINK, ROOT, SMALL, run, sets

X, T = np.linspace(0, 1, 200)[:, None], np.arange(150)
WAVE = np.sin(9 * X - 0.3 * T)
NOISE = np.random.default_rng(0).standard_normal(WAVE.shape)


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "data.yaml").write_text("case: {type: snapshots, file: x.npy, time_axis: 1}")


@pytest.mark.parametrize(
    ("data", "basis", "finding"),
    [
        (WAVE, "{rank: 2}", None),
        (WAVE + 0.01 * NOISE, "{rank: 2}", None),
        (WAVE + 0.01 * NOISE, "{rank: 12}", "Lower the rank to 2"),
        (WAVE + 0.01 * NOISE, "{type: rdmd, rank: 12}", "Lower the rank to 2"),
        (np.sin(9 * X) * np.cos(0.3 * T), "{type: dmd}", "delays: 2"),
        (np.sin(9 * X) * np.cos(0.3 * T), "{type: dmd, delays: 2}", None),
        (1.0 * (X < T / 150), "{type: dmd, rank: 10, stable: true}", "decay too slowly"),
        (WAVE * 1.01**T, "{rank: 2}", "growing"),
    ],
)
def test_data_is_diagnosed(data, basis, finding):
    np.save("x.npy", data)
    done = run("solve", "data.yaml", "--json", *sets(f"basis={basis}"))
    assert [finding in text for text in done.json["warnings"]] == ([True] if finding else [])
    assert (finding or "") in done.stderr


def test_too_few_samples_and_a_query_outside_are_diagnosed():
    few = sets("snapshots={count: 1}", "basis.rank=8", "queries.0.k1=20")
    text = " ".join(run("solve", HEATSINK, *SMALL, *few, "--json").json["warnings"])
    assert "too few samples" in text
    assert "outside the training ranges" in text


def test_compare_agrees_with_solve_and_a_failure_is_a_row(tmp_path):
    case = [ROOT / "cases/heatsink-steady.yaml", *sets("snapshots.count=16", "case.resolution=1")]
    rows = run(
        "compare", *case, "--basis", "svd", "--basis", "dmd", "--rank", 4, "--rank", 9, "--json"
    ).json
    assert [(row["basis"], row["rank"]) for row in rows] == [
        ("svd", 4),
        ("svd", 9),
        ("dmd", 4),
        ("dmd", 9),
    ]
    solved = run("solve", *case, *sets("basis.rank=9"), "--json").json
    assert rows[1]["error"] == pytest.approx(solved["error"]["relative"])
    assert rows[2]["error"] is None
    assert "steady" in rows[2]["failure"]
    assert (tmp_path / "results/heatsink-steady-compare/compare.png").exists()


def test_compare_takes_every_builder_by_default():
    np.save("x.npy", WAVE)
    done = run("compare", "data.yaml", "--rank", 2)
    assert done.status == 0
    assert all(name in done.stdout for name in ["svd", "rdmd", "rcp", "hapod"])
