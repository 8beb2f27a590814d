"""States over time, as a file holds them."""

from __future__ import annotations

import os
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

from romkit.arrays import Array
from romkit.errors import InputError, suggest
from romkit.formats.mesh import Mesh


@dataclass(frozen=True, eq=False)
class Series:
    """`data` has time as its last axis. It is an array, or a matrix that is read on demand.

    `name`, `time_axis` and `dtype` are those that a single array had in its file.
    """

    data: Any
    times: Array | None = None
    mesh: Mesh | None = None
    name: str = "data"
    time_axis: int = -1
    dtype: Any = None


def choose_fields(
    candidates: Collection[str], wanted: Sequence[str] | None, path: str | os.PathLike[str]
) -> list[str]:
    """The `wanted` fields once they are known to exist, or else the only candidate."""
    if not candidates:
        raise InputError(f"{path}: there is no field of numbers. Check that it is the right file.")
    if not wanted:
        if len(candidates) > 1:
            raise InputError(
                f"{path}: there are several fields. Set field to one or more of: "
                f"{', '.join(candidates)}.",
                "field",
            )
        return list(candidates)
    for name in wanted:
        if name not in candidates:
            remedy = suggest(name, candidates)
            raise InputError(f"{path}: there is no field {name}. {remedy}", "field")
        if list(wanted).count(name) > 1:
            raise InputError(f"{path}: the field {name} is named twice. Name it once.", "field")
    return list(wanted)
