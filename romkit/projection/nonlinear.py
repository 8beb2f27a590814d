"""Galerkin projection of a nonlinear step, to second order."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial

import numpy as np

from romkit.arrays import Array, norm
from romkit.basis import ReducedBasis
from romkit.errors import InputError, warn
from romkit.memory import require_memory
from romkit.models.nonlinear import NonlinearModel
from romkit.projection.expansion import ProjectedRate, difference_size, expand
from romkit.reduced.quadratic import QuadraticDynamics, polynomial
from romkit.reduced.reduction import Reduction
from romkit.snapshots.collection import Progress
from romkit.snapshots.probes import Probes, probes_of

# The share of the projected rate that the second-order form may miss without a warning.
_MISMATCH = 0.05
# A faster method may differ from the plain iteration by this share of the latter's own error,
# and may raise that error by this factor.
_AGREEMENT, _WORSENING = 0.5, 1.1
# Runge–Kutta 4 is stable up to |λ| h = 2.8; half of that leaves room for the quadratic term.
_STABLE = 1.4


def project_step(
    model: NonlinearModel, basis: ReducedBasis, progress: Progress | None
) -> Reduction:
    """Expand the projected step about the mean of some snapshots, and check it on them."""
    r, probes = basis.rank, basis._recipe.probes if basis._recipe else None
    if probes is None or probes.setup is not model._setup:
        probes = probes_of(model)
    require_memory(48 * r**3, f"the quadratic term of rank {r}", "Lower the rank.")
    weights = model._weights if basis.weights is None else basis.weights
    V = basis.vectors.astype(np.float64)
    tests = V if weights is None else weights[:, None] * V
    tests = tests @ np.linalg.inv(V.T @ tests)
    center = basis.offset + V @ ((probes.states.mean(axis=1) - basis.offset) @ tests)
    changes = probes.states.T - center
    known = changes @ tests
    radius = norm(known) / np.sqrt(len(known)) or 1.0
    report = partial(progress or (lambda *_: None), "projection")
    d = ProjectedRate(model, center, np.ascontiguousarray(V.T), tests, lambda *_: None)
    c, L, Q = expand(replace(d, report=report), difference_size(d, radius))
    mismatch = _mismatch(d(known), np.array([*map(polynomial(c, L, Q), known)]))

    window = np.array([model.time.start, model.time.end])
    plain = QuadraticDynamics(c, L, Q, model._step, "plain", model._step, known[0], window, radius)
    root = 1.0 if weights is None else np.sqrt(weights)
    dynamics = _fastest(plain, probes, known, norm(root * (changes - known @ V.T)))
    columns = np.column_stack([V, center])
    notes = {"no_bound": "the model is nonlinear", "quadratic_mismatch": mismatch}
    return Reduction(
        model._setup, dynamics, columns, model._outputs.on(columns), model._mesh, notes
    )


def _mismatch(true: Array, modelled: Array) -> float:
    """How much of the real projected rate the second-order form misses."""
    share = norm(true - modelled) / (norm(true) or 1)
    if not share <= _MISMATCH:
        warn(
            f"the solver's step is far from quadratic: the second-order form misses {share:.0%} "
            "of its rate on the snapshots. Choose variables in which the equations are quadratic, "
            "shorten the solver's step, or use fit instead of project."
        )
    return share


def _fastest(
    plain: QuadraticDynamics, probes: Probes, known: Array, outside: float
) -> QuadraticDynamics:
    """The cheapest method that agrees with the plain iteration on the training window."""
    try:
        reference = plain.follow(plain.first, probes.times)
    except InputError as failure:
        warn(f"the reduced model is unstable within its training window: {failure}")
        return plain
    error = np.hypot(norm(reference - known), outside)
    rate = np.abs(np.linalg.eigvals(plain.linear)).max()
    interval = probes.grid.step
    stride = interval / max(1, math.ceil(interval * rate / _STABLE - 0.1))
    # In units of one plain step: four evaluations, which cost more with the cubic term.
    methods = [("truncated", 4), ("modified", 6)]
    options = [
        (cost / (stride / 2**k), name, stride / 2**k) for name, cost in methods for k in range(3)
    ]
    for cost, method, length in sorted(options):
        if cost >= 1 / plain.step:
            break
        candidate = replace(plain, method=method, stride=float(length))
        try:
            run = candidate.follow(plain.first, probes.grid.times)[probes.indices]
        except InputError:
            continue
        agrees = norm(run - reference) <= _AGREEMENT * error
        if agrees and np.hypot(norm(run - known), outside) <= _WORSENING * error:
            return candidate
    return plain
