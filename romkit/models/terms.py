"""Users' matrices, vectors and indices, checked as they enter a model."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from romkit.arrays import Array, numeric, real_array, vector
from romkit.errors import InputError, under
from romkit.models.expression import Expression, parse
from romkit.models.outputs import Outputs
from romkit.models.parameters import named


class Term(NamedTuple):
    """A coefficient, and the matrix, vector or indices that it goes with."""

    coefficient: Expression
    value: Any


def as_matrix(given: Any, what: str) -> Any:
    """A float64 CSR copy of a real, finite matrix, sparse or dense."""
    if not sparse.issparse(given):
        given = real_array(given, what)
    if given.ndim != 2 or 0 in given.shape:
        raise InputError(f"{what} has the shape {given.shape}. Give a matrix.")
    if given.dtype.kind == "c":
        raise InputError(f"{what} is complex. Give real numbers.")
    matrix = sparse.csr_array(given.astype(np.float64), copy=True)
    matrix.sum_duplicates()
    if not np.isfinite(matrix.data).all():
        entries = matrix.tocoo()
        k = int(np.argmin(np.isfinite(entries.data)))
        raise InputError(
            f"{what} holds {entries.data[k]} in row {entries.row[k]}, column {entries.col[k]} "
            "(counted from 0). Give finite numbers."
        )
    return matrix


def as_square(given: Any, what: str, size: int | None) -> Any:
    """A square matrix, with `size` rows if that is known."""
    matrix = as_matrix(given, what)
    rows, columns = matrix.shape
    if rows != columns or size not in (None, rows):
        wanted = "a square one" if size is None else f"one of {size} × {size}, like the stiffness"
        raise InputError(f"{what} is {rows} × {columns}. Give {wanted}.")
    return matrix


def as_indices(given: Any, what: str, size: int) -> Array:
    """Sorted, distinct row numbers, from numbers or from a mask."""
    indices = np.atleast_1d(numeric(list(given) if isinstance(given, set) else given, what)).ravel()
    if indices.dtype.kind == "b" and len(indices) == size:
        indices = np.flatnonzero(indices)
    if indices.dtype.kind in "bc" or (indices != np.round(indices)).any() or len(indices) == 0:
        raise InputError(f"{what} must be one or more row numbers, or a mask of {size} entries.")
    if (wrong := indices[(indices < -size) | (indices >= size)]).size:
        raise InputError(f"{what} include {wrong[0]:g}. Count the rows from 0 to {size - 1}.")
    return np.unique(indices.astype(np.int64) % size)


def as_terms(
    given: Any, key: str, known: Collection[str], check: Callable[[Any, str], Any]
) -> tuple[Term, ...]:
    """A matrix or vector, one term, or a list of terms; `check` converts each value."""
    if given is None:
        return ()
    listed = isinstance(given, list | tuple) and (not given or any(map(_is_term, given)))
    terms = []
    for index, item in enumerate(given if listed else [given]):
        coefficient, value = item if _is_term(item) else (1.0, item)
        what = f"{key} term {index + 1}" if listed else f"the {key}"
        with under(key, index):
            terms.append(
                Term(parse(coefficient, known, f"the coefficient of {what}"), check(value, what))
            )
    return tuple(terms)


def _is_term(item: object) -> bool:
    if not isinstance(item, list | tuple) or len(item) != 2:
        return False
    is_array = isinstance(item[1], list | tuple) or np.ndim(item[1]) > 0
    return is_array and (np.isscalar(item[0]) or isinstance(item[0], Expression))


def as_fixed(given: Any, known: Collection[str], size: int) -> tuple[Term, ...]:
    """Prescribed values from `(indices, coefficient)` pairs. Where two overlap, the later holds."""
    terms: list[Term] = []
    listed = given if isinstance(given, Iterable) else () if given is None else [given]
    for index, item in enumerate(listed):
        with under("fixed", index):
            if not isinstance(item, list | tuple) or len(item) != 2:
                raise InputError("fixed must be a list of pairs. Give [(indices, value), ...].")
            rows = as_indices(item[0], f"the indices of fixed entry {index + 1}", size)
            value = parse(item[1], known, f"the value of fixed entry {index + 1}")
        terms = [Term(term.coefficient, np.setdiff1d(term.value, rows)) for term in terms]
        terms.append(Term(value, rows))
    return tuple(term for term in terms if len(term.value))


def as_outputs(given: object, size: int) -> Outputs:
    """Outputs from name → vector, or name → `{"max": indices}`."""
    blocks = {}
    for name, value in named(given, "outputs").items():
        with under("outputs", name):
            if isinstance(value, Mapping) and list(value.keys()) == ["max"]:
                rows = as_indices(value["max"], f"the indices of the output {name}", size)
                blocks[name] = sparse.eye_array(size, format="csr")[rows]
            else:
                blocks[name] = sparse.csr_array(vector(value, f"the output {name}", size)[None])
    matrix = sparse.vstack([sparse.csr_array((0, size)), *blocks.values()], format="csr")
    return Outputs(tuple(blocks), tuple(block.shape[0] for block in blocks.values()), matrix)
