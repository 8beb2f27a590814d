"""Choosing the samples to train or to validate on."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from romkit.arrays import Array, whole_number
from romkit.errors import InputError, suggest, under
from romkit.memory import require_memory
from romkit.models.parameters import Sample, as_parameters, from_unit_cube, ranges

METHODS = ("sobol", "grid", "latin", "random")


def sample(
    parameters: Mapping[str, Any],
    method: str = "sobol",
    *,
    levels: int | None = None,
    count: int | None = None,
    seed: int = 0,
) -> list[Sample]:
    """Samples that cover the parameters' ranges; a log range is covered evenly in its logarithm.

    `grid` takes every combination of `levels` values (default 3), the ends included. `sobol`,
    `latin` and `random` take `count` samples (default 16 for each range, at most 128). If
    nothing varies, there is one sample.
    """
    checked = as_parameters(parameters)
    dimension = len(ranges(checked))
    method = str(method).casefold()
    if method not in METHODS:
        raise InputError(f"{method} is not a sampling. {suggest(method, METHODS)}", "sampling")
    own, other = ("levels", "count") if method == "grid" else ("count", "levels")
    given = {"levels": levels, "count": count}
    if given[other] is not None:
        raise InputError(f"{method} sampling has no {other}. Give {own} instead.", other)
    default = 3 if method == "grid" else min(16 * max(dimension, 1), 128)
    with under(own):
        size = whole_number(default if given[own] is None else given[own], own)
        total = size**dimension if method == "grid" else size
        require_memory(
            min(total, 10**300) * (250.0 + 50 * len(checked)),
            f"the list of {float(min(total, 10**300)):.3g} samples",
            f"Lower {own}; sobol sampling covers many parameters with few samples.",
        )
    rng = np.random.default_rng(whole_number(seed, "the seed", 0))
    points = unit_points(method, size, dimension, rng) if dimension else np.empty((1, 0))
    columns = {name: column.tolist() for name, column in from_unit_cube(checked, points).items()}
    return [{name: column[k] for name, column in columns.items()} for k in range(len(points))]


def unit_points(method: str, size: int, dimension: int, rng: np.random.Generator) -> Array:
    """Points of the unit cube, as rows."""
    if method == "grid":
        axis = np.linspace(0, 1, size) if size > 1 else np.array([0.5])
        grid: Array = axis[np.indices([size] * dimension).reshape(dimension, -1).T]
        return grid
    if method == "random":
        return rng.random((size, dimension))
    if method == "latin":
        strata = rng.permuted(np.tile(np.arange(size), (dimension, 1)), axis=1).T
        jittered: Array = (strata + rng.random((size, dimension))) / size
        return jittered
    from scipy.stats import qmc

    points: Array = qmc.Sobol(dimension, rng=rng).random_base2(math.ceil(math.log2(size)))
    return points[:size]


def corners(dimension: int, most: int, rng: np.random.Generator) -> Array:
    """The corners of the unit cube or, if they are more than `most`, both ends and random ones."""
    if 2**dimension <= most:
        return unit_points("grid", 2, dimension, rng)
    return np.vstack(
        [np.zeros(dimension), np.ones(dimension), rng.integers(2, size=(most, dimension))]
    )
