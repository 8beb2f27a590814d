"""Input signals and sweeps as spreadsheets and loggers save them, through the command line."""

import csv
import io
from pathlib import Path

import pytest

from romkit import InputError
from romkit.formats.table import read_table
from running import run

# x' + k x = p(t). Two implicit Euler steps of 1 give x = (p(1) / (1 + k) + p(2)) / (1 + k).
CASE = """\
case:
  type: matrices
  mass: I.csv
  stiffness: [[k, I.csv]]
  load: [[p, c.csv]]
  outputs: {x: c.csv, "=1+1": c.csv, "@SUM(A1)": c.csv, "a;-2": c.csv}
parameters: {k: [0.1, 9]}
inputs: {p: 1}
time: {end: 2, step: 1}
snapshots: {sampling: latin, count: 2}
validate: 0
"""
# Each holds the rows (0, 0.5) and (2, 4.5), under the names A and B.
FORMS = {
    "commas": "A,B\n0,0.5\n2,4.5\n",
    "decimal commas": "A;B\r\n0;0,5\r\n2;4,5\r\n",
    "tabs": "A\tB\n0\t0.5\n2\t4.5",
    "spaces": "  A    B\n  0  0.5\n  2  4.5\n",
    "quoted": '"A","B"\n"0","0,5"\n"2","4,5"\n',
    "padded": " A , B \n 0 , 0.5 \n 2 , 4.5 \n",
    "title": "Run 7 at 20 °C\n\nA,B\n0,0.5\n2,4.5\n",
    "comments": "% one\n# two\nA,B\n0,0.5\n2,4.5\n",
    "empty rows": "A,B,\n0,0.5,\n,,\n\n2,4.5,\n,,\n",
    "Fortran": "A B\n0.0D0 5.0D-1\n2.0D+00 0.45D1\n",
    "pandas index": ",A,B\n0,0,0.5\n1,2,4.5\n",
}
SIGNALS = {
    "no header": "0,0.5\n2,4.5\n",
    "dates": "when,p\n2024-01-31 23:59:59,0.5\n2024-02-01 00:00:01,4.5\n",
    "times of day": "when;p\n13:45:00;0,5\n13:45:02;4,5\n",
    "pandas column numbers": ",0,1\n0,0.0,0.5\n1,2.0,4.5\n",
    "time as the index": ",q,p\n0.0,7,0.5\n2.0,8,4.5\n",
    "time last": "p,time\n0.5,0\n4.5,2\n",
    "code fence": "```csv\nt,p\n0,0.5\n2,4.5\n```\n",
    "filtered rows": ",t,p\n3,0,0.5\n9,2,4.5\n",
}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tables")
    (folder / "I.csv").write_text("1.0,0\n0,1\n")
    (folder / "c.csv").write_text("1\n0\n")
    (folder / "case.yaml").write_text(CASE)
    solved = run("solve", folder / "case.yaml", "--out", folder / "out")
    assert solved.status == 0, solved.stderr
    return folder / "out"


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def with_signal(results, text, encoding="utf-8"):
    Path("p.csv").write_bytes(text.encode(encoding))
    return run("query", results / "model.h5", "k=1", "p=p.csv", "--json")


@pytest.mark.parametrize("form", [*FORMS, *SIGNALS])
def test_a_signal_is_read_in_every_form(results, form):
    text = (FORMS | SIGNALS)[form].replace("A", "t").replace("B", "p")
    assert with_signal(results, text).json["outputs"]["x"] == pytest.approx((2.5 / 2 + 4.5) / 2)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_signal_is_read_in_every_encoding(results, encoding):
    answer = with_signal(results, "t,p in °C\n0,0.5\n2,4.5\n", encoding).json
    assert answer["outputs"]["x"] == pytest.approx((2.5 / 2 + 4.5) / 2)


@pytest.mark.parametrize("form", FORMS)
def test_a_sweep_is_read_in_every_form(results, form):
    Path("sweep.csv").write_bytes(FORMS[form].replace("A", "p").replace("B", "k").encode("utf-16"))
    rows = run("query", results / "model.h5", "--sweep", "sweep.csv", "--json").json
    assert [row["outputs"]["x"] for row in rows] == pytest.approx([0, (2 / 5.5 + 2) / 5.5])


def test_an_empty_cell_is_not_zero(results):
    assert "p.csv:3: column 2 (p): the cell is empty" in (
        with_signal(results, "t,p\n0,1\n1,\n2,3\n").refusal
    )


@pytest.mark.parametrize("header", ["", "t,p\n"])
@pytest.mark.parametrize("row", ["0s,5W", "O,5", "O.0,5", "0,5x", "0;5", "0 5", "0,", "~0,5"])
def test_a_damaged_first_row_is_not_lost_as_a_header(results, header, row):
    assert "p.csv" in with_signal(results, f"{header}{row}\n1,2\n2,3\n3,4\n").refusal


def test_a_damaged_first_value_of_one_column_is_not_lost():
    Path("w.csv").write_text("1.O\n2\n3\n")
    with pytest.raises(InputError, match=r"w\.csv:1: .*not a number"):
        read_table("w.csv")


@pytest.mark.parametrize("text", ["0,1,2\n0.5,1.0,2.5\n1.5,2.0,3.5\n", "0,1\n0.0,0.5\n2.0,4.5\n"])
def test_column_numbers_without_an_index_are_ambiguous(text):
    Path("frame.csv").write_text(text)
    with pytest.raises(InputError, match=r"frame\.csv:1: .*pandas"):
        read_table("frame.csv")


@pytest.mark.parametrize("text", ["0,1\n0.5,1.5\n", "0,1,2\n3,4.5,5\n", "0\n0.5\n"])
def test_a_first_row_that_happens_to_count_is_kept(text):
    Path("rows.csv").write_text(text)
    assert read_table("rows.csv").lines.tolist() == [1, 2]


def test_no_written_table_holds_a_formula(results):
    Path("sweep.csv").write_text("k\n1\n")
    query = ("query", results / "model.h5")
    run(*query, "k=1", "--out", "one.csv")
    run(*query, "--sweep", "sweep.csv", "--out", "many.csv")
    files = [results / "outputs.csv", Path("one.csv"), Path("many.csv")]
    for text in [run(*query, "--sweep", "sweep.csv").stdout, *map(Path.read_text, files)]:
        assert "=1+1" in text
        for separator in ",;":
            cells = next(csv.reader(io.StringIO(text), delimiter=separator))
            assert not [cell for cell in cells if cell.startswith(tuple("=+-@"))]
    assert {"=1+1", "@SUM(A1)", "a;-2"} <= set(read_table("one.csv").names)
