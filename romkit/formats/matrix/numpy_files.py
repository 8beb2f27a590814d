"""The matrices of `.npy` and `.npz` files, SciPy's sparse ones included."""

from __future__ import annotations

import io
import math
import zipfile
from pathlib import Path
from typing import IO, Any

import numpy as np

from romkit.errors import InputError
from romkit.formats.matrix.entries import require_room


def read_numpy(path: Path, content: bytes) -> dict[str, Any]:
    """Each array of numbers by its name. Pickled objects are never read."""
    try:
        if content.startswith(b"PK"):
            return _archive(path, content)
        array = _array(path, io.BytesIO(content))
        return {} if array is None else {"matrix": array}
    except InputError:
        raise
    except Exception as error:  # Zip, NumPy and SciPy raise many types at a damaged file.
        raise InputError(
            f"{path}: this is not a NumPy file, or it is damaged ({error}). Save it again."
        ) from error


def _archive(path: Path, content: bytes) -> dict[str, Any]:
    from scipy.sparse import load_npz

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = [name for name in archive.namelist() if name.endswith(".npy")]
        arrays = {name[:-4]: _array(path, archive.open(name)) for name in members}
    if not {"format", "shape", "data"} <= arrays.keys():
        return {name: array for name, array in arrays.items() if array is not None}
    require_room(path, arrays["shape"].tolist(), arrays["data"].size)
    matrix = load_npz(io.BytesIO(content))
    if hasattr(matrix, "check_format"):
        matrix.check_format(full_check=True)  # SciPy's kernels trust the indices.
    return {"matrix": matrix}


def _array(path: Path, stream: IO[bytes]) -> Any:
    """The array, or None if it does not hold numbers."""
    npy = np.lib.format
    is_first = npy.read_magic(stream) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if is_first else npy.read_array_header_2_0)(stream)
    require_room(path, shape, math.prod(shape))
    stream.seek(0)
    return npy.read_array(stream, allow_pickle=False) if dtype.kind in "biufc" else None
