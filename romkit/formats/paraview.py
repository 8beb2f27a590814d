"""States on a mesh as an XDMF file, which ParaView and VisIt open."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

import numpy as np

from romkit.arrays import Array, numeric, vector
from romkit.errors import InputError
from romkit.formats.atomic import replacing
from romkit.formats.cell_types import CELL_TYPES
from romkit.formats.hdf5 import open_hdf5, writing_hdf5
from romkit.formats.mesh import Cells, Mesh, as_mesh
from romkit.formats.text import at_home

_NOT_XML = re.compile("[\x00-\x1f\ud800-\udfff\ufffe\uffff]")
_COUNTED = ("vertex", "line", "polygon")
_OWNER = "romkit_series"


def write_series(
    path: str | os.PathLike[str], mesh: Mesh, times: object, series: Mapping[str, Any]
) -> tuple[Path, Path]:
    """Write `path` and an `.h5` file beside it, which holds the numbers; return both paths.

    Each of `series` is n × m, and is read one column at a time, as `states[:, k]`. The field
    `temperature` of the series `reduced` is named `temperature reduced`. `times` is None for
    steady states; if there are several, their numbers stand in for times.
    """
    path = at_home(path)
    if path.suffix.lower() not in (".xdmf", ".xmf"):
        raise InputError(f"{path}: is not the name of an XDMF file. End it in .xdmf.")
    store = _store_beside(path)
    instants = _instants(times, series)
    mesh = as_mesh(mesh, len(next(iter(series.values()))[:, 0]))
    root = Element("Xdmf", Version="3.0")
    steps = SubElement(
        SubElement(root, "Domain"),
        "Grid",
        Name="series",
        GridType="Collection",
        CollectionType="Temporal",
    )
    # The numbers take their final name first, so that the XML never points at nothing.
    with replacing(path) as xml, replacing(store) as binary:
        with binary.open("w+b") as raw, writing_hdf5(raw) as (file, check):
            file.attrs[_OWNER] = np.bytes_(os.fsencode(path.name))

            def stored(parent: Element, name: str, values: Array) -> Element:
                file[name] = values
                check()
                parent.append(_data_item(f"{store.name}:/{name}", values))
                return parent

            topology, connectivity = _topology(_visible_cells(mesh))
            geometry = Element("Geometry", GeometryType="XYZ")
            stored(topology, "cells", connectivity)
            stored(geometry, "points", _in_space(mesh.points))
            for k, time in enumerate(instants.tolist()):
                grid = SubElement(steps, "Grid", Name=f"step {k}", GridType="Uniform")
                SubElement(grid, "Time", Value=repr(time))
                grid.extend([topology, geometry])
                for i, (attribute, values) in enumerate(_attributes(mesh, series, k)):
                    grid.append(stored(attribute, f"steps/{k}/{i}", values))
        indent(root)
        ElementTree(root).write(xml, encoding="utf-8", xml_declaration=True)
    return path, store


def _store_beside(path: Path) -> Path:
    """The file for the numbers. The user did not name it, so it must be new or this series' own."""
    # XDMF readers end the file's name at the first colon, and trim it.
    store = path.with_name(_NOT_XML.sub("_", path.stem).replace(":", "_").strip() + ".h5")
    if not os.path.lexists(store):
        return store
    with suppress(InputError, OSError), open_hdf5(store) as file:
        if file.attrs.get(_OWNER) == os.fsencode(path.name):
            return store
    raise InputError(f"{path}: its numbers would overwrite {store}. Choose another name.")


def _instants(times: object, series: Mapping[str, Any]) -> Array:
    if not series:
        raise InputError("There are no states to write. Give at least one series.")
    shapes = {name: states.shape for name, states in series.items() if hasattr(states, "shape")}
    if times is None:
        instants = np.arange(next(iter(shapes.values()), (1,))[-1], dtype=float)
    else:
        instants = vector(times, "The array of times")
    for name, shape in shapes.items():
        if len(shape) != 2 or shape[1] != len(instants) or not len(instants):
            raise InputError(
                f"The series {name} has the shape {shape}. "
                f"Give a matrix with a column for each of the {len(instants)} times."
            )
    if (np.diff(instants) <= 0).any():
        raise InputError("The times do not increase. Write each trajectory to a file of its own.")
    return instants


def _visible_cells(mesh: Mesh) -> list[Cells]:
    """The cells to draw: not those that only tag a face or an edge, unless they hold values."""
    blocks, dimension = [block for block in mesh.cells if len(block.nodes)], mesh.dimension
    if not blocks:
        return [Cells("vertex", np.arange(len(mesh.points))[:, None])]
    if any(field.on_cells for field in mesh.fields):
        return blocks
    covered = np.zeros(len(mesh.points), dtype=bool)
    for block in blocks:
        if block.dimension == dimension:
            covered[block.nodes] = True
    return [b for b in blocks if b.dimension == dimension or not covered[b.nodes].all()]


def _topology(blocks: list[Cells]) -> tuple[Element, Array]:
    blocks = [b._replace(nodes=b.nodes[:, :13]) if b.type == "pyramid14" else b for b in blocks]
    topology = Element("Topology", NumberOfElements=str(sum(len(b.nodes) for b in blocks)))
    if len({(block.type, block.nodes.shape[1]) for block in blocks}) == 1:
        topology.set("TopologyType", CELL_TYPES[blocks[0].type].xdmf[0])
        topology.set("NodesPerElement", str(blocks[0].nodes.shape[1]))
        return topology, np.concatenate([block.nodes for block in blocks])
    topology.set("TopologyType", "Mixed")
    rows = []
    for cell_type, nodes in blocks:
        code = CELL_TYPES[cell_type].xdmf[1]
        header = [code, nodes.shape[1]] if cell_type in _COUNTED else [code]
        rows.append(np.hstack([np.tile(header, (len(nodes), 1)), nodes]))
    return topology, np.concatenate(rows, axis=None)


def _attributes(mesh: Mesh, series: Mapping[str, Any], k: int) -> Iterator[tuple[Element, Array]]:
    """Each field of each series at step `k`, with the XML element that describes it."""
    for label, states in series.items():
        fields = mesh.split(numeric(states[:, k], f"The series {label}"))
        for field in mesh.fields:
            for name, values in _drawable(f"{field.name} {label}".strip(), fields[field.name]):
                attribute = Element(
                    "Attribute",
                    Name=_NOT_XML.sub(" ", name),
                    AttributeType="Scalar" if values.ndim == 1 else "Vector",
                    Center="Cell" if field.on_cells else "Node",
                )
                yield attribute, values


def _drawable(name: str, values: Array) -> Iterator[tuple[str, Array]]:
    """`values` as real scalars and vectors in space, which is what every viewer takes."""
    if values.dtype.kind == "c":
        yield from _drawable(f"{name} real", values.real)
        yield from _drawable(f"{name} imaginary", values.imag)
    elif values.ndim == 2 and values.shape[1] > 3:
        for i, component in enumerate(values.T):
            yield from _drawable(f"{name} {i}", component)
    else:
        values = values.astype(np.float32 if values.dtype.char == "f" else np.float64)
        yield name, values if values.ndim == 1 else _in_space(values)


def _in_space(vectors: Array) -> Array:
    return np.pad(vectors, [(0, 0), (0, 3 - vectors.shape[1])])


def _data_item(reference: str, values: Array) -> Element:
    item = Element(
        "DataItem",
        Format="HDF",
        DataType="Float" if values.dtype.kind == "f" else "Int",
        Precision=str(values.itemsize),
        Dimensions=" ".join(map(str, values.shape)),
    )
    item.text = reference
    return item
