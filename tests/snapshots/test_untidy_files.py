import re
import warnings
from contextlib import suppress

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from romkit import InputError, RomkitWarning, read_snapshots

TABLE = "t,a,b\n0,1.5,2\n60,0.001,4\n120,5,6\n"
STATES = [[1.5, 0.001, 5], [2, 4, 6]]
STEP = '"Time","U:0","U:1","Points:0","Points:1"\n{0},{0},2,0,0\n{0},3,4,1,0\n'
FORMS = {
    "semicolons": TABLE.replace(",", ";"),
    "tabs": TABLE.replace(",", "\t"),
    "spaces": TABLE.replace(",", "   "),
    "decimal commas": TABLE.replace(",", ";").replace(".", ","),
    "quoted": TABLE.replace("t,a,b", '"t","a","b"'),
    "padded": TABLE.replace(",", " , "),
    "title": "Probes at 20 °C\n" + TABLE,
    "comments": "% Model: rod\n# run 2, fine\n" + TABLE,
    "commented header": "# " + TABLE,
    "empty rows": TABLE.replace("\n", "\n\n,,\n"),
    "trailing separators": TABLE.replace("\n", ",\n"),
    "fortran": TABLE.replace("0.001", "1.0D-3"),
    "dates": "t,a,b\n2024-02-29 23:59,1.5,2\n2024-03-01 00:00,0.001,4\n2024-03-01 00:01,5,6\n",
    "times of day": "t,a,b\n10:59:00,1.5,2\n11:00:00,0.001,4\n11:01:00,5,6\n",
}


def read(folder, text, encoding="utf-8", **options):
    (folder / "a.csv").write_text(text, encoding, newline="\r\n")
    return read_snapshots(folder / "a.csv", **options)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("form", FORMS)
def test_each_form_of_a_table_gives_the_same_snapshots(tmp_path, form, encoding):
    snapshots = read(tmp_path, FORMS[form], encoding)
    assert_array_equal(snapshots.to_array(), STATES)
    assert_allclose(snapshots.times, [0, 60, 120])


def test_a_table_without_a_header_is_turned_to_fit_its_times(tmp_path):
    assert_array_equal(read(tmp_path, "1.5,2\n1e-3,4\n5,6\n", times=[0, 1, 2]).to_array(), STATES)


def test_an_empty_cell_is_not_zero(tmp_path):
    with pytest.raises(InputError, match="a.csv:3"):
        read(tmp_path, TABLE.replace("0.001", ""))


def test_a_restart_within_a_table_keeps_the_later_rows(tmp_path):
    with pytest.warns(RomkitWarning, match="2 steps gave way"):
        snapshots = read(tmp_path, TABLE.replace("\n60", "\n60,9,9\n120,9,9\n60"))
    assert_array_equal(snapshots.to_array(), STATES)


def test_step2_comes_before_step10_and_gives_way_to_it_after_a_restart(tmp_path):
    for number, time in [(1, 0), (2, 5), (10, 5)]:
        (tmp_path / f"step{number}.csv").write_text(STEP.format(time).replace("3", str(number)))
    assert_array_equal(read_snapshots(tmp_path / "step*.csv", step=1).to_array()[2], [1, 2, 10])
    with pytest.warns(RomkitWarning, match="1 steps gave way"):
        snapshots = read_snapshots(tmp_path / "step*.csv")
    assert_array_equal([snapshots.times, snapshots.to_array()[2]], [[0, 5], [1, 10]])


@pytest.mark.parametrize("suffix", ["npy", "h5"])
@pytest.mark.parametrize("shape", [(3, 10**12), (10**12, 3), (10**6, 10**6, 3)])
def test_an_absurd_shape_is_refused(tmp_path, suffix, shape):
    path = tmp_path / f"a.{suffix}"
    if suffix == "h5":
        with h5py.File(path, "w") as file:
            file.create_dataset("u", shape, "f8", chunks=True)
    else:
        with path.open("wb") as stream:
            header = {"descr": "<f8", "fortran_order": False, "shape": shape}
            np.lib.format.write_array_header_1_0(stream, header)
    with pytest.raises(InputError, match="1,000,000,000,000 .* TB"):
        read_snapshots(path, time_axis=-1)


WORDS = ["", "\n", ",", ";", '"', "#", "t", "Time", "U", "0", "-1", "nan", "inf", "1e308", "1:2"]


@settings(max_examples=150)
@given(
    st.sampled_from([(TABLE, "step2.csv"), (STEP.format(1), "step*.csv")]),
    st.lists(st.tuples(st.integers(0, 999), st.sampled_from(WORDS)), min_size=1, max_size=3),
)
def test_a_damaged_table_gives_snapshots_or_an_input_error(tmp_path_factory, sample, changes):
    (text, name), folder = sample, tmp_path_factory.getbasetemp() / "damaged tables"
    tokens = re.findall(r"\w+|\W", text)
    for place, word in changes:
        tokens[place % len(tokens)] = word
    folder.mkdir(exist_ok=True)
    (folder / "step1.csv").write_text(STEP.format(0))
    (folder / "step2.csv").write_text("".join(tokens))
    with suppress(InputError), warnings.catch_warnings(action="ignore", category=RomkitWarning):
        snapshots = read_snapshots(folder / name)
        assert snapshots.to_array().shape[1] == len(snapshots.times)
