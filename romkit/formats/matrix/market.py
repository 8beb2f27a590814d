"""Matrix Market files. SciPy's reader would take `1,5` and `1.5D3` for other numbers."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from romkit.errors import InputError
from romkit.formats.matrix.entries import from_entries, mirrored, read_entries, require_room, whole

_BANNER = re.compile(
    r"%+ ?matrixmarket matrix (coordinate|array) (real|double|integer|complex|pattern) "
    r"(general|symmetric|skew-symmetric|hermitian)"
)
_VALUES = {"complex": ["real part", "imaginary part"], "pattern": []}


def is_market(lines: Sequence[str]) -> bool:
    return _banner(lines) is not None


def read_market(path: Path, lines: Sequence[str]) -> Any:
    """A `csr_array` from the coordinate layout, or a dense array from the array layout."""
    top = _banner(lines) or 0
    banner = _BANNER.fullmatch(" ".join(lines[top].lower().split()))
    if not banner or banner.group(1, 2) == ("array", "pattern"):
        raise InputError(
            f"{path}:{top + 1}: this Matrix Market header is not known. Write one such as: "
            "%%MatrixMarket matrix coordinate real general"
        )
    layout, field, symmetry = banner.groups()
    indices = ["row", "column"] if layout == "coordinate" else []
    start, (m, n, *stated) = _sizes(path, lines, top, 3 if indices else 2)
    below = int(symmetry == "skew-symmetric")
    count = (
        stated[0] if stated else m * n if symmetry == "general" else m * (m + 1 - 2 * below) // 2
    )
    require_room(path, (m, n), count)
    entries = read_entries(path, lines, start, indices + _VALUES.get(field, ["value"]))
    if len(entries) != count:
        raise InputError(
            f"{path}:{start}: the header promises {count:,} entries, but there are "
            f"{len(entries):,}. Copy or export the file again."
        )
    values = np.ones(count) if field == "pattern" else entries[:, -1]
    if field == "complex":
        values = entries[:, -2] + 1j * values
    if not indices and symmetry == "general":
        return values.reshape(n, m).T
    if indices:
        rows, columns = whole(path, entries[:, :2]).T
    else:
        columns, rows = np.array(np.triu_indices(m, below)) + 1
    matrix = from_entries(path, rows, columns, values, (m, n))
    matrix = matrix if symmetry == "general" else mirrored(path, matrix, symmetry)
    return matrix if indices else matrix.toarray()


def _banner(lines: Sequence[str]) -> int | None:
    found = (k for k, line in enumerate(lines[:20]) if re.search(r"(?i)%\s*matrixmarket", line))
    return next(found, None)


def _sizes(path: Path, lines: Sequence[str], top: int, count: int) -> tuple[int, list[int]]:
    """The number of the first line that is no comment, and the sizes on it."""
    number = top + 1
    for number in range(top + 2, len(lines) + 1):
        words = lines[number - 1].split()
        if words and not words[0].startswith(("%", "#")):
            if len(words) == count and all(re.fullmatch(r"[0-9]{1,30}", word) for word in words):
                return number, [int(word) for word in words]
            break
    wanted = ", ".join(["rows", "columns", "entries"][:count])
    raise InputError(f"{path}:{number}: expected the numbers of {wanted}. Export the matrix again.")
