"""One step in a file that meshio reads, or in a parallel VTU file."""

from __future__ import annotations

from functools import partial
from pathlib import Path

import numpy as np

from romkit.formats.mesh_reader import read_meshio
from romkit.formats.series.frame import Frame, Variable, by_name, joined
from romkit.formats.series.xml import read_xml
from romkit.formats.text import existing_file, user_path


def mesh_frame(path: Path) -> Frame:
    """The time is the file's field `TimeValue` or `TIME`, if it has one."""
    if path.suffix.lower() != ".pvtu":
        return _frame(path)
    sources = (piece.get("Source", "") for piece in read_xml(path).iter("Piece"))
    return joined(str(path), [_frame(user_path(source, path.parent)) for source in sources])


def _frame(path: Path) -> Frame:
    source = read_meshio(existing_file(path))
    on_points = [(name, [values], False) for name, values in source.point_data.items()]
    on_cells = [(name, blocks, True) for name, blocks in source.cell_data.items() if len(blocks)]
    variables = [
        (name, Variable(partial(np.concatenate, blocks), of_cells, kind not in "fc"))
        for name, blocks, of_cells in on_points + on_cells
        if (kind := np.asarray(blocks[0]).dtype.kind) in "biufc"
    ]
    stamps = (np.ravel(source.field_data.get(name, ())) for name in ("TimeValue", "TIME"))
    time = next((float(stamp[0]) for stamp in stamps if len(stamp) == 1), None)
    cells = [(block.type, block.data) for block in source.cells]
    return Frame(str(path), by_name(variables), source.points, lambda: cells, time)
