"""Gmsh's `.msh` files, versions 2.2, 4.0 and 4.1, with their physical groups."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from romkit.arrays import Array
from romkit.errors import InputError
from romkit.formats.cell_topology import node_order, shape_of
from romkit.formats.cell_types import CELL_TYPES
from romkit.formats.gmsh_sections import Numbers, Sections
from romkit.formats.mesh import Mesh
from romkit.formats.mesh_draft import Draft, Labels, joined

_NAMES = """line triangle quad tetra hexahedron wedge pyramid line3 triangle6 quad9 tetra10
    hexahedron27 wedge18 pyramid14 vertex quad8 hexahedron20 wedge15 pyramid13"""
_TYPES = dict(enumerate(_NAMES.split(), start=1))
_NODES = {
    "tetra": "0 1 2 3 01 12 20 03 23 13",
    "pyramid": "0 1 2 3 4 01 03 04 12 14 23 24 34 0123",
    "wedge": "0 1 2 3 4 5 01 02 03 12 14 25 34 35 45 0143 0253 1254",
    "hexahedron": "0 1 2 3 4 5 6 7 01 03 04 12 15 23 26 37 45 47 56 67 "
    "0123 0154 0374 1265 2376 4567 01234567",
}
_PHYSICAL_NAME = re.compile(r'^[ \t]*([0-3])[ \t]+(\d{1,18})[ \t]+"?(.*?)"?[ \t\r]*$', re.MULTILINE)

# A type of cell, its rows of node labels, and physical number → rows.
_Block = tuple[str, Array, dict[int, Array]]


def read_gmsh(file: Path) -> Mesh:
    sections = Sections(file)
    old = sections.version == 2
    nodes, elements = sections.numbers("Nodes"), sections.numbers("Elements")
    labels, points = _rows(nodes, nodes.count_line(), 3) if old else _nodes(nodes, sections)
    nodes.finish()
    draft, known, members = Draft(points), Labels(labels, "node"), defaultdict(list)
    for cell_type, rows, tags in _old_blocks(elements) if old else _blocks(elements, sections):
        order = node_order(cell_type, _NODES.get(shape_of(cell_type)))
        cells = draft.add_cells(cell_type, known.indices(rows[:, order]))
        for number, part in tags.items():
            members[CELL_TYPES[cell_type].dimension, number].append(cells[part])
    elements.finish()
    text = sections.contents.get("PhysicalNames", b"").decode(errors="replace")
    given = {(int(d), int(n)): name for d, n, name in _PHYSICAL_NAME.findall(text)}
    names = {key: given.get(key) or str(key[1]) for key in members}
    uses = Counter(names.values())
    for (dimension, number), name in sorted(names.items(), key=lambda n: (-n[0][0], n[0][1])):
        unique = name if uses[name] == 1 else f"{name} ({dimension}-D)"
        draft.add_group(unique, joined(members[dimension, number]), number)
    # Version 2 writes a cell once for each group that it is in.
    return draft.mesh(repeats_body=old)


def _rows(numbers: Numbers, count: int, width: int) -> tuple[Array, Array]:
    """Nodes that are written as a label, and then the coordinates."""
    if numbers.size:
        records = numbers.records(np.dtype([("label", "<i4"), ("x", "<f8", 3)]), count)
        return records["label"].astype(np.int64), records["x"]
    rows = numbers.take("f8", count * (1 + width)).reshape(count, 1 + width)
    return numbers.whole(rows[:, 0]), rows[:, 1:4]


def _nodes(numbers: Numbers, sections: Sections) -> tuple[Array, Array]:
    labels, points = [], [np.empty((0, 3))]
    for _ in range(_block_count(numbers, sections)):
        dimension, _, parametric, count = _block_header(numbers, sections)
        width = 3 + (dimension if parametric else 0)
        if sections.version == 4:
            block = _rows(numbers, count, width)
        else:
            block = numbers.take("size", count), numbers.take("f8", count * width)
            block = block[0], block[1].reshape(count, width)[:, :3]
        labels.append(block[0])
        points.append(block[1])
    return joined(labels), np.concatenate(points)


def _blocks(numbers: Numbers, sections: Sections) -> Iterator[_Block]:
    physical = _physical_numbers(sections)
    for _ in range(_block_count(numbers, sections)):
        dimension, entity, code, count = _block_header(numbers, sections)
        cell_type, width = _cell_type(code)
        rows = numbers.take("size", count * (1 + width)).reshape(count, 1 + width)
        tags = physical.get((dimension, entity), [])
        yield cell_type, rows[:, 1:], dict.fromkeys(tags, np.arange(count))


def _block_count(numbers: Numbers, sections: Sections) -> int:
    return int(numbers.take("size", 2 if sections.version == 4 else 4)[0])


def _block_header(numbers: Numbers, sections: Sections) -> tuple[int, int, int, int]:
    dimension, entity, kind = numbers.take("i4", 3).tolist()
    if sections.version == 4:
        dimension, entity = entity, dimension
    if not 0 <= dimension <= 3:
        raise numbers.damaged(f"has a block of the dimension {dimension}")
    return dimension, entity, kind, numbers.one("size")


def _physical_numbers(sections: Sections) -> dict[tuple[int, int], list[int]]:
    """(dimension, entity) → its groups. A minus sign only turns the entity round."""
    if "PartitionedEntities" in sections.contents:
        raise InputError("the mesh is partitioned. Unpartition it in Gmsh, and save it again.")
    if "Entities" not in sections.contents:
        return {}
    numbers, physical = sections.numbers("Entities"), {}
    for dimension, count in enumerate(numbers.take("size", 4).tolist()):
        for _ in range(count):
            entity = numbers.one("i4")
            numbers.take("f8", 6 if dimension or sections.version == 4 else 3)
            physical[dimension, entity] = abs(numbers.take("i4", numbers.one("size"))).tolist()
            if dimension:
                numbers.take("i4", numbers.one("size"))
    numbers.finish()
    return physical


def _old_blocks(numbers: Numbers) -> Iterator[_Block]:
    """Version 2: runs of elements of one type. The first tag is the group, and 0 is none."""
    left = numbers.count_line()
    rest = (len(numbers.content) - numbers.at) // 4 if numbers.size else len(numbers.values) - 1
    values, at = numbers.take("i4", rest), 0
    while left > 0:
        if len(values) < at + 3:
            raise numbers.damaged("ends too early")
        a, b, tag_count = values[at : at + 3].tolist()
        # Text has (label, type, tags) before each element, binary (type, count, tags) before many.
        code, count, lead = (a, b, 1) if numbers.size else (b, 1, 0)
        cell_type, width = _cell_type(code)
        stride = 3 + count * (lead + tag_count + width)
        if count < 1 or tag_count < 0 or len(values) < at + stride:
            raise numbers.damaged("ends too early")
        run = _run(values[at:], stride, slice(1 - lead, 3))
        rows = run[:, 3:].reshape(len(run) * count, -1)
        tags = abs(rows[:, lead]) if tag_count else np.zeros(len(rows), dtype=int)
        groups = {n: np.flatnonzero(tags == n) for n in np.unique(tags).tolist() if n}
        yield cell_type, rows[:, -width:], groups
        at, left = at + run.size, left - len(rows)
    if left or at < len(values):
        raise numbers.damaged("holds more than it announces")


def _run(values: Array, stride: int, header: slice) -> Array:
    """The leading records of `stride` values that have the same header as the first."""
    records = values[: len(values) // stride * stride].reshape(-1, stride)
    count = 1
    while count < len(records):
        differs = (records[count : 2 * count, header] != records[0, header]).any(axis=1)
        if differs.any():
            return records[: count + differs.argmax()]
        count *= 2
    return records


def _cell_type(code: int) -> tuple[str, int]:
    if code not in _TYPES:
        raise InputError(
            f"Gmsh's element type {code} is not a linear or quadratic one. "
            "Mesh with Mesh.ElementOrder = 1 or 2, and save the file again."
        )
    return _TYPES[code], CELL_TYPES[_TYPES[code]].nodes or 0
