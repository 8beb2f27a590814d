"""The arrays of `.npy` and `.npz` files."""

from __future__ import annotations

import zipfile
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np

from romkit.arrays import Array
from romkit.errors import InputError
from romkit.formats.series.variable import Index, Variable, reading


def npy_variable(path: Path) -> Variable:
    with reading(path, "a .npy file"), path.open("rb") as stream:
        shape, by_columns, dtype = _header(stream)
    if dtype.kind not in "biufcmM":
        raise InputError(f"{path}: it holds values of the type {dtype}. Save an array of numbers.")
    chunks = (*shape[:-1], 1) if by_columns else None
    return Variable("state", shape, dtype, partial(_mapped, path.absolute()), "mapped", chunks)


def npy_steps(paths: list[Path]) -> Variable:
    """Files of one state each, as one array with time first."""
    states = [npy_variable(path) for path in paths]
    for path, state in zip(paths, states, strict=True):
        if state.shape != states[0].shape or state.dtype.kind in "mM":
            raise InputError(
                f"{path}: it holds {state.dtype} of the shape {state.shape}, and {paths[0].name} "
                f"has the shape {states[0].shape}. Name only files with one state of the series."
            )
    dtype = np.result_type(*{state.dtype for state in states})
    return Variable(
        "state", (len(paths), *states[0].shape), dtype, partial(_steps, states), "sliced"
    )


def npz_variables(path: Path) -> dict[str, Variable]:
    variables = {}
    with reading(path, "a .npz file"), zipfile.ZipFile(path) as archive:
        for member in archive.namelist():
            if member.endswith(".npy"):
                with archive.open(member) as stream:
                    shape, _, dtype = _header(stream)
                if dtype.kind in "biufcmM":
                    name = member.removesuffix(".npy")
                    variables[name] = Variable(name, shape, dtype, partial(_member, path, member))
    return variables


def _header(stream: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    if np.lib.format.read_magic(stream) == (1, 0):
        return np.lib.format.read_array_header_1_0(stream)
    return np.lib.format.read_array_header_2_0(stream)


def _mapped(path: Path, index: Index) -> Array:
    with reading(path, "a .npy file"):
        array: Array = np.load(path, mmap_mode="r", allow_pickle=False)[index]
        return array


def _steps(states: list[Variable], index: Index) -> Array:
    return np.stack([state.read(index[1:]) for state in states[index[0] if index else slice(None)]])


def _member(path: Path, member: str, index: Index) -> Array:
    with reading(path, "a .npz file"), zipfile.ZipFile(path) as zipped, zipped.open(member) as file:
        return np.lib.format.read_array(file, allow_pickle=False)[index]
