"""The options, and the fit to a compressed tensor, that both CP builders share."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Literal

import numpy as np
import pydantic

import romkit
from romkit_cp.compression import compress, principal_axes
from romkit_cp.starts import best_fit, matrix_fit
from romkit_cp.sweeps import Fit, Solver, als, bcd


class Cp(romkit.BasisBuilder):
    """A builder whose basis spans the spatial factors of a CP decomposition."""

    rank: pydantic.PositiveInt = 20
    """The most components, and so the most vectors. It may exceed the length of an axis."""

    solver: Literal["als", "bcd"] = "als"
    """Alternating least squares fits all the components of a factor at once. Block coordinate
    descent fits each in turn to what the others leave, and tends to need more sweeps."""

    starts: pydantic.PositiveInt = 4
    """The first start is from eigenvectors, the others are random. Each gets 50 sweeps on the
    compressed tensor, and the best goes on."""

    fit_change: float = pydantic.Field(default=1e-5, ge=0, lt=1)
    """Stop when a sweep lowers the error by less than this share of it."""

    max_iterations: pydantic.PositiveInt = 500
    """The most sweeps of one fit."""

    @property
    def _solver(self) -> Solver:
        return als if self.solver == "als" else bcd

    def _compressed_fit(
        self,
        snapshots: romkit.Snapshots,
        norm: float,
        sketches: Mapping[int, tuple[int, int]],
        rng: np.random.Generator,
    ) -> tuple[Fit, float]:
        """Compress, fit and lift. Also the share of the fit's squared error due to compression."""
        core, bases = compress(snapshots, sketches, rng)
        core, rotations = principal_axes(core / np.float64(norm), snapshots.dtype)
        kept = float(np.linalg.norm(core))
        if sum(length > 1 for length in core.shape) <= 2:
            fit = matrix_fit(core / kept, self.rank)
        else:
            fit = best_fit(
                core / kept,
                self.rank,
                self._solver,
                rng,
                starts=self.starts,
                fit_change=self.fit_change,
                max_iterations=self.max_iterations,
            )
        factors = [U @ A for U, A in zip(rotations, fit.factors, strict=True)]
        factors = [bases[n] @ A if n in bases else A for n, A in enumerate(factors)]
        lost = 1 - kept**2 if 1 - kept**2 > 1e-13 else 0.0
        squared = lost + (kept * fit.error) ** 2
        lifted = replace(fit, weights=kept * fit.weights, factors=factors, error=math.sqrt(squared))
        return lifted, lost and lost / squared
