"""Telling the format of a matrix file by its content."""

from __future__ import annotations

import tempfile
from pathlib import Path
from typing import Any, NamedTuple

from romkit.errors import InputError
from romkit.formats.matlab import UnreadArray, matlab_arrays, read_matlab
from romkit.formats.matrix.abaqus import is_abaqus, read_abaqus
from romkit.formats.matrix.harwell_boeing import is_harwell_boeing, read_harwell_boeing
from romkit.formats.matrix.market import is_market, read_market
from romkit.formats.matrix.numpy_files import read_numpy
from romkit.formats.table import read_table
from romkit.formats.text import existing_file, parse_number, read_bytes, read_text


class Contents(NamedTuple):
    """A file's arrays by name. `default` is the one that the file's name alone stands for."""

    format: str
    arrays: dict[str, Any]
    default: str | None = "matrix"


def read_contents(path: Path) -> Contents:
    file = existing_file(path)
    with file.open("rb") as stream:
        start = stream.read(128)
    is_packed = start.startswith(b"\x1f\x8b")
    if is_packed:
        start = read_bytes(file)[:128]
    if start.startswith((b"\x93NUMPY", b"PK\x03\x04")):
        return _named("NumPy", read_numpy(file, read_bytes(file)))
    # Version 4 has no header to know it by.
    is_version_4 = b"\0\0" in start[:20] and ".mat" in file.name.lower()[-7:]
    if start[124:] in (b"\0\1IM", b"\0\2IM", b"\1\0MI", b"\2\0MI") or is_version_4:
        return _named("MATLAB", _packed_matlab(file) if is_packed else matlab_arrays(file))
    lines = read_text(file).split("\n")
    if is_market(lines):
        return Contents("Matrix Market", {"matrix": read_market(file, lines)})
    if is_harwell_boeing(lines):
        return Contents("Harwell–Boeing", read_harwell_boeing(file, lines))
    if is_abaqus(file, lines):
        return Contents("Abaqus", {"matrix": read_abaqus(file, lines)})
    return _table(file)


def _table(file: Path) -> Contents:
    table = read_table(file)
    names = table.names or ()
    if any(parse_number(name) is not None for name in names):
        raise InputError(
            f"{file}: the line above line {table.lines[0]} mixes numbers and other cells. "
            "Give only numbers if it is a row of the matrix, or else remove it."
        )
    columns = {name: table.column(name) for name in names if names.count(name) == 1}
    return Contents("table", {**columns, "": table.values}, "")


def _named(kind: str, arrays: dict[str, Any]) -> Contents:
    return Contents(kind, arrays, next(iter(arrays)) if len(arrays) == 1 else None)


def _packed_matlab(file: Path) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        plain = Path(folder, "unpacked.mat")
        plain.write_bytes(read_bytes(file))
        try:
            return {
                name: read_matlab(plain, name) if isinstance(array, UnreadArray) else array
                for name, array in matlab_arrays(plain).items()
            }
        except InputError as error:
            raise InputError(str(error).replace(str(plain), str(file))) from error
