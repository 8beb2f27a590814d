import pytest

import romkit
from romkit.study.case_file import read_study


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "case.yaml").write_text(f"case: heatsink\n{text}\n")
        return read_study(tmp_path / "case.yaml")

    return read


def test_only_the_case_is_required(read):
    study = read("parameters:\nbasis:")
    assert (study.builder.name, study.file.validate_, study.file.seed) == ("svd", 8, 0)
    assert study.setup == romkit.Setup()


@pytest.mark.parametrize(
    ("time", "times"),
    [
        ("{start: 1, end: 2, step: 0.5}", [1, 1.5, 2]),
        ("{times: [0, 1, 5]}", [0, 1, 5]),
        ("{first: 1e-2, end: 10, count: 4}", [0, 0.01, 0.1, 1, 10]),
    ],
)
def test_time_is_even_listed_or_logarithmic(read, time, times):
    assert read(f"time: {time}").setup.time.times.tolist() == pytest.approx(times)


def test_words_take_any_letter_case(read):
    study = read(
        "time: Steady\nbasis: {type: SVD, weights: Volume}\n"
        "parameters: {k1: {min: 1, max: 2, scale: Log}}"
    )
    assert (study.setup.time, study.file.basis.weights) == ("steady", "volume")
    assert study.setup.parameters == {"k1": romkit.Range(1, 2, "log")}


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("time: {end: 10}", "Give end and step"),
        ("time: {times: [0, 2, 1]}", "Give increasing times"),
        ("time: {first: 20, end: 10, count: 3}", "between the start and the end"),
        ("time: soon", "It should be 'steady' or a mapping."),
        ("snapshots: {count: 2, samples: [{k1: 1}]}", "Keep one of them"),
        ("parameters: {k1: [false, true]}", "k1.0 is false"),
        ("inputs: {power: sin(x)}", "the name x"),
        ("basis: 5", "It should be a mapping."),
    ],
)
def test_a_section_that_makes_no_sense_is_refused_at_its_line(read, text, said):
    with pytest.raises(romkit.InputError, match=r"^case\.yaml:2: ") as caught:
        read(text)
    assert said in str(caught.value)
