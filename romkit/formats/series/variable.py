"""An array in a file, known by its shape before any of it is read."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import numpy as np

from romkit.arrays import Array
from romkit.errors import InputError
from romkit.memory import require_memory

Index = tuple[slice, ...]


@dataclass(frozen=True, eq=False)
class Variable:
    """`read` takes a slice for each axis, or `()` for everything, and can be pickled.

    `access` says whether `read` loads the whole array, maps it, or reads only the slices.
    `chunks` is the shape of the pieces that lie together in the file. `dimensions` names the
    axes, and `attributes` describe the values, in formats that have them.
    """

    name: str
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    read: Callable[[Index], Array]
    access: Literal["whole", "mapped", "sliced"] = "whole"
    chunks: tuple[int, ...] | None = None
    dimensions: tuple[str, ...] = ()
    attributes: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, name: str, array: Array) -> Variable:
        return cls(name, array.shape, array.dtype, array.__getitem__)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def is_vector(self) -> bool:
        """Whether it is one list of numbers, which MATLAB stores as a row or a column."""
        return self.size in self.shape

    def text(self, attribute: str) -> str:
        return str(self.attributes.get(attribute, "")).strip()

    def load(self) -> Array:
        size = self.size * self.dtype.itemsize
        require_memory(size, f"the array {self.name}", "Save it as .npy or HDF5, or in parts.")
        return self.read(())


def last_part(name: str) -> str:
    """A variable's name without the groups or structs that hold it."""
    return name.replace(".", "/").rpartition("/")[2]


@contextmanager
def reading(path: Path, kind: str) -> Iterator[None]:
    """Turn whatever a library raises at a damaged file into a message."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"{path}: this cannot be read as {kind} ({error}). "
            "Check that the file is complete, or write it again."
        ) from error
