"""Reading matrices by `FILE` or `FILE:NAME`."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

import numpy as np

from romkit.errors import InputError, suggest
from romkit.formats.matlab import UnreadArray
from romkit.formats.matrix.abaqus import AbaqusEntries, numbered_alike
from romkit.formats.matrix.contents import Contents, read_contents
from romkit.formats.matrix.entries import require_room
from romkit.formats.text import user_path

Source = str | os.PathLike[str]


def read_matrix(source: Source) -> Any:
    """The matrix in `FILE`, `FILE:NAME` or `FILE:sys.A{2}`, whatever its format.

    It is a `csr_array` if it was saved as sparse, and else a 2-D NumPy array; a vector is one
    column. Read the Abaqus files of one model through one `MatrixFiles`.
    """
    files = MatrixFiles()
    files.add(source)
    return files[source]


class MatrixFiles:
    """The matrices of one model: `add` every source, and then take `files[source]`.

    An Abaqus file lists only the unknowns that it has entries for. Those that were added are
    numbered together, so that a row means the same in each.
    """

    def __init__(self) -> None:
        self._contents: dict[Path, Contents] = {}
        self._matrices: dict[tuple[Path, str], Any] = {}
        self._abaqus: dict[tuple[Path, str], AbaqusEntries] = {}

    def add(self, source: Source) -> None:
        """Read a matrix, named as for `read_matrix`."""
        path, name = key = _split(source)
        array = _chosen(path, self._open(path), name)
        if isinstance(array, AbaqusEntries):
            self._abaqus[key] = array
        else:
            self._matrices[key] = _as_matrix(path, array)

    def names(self, source: Source) -> dict[str, str]:
        """Name → source, for each array in `FILE` or within the struct `FILE:NAME`."""
        path, struct = _split(source)
        prefix = f"{struct}." if struct else ""
        inside = [name for name in self._open(path).arrays if name and name.startswith(prefix)]
        return {name.removeprefix(prefix): f"{path}:{name}" for name in inside}

    def __getitem__(self, source: Source) -> Any:
        if self._abaqus.keys() - self._matrices.keys():
            numbered = numbered_alike(list(self._abaqus.values()))
            self._matrices.update(zip(self._abaqus, numbered, strict=True))
        return self._matrices[_split(source)]

    def _open(self, path: Path) -> Contents:
        if path not in self._contents:
            self._contents[path] = read_contents(path)
        return self._contents[path]


def describe_matrices(path: Source) -> dict[str, Any]:
    """The file's `format`, and the name, shape, nonzeros and symmetry of its `matrices`."""
    file, name = _split(path)
    contents = read_contents(file)
    arrays = {name: _chosen(file, contents, name)} if name else contents.arrays
    if contents.format == "table" and not name:
        arrays = {"matrix": arrays[""]}
    described = []
    for name, array in arrays.items():
        if isinstance(array, AbaqusEntries):
            array = numbered_alike([array])[0]
        if len(array.shape) <= 2:
            described.append({"name": name, **_description(_as_matrix(file, array))})
    if not described:
        raise InputError(f"{file}: it holds no matrix. Save an array of numbers with two axes.")
    return {"format": contents.format, "matrices": described}


def _description(matrix: Any) -> dict[str, Any]:
    rows, columns = matrix.shape
    with np.errstate(all="ignore"):
        symmetric = rows == columns > 0 and (
            abs(matrix - matrix.T).max() <= 1e-13 * abs(matrix).max()
        )
    nonzeros = int((matrix != 0).sum())
    return {"shape": [rows, columns], "nonzeros": nonzeros, "symmetric": bool(symmetric)}


def _split(source: Source) -> tuple[Path, str]:
    """The file and the name after it. The colon of a drive or a folder has a slash behind it."""
    text = os.fspath(source)
    file, colon, name = text.rpartition(":")
    if not colon or "/" in name or "\\" in name or os.path.exists(text):  # noqa: PTH110
        file, name = text, ""
    return user_path(file, Path()), name.strip()


def _chosen(path: Path, contents: Contents, name: str) -> Any:
    arrays = contents.arrays
    name = name.replace(" ", "") if contents.format == "MATLAB" else name
    if (key := name or contents.default) in arrays:
        return arrays[str(key)]
    if not arrays:
        raise InputError(
            f"{path}: it holds no array of numbers. Save plain matrices, not objects or text."
        )
    if not name:
        raise InputError(
            f"{path}: it holds several arrays. Name one, as in {path.name}:{next(iter(arrays))}. "
            + suggest("", arrays)
        )
    inside = [key for key in arrays if key.startswith((f"{name}.", f"{name}{{", f"{name}("))]
    remedy = suggest("", inside) if inside else suggest(name, filter(None, arrays))
    raise InputError(f"{path}: there is no array of numbers called {name}. {remedy}")


def _as_matrix(path: Path, array: Any) -> Any:
    from scipy import sparse

    if len(array.shape) > 2:
        raise InputError(f"{path}: the array has the shape {array.shape}. Save one with two axes.")
    if isinstance(array, UnreadArray):
        require_room(path, array.shape, int(np.prod(array.shape, dtype=float)))
        array = array[()]
    # MATLAB stores whole numbers in the smallest type, in which −1 would wrap around.
    array = array.astype(np.complex128 if array.dtype.kind == "c" else np.float64)
    if array.ndim < 2:
        array = array.reshape((-1, 1))
    if sparse.issparse(array):
        require_room(path, array.shape, array.nnz)
        return sparse.csr_array(array)
    return array
