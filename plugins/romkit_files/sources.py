"""Options that name matrix files, and the arrays that they stand for."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator

import romkit
from romkit.formats import MatrixFiles

Key = tuple[str | int, ...]
Term = tuple[float | str, Any]
Terms = Path | list[tuple[float | str, Path]] | tuple[float | str, Path]


def _file_as_path(value: object) -> object:
    """No expression has a suffix or a colon; 1.e3 is a number."""
    is_file = isinstance(value, str) and re.search(r"\.(?![eE][-+]?\d)[^\W\d]|[:\\]", value)
    return Path(str(value)) if is_file else value


Initial = Annotated[float | str | Path, AfterValidator(_file_as_path)]


@contextmanager
def blaming(*key: str | int) -> Iterator[None]:
    """Lay an `InputError` of this block on the option `key`."""
    try:
        yield
    except romkit.InputError as error:
        error.key = key
        raise


def read_sources(options: Mapping[str, Any], files: MatrixFiles | None = None) -> dict[str, Any]:
    """`options`, with a matrix in the place of each path. All share one numbering."""
    files = files or MatrixFiles()

    def visit(value: Any, key: Key, action: Any) -> Any:
        if isinstance(value, Path):
            with blaming(*key):
                return action(value)
        if isinstance(value, Mapping):
            return {name: visit(item, (*key, name), action) for name, item in value.items()}
        if isinstance(value, list | tuple):
            return type(value)(visit(item, (*key, k), action) for k, item in enumerate(value))
        return value

    visit(options, (), files.add)
    return dict(visit(options, (), files.__getitem__))


def as_terms(given: Any) -> list[Term]:
    """Nothing, a matrix, one term or several, as a list of terms."""
    if given is None or isinstance(given, list):
        return given or []
    return [given if isinstance(given, tuple) else (1.0, given)]


def vectors(matrix: Any, size: int, key: Key, *, by_rows: bool) -> list[Any]:
    """The rows or columns of a matrix; the other ones, if only they have `size` entries."""
    if size not in matrix.shape:
        raise romkit.InputError(
            f"{'.'.join(map(str, key))} is {matrix.shape[0]} × {matrix.shape[1]}, but there are "
            f"{size} unknowns. Give {'rows' if by_rows else 'columns'} of {size} entries.",
            key,
        )
    rows = matrix if by_rows else matrix.T
    rows = rows if rows.shape[1] == size else rows.T
    return [rows[[k]] for k in range(rows.shape[0])]


def size_of(terms: Mapping[str, list[Term]]) -> int:
    """The number of rows that all these square matrices share."""
    first = next(iter(terms))
    if not terms[first]:
        raise romkit.InputError(f"{first} has no terms. Give at least one.", first)
    size: int = terms[first][0][1].shape[0]
    for key, listed in terms.items():
        for index, (_, matrix) in enumerate(listed):
            if matrix.shape != (size, size):
                like = f"one of {size} × {size}, like the first of {first}"
                raise romkit.InputError(
                    f"{key} holds a matrix of {matrix.shape[0]} × {matrix.shape[1]}. "
                    f"Give {'a square one' if (key, index) == (first, 0) else like}.",
                    (key, index),
                )
    return size


def require_time(setup: romkit.Setup, reason: str) -> None:
    if setup.time is None:
        raise romkit.InputError(
            f"{reason}, but the case file gives no time. "
            "Add a line such as time: {end: 10, step: 0.1}, or time: steady.",
            "time",
        )
