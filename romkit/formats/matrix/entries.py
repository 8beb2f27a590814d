"""Lists of entries in text, and the sparse matrices that they stand for."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from romkit.arrays import Array
from romkit.errors import InputError
from romkit.formats.text import parse_number
from romkit.memory import require_memory

_LARGEST_INDEX = 2**53  # Up to here, a float holds each whole number.


def require_room(path: Path, shape: Sequence[int], entries: int) -> None:
    """Refuse a matrix that cannot fit, before anything is set aside for it."""
    require_memory(
        16 * sum(shape) + 16 * entries,
        f"{path}: a matrix of {' × '.join(f'{n:,}' for n in shape)} with {entries:,} entries",
        "Check the sizes that the file states.",
    )


def read_entries(path: Path, lines: Sequence[str], start: int, columns: Sequence[str]) -> Array:
    """A row of finite numbers for each line from `start` on that is not blank."""
    body = lines[start:]
    if any(map(str.strip, body)):
        with suppress(ValueError):
            entries = np.loadtxt(body, comments=None, ndmin=2)
            if entries.shape[1] == len(columns) and np.isfinite(entries).all():
                return entries
    rows = []
    for number, line in enumerate(body, start + 1):
        if not line.strip() or line.lstrip().startswith(("%", "#")):
            continue
        rows.append([parse_number(word) for word in line.split()])
        if len(rows[-1]) != len(columns) or None in rows[-1]:
            raise InputError(
                f"{path}:{number}: expected {', '.join(columns)}, but found {line.strip()[:60]!r}. "
                "Give finite numbers with decimal points, or export the matrix again."
            )
    return np.array(rows, dtype=np.float64).reshape(-1, len(columns))


def whole(path: Path, numbers: Array) -> Array:
    """Indices that were read as floats."""
    wrong = numbers[(numbers != np.round(numbers)) | (abs(numbers) > _LARGEST_INDEX)]
    if wrong.size:
        raise InputError(f"{path}: {wrong[0]:g} is not an index. Export the matrix again.")
    return numbers.astype(np.int64)


def from_entries(path: Path, rows: Array, columns: Array, values: Array, shape: Any) -> Any:
    """The matrix with these entries, counted from 1. Repeated ones add up."""
    from scipy.sparse import csr_array

    require_room(path, shape, len(values))
    outside = (rows < 1) | (rows > shape[0]) | (columns < 1) | (columns > shape[1])
    if outside.any():
        k = outside.argmax()
        raise InputError(
            f"{path}: the entry ({rows[k]}, {columns[k]}) is outside a matrix of {shape[0]} × "
            f"{shape[1]}. Count rows and columns from 1, and check the size."
        )
    return csr_array((values, (rows - 1, columns - 1)), shape=shape)


def has_both_triangles(matrix: Any) -> bool:
    """Whether any entry off the diagonal is stored together with its mirror image."""
    from scipy.sparse import tril

    stored = matrix.copy()
    stored.data = np.ones(stored.nnz, dtype=bool)
    return bool(tril(stored.multiply(stored.T), -1).nnz)


def mirrored(path: Path, half: Any, symmetry: str = "symmetric") -> Any:
    """The whole of a symmetric, skew-symmetric or hermitian matrix."""
    from scipy.sparse import tril, triu

    if half.shape[0] != half.shape[1] or has_both_triangles(half):
        raise InputError(
            f"{path}: the header says {symmetry}, but the entries are not one triangle of a "
            "square matrix. Save one triangle, or mark the matrix as general."
        )
    image = (tril(half, -1) + triu(half, 1)).T
    if symmetry == "hermitian":
        image = image.conj()
    return (half - image if symmetry == "skew-symmetric" else half + image).tocsr()
