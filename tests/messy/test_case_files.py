"""Case files as people type and save them, through the command line."""

from pathlib import Path

import pytest

from running import run, sets

# 2 k x = 6, so that x = 3 / k.
CASE = """\
# Température in °C
case:
  type: matrices
  stiffness: [[k, A.csv]]
  load: f.csv
  outputs: {x: c.csv}
parameters:
  k: [1, 2000]
snapshots: {sampling: latin, count: 2}
queries:
  - k: 4
validate: 0
"""


@pytest.fixture(autouse=True)
def _matrices(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("A.csv").write_text("2,0\n0,2\n")
    Path("f.csv").write_text("6\n6\n")
    Path("c.csv").write_text("1\n0\n")


def solve(text, *words, encoding="utf-8"):
    Path("case.yaml").write_bytes(text.encode(encoding))
    return run("solve", "case.yaml", "--out", "out", "--json", *words)


def x(solved):
    return solved.json["queries"][0]["outputs"]["x"]


@pytest.mark.parametrize(("typed", "k"), [("4000e-3", 4), ("1.0e3", 1000), ("010", 10)])
def test_numbers_are_what_they_look_like(typed, k):
    assert x(solve(CASE.replace("k: 4", f"k: {typed}"))) == pytest.approx(3 / k)


@pytest.mark.parametrize("name", ["on", "no", "lambda", "λ", "true"])
def test_a_parameter_keeps_its_name_through_solve_query_and_sweep(name):
    text = CASE.replace("[[k,", f"[[1 * {name},").replace(" k:", f" {name}:")
    assert x(solve(text)) == pytest.approx(3 / 4)
    answer = run("query", "out/model.h5", f"{name}=6", "--json").json
    assert answer["outputs"]["x"] == pytest.approx(3 / 6)
    Path("sweep.csv").write_text(f"{name}\n2\n3\n", encoding="utf-8")
    rows = run("query", "out/model.h5", "--sweep", "sweep.csv", "--json").json
    assert [row["parameters"] for row in rows] == [{name: 2}, {name: 3}]
    assert [row["outputs"]["x"] for row in rows] == pytest.approx([3 / 2, 1])


@pytest.mark.parametrize("name", ["on", "no", "lambda", "λ"])
def test_such_a_name_alone_is_a_coefficient(name):
    text = CASE.replace("[[k,", f"[[{name},").replace(" k:", f" {name}:")
    assert x(solve(text)) == pytest.approx(3 / 4)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_windows_encodings_and_line_ends_are_read(encoding):
    assert x(solve(CASE.replace("\n", "\r\n"), encoding=encoding)) == pytest.approx(3 / 4)


@pytest.mark.parametrize(
    "typed", [r"mes données\new.csv", r'"mes données\new.csv"', "~/mes données/new.csv"]
)
def test_paths_may_have_backslashes_spaces_accents_and_a_tilde(typed, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("USERPROFILE", str(tmp_path))
    Path("mes données").mkdir()
    Path("mes données/new.csv").write_text("12\n12\n")
    assert x(solve(CASE.replace("f.csv", typed))) == pytest.approx(6 / 4)


def test_an_alias_stands_for_its_anchor():
    text = CASE.replace("2000", "&most 20").replace("k: 4", "k: *most")
    assert x(solve(text)) == pytest.approx(3 / 20)


def test_every_choice_may_be_in_any_letter_case():
    choices = sets(
        "case.type=Matrices",
        "basis={type: SVD, rank: Auto}",
        "snapshots.sampling=LATIN",
        "parameters.k={min: 1, max: 9, scale: Log}",
        "solver=SuperLU",
        "time=Steady",
        "memory=1gb",
    )
    assert x(solve(CASE, *choices)) == pytest.approx(3 / 4)


def test_a_scheme_may_be_in_any_letter_case():
    time = "time={end: 1, step: 1, scheme: Crank-Nicolson}"
    # (2 + 8 / 2) x = 6
    assert x(solve(CASE, *sets("case.mass=A.csv", time))) == pytest.approx(1)


@pytest.mark.parametrize(
    ("typed", "line", "cause"),
    [
        ("  k: 1\n  k: 2", 9, "repeated"),
        ("\tk: 1", 8, "tab"),
        ("  k: 1,5", 8, "decimal comma"),
        ("  k: 5 mm", 8, "unit"),
    ],
)
def test_a_slip_is_named_with_its_line(typed, line, cause):
    message = solve(CASE.replace("  k: [1, 2000]", typed)).refusal
    assert message.startswith(f"case.yaml:{line}: ")
    assert cause in message


def test_errors_in_several_sections_are_reported_together():
    text = CASE.replace("load:", "laod:").replace("2000", "5 mm").replace("count", "cuont")
    places = [line.split(": ")[0] for line in solve(text).refusal.splitlines()]
    assert sorted(place.strip() for place in places) == [f"case.yaml:{n}" for n in (5, 8, 9)]
