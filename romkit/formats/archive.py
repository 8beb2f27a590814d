"""romkit's own files: a versioned tree of text, numbers and arrays, in HDF5.

The root's attributes name the format. The dataset `contents` is the tree as JSON, in which
`{"array": path}` stands for the dataset at that path. Reading follows no link and runs no code.
"""

from __future__ import annotations

import json
import math
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any, TypeVar

import numpy as np

from romkit.errors import InputError
from romkit.formats.atomic import replacing
from romkit.formats.hdf5 import local_item, open_hdf5, writing_hdf5
from romkit.formats.mesh import Mesh, as_mesh
from romkit.formats.text import at_home
from romkit.memory import require_memory
from romkit.version import __version__

Tree = dict[str, Any]
Content = TypeVar("Content")

# Deflate, shuffle and Fletcher's checksum. For another filter, HDF5 may load a library.
_FILTERS = {1, 2, 3}
# Deflate cannot shrink data by more than 1032 to 1.
_MOST_RATIO = 1100


def write_archive(
    path: str | os.PathLike[str], kind: str, version: int, tree: Tree, compress: bool = False
) -> None:
    """Write `tree`, whose keys are romkit's own words and never the user's."""

    def store(node: Any, name: str) -> Any:
        if isinstance(node, np.ndarray):
            filters: Tree = {"fletcher32": True} if node.size and node.ndim else {}
            if compress and filters:
                filters |= {"compression": "gzip", "shuffle": True}
            file.create_dataset(name, data=node, **filters)
            check()
            return {"array": name}
        if isinstance(node, Mapping):
            return {key: store(value, f"{name}/{key}") for key, value in node.items()}
        if isinstance(node, list | tuple):
            return [store(value, f"{name}/{index}") for index, value in enumerate(node)]
        return node.item() if isinstance(node, np.generic) else node

    # From HDF5 1.10 on, the records that say what the numbers mean have checksums too.
    with (
        replacing(path) as temporary,
        temporary.open("w+b") as raw,
        writing_hdf5(raw, libver=("v110", "v110")) as (file, check),
    ):
        # Text of variable length has no checksum, and HDF5 can loop for ever on a damaged one.
        file.attrs.update(
            format=np.bytes_(f"romkit {kind}"),
            format_version=version,
            romkit_version=np.bytes_(__version__),
        )
        text = json.dumps({key: store(value, key) for key, value in tree.items()})
        store(np.frombuffer(text.encode("ascii"), np.uint8), "contents")


def is_archive(path: object) -> bool:
    """Whether `path` names a file that `write_archive` wrote."""
    if not isinstance(path, str | os.PathLike) or not (file := at_home(path)).is_file():
        return False
    with suppress(OSError), file.open("rb") as stream:
        return stream.read(4) == b"\x89HDF" and archive_kind(path) is not None
    return False


def archive_kind(path: str | os.PathLike[str]) -> str | None:
    """What a file written by `write_archive` holds; None for any other HDF5 file."""
    with open_hdf5(path) as file, blaming(path):
        label = _text(file, "format")
    return label[7:] if label.startswith("romkit ") else None


def read_archive(
    path: str | os.PathLike[str], kind: str, newest: int, build: Callable[[Tree], Content]
) -> Content:
    """Read a file of this `kind`, up to the format version `newest`, and `build` from its tree."""
    if (found := archive_kind(path)) != kind:
        holds = (
            f"holds a romkit {found}, not a romkit {kind}" if found else f"is not a romkit {kind}"
        )
        raise InputError(f"{path}: the file {holds}. Give a {kind} file that romkit wrote.")

    @cache
    def array(name: str) -> Any:
        dataset = own_dataset(file, name)
        require_memory(dataset.size * dataset.dtype.itemsize, name, "Use a larger machine.")
        return dataset[()]

    with open_hdf5(path) as file, blaming(path):
        version, writer = int(file.attrs["format_version"]), _text(file, "romkit_version")
        if version <= newest:
            text = array("contents").tobytes()
            tree = json.loads(
                text, object_hook=lambda d: array(d["array"]) if set(d) == {"array"} else d
            )
            return build(tree)
    raise InputError(
        f"{path}: romkit {writer} wrote this file in format {version}, "
        f"and romkit {__version__} reads formats up to {newest}. Upgrade romkit."
    )


def own_dataset(file: Any, name: str) -> Any:
    """The dataset `name`, provided that it is plain numbers, which this file can hold."""
    dataset = local_item(file, name)
    if dataset.dtype.kind not in "biufc":
        raise ValueError(f"{name} does not hold numbers")
    storage = dataset.id.get_create_plist()
    if {storage.get_filter(k)[0] for k in range(storage.get_nfilters())} - _FILTERS:
        raise ValueError(f"{name} needs an HDF5 filter, which romkit does not load")
    if math.prod(dataset.shape) * dataset.dtype.itemsize > _MOST_RATIO * file.id.get_filesize():
        raise ValueError(f"{name} claims the shape {dataset.shape}, more than the file holds")
    return dataset


def _text(file: Any, attribute: str) -> str:
    value = file.attrs.get(attribute, "")
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


@contextmanager
def blaming(path: str | os.PathLike[str]) -> Iterator[None]:
    """Whatever goes wrong while a file's contents are used is the fault of the file."""
    try:
        yield
    except (
        ArithmeticError,
        AttributeError,
        LookupError,
        MemoryError,
        OSError,
        RuntimeError,
        TypeError,
        ValueError,
    ) as error:
        raise InputError(
            f"{path}: the file cannot be used ({error}). "
            "It is damaged or was altered: copy it again, or write it again."
        ) from None


def mesh_tree(mesh: Mesh | None) -> Tree | None:
    """What it takes to show a state. The groups have done their work by now."""
    if mesh is None:
        return None
    index = np.int32 if len(mesh.points) < 2**31 else np.int64
    cells = [[block.type, block.nodes.astype(index)] for block in mesh.cells]
    return {"points": mesh.points, "cells": cells, "fields": mesh.fields}


def mesh_from(tree: Tree | None, size: int) -> Mesh | None:
    """The inverse of `mesh_tree`."""
    return None if tree is None else as_mesh(Mesh(**tree), size)
