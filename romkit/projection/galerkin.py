"""Galerkin projection of a linear model."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from romkit.arrays import Array, norm
from romkit.basis import ReducedBasis
from romkit.errors import InputError
from romkit.linalg import column_span
from romkit.models.expression import parse
from romkit.models.linear import LinearModel
from romkit.models.system import System
from romkit.projection.assumptions import NoBound, across_the_ranges
from romkit.projection.residual import Certifier
from romkit.reduced.linear import LinearDynamics
from romkit.reduced.reduction import Reduction
from romkit.snapshots.excitation import excite


def project_matrices(
    model: LinearModel, basis: ReducedBasis, certifier: Certifier | None = None
) -> Reduction:
    """Test the model's equations with the basis, on the rows that are not fixed."""
    system, V = model._system, _free_span(basis.vectors, model._system)
    if (center := _center_outside(V, basis.offset, model)) is not None:
        if excite(model).runs > 1:
            # Such runs are scaled for training, so only the direction of their mean has meaning.
            V = _free_span(np.column_stack([V, center]), system)
        else:
            system = _prescribing(system, center)
    columns = np.hstack([V, system.prescribed])

    def tested(matrices: Sequence[Any]) -> Array:
        terms = [V.T @ (matrix @ columns) for matrix in matrices]
        return np.array(terms).reshape(len(terms), V.shape[1], columns.shape[1])

    mass, stiffness = tested(system.mass), tested(system.stiffness)
    try:
        certificate, notes = (certifier or Certifier(model)).certificate(columns), {}
    except NoBound as reason:
        certificate, notes = None, {"no_bound": str(reason)}
    dynamics = LinearDynamics(
        system.coefficients,
        mass,
        stiffness,
        V.T @ system.load,
        _is_dissipative(mass, stiffness),
        certificate,
    )
    reduction = Reduction(
        model._setup, dynamics, columns, model._outputs.on(columns), model._mesh, notes
    )
    reduction.warn_about_dynamics(across_the_ranges(model, 32, np.random.default_rng(0)))
    return reduction


def _free_span(vectors: Array, system: System) -> Array:
    """Orthonormal columns that span the vectors' free rows, and are zero on the fixed ones."""
    free = vectors[system.free].astype(np.float64)
    if not np.allclose(free.T @ free, np.eye(free.shape[1]), rtol=0, atol=1e-12):
        free = column_span(free)
    if free.shape[1] == 0:
        raise InputError("the basis is zero on every free row. Check that a load drives the model.")
    V = np.zeros((system.size, free.shape[1]))
    V[system.free] = free
    return V


def _center_outside(V: Array, offset: Array, model: LinearModel) -> Array | None:
    """What a basis's own offset adds to the space, if anything."""
    shift, free = np.zeros(model.size), model._system.free
    shift[free] = (offset - model._origin)[free]
    outside: Array = shift - V @ (V.T @ shift)
    return outside if offset.any() and norm(outside) > 1e-12 * norm(shift) else None


def _prescribing(system: System, column: Array) -> System:
    """The system with `column` added to every state, from the first step on."""
    coefficients = replace(
        system.coefficients,
        prescribed=(*system.coefficients.prescribed, parse(1, (), "one")),
        start=np.append(system.coefficients.start, 0.0),
    )
    prescribed = np.column_stack([system.prescribed, column])
    return replace(system, coefficients=coefficients, prescribed=prescribed)


def _is_dissipative(mass: Array, stiffness: Array) -> bool:
    """Whether each mass term is symmetric, and no term has a negative symmetric part."""
    r = stiffness.shape[1]
    for index, term in enumerate(np.concatenate([mass, stiffness])[:, :, :r]):
        tolerance = 1e-12 * norm(term)
        if index < len(mass) and norm(term - term.T) > tolerance:
            return False
        if np.linalg.eigvalsh(term + term.T)[0] < -tolerance:
            return False
    return True
