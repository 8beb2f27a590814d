"""The steps of an XDMF file."""

from __future__ import annotations

import itertools
import math
import operator
from collections import Counter
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from xml.etree.ElementTree import Element

from romkit.arrays import Array
from romkit.errors import InputError
from romkit.formats.series.frame import Frame, Step, Variable, by_name, joined
from romkit.formats.series.xdmf_document import Document, dimensions, number_kind, setting
from romkit.formats.series.xdmf_mesh import read_cells, read_points

_MAX_NESTING = 4
_MAX_PARTS = 100_000


def xdmf_steps(path: Path) -> list[Step]:
    """Several series in one file, as FEniCS writes one for each field, are matched by time."""
    document = Document(path)
    if document.root.tag != "Xdmf":
        raise InputError(f"{path}: this is not an XDMF file. Check the name.")
    domain = document.child(document.root, "Domain")
    grids = document.children(domain, "Grid")
    frames = _Frames(document, domain)
    steps: dict[tuple[float | None, int], list[Element]] = {}
    for collection in _temporal_collections(document, grids):
        members, seen = document.children(collection, "Grid"), Counter[float | None]()
        for time, grid in zip(_times(document, collection, members), members, strict=True):
            seen[time] += 1
            steps.setdefault((time, seen[time]), []).append(grid)
    if not steps:
        for grid in grids:
            steps.setdefault((_time(document, grid), 1), []).append(grid)
        # A grid without a time, beside those that have one, only lends them its mesh.
        steps = {key: parts for key, parts in steps.items() if key[0] is not None} or steps
    return [
        Step(time, partial(frames.load, f"{path}, step {k}", parts))
        for k, ((time, _), parts) in enumerate(steps.items(), 1)
    ]


def _temporal_collections(document: Document, grids: list[Element]) -> Iterator[Element]:
    for grid in grids:
        for candidate in [grid] if _is_temporal(grid) else document.children(grid, "Grid"):
            if _is_temporal(candidate):
                yield candidate


def _is_temporal(grid: Element) -> bool:
    return setting(grid, "CollectionType") == "temporal"


def _times(document: Document, collection: Element, members: list[Element]) -> list[float | None]:
    for time in document.children(collection, "Time"):
        kind = setting(time, "TimeType", "Type")
        if kind in ("list", "hyperslab"):
            values = document.array(document.child(time, "DataItem")).ravel().tolist()
            if kind == "hyperslab":
                start, stride, _ = values
                values = [start + stride * k for k in range(len(members))]
            if len(values) < len(members):
                raise ValueError(f"it lists {len(values)} times for {len(members)} steps")
            return [float(value) for value in values[: len(members)]]
    return [_time(document, grid) for grid in members]


def _time(document: Document, grid: Element) -> float | None:
    for holder in [grid, *document.children(grid, "Grid")[:1]]:
        for time in document.children(holder, "Time"):
            if value := time.get("Value"):
                return float(value)
            return float(document.array(document.child(time, "DataItem")).item())
    return None


class _Frames:
    """Loads steps, and reads a geometry only once for as long as the steps repeat it."""

    def __init__(self, document: Document, domain: Element) -> None:
        self.document, self.domain = document, domain
        self.points: dict[str, Array] = {}

    def load(self, place: str, grids: list[Element]) -> Frame:
        for _ in range(_MAX_NESTING):
            if any(map(_is_temporal, grids)):
                raise ValueError("a series without steps, or within another, stands for a step")
            inner = (self.document.children(grid, "Grid") or [grid] for grid in grids)
            grids = list(itertools.islice(itertools.chain.from_iterable(inner), _MAX_PARTS + 1))
        if len(grids) > _MAX_PARTS:
            raise ValueError(f"a step has more than {_MAX_PARTS} parts")
        earlier, self.points = self.points, {}
        return joined(place, [self._part(place, grid, earlier) for grid in grids])

    def _part(self, place: str, grid: Element, earlier: dict[str, Array]) -> Frame:
        document = self.document
        geometries, topologies = (
            document.children(grid, tag) or document.children(self.domain, tag)
            for tag in ("Geometry", "Topology")
        )
        if not geometries or not topologies:
            raise ValueError("a grid lacks its Geometry or its Topology")
        geometry, topology = geometries[0], topologies[0]
        key = repr([dimensions(topology), *((e.attrib, e.text) for e in geometry.iter())])
        points = earlier[key] if key in earlier else read_points(document, geometry, topology)
        self.points[key] = points
        cells = partial(read_cells, document, topology, len(points))
        variables = []
        for attribute in document.children(grid, "Attribute"):
            center = setting(attribute, "Center", default="node")
            if center in ("node", "cell"):
                name, item = attribute.get("Name", "unnamed"), document.child(attribute, "DataItem")
                count = len(points) if center == "node" else None
                read = partial(self._rows, name, item, count, topology, len(points))
                variables.append((name, Variable(read, center == "cell", number_kind(item) != "f")))
        return Frame(place, by_name(variables), points, cells)

    def _rows(
        self, name: str, item: Element, count: int | None, topology: Element, point_count: int
    ) -> Array:
        values = self.document.array(item)
        if count is None:
            count = self._cell_count(topology, point_count)
        leading = itertools.accumulate(values.shape, operator.mul)
        is_flat = values.size == max(values.shape, default=1)
        if not count or values.size % count or not (is_flat or count in leading):
            raise ValueError(
                f"{name} has the shape {values.shape}, which does not suit {count} points or cells"
            )
        return values.reshape(count, -1)

    def _cell_count(self, topology: Element, point_count: int) -> int:
        if setting(topology, "TopologyType", "Type").endswith("mesh"):
            return math.prod(max(length - 1, 1) for length in dimensions(topology))
        if declared := topology.get("NumberOfElements", "").split():
            return int(declared[0])
        # Dimensions counts the cells in some files, and the entries of their list in others.
        return sum(len(nodes) for _, nodes in read_cells(self.document, topology, point_count))
