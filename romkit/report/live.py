"""A parametric linear model as the data that live.js runs in the page."""

from __future__ import annotations

import base64
import json
from typing import Any

import numpy as np
from matplotlib import colormaps

from romkit.arrays import Array
from romkit.models.inputs import signal_at
from romkit.models.parameters import ranges
from romkit.models.time import SCHEMES, TimeGrid, times_of
from romkit.reduced.linear import LinearDynamics
from romkit.report.canvas import COLOURS
from romkit.report.surface import surface_of
from romkit.study.outcome import Outcome

# Numbers that a page can carry, and steps that a slider can wait for.
_MOST_NUMBERS, _MOST_STEPS = 1_000_000, 5000


def live_model(outcome: Outcome) -> str | None:
    """JSON that is safe inside a script element; None if sliders do not apply, or would be slow."""
    reduction, time = outcome.rom._reduction, outcome.rom.time
    dynamics, varying, times = reduction.dynamics, ranges(outcome.rom.parameters), times_of(time)
    if not isinstance(dynamics, LinearDynamics) or not varying or len(times) > _MOST_STEPS:
        return None
    if dynamics.mass.size + dynamics.stiffness.size + reduction.outputs.matrix.size > _MOST_NUMBERS:
        return None
    terms, timed = dynamics.coefficients, isinstance(time, TimeGrid)
    model = {
        "values": list(outcome.answers[0].reduced.parameters.items()),
        "ranges": [[name, r.low, r.high, r.scale == "log"] for name, r in varying.items()],
        "inputs": [
            [n, (signal_at(n, s, times) + 0 * times).tolist()]
            for n, s in outcome.rom.inputs.items()
        ],
        "times": times.tolist(),
        "steps": time._steps.tolist() if isinstance(time, TimeGrid) else None,
        "theta": SCHEMES[time.scheme] if isinstance(time, TimeGrid) else 1,
        "rank": dynamics.rank,
        "programs": {
            key: [term.program for term in getattr(terms, key)]
            for key in ("mass", "stiffness", "load", "prescribed")
        },
        "initial": terms.initial.program,
        "start": terms.start.tolist(),
        **{key: _packed(getattr(dynamics, key), "<f8") for key in ("mass", "stiffness", "load")},
        "outputs": [[name, rows.start, rows.stop] for name, rows in reduction.outputs.rows.items()],
        "observed": _packed(reduction.outputs.matrix, "<f8"),
        "timeLabel": f"t [{unit}]"
        if timed and (unit := reduction.notes.get("units", {}).get("t"))
        else "t",
        "colours": COLOURS,
        "field": _field(outcome),
    }
    return json.dumps(model).replace("<", "\\u003c")


def _field(outcome: Outcome) -> dict[str, Any] | None:
    """One scalar on the points of a flat mesh."""
    mesh, columns = outcome.rom._reduction.mesh, outcome.rom._reduction.columns
    if (
        mesh is None
        or mesh.dimension != 2
        or len(columns) != len(mesh.points)
        or columns.size > _MOST_NUMBERS
    ):
        return None
    surface = surface_of(mesh)
    if len(surface.axes) != 2:
        return None
    return {
        "name": mesh.fields[0].name,
        "points": _packed((surface.points - surface.points.min(axis=0)), "<f4"),
        "triangles": _packed(surface.triangles, "<i4"),
        "columns": _packed(columns, "<f4"),
        "palette": colormaps["viridis"](np.arange(256), bytes=True)[:, :3].tolist(),
    }


def _packed(array: Array, dtype: str) -> str:
    return base64.b64encode(np.ascontiguousarray(array, dtype).tobytes()).decode()
