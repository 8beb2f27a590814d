"""The one-step operator that best maps each snapshot to the next, and its eigenpairs."""

from dataclasses import dataclass

import numpy as np

from romkit_dmd.clock import Clock
from romkit_dmd.sketch import Array
from romkit_dmd.spectrum import Spectrum, rates_of


@dataclass(frozen=True, eq=False)
class Operator:
    """The eigenpairs (λ, w) of Ã = Uᴴ X₂ V Σ⁺, where X₁ ≈ U Σ Vᴴ are the columns `starts`.

    U is X₁ `projecting`, and X₂ V Σ⁺ is X₂ `inverting`. They differ by the regularisation.
    """

    eigenvalues: Array
    eigenvectors: Array
    starts: Array
    projecting: Array
    inverting: Array

    def combinations(self, count: int) -> Array:
        """Z, with `count` rows, such that X Z spans both the projected and the exact modes."""
        R = len(self.eigenvalues)
        Z = np.zeros((count, 2 * R), self.projecting.dtype)
        Z[self.starts, :R] = Z[self.starts + 1, R:] = self.projecting
        Z /= np.abs(Z).max(axis=0)
        return Z

    def subspace(self, B: Array) -> Array:
        """U, in the coordinates B of the snapshots; with delays, its undelayed rows."""
        return B[:, self.starts] @ self.projecting

    def spectrum(self, B: Array, clock: Clock, exact: bool) -> Spectrum:
        """The projected modes U w or the exact modes X₂ V Σ⁺ w, in the coordinates B."""
        modes = self.subspace(B) @ self.eigenvectors
        if exact:
            images = clock.later(B, self.starts, 1) @ self.inverting @ self.eigenvectors
            # The image of a mode with λ = 0 may be nothing but rounding.
            exists = np.linalg.norm(images, axis=0) > 1e-8 * np.linalg.norm(modes, axis=0)
            modes = np.where(exists, images, modes)
        return Spectrum(self.eigenvalues, modes, np.isrealobj(B)).with_modes(modes)


def delayed_pairs(B: Array, clock: Clock, starts: Array, delays: int) -> tuple[Array, Array]:
    """X₁ and X₂, in which each column stacks `delays` successive columns of B."""
    stacked = np.vstack([clock.later(B, starts, shift) for shift in range(delays + 1)])
    return stacked[: -len(B)], stacked[len(B) :]


def regress(X1: Array, X2: Array, U: Array, starts: Array, gamma: float) -> Operator:
    """The operator on the leading left singular vectors U of X₁, with Σ⁺ = σ / (σ² + γ²)."""
    # V = X₁ᴴ U Σ⁻¹ would square the condition number.
    W, s, Vh = np.linalg.svd(U.conj().T @ X1, full_matrices=False)
    V, damped = Vh.conj().T, np.hypot(s, gamma)
    inverting = V * (s / damped / damped)
    eigenvalues, eigenvectors = np.linalg.eig((U @ W).conj().T @ X2 @ inverting)
    return Operator(eigenvalues.astype(complex), eigenvectors, starts, V / s, inverting)


def per_step(spectrum: Spectrum, stride: float) -> Spectrum:
    """The spectrum of a stride as that of one step, within the Nyquist limit.

    A real mode that flips its sign has no meaning at uneven times, and keeps only its decay.
    """
    rates = rates_of(spectrum.eigenvalues) / stride
    frequencies = np.clip(rates.imag, -0.99 * np.pi, 0.99 * np.pi)
    if spectrum.real:
        frequencies[spectrum.eigenvalues.imag == 0] = 0
    eigenvalues = np.exp(np.clip(rates.real, -600, 600) + 1j * frequencies)
    return Spectrum(eigenvalues, spectrum.modes, spectrum.real)
