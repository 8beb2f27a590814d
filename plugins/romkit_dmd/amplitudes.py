"""The amplitudes b of X ≈ Σ φ b λˢ: a row for each mode and a column for each trajectory."""

import numpy as np

from romkit_dmd.clock import Clock
from romkit_dmd.sketch import Array
from romkit_dmd.spectrum import Spectrum, rates_of, waves


def first_amplitudes(spectrum: Spectrum, B: Array, clock: Clock, delays: int) -> Array:
    """Φ† x₀. With delays, x₀ is the first `delays` snapshots."""
    b = np.empty((len(spectrum.eigenvalues), len(clock.trajectories)), complex)
    for run in clock.runs:
        E, shrink = waves(rates_of(spectrum.eigenvalues), run.steps[:delays])
        stacked = np.vstack([spectrum.modes * powers for powers in E])
        x0 = np.vstack([B[:, columns] for columns in run.columns.T[:delays]])
        b[:, run.members] = shrink[:, None] * np.linalg.lstsq(stacked, x0)[0]
    return spectrum.mirrored(b)


def window_amplitudes(spectrum: Spectrum, B: Array, clock: Clock, rivals: list[Array]) -> Array:
    """The b that minimise the error over all the snapshots, from the normal equations.

    Their matrix (Φᴴ Φ) ∘ (Eᴴ E), with E the powers λˢ, is only R × R, but has the square of the
    condition number. Iterative refinement wins the digits back unless modes all but coincide.
    There, the amplitudes of one of the `rivals` may be better, and are then kept.
    """
    Phi = spectrum.modes
    b = np.empty((Phi.shape[1], len(clock.trajectories)), complex)
    for run in clock.runs:
        E, shrink = waves(rates_of(spectrum.eigenvalues), run.steps)
        inverse = np.linalg.pinv((Phi.conj().T @ Phi) * (E.conj().T @ E), 1e-15, hermitian=True)
        for j, columns in zip(run.members, run.columns, strict=True):
            X, scaled = B[:, columns], np.zeros(len(b), complex)
            for _ in range(3):
                residual = X - (Phi * scaled) @ E.T
                scaled += inverse @ (Phi.conj() * (residual @ E.conj())).sum(axis=0)
            b[:, j] = shrink * scaled
    options = np.array([spectrum.mirrored(b), *rivals])
    best = np.argmin([misfits(spectrum, option, B, clock) for option in options], axis=0)
    return options[best, :, np.arange(len(best))].T


def misfits(spectrum: Spectrum, b: Array, B: Array, clock: Clock) -> Array:
    """‖X − Σ φ b λˢ‖ for each trajectory; infinite where it overflows."""
    errors = np.empty(len(clock.trajectories))
    with np.errstate(over="ignore", invalid="ignore"):
        for run in clock.runs:
            powers = np.exp(np.outer(rates_of(spectrum.eigenvalues), run.steps))
            for j, columns in zip(run.members, run.columns, strict=True):
                errors[j] = np.linalg.norm(B[:, columns] - (spectrum.modes * b[:, j]) @ powers)
    return np.where(np.isnan(errors), np.inf, errors)
