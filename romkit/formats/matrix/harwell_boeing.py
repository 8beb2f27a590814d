"""Harwell–Boeing files: compressed columns, in the fixed widths of Fortran's formats."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from romkit.arrays import Array
from romkit.errors import InputError
from romkit.formats.matrix.entries import from_entries, mirrored, require_room, whole

_TYPE = re.compile(r"(?i)\s*([RICP][SUHZR][AE])((?:\s+[0-9]{1,30}){3,4})\s*")
_FORMAT = re.compile(
    r"\((?:(-?[0-9])P,?)?([1-9][0-9]{0,2})?[IEDFG]S?([1-9][0-9]?)(?:\.([0-9]{1,2})(?:E[0-9])?)?\)"
)
# Fortran drops the letter from an exponent of three digits: 0.1-100.
_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+))(?:E([-+]?\d{1,4})|([-+]\d{1,4}))?", re.ASCII)
_SYMMETRIES = {"S": "symmetric", "H": "hermitian", "Z": "skew-symmetric"}


def is_harwell_boeing(lines: Sequence[str]) -> bool:
    return len(lines) > 3 and _TYPE.fullmatch(lines[2]) is not None


def read_harwell_boeing(path: Path, lines: Sequence[str]) -> dict[str, Any]:
    """The `matrix` and, if there are any, the right-hand sides `rhs` as columns."""
    kind, *sizes = lines[2].upper().split()
    m, n, count = map(int, sizes[:3])
    if kind[0] not in "RI" or kind[2] != "A":
        raise InputError(
            f"{path}:3: the Harwell–Boeing type {kind} is not supported. "
            "Export a real, assembled matrix (RSA or RUA)."
        )
    require_room(path, (m, n), count)
    cards = lines[1].split()
    has_rhs = len(cards) > 4 and bool(cards[4].strip("0"))
    formats = re.findall(r"\([^()]*\)", lines[3].upper().replace(" ", ""))
    if len(formats) < 3 + has_rhs:
        raise InputError(f"{path}:4: a Fortran format is missing. Export the matrix again.")

    blocks = _Blocks(path, lines, 4 + has_rhs)
    starts = whole(path, blocks.read(n + 1, formats[0]))
    rows = whole(path, blocks.read(count, formats[1]))
    values = blocks.read(count, formats[2])
    if starts[0] != 1 or starts[-1] != count + 1 or (np.diff(starts) < 0).any():
        raise InputError(
            f"{path}: the column pointers do not rise from 1 to {count + 1}. "
            "Export the matrix again."
        )
    columns = np.repeat(np.arange(1, n + 1), np.diff(starts))
    matrix = from_entries(path, rows, columns, values, (m, n))
    if kind[1] in _SYMMETRIES:
        matrix = mirrored(path, matrix, _SYMMETRIES[kind[1]])
    if not has_rhs:
        return {"matrix": matrix}
    if not (full := re.match(r"(?i)\s*F[A-Z ]{0,2}\s*([0-9]{1,9})\b", lines[4])):
        raise InputError(
            f"{path}:5: only full right-hand sides (type F) are supported. "
            "Export the matrix without one, and the load on its own."
        )
    sides = int(full[1])
    return {"matrix": matrix, "rhs": blocks.read(sides * m, formats[3]).reshape(sides, m).T}


class _Blocks:
    """Reads one block of numbers after another, each from a new line."""

    def __init__(self, path: Path, lines: Sequence[str], start: int) -> None:
        self.path, self.lines, self.start = path, lines, start

    def read(self, count: int, fortran: str) -> Array:
        if not (parts := _FORMAT.fullmatch(fortran)):
            raise InputError(
                f"{self.path}:4: the Fortran format {fortran[:30]} is not supported. "
                "Save the matrix as Matrix Market."
            )
        scale, repeat, width, decimals = (int(part or 0) for part in parts.groups())
        repeat, start = repeat or 1, self.start
        self.start += -(-count // repeat)
        # A last line with no line break may have lost the end of a number, such as its exponent.
        last_width = ((count - 1) % repeat + 1) * width
        if self.start + (count > 0 and len(self.lines[-1]) < last_width) > len(self.lines):
            raise InputError(
                f"{self.path}: the file is cut short. "
                "Copy it again or, if it is whole, end it with a line break."
            )
        block = "\n".join(self.lines[start : self.start]).upper().replace("D", "E")
        # Some writers, SciPy among them, part their numbers by blanks and ignore the widths.
        words = block.split()
        if len(words) != count:
            cuts = range(0, repeat * width, width)
            words = [line[k : k + width].strip() for line in block.split("\n") for k in cuts]
        words = words[:count]
        if not scale and (not decimals or block.count(".") == count):
            with suppress(ValueError):
                if np.isfinite(numbers := np.array(words, dtype=np.float64)).all():
                    return numbers
        numbers = np.array([_number(word, scale, decimals) for word in words])
        if not np.isfinite(numbers).all():
            k = int(np.isfinite(numbers).argmin())
            raise InputError(
                f"{self.path}:{start + k // repeat + 1}: expected a number in the format "
                f"{fortran}, but found {words[k][:40]!r}. Copy or export the file again."
            )
        return numbers


def _number(word: str, scale: int, decimals: int) -> float:
    """As Fortran reads: the format supplies a missing point, and a missing exponent."""
    if not (parts := _NUMBER.fullmatch(word)):
        return math.nan
    exponent = int(parts[2] or parts[3] or -scale) - (0 if "." in parts[1] else decimals)
    return float(f"{parts[1]}e{exponent}")
