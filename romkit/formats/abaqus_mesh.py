"""The mesh in an Abaqus input file, with its sets and surfaces as groups."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from romkit.arrays import Array
from romkit.errors import InputError, warn
from romkit.formats.abaqus_cards import Card, placed, read_cards
from romkit.formats.abaqus_elements import elements_on, is_shell, moved, nodes_on
from romkit.formats.cell_topology import faces
from romkit.formats.mesh import Mesh
from romkit.formats.mesh_draft import Draft, Labels, joined

_GENERATORS = {"NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY", "IMPORT"}
_JOINTS = {"TIE", "CONTACT", "CONTACTPAIR", "EQUATION", "MPC"}


class _Sets:
    """Named sets of nodes or of elements. Names ignore case; each instance has its own labels."""

    def __init__(self, labels: Labels, offsets: dict[str, int]) -> None:
        self.labels, self.offsets = labels, offsets
        self.members: dict[str, Array] = {}
        self.names: dict[str, tuple[str, str]] = {}

    def add(self, card: Card, name: str, members: Array) -> None:
        key = _qualified(card.instance, name).upper()
        self.names.setdefault(key, (card.instance, name))
        self.members[key] = np.union1d(self.members.get(key, members), members)

    def on(self, card: Card) -> Array:
        if "GENERATE" not in card.options:
            return self.find(card, [entry for row in card.rows() for entry in row if entry])
        offset, parts = self._offset(card, card.options.get("INSTANCE", card.instance)), []
        for row in card.rows():
            first, last, step, *_ = (*map(card.label, row), 1, 1)
            if len(row) not in (2, 3) or last < first or not step:
                raise card.error(f"cannot generate {', '.join(row)}. Give first, last, step.")
            # A range may span gaps in the numbering, but must hold something.
            parts.append(self.labels.in_range(offset + first, offset + last, step))
            if not len(parts[-1]):
                self.labels.indices(np.array([offset + first]))
        return joined(parts)

    def find(self, card: Card, entries: list[str]) -> Array:
        """Each entry is a label or a set's name, perhaps after an instance's name and a dot."""
        instance, labels, parts = card.options.get("INSTANCE", card.instance), [], []
        for entry in entries:
            owner, _, label = entry.rpartition(".")
            key = _qualified(instance, entry.replace('"', "")).upper()
            if key in self.members:
                parts.append(self.members[key])
            elif label.isdecimal():
                labels.append(self._offset(card, owner.strip('"') or instance) + card.label(label))
            else:
                raise card.error(f"uses the set {entry}, which is not defined. Define it first.")
        return joined([*parts, self.labels.indices(np.array(labels, dtype=np.int64))])

    def _offset(self, card: Card, instance: str) -> int:
        if instance.upper() not in self.offsets:
            raise card.error(f"uses the instance {instance}, which is not defined. Check the name.")
        return self.offsets[instance.upper()]


def read_abaqus(file: Path) -> Mesh:
    written, ended = read_cards(file)
    cards = placed(written)
    _refuse_generators(cards)
    instances = _instances(cards)
    offsets = {name: i << 32 for i, name in enumerate(["", *instances])}
    draft, nodes = _nodes(cards, instances, offsets)
    elements, shells = _elements(cards, draft, nodes)
    surfaces = _Sets(elements.labels, offsets)
    doubts = [*_doubts(cards), *_signs_of_a_cut(written, ended, draft)]
    for card in cards:
        _read_set(card, draft, nodes, elements, surfaces, shells)
    for sets in (surfaces, elements, nodes):
        add = draft.add_node_group if sets is nodes else draft.add_group
        for key, (instance, name) in sets.names.items():
            short = len(instances) == 1 and name.upper() not in sets.members
            add(name if short else _qualified(instance, name), sets.members[key])
    for key, card in instances.items():
        draft.add_group(
            card.instance, elements.labels.in_range(offsets[key], offsets[key] + 10**9, 1)
        )
    mesh = draft.mesh()
    for doubt in doubts:
        warn(doubt)
    return mesh


def _qualified(instance: str, name: str) -> str:
    return f"{instance}.{name}" if instance else name


def _instances(cards: list[Card]) -> dict[str, Card]:
    instances: dict[str, Card] = {}
    for card in cards:
        if (
            card.keyword == "INSTANCE"
            and instances.setdefault(card.instance.upper(), card) is not card
        ):
            raise card.error(f"repeats the name {card.instance}. Rename one.")
    return instances


def _nodes(
    cards: list[Card], instances: dict[str, Card], offsets: dict[str, int]
) -> tuple[Draft, _Sets]:
    labels, points, listed = [], [], [card for card in cards if card.keyword == "NODE"]
    for card in listed:
        own, x = nodes_on(card)
        labels.append(own + offsets[card.instance.upper()])
        points.append(moved(x, instances[card.instance.upper()]) if card.instance else x)
    if not len(joined(labels)):
        raise InputError("it has no *NODE lines. Give an Abaqus input file that holds the mesh.")
    nodes = _Sets(Labels(joined(labels), "node"), offsets)
    for card, own in zip(listed, labels, strict=True):
        if "NSET" in card.options:
            nodes.add(card, card.option("NSET"), nodes.labels.indices(own))
    x = np.concatenate(points)
    return Draft(x if x[:, 2].any() else x[:, :2]), nodes


def _elements(cards: list[Card], draft: Draft, nodes: _Sets) -> tuple[_Sets, Array]:
    """The element sets that these cards name, and the cells that are shells."""
    labels, named, shells = [], [], []
    for card in cards:
        if card.keyword == "ELEMENT":
            cell_type, own, rows = elements_on(card)
            offset = nodes.offsets[card.instance.upper()]
            labels.append(own + offset)
            cells = draft.add_cells(cell_type, nodes.labels.indices(rows + offset))
            if is_shell(card):
                shells.append(cells)
            if "ELSET" in card.options:
                named.append((card, card.option("ELSET"), cells))
    elements = _Sets(Labels(joined(labels), "element"), nodes.offsets)
    for entry in named:
        elements.add(*entry)
    return elements, joined(shells)


def _read_set(
    card: Card, draft: Draft, nodes: _Sets, elements: _Sets, surfaces: _Sets, shells: Array
) -> None:
    kind = card.options.get("TYPE", "ELEMENT").upper() if card.keyword == "SURFACE" else None
    if card.keyword == "ELSET":
        elements.add(card, card.option("ELSET"), elements.on(card))
    elif card.keyword == "NSET" and "ELSET" in card.options:
        parts = draft.split(elements.find(card, [card.option("ELSET")]))
        used = joined(block.nodes[i] for block, i in zip(draft.blocks, parts, strict=True))
        nodes.add(card, card.option("NSET"), used)
    elif card.keyword == "NSET":
        nodes.add(card, card.option("NSET"), nodes.on(card))
    elif kind and {"COMBINE", "CROP"} & card.options.keys():
        raise card.error("is made from other surfaces. List its elements and faces instead.")
    elif kind == "NODE":
        nodes.add(card, card.option("NAME"), nodes.find(card, [row[0] for row in card.rows()]))
    elif kind == "ELEMENT":
        sides = defaultdict(list)
        for entry, side, *_ in ([*row, ""] for row in card.rows()):
            sides[side.upper()].append(entry)
        cells = [
            c
            for s, e in sides.items()
            for c in _side(card, draft, elements.find(card, e), s, shells)
        ]
        surfaces.add(card, card.option("NAME"), joined(cells))


def _side(card: Card, draft: Draft, elements: Array, side: str, shells: Array) -> Iterator[Array]:
    """The cells on one side of some elements. With no side named, those on the body's outside."""
    if side in ("SPOS", "SNEG"):
        yield elements
        return
    if not side:  # The outside of a shell is the shell itself, and not its rim.
        yield np.intersect1d(elements, shells)
        elements = np.setdiff1d(elements, shells)
    for block, rows in zip(list(draft.blocks), draft.split(elements), strict=True):
        if not len(rows):
            continue
        all_faces = faces(block.type)
        if not side:
            for face_type, columns in all_faces:
                own = block.nodes[rows][:, columns]
                outer = set(map(tuple, draft.outer_faces.get(face_type, own[:0]).tolist()))
                yield draft.add_cells(face_type, own[[tuple(f) in outer for f in own.tolist()]])
        elif (found := re.fullmatch(r"(?:S|E|END)([1-6])", side)) and int(found[1]) <= len(
            all_faces
        ):
            face_type, columns = all_faces[int(found[1]) - 1]
            yield draft.add_cells(face_type, block.nodes[rows][:, columns])
        else:
            raise card.error(
                f"names the face {side} of a {block.type}. Give S1 to S{len(all_faces)}."
            )


