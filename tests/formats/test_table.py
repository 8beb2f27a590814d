from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_array_equal

from romkit.errors import InputError, RomkitWarning
from romkit.formats.table import read_table, write_table

VALUES = [[0, 1.5], [0.25, -2000]]


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("table") / "a.csv"


@pytest.fixture(scope="module")
def read(path):
    def read(text):
        path.write_bytes(text.encode())
        return read_table(path)

    return read


@pytest.mark.parametrize(
    "text",
    [
        "t,p\n0,1.5\n0.25,-2000",
        "t;p\r\n0;1,5\r\n0,25;-2000\r\n",
        "t;p\n0;1.5\n0.25;-2000",
        "t\tp\n0\t1,5\n0,25\t-2000",
        "  t    p\n  0  1,5\n0,25 \t-2000",
        '"t", "p"\n"0", "1,5"\n"0,25", "-2000"',
        "'t' , 'p'\n0 , 1.5\n.25 , −2e3",
        "sep=;\nLoad, measured;;\n;;\nt;p;\n0;1,5;\n;;\n\n0,25;-2.000,0;\n;;",
        't,p\n0,1.5\n0.25,"-2,000"',
        "t;p\n0;1,5\n0,25;-2\u202f000",
        "2024\nRate,1000\n% note\nt,p\n# more\n0,1.5 # peak\n0.25,-2000\n# end",
        "% Model: fin\n% t   p\n0 0.15D+01\n2.5d-1 -0.2+004",
        "t,p\ns,W\n0,1.5\n0.25,-2000",
        "t    p\n---- ----\n0 1.5\n0.25 -2000",
        ",t,,p\n,0,,1.5\n,0.25,,-2000",
        "t, p\n0 1.5\n0.25 -2000",
    ],
)
def test_every_way_of_saving_gives_the_same_table(read, text):
    table = read(text)
    assert table.names == ("t", "p")
    assert_array_equal(table.values, VALUES)


@pytest.mark.parametrize(
    ("header", "names"),
    [
        ("", None),
        ("Heat load profile\n", None),
        ("# made by a logger\n", None),
        ("Time (s) Power (W)\n", ("Time (s)", "Power (W)")),
        ("wall time   heat load\n", ("wall time", "heat load")),
        ('t "Power\n(W)"\n', ("t", "Power (W)")),
        ("x 0.5\n", ("x", "0.5")),
    ],
)
def test_a_header_is_told_from_a_title(read, header, names):
    table = read(header + "0 1.5\n0.25 -2000")
    assert table.names == names
    assert_array_equal(table.values, VALUES)


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("k\n1.234\nNaN", [[1.234], [np.nan]]),
        ("k\n1,5\n2", [[1.5], [2]]),
        ("1,5\n2,25", [[1, 5], [2, 25]]),
        ("1;1,234", [[1, 1.234]]),
        ("0.5;1.234", [[0.5, 1.234]]),
        ("0,5\t1,234", [[0.5, 1.234]]),
        ("1.234;1.234,5", [[1234, 1234.5]]),
        ("1,500 200,5", [[1.5, 200.5]]),
        ("1 100\t\n2 200\t\n", [[1, 100], [2, 200]]),
    ],
)
def test_the_other_cells_settle_what_a_mark_means(read, text, values):
    assert_array_equal(read(text).values, values)


@pytest.mark.parametrize("separator", [";", " "])
@pytest.mark.parametrize(
    ("first", "second", "seconds"),
    [
        ("2024-02-28", "2024-03-01", 2 * 86400),
        ("2024-01-31 23:59:59.9", "2024-02-01T00:00:00.1", 0.2),
        ("2024-03-31T01:00+01:00", "2024-03-31T03:00+02:00", 3600),
        ("01.02.2024", "02.02.2024", 86400),
        ("12/01/2024", "13/01/2024", 86400),
        ("1/12/24", "1/13/24", 86400),
        ("01/02/2024 12:30 AM", "01/02/2024 1:00 PM", 45000),
        ("31-Jan-2024", "Feb 1, 2024", 86400),
        ("23:59:30", "00:00:15,5", 45.5),
        ("9:00", "8:30", -1800),
    ],
)
def test_dates_become_seconds_since_the_first_row(read, separator, first, second, seconds):
    table = read(f"t;p\n{first};1\n{second};2".replace(";", separator))
    assert table.column("t") == pytest.approx([0, seconds], abs=1e-9)


@pytest.mark.parametrize("separator", [",", " "])
def test_a_date_column_and_a_time_column_become_one(read, separator):
    table = read("Date,Time,p\n2024-01-01,23:00,1\n2024-01-02,01:00,2".replace(",", separator))
    assert table.names == ("Time", "p")
    assert_array_equal(table.values, [[0, 1], [7200, 2]])


