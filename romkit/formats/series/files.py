"""The files that a path, a pattern or a list names, in the order of their steps."""

from __future__ import annotations

import glob
import os
import re
import reprlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from romkit.errors import InputError
from romkit.formats.text import at_home, existing_file

Source = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]

TABLES = (".csv", ".tsv", ".txt", ".dat")


def find_files(source: Source) -> tuple[list[Path], bool]:
    """The files, and whether they were given as a pattern or a list."""
    if isinstance(source, str | os.PathLike):
        path = at_home(source)
        if os.path.exists(path) or not re.search(r"[*?\[]", str(path)):  # noqa: PTH110
            return [existing_file(path)], False
        return _matches(path), True
    paths = list(source) if isinstance(source, list | tuple) else []
    if not paths or not all(isinstance(path, str | os.PathLike) for path in paths):
        raise InputError(
            f"the file is {reprlib.repr(source)}. Give a path, a pattern or a list of paths."
        )
    return [existing_file(path) for path in paths], True


def _matches(pattern: Path) -> list[Path]:
    # A folder that exists is meant as it is written, even with brackets in its name.
    folder = next(parent for parent in pattern.parents if parent.is_dir())
    rest = str(pattern.relative_to(folder))
    names = glob.glob(rest, root_dir=folder, recursive=True)  # noqa: PTH207 (skips hidden files)
    paths = [folder / name for name in _in_natural_order(names) if (folder / name).is_file()]
    if not paths:
        raise InputError(f"{pattern}: no file matches. Check the pattern and the folder.")
    if len(suffixes := sorted({file_kind(path) for path in paths})) > 1:
        raise InputError(
            f"{pattern}: this matches files of several kinds ({', '.join(suffixes)}). "
            "End the pattern with one suffix."
        )
    return paths


def _in_natural_order(names: list[str]) -> list[str]:
    """`step2` before `step10`, and `t0.25` before `t0.5`.

    `flow0.9`, `flow0.10` is how ParaView counts steps. So digits after a point count as a whole
    number if they rise evenly or end in a needless zero, and otherwise as decimals.
    """

    def order(number: str) -> list[str]:
        def key(name: str) -> tuple[list[Any], str]:
            parts = re.split(f"({number})", name)
            return [float(part) if k % 2 else part for k, part in enumerate(parts)], name

        return sorted(names, key=key)

    counted, decimal = order(r"\d+"), order(r"\d+(?:\.\d+)?(?:[eE][-+]\d+)?")
    padded = {tuple(re.findall(r"\d+\.[1-9]\d*0(?!\d)", name)) for name in names}
    if counted == decimal or len(padded) > 1:
        return counted
    numbers = [re.findall(r"\d+", name) for name in counted]
    varying = [digits for digits in zip(*numbers, strict=False) if len(set(digits)) > 1]
    gaps = set(np.diff([float(digits) for digits in varying[0]])) if len(varying) == 1 else set()
    return counted if len(gaps) == 1 and len(names) > 2 else decimal


def file_kind(path: Path) -> str:
    """The suffix in lower case; for a gzipped table, the one before `.gz`."""
    inner = Path(path.name.lower().removesuffix(".gz")).suffix
    return inner if inner in TABLES else path.suffix.lower()
