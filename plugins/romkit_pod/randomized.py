"""Randomized POD, with three kinds of sketch."""

from typing import ClassVar, Self

import numpy as np
import pydantic

import romkit
from romkit.linalg import randomized_svd
from romkit_pod.options import Pod
from romkit_pod.single_pass import single_pass_pod


class RandomizedPod(Pod):
    """POD of the snapshots' projection on the range of (X Xᴴ)^q X Ω, for a random Ω."""

    sketch: ClassVar[str]

    oversampling: pydantic.NonNegativeInt | None = None
    """The least number of extra columns in the sketch. The default is 10, or 0 with
    single_pass."""

    power_iterations: pydantic.NonNegativeInt | None = None
    """Each takes two more passes and sharpens the basis. The default is 2, or 0 with
    single_pass; rank: auto takes at least 6."""

    single_pass: bool = False
    """Read the snapshots once, and take the SVD of X Ω. Less accurate; needs a number as rank."""

    @pydantic.model_validator(mode="after")
    def _fits_in_one_pass(self) -> Self:
        if not self.single_pass:
            return self
        if self.power_iterations:
            raise romkit.InputError(
                "power_iterations reads the snapshots again, which single_pass forbids. "
                "Remove one of the two.",
                key="power_iterations",
            )
        if self.energy is not None or not isinstance(self.rank, int):
            raise romkit.InputError(
                "single_pass fixes the sketch's size before it sees the snapshots, so it cannot "
                "choose the rank. Give rank as a number and no energy, or remove single_pass.",
                key="rank" if self.energy is None else "energy",
            )
        return self

    def build(self, snapshots: romkit.Snapshots, rng: np.random.Generator) -> romkit.ReducedBasis:
        if self.single_pass and isinstance(self.rank, int):
            U, s = single_pass_pod(snapshots, self.rank, self.oversampling or 0, self.sketch, rng)
        else:
            U, s = randomized_svd(
                snapshots,
                rng,
                rank=self.rank,
                energy=self.energy,
                oversampling=10 if self.oversampling is None else self.oversampling,
                power_iterations=2 if self.power_iterations is None else self.power_iterations,
                sketch=self.sketch,
            )
        return romkit.ReducedBasis(U, singular_values=s)


class GaussianPod(RandomizedPod):
    """Randomized POD with a sketch of normally distributed entries."""

    name = "rpod-gaussian"
    sketch = "gaussian"


class RademacherPod(RandomizedPod):
    """Randomized POD with a sketch of random signs."""

    name = "rpod-rademacher"
    sketch = "rademacher"


class AchlioptasPod(RandomizedPod):
    """Randomized POD with a sketch of random signs, two thirds of them zero."""

    name = "rpod-achlioptas"
    sketch = "achlioptas"