def _refuse_generators(cards: list[Card]) -> None:
    for card in cards:
        if card.keyword in _GENERATORS or (card.keyword == "SYSTEM" and card.lines):
            raise card.error(
                "is not supported. Import the file into Abaqus/CAE and write it again, "
                "which lists every node and element."
            )


def _doubts(cards: list[Card]) -> Iterator[str]:
    if joint := next((card for card in cards if card.keyword in _JOINTS), None):
        yield (
            f"{joint.place}: *{joint.keyword} is not read, so cells are joined only where they "
            "share nodes. Merge the parts into one mesh."
        )
    for card in cards:
        if card.keyword == "ELEMENT" and "AX" in card.option("TYPE").upper():
            yield (
                f"{card.place}: the axisymmetric {card.option('TYPE')} elements are read as plane "
                "ones. For a body of revolution, give a 3-D mesh."
            )
            return


def _signs_of_a_cut(cards: list[Card], ended: bool, draft: Draft) -> Iterator[str]:
    """A file without parts has no closing line, so only what it lacks can show a cut."""
    last = cards[-1]
    if last.keyword == "ELEMENT":
        used = np.unique(joined(block.nodes for block in draft.blocks))
        if unused := len(draft.points) - len(used):
            raise last.error(
                f"ends the file, and {unused} nodes are in no element: it looks cut short. "
                "Copy it again or, if it is whole, end it with a line *STEP."
            )
    if not ended and last.keyword in ("NODE", "ELEMENT", "NSET", "ELSET", "SURFACE"):
        yield f"{last.place}: the file stops mid-line. If it is whole, add a line break."
