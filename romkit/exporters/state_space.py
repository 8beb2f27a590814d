"""x' = A x + B u, y = C x + D u + y_offset, for MATLAB and python-control."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from romkit.arrays import Array
from romkit.errors import InputError, warn
from romkit.formats.atomic import replacing
from romkit.models.setup import Query
from romkit.reduced.fitted import FittedDynamics
from romkit.reduced.linear import LinearDynamics
from romkit.reduced.reduction import Reduction


def write_state_space(reduction: Reduction, query: Query, path: Path) -> list[Path]:
    """Write the system at the query's parameters."""
    dynamics, linear = reduction.dynamics, reduction.outputs.linear
    if left_out := [name for name in reduction.outputs.names if name not in linear]:
        warn(
            f"a state-space model is linear, and leaves out the max output {', '.join(left_out)}. "
            "An FMU and C carry it."
        )
    observed = reduction.outputs.matrix[list(linear.values())]
    if isinstance(dynamics, LinearDynamics):
        arrays = _continuous(dynamics, query, observed)
    else:
        assert isinstance(dynamics, FittedDynamics)
        arrays = _discrete(dynamics, observed)
        arrays |= {"basis": reduction.columns[:, : len(arrays["A"])]}
        arrays |= {
            "basis_offset": reduction.columns[:, dynamics.rank]
            * (len(arrays["A"]) == dynamics.rank)
        }
    names = {"input_names": query.inputs, "output_names": linear, "parameter_names": query.values}
    arrays["parameter_values"] = np.array([*query.values.values()], float)
    with replacing(path) as temporary, temporary.open("wb") as file:
        if path.suffix.lower() == ".npz":
            arrays.update({key: np.array([*n], str) for key, n in names.items()})
            np.savez(file, **arrays)
        else:
            from scipy.io import savemat

            cells = {key: np.array([*n], object).reshape(-1, 1) for key, n in names.items()}
            savemat(file, arrays | cells, oned_as="column")
    return [path]


def _continuous(dynamics: LinearDynamics, query: Query, observed: Array) -> dict[str, Any]:
    """From M a' + A a = f φ − A_p γ − M_p γ', with φ and γ affine in the inputs.

    The state x = a + M⁻¹ M_p γ absorbs the derivative of a prescribed value.
    """
    r, drive = dynamics.rank, dynamics.coefficients.at(query)
    M, A = dynamics.matrices(drive)
    phi, gamma = np.split(_affine(dynamics, query), [dynamics.load.shape[1]])
    forces = dynamics.load @ phi - A[:, r:] @ gamma
    if query.time == "steady":
        gain = observed[:, :r] @ np.linalg.solve(A[:, :r], forces) + observed[:, r:] @ gamma
        empty = {"A": np.zeros((0, 0)), "B": np.zeros((0, len(query.inputs))), "x0": np.zeros(0)}
        return empty | {"C": gain[:, :0], "D": gain[:, :-1], "y_offset": gain[:, -1], "dt": 0.0}
    if np.linalg.cond(M[:, :r]) > 1e13:
        raise InputError("the reduced mass is singular, so there is no state-space form. Use .fmu.")
    system, K = -np.linalg.solve(M[:, :r], A[:, :r]), np.linalg.solve(M[:, :r], M[:, r:])
    B = np.linalg.solve(M[:, :r], forces) - system @ K @ gamma
    D = (observed[:, r:] - observed[:, :r] @ K) @ gamma
    return _without_constant_force(system, B, observed[:, :r], D, K @ drive.start)


def _discrete(dynamics: FittedDynamics, observed: Array) -> dict[str, Any]:
    r, S = dynamics.rank, dynamics.operator
    if S[:r, r].any():
        A, C, x0, offset = S, observed[:, : r + 1], np.append(dynamics.first, 1), 0 * observed[:, r]
    else:
        A, C, x0, offset = S[:r, :r], observed[:, :r], dynamics.first, observed[:, r]
    inputs = {"B": np.zeros((len(A), 0)), "D": np.zeros((len(C), 0))}
    return {"A": A, "C": C, **inputs, "x0": x0, "y_offset": offset, "dt": dynamics.interval}


def _without_constant_force(A: Array, B: Array, C: Array, D: Array, x0: Array) -> dict[str, Any]:
    """Remove the last, constant input: by measuring x from its rest, or else by one more state."""
    (B, force), (D, offset) = (B[:, :-1], B[:, -1]), (D[:, :-1], D[:, -1])
    if np.linalg.cond(A) < 1e10:
        rest = -np.linalg.solve(A, force)
        x0, offset = x0 - rest, offset + C @ rest
    elif force.any():
        A = np.vstack([np.column_stack([A, force]), np.zeros(len(A) + 1)])
        B, C, x0 = np.pad(B, [(0, 1), (0, 0)]), np.pad(C, [(0, 0), (0, 1)]), np.append(x0, 1)
    return {"A": A, "B": B, "C": C, "D": D, "x0": x0, "y_offset": offset, "dt": 0.0}


def _affine(dynamics: LinearDynamics, query: Query) -> Array:
    """The matrix that maps (u, 1) to (φ, γ); an error if there is none."""
    terms, count = dynamics.coefficients.load + dynamics.coefficients.prescribed, len(query.inputs)
    trials = np.random.default_rng(0).standard_normal((24, count)) * np.logspace(-3, 6, 24)[:, None]
    points = np.vstack([np.eye(count + 1, count), trials])
    values = {**query.values, **dict(zip(query.inputs, points.T, strict=True))}
    rows = []
    for term in terms:
        with np.errstate(all="ignore"):
            found = term(values) + np.zeros(len(points))
            row = np.append(found[:count] - found[count], found[count])
            gap = np.abs(points @ row[:-1] + row[-1] - found)
        if not (gap <= 1e-9 * (np.abs(points).sum(axis=1) + 1) * np.abs(row).max()).all():
            raise InputError(
                f"the coefficient {term.text} is not linear in the inputs, which a state-space "
                "model needs. Make that expression an input itself, or export an FMU or C."
            )
        rows.append(row)
    return np.array(rows)
