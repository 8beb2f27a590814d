"""A study's states and modes as fields for ParaView."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from romkit.arrays import Array
from romkit.formats.mesh import Field, Mesh
from romkit.formats.paraview import write_series
from romkit.study.outcome import Outcome

# A series of more numbers than this is written in single precision, which a picture never shows.
_LARGE = 10**7


@dataclass(frozen=True)
class Computed:
    """States that are formed only as `states[:, k]` is read."""

    shape: tuple[int, int]
    column: Callable[[int], Array]

    def __getitem__(self, index: tuple[slice, int]) -> Array:
        return self.column(index[1])[index[0]]


def with_derived_fields(outcome: Outcome, mesh: Mesh) -> tuple[Mesh, Callable[[Any], Any]]:
    """The mesh with the model's derived fields too, and what appends their rows to states."""
    fields, matrices = list(mesh.fields), []
    for name, matrix in outcome.fields.items():
        for on_cells, count in [(False, len(mesh.points)), (True, mesh.cell_count)]:
            if count and matrix.shape[0] % count == 0 and name not in [f.name for f in fields]:
                fields.append(Field(name, matrix.shape[0] // count, on_cells))
                matrices.append(matrix)

    def extended(states: Any) -> Computed:
        def column(k: int) -> Array:
            x = states[:, k]
            x = np.concatenate([x, *(matrix @ x for matrix in matrices)])
            fits = x.dtype.kind == "f" and 1e-20 < np.nanmax(np.abs(x)) < 1e30
            return x.astype(np.float32) if fits and math.prod(states.shape) > _LARGE else x

        return Computed(
            (states.shape[0] + sum(m.shape[0] for m in matrices), states.shape[1]), column
        )

    return replace(mesh, fields=tuple(fields)), extended


def difference(left: Any, right: Any) -> Computed:
    """left − right."""
    return Computed(left.shape, lambda k: left[:, k] - right[:, k])


def write_fields(outcome: Outcome, folder: Path) -> dict[str, str]:
    """Write each query and the modes, if there is a mesh; return role → file name."""
    if outcome.rom._reduction.mesh is None:
        return {}
    (mesh, extended), names = with_derived_fields(outcome, outcome.rom._reduction.mesh), {}
    for number, answer in enumerate(outcome.answers, 1):
        series: dict[str, Any] = {"reduced": answer.reduced._states}
        if answer.full is not None:
            series |= {"full": answer.full, "error": difference(series["reduced"], answer.full)}
        name = names[f"query{number}"] = f"query{number}.xdmf"
        series = {label: extended(states) for label, states in series.items()}
        write_series(folder / name, mesh, answer.reduced.times, series)
    write_series(folder / "modes.xdmf", mesh, None, {"mode": extended(outcome.modes())})
    return names | {"modes": "modes.xdmf"}
