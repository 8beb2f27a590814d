"""Random matrices whose products keep lengths and angles, on average."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from romkit.arrays import Array
from romkit.errors import InputError, suggest

Shape = tuple[int, int]


def _one_of(values: Array, shape: Shape, rng: np.random.Generator) -> Array:
    # `rng.integers` buffers its bits, so its stream would depend on how the rows are split.
    return values.take((len(values) * rng.random(shape)).astype(np.intp))


_SKETCHES: dict[str, Callable[[Shape, np.random.Generator], Array]] = {
    "gaussian": lambda shape, rng: rng.standard_normal(shape),
    "rademacher": lambda shape, rng: _one_of(np.array([1.0, -1.0]), shape, rng),
    "achlioptas": lambda shape, rng: _one_of(3**0.5 * np.array([1, -1, 0, 0, 0, 0]), shape, rng),
}


def sketch_matrix(shape: Shape, rng: np.random.Generator, sketch: str = "gaussian") -> Array:
    """A real matrix of independent entries with mean 0 and variance 1.

    `sketch` is `"gaussian"`; `"rademacher"`, ±1; or `"achlioptas"`, √3·(+1, 0, −1) with the
    chances 1/6, 2/3, 1/6. Drawing a few rows at a time gives the same matrix as drawing it whole.
    """
    if sketch not in _SKETCHES:
        raise InputError(f"There is no sketch {sketch!r}. {suggest(sketch, _SKETCHES)}", "sketch")
    return _SKETCHES[sketch](shape, rng)
