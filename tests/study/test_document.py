from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from romkit.errors import InputError
from romkit.study.document import MAX_BYTES, read_document

CASE = """\
case:
  type: heatsink
  mesh: fin.msh
basis: svd
queries:
  - &first {k1: 6, k2: 7}
  - *first
  - <<: *first
    k2: 8
seed: 0
"""


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("case") / "fin.yaml"

    def read(text, *overrides, encoding="utf-8"):
        path.write_bytes(text.encode(encoding))
        return read_document(path, overrides)

    return read


@pytest.mark.parametrize(
    ("typed", "value"),
    [
        *[("1e-3", 0.001), ("1.0e3", 1000.0), ("010", 10), ("−2", -2), ("1_000", 1000)],
        *[("TRUE", True), ("False", False), ("~", None), ("null", None), ("", None)],
        *[(text, text) for text in ["on", "no", "1:30", "2024-01-01", "5 mm", r"C:\a b.msh"]],
        *[("'1'", "1"), ("!!str 1", "1"), ("\t3\t# tabs", 3), ("'a\t# b'", "a\t# b")],
        (r'"C:\new\table.msh"', r"C:\new\table.msh"),
        (r'"C:\\new\\\u03bb.msh"', r"C:\new\λ.msh"),
        ("[0,1]", [0, 1]),
        ("[1,2,3, 4]", [1, 2, 3, 4]),
        ("{a: 0,1: 2}", {"a": 0, "1": 2}),
    ],
)
def test_a_value_is_what_it_looks_like(read, typed, value):
    found = read(f"a: {typed}").data["a"]
    assert (found, type(found)) == (value, type(value))


def test_keys_stay_as_typed_in_a_file_from_windows(read):
    document = read("on: 1\r\nno: 2\r\n010: 3\r\nλ: 4\r\nnull: 5\r\n", encoding="utf-16")
    assert list(document.data) == ["on", "no", "010", "λ", "null"]


def test_aliases_and_merges_become_copies(read):
    queries = read(CASE).data["queries"]
    assert queries == [{"k1": 6, "k2": 7}, {"k1": 6, "k2": 7}, {"k1": 6, "k2": 8}]
    assert queries[0] is not queries[1]
    assert read("<<: [{a: 1}, {a: 2, b: 2}]").data == {"a": 1, "b": 2}


def test_a_place_is_the_deepest_part_of_a_key_that_exists(read):
    document = read(CASE)
    assert document.place(("case", "mesh")) == "fin.yaml:3"
    assert document.place(("case", "other", 1)) == "fin.yaml:1"
    assert document.place(("queries", 2, "k2")) == "fin.yaml:9"
    assert document.place(("time",)) == "fin.yaml"
    assert document.has(("queries", 2, "k1"))
    assert not document.has(("queries", 3))


def test_overrides_set_create_and_remove_keys(read):
    overrides = "basis.rank=40", "parameters.k1=[1, 2]", "queries.0.k1=3", "queries.2=null"
    document = read(CASE, *overrides, "seed=null", "time.end=null")
    assert document.text == CASE
    assert document.data == {
        "case": {"type": "heatsink", "mesh": "fin.msh"},
        "basis": {"type": "svd", "rank": 40},
        "queries": [{"k1": 3, "k2": 7}, {"k1": 6, "k2": 7}],
        "parameters": {"k1": [1, 2]},
    }
    assert document.place(("basis", "rank")) == "--set basis.rank"
    assert document.place(("basis", "type")) == "fin.yaml:4"
    assert document.place(("parameters", "k1", 0)) == "--set parameters.k1"
    assert read("a: 1", "queries.0.k=1", "queries.1.k=2").data["queries"] == [{"k": 1}, {"k": 2}]


