"""Choosing the format by its suffix."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from romkit.errors import InputError, warn
from romkit.exporters.c_code import write_c
from romkit.exporters.fmu import write_fmu
from romkit.exporters.state_space import write_state_space
from romkit.formats.text import at_home
from romkit.models.outputs import Outputs
from romkit.models.parameters import named, sample_at
from romkit.models.setup import make_query
from romkit.reduced.model import ReducedModel
from romkit.reduced.quadratic import QuadraticDynamics

_WRITERS = {".fmu": write_fmu, ".c": write_c, ".mat": write_state_space, ".npz": write_state_space}


def export(
    rom: ReducedModel, path: str | os.PathLike[str], parameters: Mapping[str, float] | None = None
) -> list[Path]:
    """Write the model for use outside Python, and return the files that were written.

    The suffix chooses the format: `.fmu`, `.c` (with its header), `.mat` or `.npz`. In an FMU and
    in C, `parameters` are the starting values; a state-space file is fixed at them. One that is
    left out takes the middle of its range.
    """
    target = at_home(path)
    if not isinstance(rom, ReducedModel):
        raise InputError(f"export got a {type(rom).__name__}. Give it a reduced model.")
    if (writer := _WRITERS.get(target.suffix.lower())) is None:
        raise InputError(f"{path}: cannot export to this suffix. Use {', '.join(_WRITERS)}.")
    reduction = rom._reduction
    if isinstance(reduction.dynamics, QuadraticDynamics):
        raise InputError(
            f"{path}: this model has a quadratic term, which no export carries. Run it in Python "
            "with rom.stepper, or fit a linear model to the same snapshots."
        )
    values = sample_at(rom.parameters) | named(parameters, "the parameters")
    query = make_query(reduction.setup, values, None, None)
    reduction.warn_about_ranges(query)
    reduction.warn_about_dynamics(query)
    if not reduction.outputs.names:
        warn(
            f"the model has no outputs, so its coordinates a1 to a{rom.rank} are exported as such."
        )
        names = tuple(f"a{k + 1}" for k in range(rom.rank))
        matrix = np.eye(rom.rank, reduction.columns.shape[1])
        reduction = replace(reduction, outputs=Outputs(names, (1,) * rom.rank, matrix))
    return writer(reduction, query, target)
