"""From a model and a basis to a reduced model."""

from __future__ import annotations

import numpy as np

from romkit.basis import ReducedBasis
from romkit.errors import InputError
from romkit.models.linear import LinearModel
from romkit.models.nonlinear import NonlinearModel
from romkit.projection.galerkin import project_matrices
from romkit.projection.nonlinear import project_step
from romkit.reduced.model import ReducedModel
from romkit.snapshots.collection import Progress


def project(
    model: LinearModel | NonlinearModel, basis: ReducedBasis, *, progress: Progress | None = None
) -> ReducedModel:
    """The Galerkin projection of the model on this basis. It warns if that is unstable.

    If several inputs drive a linear model, the mean of a centred basis is one more unknown.
    """
    if not isinstance(model, LinearModel | NonlinearModel) or not isinstance(basis, ReducedBasis):
        raise InputError(
            "project takes a model that gives its equations, and a ReducedBasis as build_basis "
            "returns it. For a Simulator or for data, use fit(snapshots, basis)."
        )
    if len(basis.vectors) != model.size:
        raise InputError(
            f"the basis has {len(basis.vectors)} rows, and the model {model.size}. "
            "Build the basis from this model's snapshots."
        )
    if any(x.dtype.kind == "c" or not np.isfinite(x).all() for x in (basis.vectors, basis.offset)):
        raise InputError(
            "the basis is complex, has missing rows or is not finite. Use this model's snapshots."
        )
    if isinstance(model, LinearModel):
        return ReducedModel(project_matrices(model, basis))
    return ReducedModel(project_step(model, basis, progress))
