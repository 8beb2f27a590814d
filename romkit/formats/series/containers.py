"""The arrays of HDF5, NetCDF and MATLAB files."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from romkit.arrays import Array
from romkit.errors import InputError
from romkit.formats.hdf5 import local_item, open_hdf5
from romkit.formats.matlab import UnreadArray, matlab_arrays
from romkit.formats.series.conventions import ATTRIBUTES, decoded
from romkit.formats.series.variable import Index, Variable, reading


def hdf5_or_netcdf_variables(path: Path) -> dict[str, Variable]:
    """NetCDF 4 is HDF5, and shares its suffix with NetCDF 3, so the content decides."""
    with path.open("rb") as stream:
        magic = stream.read(4)
    if magic == b"CDF\x05":
        raise InputError(f"{path}: romkit cannot read CDF-5. Convert it with: nccopy -k nc4 IN OUT")
    listing = _netcdf3_variables if magic.startswith(b"CDF") else _hdf5_variables
    return {variable.name: decoded(variable, path) for variable in listing(path.absolute())}


def matlab_variables(path: Path) -> dict[str, Variable]:
    variables = {}
    for name, array in matlab_arrays(path).items():
        if isinstance(array, UnreadArray):
            chunks = array.chunks or (*array.shape[:-1], 1)
            read = array.__getitem__
            variables[name] = Variable(name, array.shape, array.dtype, read, "sliced", chunks)
        elif isinstance(array, np.ndarray):
            variables[name] = Variable.of(name, array)
        else:
            variables[name] = Variable(name, array.shape, array.dtype, partial(_dense, array))
    return variables


def _dense(matrix: Any, index: Index) -> Array:
    return np.asarray(matrix.toarray()[index])


def _hdf5_variables(path: Path) -> list[Variable]:
    variables = []
    with reading(path, "HDF5"), open_hdf5(path) as file:
        names: list[str] = []
        file.visit(names.append)
        for name in names:
            item = file[name]
            is_bare_dimension = "not a netCDF variable" in str(item.attrs.get("NAME"))
            if (
                getattr(item, "shape", None)
                and item.dtype.kind in "biufc"
                and not is_bare_dimension
            ):
                read = partial(_read_hdf5, path, name)
                described = _dimensions(item), _attributes(item.attrs)
                variables.append(
                    Variable(name, item.shape, item.dtype, read, "sliced", item.chunks, *described)
                )
    return variables


def _dimensions(dataset: Any) -> tuple[str, ...]:
    """The name of each axis: that of its dimension scale, or else its label."""
    if dataset.is_scale and dataset.ndim == 1:
        return (dataset.name.lstrip("/"),)
    names = tuple(axis[0].name.lstrip("/") if len(axis) else axis.label for axis in dataset.dims)
    return names if any(names) else ()


def _read_hdf5(path: Path, name: str, index: Index) -> Array:
    with reading(path, "HDF5"), open_hdf5(path) as file:
        return np.asarray(local_item(file, name)[index])


def _netcdf3_variables(path: Path) -> list[Variable]:
    return [
        Variable(
            name,
            stored.shape,
            stored.data.dtype,
            partial(_read_netcdf3, path, name),
            "sliced",
            dimensions=stored.dimensions,
            attributes=_attributes(vars(stored)),
        )
        for name, stored in _mapped_netcdf3(path).items()
        if stored.shape and stored.data.dtype.kind in "iuf"
    ]


def _read_netcdf3(path: Path, name: str, index: Index) -> Array:
    return np.asarray(_mapped_netcdf3(path)[name].data[index])


def _mapped_netcdf3(path: Path) -> dict[str, Any]:
    from scipy.io import netcdf_file

    class Mapped(netcdf_file):  # type: ignore[misc]
        def __del__(self) -> None:
            """Leave the map to the arrays that use it; SciPy would warn that they exist."""

    with reading(path, "NetCDF"), path.open("rb") as stream:
        return dict(Mapped(stream, mmap=True).variables)


def _attributes(stored: Mapping[str, Any]) -> dict[str, Any]:
    found = {}
    for key in ATTRIBUTES:
        with suppress(KeyError):
            value = stored[key]
            if isinstance(value, np.ndarray) and value.dtype.kind in "OS" and value.size == 1:
                value = value.item()
            found[key] = value.decode(errors="replace") if isinstance(value, bytes) else value
    return found
