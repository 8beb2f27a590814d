"""Writing a table as CSV."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, TextIO

import numpy as np
from numpy.typing import ArrayLike

from romkit.errors import InputError
from romkit.formats.atomic import replacing
from romkit.formats.table.cells import cell_from_name

_CELLS_AT_ONCE = 2**16


def write_table(
    path: str | os.PathLike[str], names: Sequence[str], rows: ArrayLike | Iterable[ArrayLike]
) -> None:
    """Write a 2-D array, or 2-D blocks as they arrive, so that `read_table` gives it back."""
    if len(names) == 0:
        raise InputError(f"{path}: a table needs a column. Give at least one name.")
    for name in names:
        if re.search(r"[\0\n\r\ud800-\udfff]", name):
            raise InputError(f"{path}: {name!r} is not one line of text. Rename that column.")
    blocks = rows if isinstance(rows, Iterable) and not isinstance(rows, np.ndarray) else [rows]
    with replacing(path) as temporary, temporary.open("w", encoding="utf-8", newline="") as file:
        write_rows(file, names, blocks)


def write_rows(stream: TextIO, names: Sequence[str], blocks: Iterable[Any]) -> None:
    """Write the header and the blocks to an open stream."""
    stream.write(",".join(map(cell_from_name, names)) + "\n")
    for block in blocks:
        values = np.asarray(block)
        if values.shape[1:] != (len(names),) or values.dtype.kind not in "biuf":
            raise InputError(
                f"cannot write {values.dtype} values of shape {values.shape} to a table. "
                f"Give real numbers, as rows × {len(names)}."
            )
        stream.writelines(_text(values))


def _text(values: np.ndarray) -> Iterator[str]:
    line = ",".join(["%r"] * values.shape[1]) + "\n"
    step = max(1, _CELLS_AT_ONCE // values.shape[1])
    for start in range(0, len(values), step):
        piece = values[start : start + step].astype(np.float64)
        yield line * len(piece) % tuple(piece.ravel().tolist())
