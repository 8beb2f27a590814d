"""The elements of an XDMF file, and the arrays that its data items stand for."""

from __future__ import annotations

import math
import re
from functools import cache
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from romkit.arrays import Array
from romkit.formats.hdf5 import local_item, open_hdf5
from romkit.formats.series.xml import pointed_at, read_xml
from romkit.formats.text import existing_file, user_path
from romkit.memory import require_memory

_MAX_NESTING = 4
_KINDS = {"float": "f", "int": "i", "uint": "u", "char": "i", "uchar": "u"}


def setting(element: Element, *names: str, default: str = "") -> str:
    """The first of these attributes that is set, in lower case: XDMF's keywords have no case."""
    return next(filter(None, map(element.get, names)), default).strip().lower()


def dimensions(element: Element) -> tuple[int, ...]:
    """The lengths that an element declares, the slowest axis first."""
    return tuple(map(int, setting(element, "Dimensions", "NumberOfElements").split()))


def number_kind(item: Element) -> str:
    """NumPy's letter for the numbers that a data item declares."""
    return _KINDS.get(setting(item, "NumberType", "DataType"), "f")


class Document:
    """An XDMF file, in which includes and references read as what they point at."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._homes: dict[Element, Path] = {}
        self._root = cache(self._parse)
        self._find = cache(lambda file, pointer: pointed_at(self._root(file), pointer))
        self.root = self._root(path)

    def children(self, parent: Element, tag: str) -> list[Element]:
        included = (element for child in parent for element in self._included(child))
        return [self._referenced(element) for element in included if element.tag == tag]

    def child(self, parent: Element, tag: str) -> Element:
        if found := self.children(parent, tag):
            return found[0]
        raise ValueError(f"a {parent.tag} element has no {tag}")

    def array(self, item: Element, slab: Array | None = None, depth: int = 0) -> Array:
        """The values of a data item; `slab` has the rows start, stride and count."""
        if depth > _MAX_NESTING:
            raise ValueError("its data items are nested too deeply")
        kind = setting(item, "ItemType", "Type", default="uniform")
        if kind == "uniform":
            return self._stored(item, slab)
        inner = self.children(item, "DataItem")
        if kind == "hyperslab" and len(inner) == 2:
            selection = self.array(inner[0], None, depth + 1).reshape(3, -1)
            return _sliced(self.array(inner[1], selection, depth + 1), slab)
        join = ",".join(f"${i}" for i in range(len(inner)))
        if "".join(setting(item, "Function").split()) == f"join({join})" and len(inner) <= 9:
            columns = [self.array(part, None, depth + 1).ravel() for part in inner]
            return _sliced(np.column_stack(columns), slab)
        raise ValueError(f"romkit does not evaluate this data item of the type {kind}")

    def _parse(self, file: Path) -> Element:
        root = read_xml(file)
        self._homes.update(dict.fromkeys(root.iter(), file))
        return root

    def _included(self, element: Element) -> list[Element]:
        if element.tag != "include":
            return [element]
        file = self._homes[element]
        if href := element.get("href"):
            file = user_path(href, file.parent)
        return self._find(file, element.get("xpointer") or "/*")

    def _referenced(self, element: Element) -> Element:
        for _ in range(_MAX_NESTING):
            if not (pointer := element.get("Reference")):
                return element
            pointer = element.text or "" if pointer.upper() == "XML" else pointer
            element = self._find(self._homes[element], pointer)[0]
        raise ValueError("its references lead in a circle")

    def _stored(self, item: Element, slab: Array | None) -> Array:
        text, shape = (item.text or "").strip(), dimensions(item)
        storage, folder = setting(item, "Format", default="xml"), self.path.parent
        if storage == "hdf":
            # XDMF 3 appends a hyperslab to the name, as |start:stride:count:extent.
            name, _, suffix = text.partition("|")
            if not suffix and slab is not None:
                return _from_hdf5(name, folder, slab)
            rows = [row.split() for row in suffix.split(":")[:3]]
            values = _from_hdf5(name, folder, np.array(rows, dtype=np.int64) if suffix else None)
        elif storage == "xml":
            values = np.array(text.split(), dtype=np.float64)
        elif storage == "binary":
            values = _from_binary(item, user_path(text, folder))
        else:
            raise ValueError(f"romkit does not read data items in the format {storage}")
        if shape and math.prod(shape) != values.size:
            raise ValueError(
                f"a data item declares the shape {shape}, but has {values.size} values"
            )
        return _sliced(values.reshape(shape or values.shape), slab)


def _slices(slab: Array | None, shape: tuple[int, ...]) -> tuple[slice, ...]:
    if slab is None:
        return tuple(slice(0, length, 1) for length in shape)
    if slab.shape != (3, len(shape)):
        raise ValueError(f"a hyperslab does not suit data of the shape {shape}")
    slices = []
    for column, length in zip(slab.T, shape, strict=True):
        start, stride, count = map(int, column)
        last = start + stride * (count - 1)
        if start < 0 or min(stride, count) < 1 or last >= length:
            raise ValueError(f"a hyperslab reaches past the data, whose shape is {shape}")
        slices.append(slice(start, last + 1, stride))
    return tuple(slices)


def _sliced(values: Array, slab: Array | None) -> Array:
    return values[_slices(slab, values.shape)]


def _from_hdf5(reference: str, folder: Path, slab: Array | None) -> Array:
    if not (parts := re.fullmatch(r"(.+):([^:]+)", reference, re.DOTALL)):
        raise ValueError(f"{reference!r} does not have the form file.h5:/dataset")
    with open_hdf5(user_path(parts[1].strip(), folder)) as file:
        dataset = local_item(file, parts[2].strip())
        if not hasattr(dataset, "dtype") or dataset.dtype.kind not in "biufc":
            raise ValueError(f"{reference} is not an array of numbers")
        slices = _slices(slab, dataset.shape)
        size = math.prod(len(range(s.start, s.stop, s.step)) for s in slices)
        require_memory(size * dataset.dtype.itemsize, reference, "Export a smaller mesh.")
        return np.asarray(dataset[slices])


def _from_binary(item: Element, path: Path) -> Array:
    is_char = setting(item, "NumberType", "DataType").endswith("char")
    order = {"big": ">", "little": "<"}.get(setting(item, "Endian"), "=")
    dtype = np.dtype(f"{order}{number_kind(item)}{1 if is_char else int(item.get('Precision', 4))}")
    count, offset = math.prod(dimensions(item)), int(item.get("Seek", 0))
    if not 0 <= offset <= existing_file(path).stat().st_size - count * dtype.itemsize:
        raise ValueError(f"{path} ends too early")
    return np.fromfile(path, dtype, count, offset=offset)
