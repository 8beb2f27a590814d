"""One step in a table with a row for each point, as ParaView saves it."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from romkit.arrays import Array
from romkit.formats.series.frame import Frame, Variable
from romkit.formats.table.read import Table, read_table


def table_frame(path: Path) -> Frame:
    """`U:0`, `U:1`, ... are one field `U`. `Points:0`, ... or else `x`, `y`, `z` are the points."""
    table = read_table(path)
    if table.names is None:
        return Frame(str(path), {"values": Variable(table.values.ravel)})
    # ParaView's spreadsheet view writes U_0 where its CSV writer has U:0.
    separator = "_" if "Points_0" in table.names else ":"
    vectors = _vectors(table.names, separator)
    axes = vectors.pop("Points", None) or _axes(table.names)
    clock = [n for n in table.names if n.lower() == "time" and len(set(table.column(n))) == 1]
    minor = {*axes, *clock, "TimeStep", *itertools.chain(*vectors.values())}
    minor |= {f"{name}{separator}Magnitude" for name in [*vectors, "Points"]}
    variables = {name: Variable(partial(_columns, table, vectors[name])) for name in vectors}
    for name in filter(None, table.names):
        variables[name] = Variable(partial(table.column, name), minor=name in minor)
    time = float(table.column(clock[0])[0]) if clock else None
    return Frame(str(path), variables, _columns(table, axes) if axes else None, time=time)


def _vectors(names: Sequence[str], separator: str) -> dict[str, list[str]]:
    vectors = {}
    for name in names:
        stem, _, index = name.rpartition(separator)
        if stem and index == "0" and stem not in names:
            components = (f"{stem}{separator}{i}" for i in itertools.count())
            vectors[stem] = list(itertools.takewhile(names.__contains__, components))
    return vectors


def _axes(names: Sequence[str]) -> list[str]:
    spellings = {name.lower(): name for name in names}
    return [spellings[axis] for axis in itertools.takewhile(spellings.__contains__, "xyz")]


def _columns(table: Table, names: Sequence[str]) -> Array:
    return np.column_stack([table.column(name) for name in names])
