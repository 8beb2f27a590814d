"""Randomized CP: compress the tensor, fit the small core, and lift the factors.

Erichson, Manohar, Brunton and Kutz, "Randomized CP tensor decomposition" (2020).
"""

import warnings
from dataclasses import replace

import numpy as np
import pydantic

import romkit
from romkit_cp.basis import basis_of
from romkit_cp.options import Cp
from romkit_cp.sweeps import Fit, sweep
from romkit_cp.tensor import Tensor

# Two more passes are worth 1% of the error.
_WORTHWHILE = 0.01
_MOST_SWEEPS = 3


class RandomizedCp(Cp):
    """Randomized CP decomposition, fitted to a compressed tensor.

    It reads the snapshots 2q + 3 times for q power iterations, and twice more for each sweep of
    the polish. Checking a doubtful fit takes one more pass, and replacing repeated factors two.
    """

    name = "rcp"

    oversampling: pydantic.NonNegativeInt | list[pydantic.NonNegativeInt] = 10
    """Each mode is compressed to rank + oversampling. One number, or one for each mode: the
    axes of a state, then time, then the trajectory."""

    power_iterations: pydantic.NonNegativeInt | list[pydantic.NonNegativeInt] = 2
    """Each sharpens the compression, which noisy data needs. One number, or one for each mode."""

    compress: bool | list[bool] = True
    """Whether to compress: one answer, or one for each mode. If no mode is compressed, the whole
    tensor is copied into memory."""

    polish: bool = True
    """End with a sweep over the whole tensor, unless compression lost too little to matter.
    Up to two more follow while each lowers the error by 1%."""

    @pydantic.field_validator("oversampling", "power_iterations", "compress", mode="wrap")
    @classmethod
    def _explain(
        cls,
        value: object,
        check: pydantic.ValidatorFunctionWrapHandler,
        info: pydantic.ValidationInfo,
    ) -> object:
        """One message, where pydantic would give one for each member of the union."""
        try:
            return check(list(value) if isinstance(value, tuple) else value)
        except pydantic.ValidationError:
            one = "true or false" if info.field_name == "compress" else "a whole number from 0"
            remedy = f"Give {one}, or a list with one for each mode."
            raise ValueError(f"{value!r} does not fit. {remedy}") from None

    def build(self, snapshots: romkit.Snapshots, rng: np.random.Generator) -> romkit.ReducedBasis:
        X = Tensor.of_snapshots(snapshots)
        p, q = self._per_mode("oversampling", X), self._per_mode("power_iterations", X)
        chosen = self._per_mode("compress", X)
        sketches = {n: (self.rank + p[n], q[n]) for n in range(len(X.shape)) if chosen[n]}
        norm = X.norm()
        if norm == 0:
            return romkit.ReducedBasis(np.zeros((snapshots.shape[0], 0)))
        fit, lost = self._compressed_fit(snapshots, norm, sketches, rng)
        if self.polish and lost > _WORTHWHILE:
            fit = self._polished(X, norm, fit)
        basis = basis_of(snapshots, norm, fit, self.rank, rng)
        # Only a matrix's components each need a vector of their own.
        if basis.rank < self.rank and sum(length > 1 for length in X.shape) == 2:
            warnings.warn(
                f"rank is {self.rank}, but the numerical rank of the data is {basis.rank}, so "
                "only that many vectors are kept. Lower rank.",
                romkit.RomkitWarning,
                stacklevel=2,
            )
        return basis

    def _polished(self, X: Tensor, norm: float, fit: Fit) -> Fit:
        for _ in range(_MOST_SWEEPS):
            before = fit.error
            fit = replace(sweep(X, norm, fit, self._solver), unfinished=fit.unfinished)
            if fit.error >= (1 - _WORTHWHILE) * before:
                break
        return fit

    def _per_mode(self, option: str, X: Tensor) -> list[int]:
        value = getattr(self, option)
        if not isinstance(value, list):
            return [value] * len(X.shape)
        if len(value) != len(X.shape):
            shape = " × ".join(map(str, X.swap_time(list(X.shape))))
            raise romkit.InputError(
                f"{option} has {len(value)} entries, but the snapshots form a tensor of {shape}. "
                f"Give one value, or {len(X.shape)}.",
                key=option,
            )
        return X.swap_time(value)
