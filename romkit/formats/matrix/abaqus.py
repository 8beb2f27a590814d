"""What Abaqus's *MATRIX OUTPUT writes: entries by node and degree of freedom, with no size."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from romkit.arrays import Array
from romkit.errors import InputError
from romkit.formats.matrix.entries import (
    from_entries,
    has_both_triangles,
    mirrored,
    read_entries,
    whole,
)

_BY_NODE = ["node", "dof", "node", "dof", "value"]
_BY_EQUATION = ["row", "column", "value"]
_LOAD = ["node", "dof", "value"]
_AS_ABAQUS_WRITES = re.compile(r"(?:-?\d+ ){2}(?:-?\d+ \d+ )?[-+]?\d\.\d{10,}[eEdD][-+]\d+")


@dataclass(frozen=True, eq=False)
class AbaqusEntries:
    """`unknowns` is entries × axes × (node, dof). In the coordinate form, it holds (row, 0)."""

    path: Path
    unknowns: Array
    values: Array
    by_node: bool


def is_abaqus(path: Path, lines: Sequence[str]) -> bool:
    """A table may have three or five columns too, so the suffix or the digits must agree."""
    words = _first_entry(lines)
    if _is_load(lines) or _AS_ABAQUS_WRITES.fullmatch(" ".join(words)):
        return True
    indexed = len(words) in (3, 5) and all(re.fullmatch(r"-?\d+", word) for word in words[:-1])
    return indexed and path.name.lower().removesuffix(".gz").endswith(".mtx")


def read_abaqus(path: Path, lines: Sequence[str]) -> AbaqusEntries:
    """The entries of a matrix in either form, or of a load."""
    columns = _BY_NODE if len(_first_entry(lines)) == 5 else _BY_EQUATION
    columns = _LOAD if _is_load(lines) else columns
    plain = ["" if "*" in line[:1] else line.replace(",", " ") for line in lines]
    entries = read_entries(path, plain, 0, columns)
    indices = whole(path, entries[:, :-1])
    if len(_distinct(indices)[0]) < len(indices):
        raise InputError(f"{path}: an entry is given twice. Export one assembled matrix to a file.")
    if columns is _BY_EQUATION:
        unknowns = np.stack([indices, np.zeros_like(indices)], axis=-1)
    else:
        unknowns = indices.reshape(len(indices), len(columns) // 2, 2)
    return AbaqusEntries(path, unknowns, entries[:, -1], columns is not _BY_EQUATION)


def numbered_alike(files: Sequence[AbaqusEntries]) -> list[Any]:
    """Each file's matrix, on the unknowns of all the files, in the order of node and dof."""
    for file in files:
        if file.by_node != files[0].by_node:
            raise InputError(
                f"{files[0].path} and {file.path}: one counts nodes and the other equations, so "
                "their rows cannot be matched. Export both with the same FORMAT."
            )
    unknowns = np.concatenate([file.unknowns.reshape(-1, 2) for file in files])
    numbers = _distinct(unknowns)[1] if files[0].by_node else unknowns[:, 0]
    size = int(numbers.max(initial=0))
    ends = np.cumsum([file.unknowns.size // 2 for file in files])
    return [
        _matrix(file, own.reshape(file.unknowns.shape[:2]), size)
        for file, own in zip(files, np.split(numbers, ends[:-1]), strict=True)
    ]


def _matrix(file: AbaqusEntries, numbers: Array, size: int) -> Any:
    rows = numbers[:, 0]
    if numbers.shape[1] == 1:
        return from_entries(file.path, rows, np.ones_like(rows), file.values, (size, 1)).toarray()
    matrix = from_entries(file.path, rows, numbers[:, 1], file.values, (size, size))
    return matrix if has_both_triangles(matrix) else mirrored(file.path, matrix)


def _distinct(rows: Array) -> tuple[Array, Array]:
    """The distinct rows in order, and each row's rank from 1; far faster than `np.unique`."""
    order = np.lexsort(rows.T[::-1])
    is_new = np.ones(len(rows), dtype=bool)
    is_new[1:] = np.diff(rows[order], axis=0).any(axis=1)
    ranks = np.empty_like(order)
    ranks[order] = np.cumsum(is_new)
    return rows[order[is_new]], ranks


def _is_load(lines: Sequence[str]) -> bool:
    return any(line.upper().startswith(("*CLOAD", "*CFLUX")) for line in lines[:20])


def _first_entry(lines: Sequence[str]) -> list[str]:
    entries = (line for line in lines if line.strip() and not line.startswith(("*", "#", "%")))
    return next(entries, "")[:500].replace(",", " ").split()