def test_a_path_starts_at_the_case_file_unless_an_override_gave_it(read):
    document = read(CASE, r"case.other=a\b c.msh")
    assert document.resolve(("case", "mesh"), "fin.msh") == document.path.parent / "fin.msh"
    typed = document.data["case"]["other"]
    assert document.resolve(("case", "other"), typed) == Path.cwd() / "a/b c.msh"


@pytest.mark.parametrize(
    ("override", "message"),
    [
        *[(text, "not KEY=VALUE") for text in ["seed", "seed=", "=1", "a..b=1"]],
        ("seed.a=1", "seed is 0"),
        ("queries.7.k1=1", "no item 7"),
        ("time.step=0,1", "time.step: 0,1 has a decimal comma"),
        ("a=[1", "not closed"),
    ],
)
def test_a_malformed_override_is_named(read, override, message):
    with pytest.raises(InputError, match=f"^--set .*{message}"):
        read(CASE, override)


ALIAS_BOMB = "a0: &a0 [0, 0]\n" + "".join(
    f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}]\n" for i in range(40)
)
ALIAS_CHAIN = "a0: &a0 0\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}]\n" for i in range(99))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a: 1\nb: 2\na: 3", r"3: a is repeated \(see line 1\)"),
        ("a:\n\tb: 1", "2: a tab"),
        ("a: 1\nb: 0,5", "2: 0,5 has a decimal comma. Write 0.5"),
        *[(f"a: {text}", "1: 0,1 has a decimal") for text in ["{step: 0,1}", "[0,1, 10]"]],
        ("a: [0,05]", "1: 0,05 has a decimal"),
        ("a: {b:1}", "1: b:1 has no value"),
        ("a: [1, 2\nb: 3\nc: 4", "1: this list is not closed"),
        ("a: 'x\nb: 3", "1: a quote is not closed"),
        ("a: 1\nb 2\nc: 3", "2: a colon|2: this is not `key: value`"),
        ("a:\n    b: 1\n  c: 2", "3: this does not fit"),
        ("a: 1\nb: \x07", r"2: the character U\+0007"),
        ("a: !!python/name:os.getcwd ''", "1: the tag"),
        ("a: &a [*a]", r"1: \*a has no complete &a"),
        ("a: 1\n---\nb: 2", "2: a second document"),
        ("# nothing\n", "1: the file is empty"),
        ("\n- 1", "2: this is not a mapping"),
        pytest.param("a: " + "[" * 200, "1: .*nested more than", id="nesting"),
        pytest.param(ALIAS_CHAIN, r"\d+: .*nested more than", id="alias chain"),
        pytest.param(ALIAS_BOMB, r"\d+: this expands to more than", id="alias bomb"),
        pytest.param("#" * (MAX_BYTES + 1), " holds more than the limit", id="size"),
    ],
)
def test_a_mistake_gets_its_line_and_a_remedy(read, text, message):
    with pytest.raises(InputError, match=f"fin.yaml:(?:{message})"):
        read(text)


def test_several_mistakes_are_reported_together(read):
    with pytest.raises(InputError) as caught:
        read("a: 0,5\na: 1\nb:\n\tc: 1\nd:\n\te: 2", "f")
    places = [line.split(": ")[0] for line in str(caught.value).splitlines()]
    assert places == ["fin.yaml:1", "fin.yaml:2", "fin.yaml:4", "fin.yaml:6", "--set f"]


PIECES = [*"a01,.[]{}'\"\\#\t\n ?|!=%", "a: ", "\nb: ", "- ", "&x ", "*x", "<<: ", "---", "null"]
TYPED = st.lists(st.sampled_from(PIECES), max_size=15).map("".join)


@settings(max_examples=200)
@given(TYPED | st.text(), TYPED)
def test_any_text_gives_a_document_or_an_input_error(read, text, override):
    with suppress(InputError):
        assert all(isinstance(key, str) for key in read(text).data)
    with suppress(InputError):
        assert isinstance(read(CASE, override, f"queries.{override}=1").data, dict)
