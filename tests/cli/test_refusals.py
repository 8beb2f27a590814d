"""Bad input gives status 2 and one message, with the place and the remedy."""

from pathlib import Path

import pytest

from running import HEATSINK, SMALL, run, sets

CASE = """\
case: {type: heatsink, resolution: 1}
parameters:
  k1: [0.1, 10]
  Bi: 0.1
time: {end: 10, step: 1}
basis: {type: svd, rank: 5}
"""


def refusal(*edits):
    text = CASE
    for right, wrong in edits:
        text = text.replace(right, wrong)
    Path("fin.yaml").write_text(text)
    return run("solve", "fin.yaml", "--json").refusal


@pytest.mark.parametrize(
    ("right", "wrong", "line", "remedy"),
    [
        ("rank", "rnak", 6, "Did you mean rank?"),
        ("rank: 5", "centre: true", 6, "Did you mean center?"),
        ("parameters", "paramters", 2, "Did you mean parameters?"),
        ("svd", "svdd", 6, "Did you mean svd?"),
        ("resolution: 1", "mesh: absent.msh", 1, "Give the path of a mesh file."),
        ("[0.1, 10]", "[10, 0.1]", 3, "is reversed. Put the minimum first."),
        ("step: 1", "step: -1", 5, "the time step is -1. Give a positive one."),
        ("Bi: 0.1", "Bi: 5 mm", 4, "without a unit."),
        ("Bi: 0.1", "Bi: true", 4, "is true. Give a number."),
        ("Bi: 0.1", "Bi: -1", 4, "Give a Biot number of 0 or more."),
    ],
)
def test_a_fault_in_a_case_file_is_named_with_its_line(right, wrong, line, remedy):
    message = refusal((right, wrong))
    assert message.startswith(f"fin.yaml:{line}: ")
    assert message.endswith(remedy)
    assert "\n" not in message


def test_a_singular_matrix_is_named_with_its_sample():
    message = refusal(("Bi: 0.1", "Bi: 1e-300"), ("{end: 10, step: 1}", "steady"))
    assert message.startswith("fin.yaml:1: at k1 = ")
    assert "singular" in message
    assert "Anchor" in message


def test_faults_in_several_places_are_reported_together():
    message = refusal(("rank", "rnak"), ("[0.1, 10]", "[10, 0.1]"), ("step: 1", "step: -1"))
    places = sorted(line.partition(": ")[0] for line in message.splitlines())
    assert places == ["fin.yaml:3", "fin.yaml:5", "fin.yaml:6"]


@pytest.mark.parametrize(
    ("override", "remedy"),
    [
        ("basis.rank=0", "greater than 0"),
        ("basis.type=[a]", "should be a string"),
        ("basis.weights=junk.npy", "numpy.save"),
        ("time.scheme=rk4", "Choose from: implicit-euler"),
        ("queries.0.k1=hot", "Give a number"),
        ("snapshots.levels=1000", "1e+12 samples would take"),
        ("validate=true", "Give a number"),
    ],
)
def test_a_fault_in_an_override_is_laid_on_that_override(override, remedy):
    Path("junk.npy").write_text("junk")
    message = run("solve", HEATSINK, *SMALL, *sets(override)).refusal
    assert message.startswith(f"--set {override.partition('=')[0]}: ")
    assert remedy in message
    assert "\n" not in message


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (["solve", "absent.yaml"], "absent.yaml: no such file"),
        (["solve", HEATSINK, "--workers", "0"], "Give a whole number"),
        (["solve", HEATSINK, "--out", HEATSINK], "Choose another folder"),
        (["query", HEATSINK], "not an HDF5 file"),
        (["info", "absent.h5"], "absent.h5: no such file"),
        (["init", "heatsnk"], "Did you mean heatsink?"),
        (["plugins", "svdd"], "Did you mean svd?"),
    ],
)
def test_a_bad_argument_is_refused(words, said):
    assert said in run(*words).refusal