@pytest.mark.parametrize("text", ["t,p,note\n0,1,on\n1,2,", "note;t;p\nrun 1;0;1\nrun 2;1;2"])
def test_a_column_of_words_is_left_out_with_a_warning(read, text):
    with pytest.warns(RomkitWarning, match=r"\(note\) holds no numbers"):
        table = read(text)
    assert table.names == ("t", "p")
    assert_array_equal(table.values, [[0, 1], [1, 2]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("t,p\n0,1\n1,\n2,3", r":3: column 2 \(p\): the cell is empty"),
        ("t\tp\n\t1\n1\t2\n2\t3", ":2: column 1 .* empty"),
        ("t,p\n0\n1,2\n2,3", ":2: column 2 .* empty"),
        ("t,p\n0\n1", ":2: expected 2 cells"),
        ("t,p,q\n0,1\n1,2", ":2: column 3 .* empty"),
        ('p\n1\n""\n2', ":3: column 1 .* empty"),
        ("t p\n0 1\n1\n2 3", ":3: expected 2 cells"),
        ("t,p\n0,1,5\n1,2,5", ":1: there are 2 names for 3 columns"),
        ("t,p\n0,1\n1,2,5\n2,3", ":3: .* decimal commas"),
        ("t,p\n0,1\n#N/A,2\n2,3", ":3: .*'#N/A' is not a number"),
        ("t,p\nN/A,N/A\n2,3", ":2: .*'N/A' is not a number"),
        ("t,p\nO,1\n2,3", ":2: .*'O' is not a number"),
        ("1O,1\n2,3", ":1: .*'1O' is not a number"),
        ("t,p\n0,5 W\n1,6 W", ":2: .*'5 W' is not a number"),
        ("t;p\n0;1.234", ":2: .*1.234 is ambiguous"),
        ("t\tp\n0\t1,234", ":2: .*1,234 is ambiguous"),
        ("t;p\n0,5;1.234", ":2: .*1.234 is ambiguous"),
        ("k\n1,5\n2,5", ":1: 1,5 .* ambiguous"),
        ("t,p\n01/02/2024,1\n02/02/2024,2", ":3: .*02/02/2024 is ambiguous"),
        ("t,p\n2024-02-28,1\n2024-02-30,2", ":3: .*not a date"),
        ("t,p\n2024-02-28,1\n10:00,2", ":3: .*another form"),
        ("t,p\n", "no row of numbers"),
        ("", "no row of numbers"),
    ],
)
def test_a_bad_or_ambiguous_cell_is_named_and_never_guessed(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize("gap", ["", "# pause"])
def test_rows_know_their_lines(read, gap):
    assert list(read(f"Title\nt,p\n0,1\n{gap}\n1,2\n").lines) == [3, 5]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("t,power\n0,1", "Did you mean power?"),
        ("0,1", "no header"),
        ("Power,Power\n0,1", "several columns"),
    ],
)
def test_a_column_that_cannot_be_found_gets_a_remedy(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text).column("Power")


PIECES = [*"01,;.\t \n\n\"'#-:e|t", "123", "nan", "2024-01-02", "1/2/24", "10:30", "\xa0", "jan"]


@settings(max_examples=400)
@given(st.lists(st.sampled_from(PIECES), max_size=25).map("".join) | st.text())
@pytest.mark.filterwarnings("ignore::romkit.errors.RomkitWarning")
def test_any_text_gives_a_table_or_an_input_error(read, text):
    with suppress(InputError):
        table = read(text)
        assert table.values.shape == (len(table.lines), len(table.names or table.values[0]))


NAMES = st.lists(st.sampled_from([*PIECES[:7], *"\"'#%=@-λ|", "nan", "NA"]), max_size=4)


@settings(max_examples=100)
@given(st.lists(NAMES.map("".join), min_size=1, max_size=3), st.data())
def test_what_is_written_is_read_back_exactly(path, names, data):
    values = data.draw(arrays(float, (2, len(names))))
    write_table(path, names, values)
    table = read_table(path)
    assert table.names == tuple(names)
    assert_array_equal(table.values, values)


def test_a_name_cannot_become_a_formula(path):
    write_table(path, ["t", "=1+1", "@a", "b;-c"], np.empty((0, 4)))
    assert path.read_text() == 't,"\'=1+1","\'@a","b;\'-c"\n'


def test_blocks_are_streamed_and_a_bad_one_leaves_the_old_file(tmp_path):
    write_table(tmp_path / "a.csv", ["k"], (np.full((2, 1), k) for k in range(2)))
    with pytest.raises(InputError, match="rows × 1"):
        write_table(tmp_path / "a.csv", ["k"], [np.ones((1, 1)), np.ones((1, 2))])
    assert [file.read_text() for file in tmp_path.iterdir()] == ["k\n0.0\n0.0\n1.0\n1.0\n"]
