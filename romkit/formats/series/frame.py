"""One step of a series on a mesh, whose values are read only when asked for."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from romkit.arrays import Array
from romkit.errors import InputError
from romkit.formats.mesh import Mesh


class Variable(NamedTuple):
    """`read` gives a row for each point or cell. A `minor` one is read only when it is named."""

    read: Callable[[], Array]
    on_cells: bool = False
    minor: bool = False


@dataclass(frozen=True, eq=False)
class Frame:
    """What `place` holds. A table without coordinates has no `points`, and so no cells."""

    place: str
    variables: Mapping[str, Variable]
    points: Array | None = None
    cells: Callable[[], Sequence[tuple[str, Array]]] = tuple
    time: float | None = None

    def mesh(self) -> Mesh:
        with reading(self.place):
            cells = self.cells()
        try:
            return Mesh(self.points, cells)
        except InputError as error:
            raise InputError(f"{self.place}: {error}") from None


class Step(NamedTuple):
    """`time` is None unless it is known without loading the frame."""

    time: float | None
    load: Callable[[], Frame]


@contextmanager
def reading(place: object) -> Iterator[None]:
    """Blame `place` for what parsers, NumPy and h5py raise on meeting a malformed file."""
    try:
        yield
    except InputError:
        raise
    except (ValueError, TypeError, LookupError, OverflowError, OSError, RuntimeError) as error:
        cause = str(error.args[0] if isinstance(error, KeyError) else error)[:300].rstrip(".")
        raise InputError(
            f"{place}: cannot be read ({cause}). "
            "Check that the files are whole, or export the series again as VTU files."
        ) from error


def by_name(variables: Sequence[tuple[str, Variable]]) -> dict[str, Variable]:
    """Where points and cells both have a `p`, that of the cells is called `p (cells)`."""
    on_points = {name for name, variable in variables if not variable.on_cells}
    return {
        f"{name} (cells)" if variable.on_cells and name in on_points else name: variable
        for name, variable in variables
    }


def joined(place: str, frames: Sequence[Frame]) -> Frame:
    """The parts of a step as one frame. A point that two parts share is there twice."""
    parts: list[Frame] = []
    for frame in frames:
        if parts and _has_other_fields_of_the_same_mesh(frame, parts[-1]):
            parts[-1] = replace(parts[-1], variables={**parts[-1].variables, **frame.variables})
        else:
            parts.append(frame)
    if not parts:
        raise InputError(f"{place}: there is no mesh. Check that it is the right file.")
    if len(parts) == 1:
        return parts[0]
    points = [part.points for part in parts if part.points is not None]
    starts = np.cumsum([0, *map(len, points[:-1])])

    def cells() -> list[tuple[str, Array]]:
        return [
            (cell_type, nodes + start)
            for part, start in zip(parts, starts, strict=True)
            for cell_type, nodes in part.mesh().cells
        ]

    variables = {
        name: variable._replace(read=partial(_of_all_parts, parts, name, variable.on_cells))
        for part in parts
        for name, variable in part.variables.items()
    }
    return Frame(place, variables, np.concatenate(points), cells, parts[0].time)


def _has_other_fields_of_the_same_mesh(frame: Frame, other: Frame) -> bool:
    return (
        frame.variables.keys().isdisjoint(other.variables)
        and frame.points is not None
        and other.points is not None
        and np.array_equal(frame.points, other.points)
    )


def _of_all_parts(parts: Sequence[Frame], name: str, on_cells: bool) -> Array:
    for part in parts:
        if name not in part.variables or part.variables[name].on_cells != on_cells:
            raise InputError(
                f"{part.place}: this part of the mesh lacks the field {name}, which others have. "
                "Write the field for every part, or read one part's files alone."
            )
    return np.concatenate([part.variables[name].read() for part in parts])
