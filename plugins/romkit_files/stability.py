"""Finding a wrong sign in M x' + A x = f before it is integrated."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

import romkit
from romkit_files.sources import Term

_DENSE_SIZE = 300
_SLOW_MODES = 6
_ROUNDING = 1e-8


def at_middle(terms: Sequence[Term], setup: romkit.Setup) -> Any:
    """The sum of the terms, with each parameter in the middle of its range."""
    from scipy.sparse import csr_array

    values = {name: _middle(value) for name, value in setup.parameters.items()}
    # The solution of I x = Σ cₖ eₖ is the coefficients, evaluated just as the model will.
    unit = np.eye(len(terms))
    load = [(coefficient, e) for (coefficient, _), e in zip(terms, unit, strict=True)]
    weights = romkit.LinearModel(stiffness=unit, load=load, parameters=values).solve().states[:, 0]
    return sum(w * csr_array(matrix) for w, (_, matrix) in zip(weights, terms, strict=True))


def has_wrong_sign(M: Any, A: Any) -> bool:
    """Whether more modes grow than decay. If only some grow, there is a warning.

    A diagonal proves nothing about a non-symmetric system, so only eigenvalues condemn one.
    """
    votes = np.sign(M.diagonal()) * np.sign(A.diagonal())
    if len(votes) > _DENSE_SIZE:
        if votes.min() >= 0 and votes.max() > 0:
            return False
        if votes.max() < 0 and is_symmetric(M) and is_symmetric(A):
            return True
    mass, stiffness = abs(M).max(), abs(A).max()
    if not (mass and stiffness):
        return False
    rates = _rates(M / mass, A / stiffness)
    margin = _ROUNDING * abs(rates) + _ROUNDING**1.5
    growing, decaying = (rates.real > margin).sum(), (rates.real < -margin).sum()
    if 0 < growing <= decaying:
        rate = rates.real.max() * stiffness / mass
        warnings.warn(
            f"the model is unstable: a mode grows like exp({rate:.3g} t). "
            "If that is not meant, check the sign of each term.",
            romkit.RomkitWarning,
            stacklevel=2,
        )
    return bool(growing > decaying)


def is_symmetric(matrix: Any) -> bool:
    return bool(abs(matrix - matrix.T).max() <= _ROUNDING * abs(matrix).max())


def _rates(M: Any, A: Any) -> Any:
    """The finite λ of λ M x + A x = 0: all of a small system, the slowest of a large one."""
    from scipy.linalg import eigvals
    from scipy.sparse.linalg import LinearOperator, eigs, splu

    size = A.shape[0]
    if size <= _DENSE_SIZE:
        alpha, beta = eigvals(-A.toarray(), M.toarray(), homogeneous_eigvals=True)
        finite = abs(beta) > _ROUNDING**1.5 * abs(alpha)
        return alpha[finite] / beta[finite]
    try:
        # The shift lets a body without an anchor be factorised.
        factors = splu((A + _ROUNDING * M).tocsc())
        inverse = LinearOperator(A.shape, lambda x: factors.solve(M @ x), dtype=float)
        start = np.random.default_rng(0).standard_normal(size)
        found = eigs(inverse, _SLOW_MODES, v0=start, maxiter=50, return_eigenvectors=False)
    except RuntimeError:  # Singular, or not converged: there is no evidence either way.
        return np.zeros(0)
    return _ROUNDING - 1 / found[abs(found) > _ROUNDING * abs(found).max()]


def _middle(value: float | romkit.Range) -> float:
    if not isinstance(value, romkit.Range):
        return value
    if value.scale == "log":
        return float(np.sqrt(value.low) * np.sqrt(value.high))
    return (value.low + value.high) / 2
