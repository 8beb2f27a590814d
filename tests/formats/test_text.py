import gzip
import os
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from romkit.errors import InputError
from romkit.formats.text import existing_file, parse_number, read_bytes, read_text, user_path

TEXT = "# Wärme in €\nk: 1\n"


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_every_encoding_and_line_end_gives_the_same_text(tmp_path, encoding, end):
    (tmp_path / "a").write_bytes(TEXT.replace("\n", end).encode(encoding))
    assert read_text(tmp_path / "a") == TEXT


def test_a_windows_comment_does_not_spoil_the_utf8_around_it(tmp_path):
    (tmp_path / "a").write_bytes("λ: 1 ".encode() + "# °C".encode("cp1252"))
    assert read_text(tmp_path / "a") == "λ: 1 # °C"


def test_gzip_is_known_by_its_content_and_refused_when_cut_or_too_large(tmp_path):
    packed = gzip.compress(b"x" * 1000)
    (tmp_path / "a").write_bytes(packed)
    assert read_bytes(tmp_path / "a") == b"x" * 1000
    with pytest.raises(InputError, match="limit of 999 bytes"):
        read_bytes(tmp_path / "a", limit=999)
    (tmp_path / "a").write_bytes(packed[:-9])
    with pytest.raises(InputError, match="cut short"):
        read_bytes(tmp_path / "a")


def test_a_workbook_is_not_taken_for_text(tmp_path):
    (tmp_path / "a.csv").write_bytes(b"PK\x03\x04\x14\x00\x00\x00\x08\x00" + bytes(range(256)))
    with pytest.raises(InputError, match="not a text file"):
        read_text(tmp_path / "a.csv")


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("meshes/Fin.msh2", "Did you mean .*meshes.fin.msh"),
        ("mesh/fin.msh", "Did you mean .*meshes.fin.msh"),
        ("other/fin.msh", "There is no folder"),
        ("meshes/cooler.inp", "Check the name"),
        ("meshes", "is a folder"),
        ("a\0b", "cannot be read"),
    ],
)
def test_a_wrong_path_gets_a_remedy(tmp_path, name, message):
    (tmp_path / "meshes").mkdir()
    (tmp_path / "meshes/fin.msh").touch()
    with pytest.raises(InputError, match=message):
        existing_file(tmp_path / name)


def test_a_file_that_may_not_be_read_says_so(tmp_path, monkeypatch):
    (tmp_path / "a").touch()
    monkeypatch.setattr(os, "access", lambda *_: False)  # root may read any file
    with pytest.raises(InputError, match="no permission"):
        read_bytes(tmp_path / "a")


def test_paths_are_taken_as_typed_on_any_system(tmp_path):
    (tmp_path / "e\u0301.msh").touch()
    assert user_path(r"my meshes\fin.msh", tmp_path) == tmp_path / "my meshes/fin.msh"
    assert user_path(r"~\fin.msh", tmp_path) == Path.home() / "fin.msh"
    assert user_path(r"C:\fin.msh", tmp_path) == Path("C:/fin.msh")
    assert user_path("\u00e9.msh", tmp_path).exists()


@pytest.mark.parametrize(
    ("text", "number"),
    [("1e-3", 0.001), ("1.0D-3", 0.001), (" 010 ", 10), ("−2.e−1", -0.2), ("+.5", 0.5)]
    + [(text, None) for text in ["", "1,5", "5 mm", "1_0", "nan", "inf", "1e999", "0x10", "1-3"]],
)
def test_numbers_are_what_they_look_like(text, number):
    assert parse_number(text) == number


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_every_float_is_parsed_exactly(number):
    assert parse_number(repr(number)) == number
