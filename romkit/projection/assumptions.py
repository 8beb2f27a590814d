"""Whether the error bound holds for a model, and the reference at which it is taken."""

from __future__ import annotations

import numpy as np

from romkit.arrays import Array
from romkit.linalg.definite import is_semidefinite
from romkit.linalg.solvers import is_symmetric
from romkit.models.linear import LinearModel
from romkit.models.parameters import from_unit_cube, ranges
from romkit.models.setup import Query
from romkit.models.time import TimeGrid
from romkit.snapshots.sampling import corners, unit_points


class NoBound(Exception):
    """The theory does not hold, for the reason given."""


def across_the_ranges(model: LinearModel, count: int, rng: np.random.Generator) -> Query:
    """A batch of `count` samples inside the ranges, and of their corners."""
    if not (dimension := len(ranges(model.parameters))):
        return Query(model.parameters, model.inputs, model.time)
    points = np.vstack(
        [corners(dimension, count, rng), unit_points("latin", count, dimension, rng)]
    )
    columns = from_unit_cube(model.parameters, points)
    return Query({name: c[:, None] for name, c in columns.items()}, model.inputs, model.time)


def reference_coefficients(model: LinearModel) -> Array:
    """θ̄ of the mass's and the stiffness's terms; `NoBound` if an assumption fails.

    The geometric mean of a coefficient's extremes is as far from one as from the other.
    """
    time, system = model.time, model._system
    if isinstance(time, TimeGrid) and time.scheme != "implicit-euler":
        raise NoBound(f"it is proven for implicit Euler, and the scheme is {time.scheme}")
    batch = across_the_ranges(model, 256, np.random.default_rng(0))
    reference = []
    for key in ("mass", "stiffness"):
        terms = zip(getattr(system.coefficients, key), getattr(system, key), strict=True)
        for number, (coefficient, matrix) in enumerate(terms, 1):
            if key == "mass" and time == "steady":
                reference.append(0.0)
                continue
            with np.errstate(all="ignore"):
                values = coefficient(batch.values)
            least, most, name = np.min(values), np.max(values), f"{key} term {number}"
            if not (least > 0 or least == most == 0):
                raise NoBound(
                    f"the coefficient {coefficient.text} of {name} is not always positive"
                )
            if not is_symmetric(matrix):
                raise NoBound(f"{name} is not symmetric")
            if not is_semidefinite(system.on_free(matrix)):
                raise NoBound(f"{name} is not positive semi-definite")
            reference.append(np.sqrt(least) * np.sqrt(most))
    return np.array(reference)
