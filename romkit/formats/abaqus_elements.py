"""The nodes and elements on the cards of an Abaqus input file."""

from __future__ import annotations

import re

import numpy as np

from romkit.arrays import Array
from romkit.formats.abaqus_cards import Card
from romkit.formats.cell_types import CELL_TYPES

_LINES = {2: "line", 3: "line3"}
_SHEETS = {3: "triangle", 4: "quad", 6: "triangle6", 8: "quad8", 9: "quad9"}
_SOLIDS = {
    4: "tetra", 5: "pyramid", 6: "wedge", 8: "hexahedron",
    10: "tetra10", 15: "wedge15", 20: "hexahedron20",
}  # fmt: skip
# The number after a family's name counts the nodes; the letters after it choose the physics.
_FAMILIES = {
    r"(?:DCC|DC|AC|C)3D(\d\d?)[A-Z]*": _SOLIDS,
    r"(?:(?:DCC|DC|AC)(?:2D|AX)|CPE|CPS|CAX|DS|S|M3D|SFM3D|R3D)(\d)(?:[A-Z]+5?)?": _SHEETS,
    r"STRI(3|6)5?": _SHEETS,
    r"(?:(?:DCC|DC|AC)1D|T2D|T3D|R2D)(\d)[A-Z]*": _LINES,
    r"B[23](\d)[A-Z]*": {1: "line", 2: "line3", 3: "line"},
}


def nodes_on(card: Card) -> tuple[Array, Array]:
    """Labels and coordinates. A coordinate that is left out is zero."""
    if card.options.get("SYSTEM", "R").upper() != "R":
        raise card.error("is not in Cartesian coordinates. Write the file again from Abaqus/CAE.")
    labels, points = [], np.zeros((len(card.lines), 3))
    for point, (label, *entries) in zip(points, card.rows(), strict=True):
        labels.append(card.label(label))
        point[: len(entries)] = [card.real(entry) for entry in entries[:3]]
    return np.array(labels, dtype=np.int64), points


def elements_on(card: Card) -> tuple[str, Array, Array]:
    """The type of cell, the labels, and the rows of node labels in meshio's order."""
    cell_type = _cell_type(card)
    width = 1 + (CELL_TYPES[cell_type].nodes or 0)
    rows: list[list[int]] = []
    row: list[int] = []
    for line, entries in zip(card.lines, card.rows(), strict=True):
        row += map(card.label, entries)
        if len(row) == width:
            rows.append(row)
            row = []
        elif len(row) > width or not (line.endswith(",") or len(entries) >= 8):
            break
    if row:
        raise card.error(
            f"gives element {row[0]} {len(row) - 1} nodes, but {card.option('TYPE')} has "
            f"{width - 1}. Check that the file is whole, or write it again."
        )
    table = np.array(rows, dtype=np.int64).reshape(-1, width)
    # Abaqus numbers a quadratic line along its length.
    return cell_type, table[:, 0], table[:, [1, 3, 2]] if cell_type == "line3" else table[:, 1:]


def is_shell(card: Card) -> bool:
    """Whether the elements have a top and a bottom, which plane ones of the same shape lack."""
    return card.option("TYPE").upper().startswith(("S", "DS", "M3D", "R3D"))


def moved(points: Array, instance: Card) -> Array:
    """An instance is shifted first, and then turned about the axis from a to b, in degrees."""
    rows = [[instance.real(entry) for entry in row] for row in instance.rows()]
    shift, *turns = rows or [[]]
    if len(shift) > 3 or [len(turn) for turn in turns] not in ([], [7]):
        raise instance.error("cannot be placed. Give a line of 3 numbers, and at most one of 7.")
    with np.errstate(all="ignore"):  # what overflows is refused with the mesh's points
        points = points + np.pad(shift, (0, 3 - len(shift)))
        for turn in turns:
            a, axis, angle = turn[:3], np.subtract(turn[3:6], turn[:3]), np.radians(turn[6])
            if angle and not axis.any():
                raise instance.error("turns about an axis of no length. Give two points on it.")
            if angle:
                K = np.cross(np.eye(3), axis / np.linalg.norm(axis))
                points = points + (points - a) @ (np.sin(angle) * K + (1 - np.cos(angle)) * K @ K).T
    return np.asarray(points)


def _cell_type(card: Card) -> str:
    name = card.option("TYPE").upper()
    for family, types in _FAMILIES.items():
        if (found := re.fullmatch(family, name)) and int(found[1]) in types:
            return types[int(found[1])]
    raise card.error(
        f"has the type {name}, which is not supported. Write the file again with solid, plane, "
        "shell or link elements only, such as DC3D10, DC2D4, DS4 or DC1D2."
    )
