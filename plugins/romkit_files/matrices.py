"""A model from the matrices that a finite element code has exported."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from pydantic import BaseModel, NonNegativeInt

import romkit
from romkit.formats import read_mesh
from romkit_files import templates
from romkit_files.sources import (
    Initial,
    Term,
    Terms,
    as_terms,
    blaming,
    read_sources,
    require_time,
    size_of,
    vectors,
)
from romkit_files.stability import at_middle, has_wrong_sign, is_symmetric


class Fixed(BaseModel):
    """Rows whose value is prescribed."""

    model_config = romkit.Case.model_config

    rows: list[NonNegativeInt] | Path
    """Row numbers, counted from 0, or a file of them."""
    value: float | str
    """A number, or an expression in the parameters and inputs."""


class Matrices(romkit.Case):
    """M x' + A x = f from files: Matrix Market, ANSYS, Abaqus, MATLAB, NumPy or CSV."""

    name: ClassVar[str] = "matrices"
    template: ClassVar[str] = templates.MATRICES
    template_files: ClassVar[Mapping[str, str]] = templates.MATRICES_FILES

    stiffness: Terms
    """A: FILE, FILE:NAME, or a list of [coefficient, file] terms."""
    mass: Terms | None = None
    """M, likewise. Without it, the model is steady."""
    load: Terms | None = None
    """f, likewise. Its coefficients may use the inputs."""
    outputs: Mapping[str, Path] = {}
    """Name → a file with a vector. Several rows under the name T give T1, T2 and so on."""
    initial: Initial = 0.0
    """A number, an expression in the parameters, or a file with a state."""
    fixed: list[Fixed] | Fixed | None = None
    """Prescribed values: a list of {rows, value}."""
    mesh: Path | None = None
    """A mesh with a point for each row, in the same order, for ParaView and the report."""

    def build(self, setup: romkit.Setup) -> romkit.LinearModel:
        if self.mass:
            require_time(setup, "the model has a mass")
        groups = [self.fixed] if isinstance(self.fixed, Fixed) else self.fixed or []
        read = read_sources({**dict(self), "fixed": list(map(dict, groups)), "mesh": None})
        stiffness, mass = as_terms(read["stiffness"]), as_terms(read["mass"])
        size = size_of({"stiffness": stiffness, "mass": mass})
        fixed = [(_rows(g["rows"], size, k), g["value"]) for k, g in enumerate(read["fixed"])]
        with blaming("mesh"):
            mesh = self.mesh and read_mesh(self.mesh)
        model = romkit.LinearModel(
            stiffness=stiffness,
            mass=mass or None,
            load=as_terms(read["load"]),
            outputs=_outputs(read["outputs"], size),
            parameters=setup.parameters,
            inputs=setup.inputs,
            time=setup.time,
            initial=read["initial"],
            fixed=fixed,
            mesh=mesh,
        )
        free = np.setdiff1d(np.arange(size), [row for rows, _ in fixed for row in rows])
        _check_sign(mass, stiffness, free, setup)
        return model


def _outputs(matrices: Mapping[str, Any], size: int) -> dict[str, Any]:
    outputs = {}
    for stem, matrix in matrices.items():
        rows = vectors(matrix, size, ("outputs", stem), by_rows=True)
        for number, row in enumerate(rows, 1):
            name = stem if len(rows) == 1 else f"{stem}{number}"
            if name in outputs:
                raise romkit.InputError(
                    f"two outputs would be called {name}. Rename {stem}.", ("outputs", stem)
                )
            outputs[name] = row
    return outputs


def _rows(given: Any, size: int, index: int) -> Any:
    rows = np.asarray(given.toarray() if hasattr(given, "toarray") else given)
    if rows.size == size and np.isin(rows, (0, 1)).all():
        return np.flatnonzero(rows)
    if rows.size not in rows.shape or (rows.real < 0).any():
        raise romkit.InputError(
            "the fixed rows are not one list of row numbers. Give one column, counted from 0.",
            ("fixed", index, "rows"),
        )
    return rows.ravel()


def _check_sign(mass: list[Term], stiffness: list[Term], free: Any, setup: romkit.Setup) -> None:
    A = at_middle(stiffness, setup)[free][:, free]
    if not mass:
        if (A.diagonal() < 0).all() and is_symmetric(A):
            raise romkit.InputError(
                "the stiffness has the wrong sign for A x = f: its diagonal is negative. Negate "
                "its coefficients, as in [[-1, FILE]], and the load's if it has that sign too.",
                "stiffness",
            )
        return
    M = at_middle(mass, setup)[free][:, free]
    if has_wrong_sign(M, A):
        key = "mass" if (M.diagonal() < 0).all() else "stiffness"
        raise romkit.InputError(
            f"the {key} has the wrong sign: in M x' + A x = f, the state would grow without "
            f"limit. Negate its coefficients, as in {key}: [[-1, FILE]].",
            key,
        )
