"""Eigenvalues with their modes, and the symmetry that real data gives them."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from romkit_dmd.sketch import Array


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Complex `eigenvalues`, and `modes` of length 1 in the coordinates of a frame.

    If the data is `real`, each eigenvalue above the real axis is followed by its conjugate.
    """

    eigenvalues: Array
    modes: Array
    real: bool

    def take(self, indices: Array) -> Self:
        return replace(self, eigenvalues=self.eigenvalues[indices], modes=self.modes[:, indices])

    def mirrored(self, rows: Array) -> Array:
        """`rows`, one for each eigenvalue, made exactly as symmetric as those. Works in place."""
        if self.real:
            for i, side in enumerate(self.eigenvalues.imag):
                if side <= 0:
                    rows[i] = rows[i - 1].conj() if side else rows[i].real
        return rows

    def with_modes(self, modes: Array) -> Self:
        """The same eigenvalues with these modes, scaled to length 1."""
        lengths = np.linalg.norm(modes, axis=0)
        unit = (modes / np.where(lengths > 0, lengths, 1)).astype(complex)
        return replace(self, modes=self.mirrored(unit.T).T)

    def within(self, radius: float) -> Self:
        """The same, with the eigenvalues outside a circle drawn radially in to it."""
        moduli = np.abs(self.eigenvalues)
        inside = radius * (1 - 1e-15)  # Rounding must not carry one out again.
        return replace(self, eigenvalues=self.eigenvalues * (inside / np.maximum(moduli, inside)))

    def generators(self) -> Array:
        """As many columns as modes, with the same span; real for real data."""
        if not self.real:
            return self.modes
        return np.where(self.eigenvalues.imag < 0, self.modes.imag, self.modes.real)


def rates_of(eigenvalues: Array) -> Array:
    """ln λ, with a finite stand-in at λ = 0."""
    rates: Array = np.log(np.where(np.abs(eigenvalues) < 1e-300, 1e-300, eigenvalues))
    return rates


def waves(rates: Array, steps: Array) -> tuple[Array, Array]:
    """λˢ / peak as steps × eigenvalues, and 1 / peak, where peak is the largest |λˢ|."""
    log_peaks = np.maximum(rates.real, 0) * steps[-1]
    return np.exp(np.outer(steps, rates) - log_peaks), np.exp(-log_peaks)
