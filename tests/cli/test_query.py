import io
import shutil
from pathlib import Path

import numpy as np
import pytest

import romkit
from running import run

SAMPLE = {"k1": 6, "k2": 7, "k3": 8, "k4": 9}
OTHERS = ["k2=7", "k3=8", "k4=9"]


@pytest.fixture
def query(model_file):
    shutil.copy(model_file, "model.h5")
    return lambda *words: run("query", "model.h5", *OTHERS, *words)


@pytest.fixture
def expected(model_file):
    return lambda **values: romkit.load(model_file).solve(SAMPLE | values)


def table(text):
    return np.genfromtxt(io.StringIO(text), delimiter=",", names=True)


def test_a_query_repeats_the_answer_of_the_study(query, summary):
    answer, studied = query("--json", "k1=6").json, summary["queries"][0]
    assert answer.keys() == studied.keys()
    assert answer["outputs"] == pytest.approx(studied["outputs"])
    name, value = query("k1=6").stdout.split()[:2]
    assert (name, float(value)) == ("T_root", pytest.approx(studied["outputs"]["T_root"]))


@pytest.mark.parametrize("power", ["2", "2 + 0*t", "power.csv"])
def test_twice_the_power_gives_twice_the_temperature(query, expected, power):
    Path("power.csv").write_text("t;power\n0;2,0\n10;2,0\n")
    outputs = query("k1=6", f"power={power}", "--json").json["outputs"]
    assert outputs["T_root"] == pytest.approx(2 * expected().outputs["T_root"][-1])


def test_out_takes_the_outputs_or_the_states(query, expected):
    for name in ("out.csv", "out.npy", "out.xdmf", "out.xdmf"):
        assert query("k1=6", "--out", name).status == 0
    written = table(Path("out.csv").read_text())
    np.testing.assert_allclose(written["T_root"], expected().outputs["T_root"])
    np.testing.assert_allclose(np.load("out.npy"), expected().states)
    assert "temperature reduced" in Path("out.xdmf").read_text()


def test_a_sweep_answers_each_row_in_every_form(query, expected, monkeypatch):
    monkeypatch.setattr("romkit.study.query._NUMBERS_AT_ONCE", 22)  # two rows in a part
    rows = [(1, 1), (2, 3), (9, 0.5)]
    Path("rows.csv").write_text("k1,power\n" + "".join(f"{k},{p}\n" for k, p in rows))
    wanted = pytest.approx([p * expected(k1=k).outputs["T_root"][-1] for k, p in rows])
    printed = query("--sweep", "rows.csv").stdout
    assert table(printed)["T_root"].tolist() == wanted
    answers = query("--sweep", "rows.csv", "--json", "--out", "out.csv").json
    assert [answer["outputs"]["T_root"] for answer in answers] == wanted
    assert Path("out.csv").read_text() == printed


def test_a_query_outside_the_ranges_is_answered_with_a_warning(query):
    done = query("k1=60", "--json")
    assert done.json["parameters"]["k1"] == 60
    assert done.stderr.startswith("warning: the query is outside the training ranges: k1 = 60")


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("", "Give k1 in [0.1, 10]"),
        ("K1=6", "Did you mean k1?"),
        ("k1 6", "not NAME=VALUE"),
        ("k1=1,5", "with a decimal point"),
        ("k1=6 k2=1", "k2 is given twice"),
        ("k1=6 --out out.png", "Name a .csv file"),
        ("k1=6 --out model.xdmf", "would overwrite model.h5"),
        ("k1=6 power=rows.csv --out ./rows.csv", "the query reads this file"),
        ("k1=6 --sweep rows.csv", "k1 is on the command line too"),
        ("--sweep rows.csv --out rows.csv", "the query reads this file"),
        ("--sweep rows.csv --out out.npy", "Name a .csv file"),
    ],
)
def test_a_bad_query_is_refused_and_changes_no_file(query, words, said):
    Path("rows.csv").write_text("k1,Bi\n1,0.1\n2,0.1\n")
    before = {file: file.read_bytes() for file in Path().iterdir()}
    assert said in query(*words.split()).refusal
    assert {file: file.read_bytes() for file in Path().iterdir()} == before


@pytest.mark.parametrize("text", ["", "k1\n", "1\n2\n", "k9\n1\n", "k1\nnan\n", "k1,k1\n1,2\n"])
def test_a_bad_sweep_table_is_named(query, text):
    Path("rows.csv").write_text(text)
    assert query("--sweep", "rows.csv").refusal.startswith("rows.csv")
