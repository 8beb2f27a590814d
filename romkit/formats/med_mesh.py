"""Salome's MED files. A cell or node has one family, which lists the groups that it is in."""

from __future__ import annotations

from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from romkit.arrays import Array
from romkit.errors import InputError
from romkit.formats.cell_topology import node_order, shape_of
from romkit.formats.cell_types import CELL_TYPES
from romkit.formats.hdf5 import local_item, open_hdf5
from romkit.formats.mesh import Mesh
from romkit.formats.mesh_draft import Draft, joined

_TYPES = {
    "PO1": "vertex", "SE2": "line", "SE3": "line3", "TR3": "triangle", "TR6": "triangle6",
    "QU4": "quad", "QU8": "quad8", "QU9": "quad9", "TE4": "tetra", "T10": "tetra10",
    "PY5": "pyramid", "P13": "pyramid13", "PE6": "wedge", "P15": "wedge15", "P18": "wedge18",
    "HE8": "hexahedron", "H20": "hexahedron20", "H27": "hexahedron27",
}  # fmt: skip
# MED goes round the base of a solid the other way.
_NODES = {
    "tetra": "0 2 1 3 02 21 10 03 23 13",
    "pyramid": "0 3 2 1 4 03 32 21 10 04 34 24 14",
    "wedge": "0 2 1 3 5 4 02 21 10 35 54 43 03 25 14 0253 2145 1034",
    "hexahedron": "0 3 2 1 4 7 6 5 03 32 21 10 47 76 65 54 04 37 26 15 "
    "0123 0374 3267 2156 1045 4567 01234567",
}


def read_med(file: Path) -> Mesh:
    with open_hdf5(file) as root:
        try:
            return _mesh(root)
        except InputError:
            raise
        except (KeyError, ValueError, TypeError, IndexError, OSError, RuntimeError) as error:
            raise InputError(
                f"cannot be read in the med format ({error}). "
                "Export it again from Salome, as one unstructured mesh."
            ) from error


def _mesh(root: Any) -> Mesh:
    name = _only(local_item(root, "ENS_MAA"), "meshes")
    mesh = step = local_item(root, f"ENS_MAA/{name}")
    if "NOE" not in mesh:
        step = local_item(mesh, _only(mesh, "time steps"))
    points = local_item(step, "NOE/COO")[()].reshape(int(mesh.attrs["ESP"]), -1).T
    draft, of_cells = Draft(points), []
    for code in local_item(step, "MAI"):
        if code not in _TYPES:
            raise InputError(
                f"MED's cell type {code} is not supported. Export it again with linear or "
                "quadratic cells, and without polygons or polyhedra."
            )
        cell_type, block = _TYPES[code], local_item(step, f"MAI/{code}")
        nodes = local_item(block, "NOD")[()].reshape(CELL_TYPES[cell_type].nodes, -1).T - 1
        order = node_order(cell_type, _NODES.get(shape_of(cell_type)))
        draft.add_cells(cell_type, nodes[:, order])
        of_cells.append(_families(block, len(nodes)))
    home, path = (step, "FAS") if "FAS" in step else (root, f"FAS/{name}")
    for group, numbers in _groups(home, f"{path}/ELEME").items():
        draft.add_group(group, np.flatnonzero(np.isin(joined(of_cells), numbers)))
    of_nodes = _families(local_item(step, "NOE"), len(points))
    for group, numbers in _groups(home, f"{path}/NOEUD").items():
        draft.add_node_group(group, np.flatnonzero(np.isin(of_nodes, numbers)))
    return draft.mesh()


def _only(group: Any, what: str) -> str:
    if len(group) != 1:
        raise InputError(f"it holds {len(group)} {what}. Export one of them to a file of its own.")
    return str(next(iter(group)))


def _families(block: Any, count: int) -> Array:
    if "FAM" not in block:
        return np.zeros(count, dtype=int)
    return np.reshape(local_item(block, "FAM")[()], count)


def _groups(home: Any, path: str) -> dict[str, list[int]]:
    try:
        families = local_item(home, path)
    except KeyError:
        return {}
    groups = defaultdict(list)
    for family in (local_item(families, key) for key in families):
        text = local_item(family, "GRO/NOM")[()].tobytes() if "GRO" in family else b""
        for start in range(0, len(text), 80):
            name = text[start : start + 80].split(b"\0")[0].decode(errors="replace").strip()
            groups[name].append(int(family.attrs["NUM"]))
    return groups
