"""The arrays of a MATLAB file of any version, by paths such as `sys.A{2}`."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from romkit.arrays import Array
from romkit.errors import InputError, suggest
from romkit.formats.hdf5 import local_item, open_hdf5
from romkit.formats.text import existing_file
from romkit.memory import require_memory

_NUMERIC_CLASS = re.compile(r"double|single|logical|u?int\d+")


@dataclass(frozen=True)
class UnreadArray:
    """A dense array of a version 7.3 file, which is HDF5 with the axes in reverse."""

    path: Path
    name: str
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    chunks: tuple[int, ...] | None

    def __getitem__(self, index: tuple[slice, ...]) -> Array:
        with open_hdf5(self.path) as file:
            try:
                return _numbers(local_item(file, self.name)[index[::-1]]).T
            except (OSError, KeyError, ValueError) as error:
                raise _unreadable(self.path, error) from error


def read_matlab(path: str | os.PathLike[str], name: str) -> Any:
    """The NumPy array or `csc_array` that MATLAB calls `name`: `K`, `sys.A{2}`, `runs(3).X`."""
    name = name.replace(" ", "")
    arrays = matlab_arrays(path, re.split(r"[.{(]", name)[0])
    if name not in arrays:
        inside = [key for key in arrays if key.startswith((f"{name}.", f"{name}{{", f"{name}("))]
        remedy = suggest("" if inside else name, inside or matlab_arrays(path))
        raise InputError(f"{path}: there is no array of numbers called {name}. {remedy}")
    array = arrays[name]
    if not isinstance(array, UnreadArray):
        return array
    size = math.prod(array.shape) * array.dtype.itemsize
    require_memory(size, f"{path}: {name}", "Save a smaller array.")
    return array[()]


def matlab_arrays(path: str | os.PathLike[str], variable: str | None = None) -> dict[str, Any]:
    """Each array of numbers in the file, or within one variable of it, by its path.

    Cells and structs are counted from 1, down the columns. Text and objects are left out.
    """
    import h5py
    from scipy.io import loadmat

    file = existing_file(path)
    try:
        if h5py.is_hdf5(file):
            with open_hdf5(file) as root:
                names = [n for n in root if not n.startswith("#") and variable in (None, n)]
                seen: set[Any] = set()
                walks = [_stored(file.absolute(), n, local_item(root, n), seen) for n in names]
                return dict(pair for walk in walks for pair in walk)
        with file.open("rb") as stream:
            wanted = None if variable is None else [variable]
            loaded = loadmat(stream, variable_names=wanted, spmatrix=False)
        names = [name for name in loaded if not name.startswith("__")]
        return dict(pair for name in names for pair in _loaded(name, loaded[name]))
    except InputError:
        raise
    except Exception as error:  # SciPy's parser raises errors of a dozen types at a damaged file.
        raise _unreadable(file, error) from error


def _loaded(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """The arrays within a value that SciPy has read."""
    from scipy.io.matlab import MatlabFunction, MatlabOpaque

    if hasattr(value, "tocsc"):
        yield name, _checked(value.tocsc())
    elif not isinstance(value, np.ndarray) or isinstance(value, MatlabFunction | MatlabOpaque):
        return
    elif value.dtype.names:
        for k, struct in enumerate(value.ravel("F"), 1):
            owner = name if value.size == 1 else f"{name}({k})"
            for member in value.dtype.names:
                yield from _loaded(f"{owner}.{member}", struct[member])
    elif value.dtype.kind == "O":
        for k, cell in enumerate(value.ravel("F"), 1):
            yield from _loaded(f"{name}{{{k}}}", cell)
    elif value.dtype.kind in "biufc":
        yield name, value


def _stored(path: Path, name: str, item: Any, seen: set[Any]) -> Iterator[tuple[str, Any]]:
    """The arrays within a group or dataset of a version 7.3 file."""
    kind = item.attrs.get("MATLAB_class", "")
    kind = kind.decode() if isinstance(kind, bytes) else str(kind)
    if "MATLAB_sparse" in item.attrs:
        yield name, _sparse(item)
    elif item.attrs.get("MATLAB_empty"):
        if _NUMERIC_CLASS.fullmatch(kind) and item.size <= 32 and 0 in item[()]:
            yield name, np.zeros(item[()].ravel())  # An empty array stores its shape as its data.
    elif _NUMERIC_CLASS.fullmatch(kind):
        dtype = _numbers(np.zeros(0, item.dtype)).dtype
        chunks = item.chunks and item.chunks[::-1]
        yield name, UnreadArray(path, item.name, item.shape[::-1], dtype, chunks)
    elif kind in ("cell", "struct"):
        if item.id in seen:
            raise ValueError(f"{name} refers to a {kind} that is already in use")
        seen.add(item.id)
        for suffix, member in _members(item, kind):
            yield from _stored(path, name + suffix, member, seen)


def _members(item: Any, kind: str) -> Iterator[tuple[str, Any]]:
    if kind == "cell":
        yield from ((f"{{{k}}}", cell) for k, cell in enumerate(_referred(item), 1))
        return
    for key in item:
        member = local_item(item, key)
        if "MATLAB_class" in member.attrs:
            yield f".{key}", member
        else:  # In an array of structs, each member is a list of references.
            yield from ((f"({k}).{key}", one) for k, one in enumerate(_referred(member), 1))


def _referred(references: Any) -> Iterator[Any]:
    file = references.file
    return (local_item(file, file[reference].name) for reference in references[()].flat)


def _sparse(group: Any) -> Any:
    from scipy.sparse import csc_array

    starts, rows, values = (
        local_item(group, key)[()].ravel() if key in group else np.zeros(0)
        for key in ("jc", "ir", "data")
    )
    parts = _numbers(values), rows.astype(np.int64), starts.astype(np.int64)
    return _checked(csc_array(parts, shape=(int(group.attrs["MATLAB_sparse"]), len(starts) - 1)))


def _checked(matrix: Any) -> Any:
    """SciPy's sparse kernels trust the indices, so a damaged file could crash them."""
    matrix.check_format(full_check=True)
    return matrix


def _numbers(stored: Array) -> Array:
    return stored["real"] + 1j * stored["imag"] if stored.dtype.names else stored


def _unreadable(path: Path, error: Exception) -> InputError:
    return InputError(
        f"{path}: this is not a MATLAB file, or it is damaged ({error}). "
        "Save it again, with -v7 or -v7.3."
    )
