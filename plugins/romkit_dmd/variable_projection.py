"""Eigenvalues that are optimal over the whole window, by variable projection.

For given rates α = ln λ, the best coefficients C of Y ≈ E(α) C follow by linear least squares.
Levenberg–Marquardt steps with Kaufman's Jacobian then have only the rates to move.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from romkit_dmd.clock import Clock
from romkit_dmd.sketch import Array, triangle
from romkit_dmd.spectrum import Spectrum, rates_of, waves

# The steps of each run, and its data as steps × columns.
Series = list[tuple[Array, Array]]

_ITERATIONS = 200
_LEAST_GAIN = 1e-6
_FASTEST_DECAY = -600.0
# A pair keeps this far from the real axis, where it would stop being one.
_MARGIN = 1e-7
# Waves that are nearer to dependent than this would get huge modes that cancel.
_CUTOFF = 1e-10


@dataclass(frozen=True, eq=False)
class _Linearised:
    """The squared error at `rates`, and the Gauss–Newton system H δ = g there."""

    rates: Array
    cost: float
    H: Array
    g: Array


def refined(start: Spectrum, B: Array, clock: Clock, radius: float) -> tuple[Spectrum, Array]:
    """The spectrum near `start` that fits B best with |λ| ≤ `radius`, and its amplitudes."""
    # Only Y Yᴴ matters to the rates, so a triangle stands in for all the rows and trajectories.
    series = [(run.steps, triangle(_series(B, run.columns))) for run in clock.runs]
    best, cost = _descend(start, series, clock.even, radius)
    # Noise can hide a weak wave from the start, and no small step leads to a far frequency.
    for _ in start.eigenvalues:
        if cost < 1e-24 * np.linalg.norm(B) ** 2 or not (other := _exchanged(best, series)):
            break
        trial, trial_cost = _descend(other, series, clock.even, radius)
        if trial_cost > 0.99 * cost:
            break
        best, cost = trial, trial_cost
    return _with_best_modes(best.within(radius), B, clock)


def _descend(start: Spectrum, series: Series, even: bool, radius: float) -> tuple[Spectrum, float]:
    """`start` with the eigenvalues of the nearest minimum, and the squared error there."""
    low, high = _bounds(start, even, radius)
    best = _linearise(_clipped(rates_of(start.eigenvalues), low, high), series)
    damping = 1e-2
    for _ in range(_ITERATIONS):
        rates = best.rates + start.mirrored(_step(best, damping, low, high))
        trial = _linearise(_clipped(rates, low, high), series)
        if trial.cost < best.cost:
            converged = trial.cost > (1 - _LEAST_GAIN) * best.cost and damping < 1
            best, damping = trial, max(damping / 5, 1e-12)
        else:
            converged, damping = damping > 1e6, damping * 4
        if converged:
            break
    return replace(start, eigenvalues=start.mirrored(np.exp(best.rates))), best.cost


def _exchanged(spectrum: Spectrum, series: Series) -> Spectrum | None:
    """The wave that is least missed gives way to the strongest frequency left unexplained.

    For real data a wave is a pair, and may also replace the two fastest real decays.
    """
    values, (steps, Y) = spectrum.eigenvalues, max(series, key=lambda run: len(run[0]))
    groups = [[i] for i in range(len(values))]
    if spectrum.real:
        reals = [i for i in np.argsort(np.abs(values)).tolist() if values[i].imag == 0]
        groups = [[i, i + 1] for i in range(len(values)) if values[i].imag > 0]
        groups += [reals[:2]] if len(reals) >= 2 else []
    if not groups:
        return None

    def residual(group: list[int]) -> Array:
        E = waves(rates_of(np.delete(values, group)), steps)[0]
        return Y - E @ _project(E, Y)[1] if E.size else Y

    weakest = min(groups, key=lambda group: float(np.linalg.norm(residual(group))))
    binned = np.zeros((2 * math.ceil(steps[-1]) + 4, Y.shape[1]), complex)
    np.add.at(binned, np.rint(steps).astype(int), residual(weakest))
    power = np.linalg.norm(np.fft.fft(binned, axis=0), axis=1)
    peak = 1 + power[1 : len(power) // 2].argmax() if spectrum.real else power.argmax()
    new = np.exp((2j * np.pi * peak - 4) / len(binned))
    pair = [new, new.conjugate()][: len(weakest)]
    return replace(spectrum, eigenvalues=np.append(np.delete(values, weakest), pair))


def _series(B: Array, columns: Array) -> Array:
    """Steps × (trajectory, row): every coordinate of every trajectory of a run."""
    return B.T[columns.T].reshape(columns.shape[1], -1)


def _bounds(start: Spectrum, even: bool, radius: float) -> tuple[Array, Array]:
    """The least and the greatest rates, in their real and their imaginary parts."""
    angles = np.angle(start.eigenvalues)
    limit = np.full(len(angles), 2 * np.pi if even else np.pi)  # Whole steps wrap by themselves.
    low, high = -limit, limit
    if start.real:
        sides = np.sign(start.eigenvalues.imag)
        ends = np.where(sides == 0, angles, np.outer([_MARGIN, np.pi - _MARGIN], sides))
        low, high = ends.min(axis=0), ends.max(axis=0)
    return _FASTEST_DECAY + 1j * low, np.log(radius) + 1j * high


def _clipped(rates: Array, low: Array, high: Array) -> Array:
    return _complex(np.clip(_real(rates), _real(low), _real(high)))


def _real(z: Array) -> Array:
    return np.concatenate([z.real, z.imag])


def _complex(x: Array) -> Array:
    z: Array = x[: len(x) // 2] + 1j * x[len(x) // 2 :]
    return z


def _project(E: Array, Y: Array) -> tuple[Array, Array]:
    """An orthonormal basis of the range of E, and E† Y."""
    U, s, Vh = np.linalg.svd(E, full_matrices=False)
    kept = s > _CUTOFF * s[0]
    U = U[:, kept]
    return U, (Vh[kept].conj().T / s[kept]) @ (U.conj().T @ Y)


def _linearise(rates: Array, series: Series) -> _Linearised:
    cost, H, g = 0.0, np.zeros((len(rates),) * 2, complex), np.zeros(len(rates), complex)
    for steps, Y in series:
        E = waves(rates, steps)[0]
        U, C = _project(E, Y)
        residual = Y - E @ C
        D = steps[:, None] * E
        D -= U @ (U.conj().T @ D)
        cost += float(np.linalg.norm(residual)) ** 2
        H += (D.conj().T @ D) * (C.conj() @ C.T)
        g += ((D.conj().T @ residual) * C.conj()).sum(axis=1)
    return _Linearised(rates, cost, H, g)


def _step(at: _Linearised, damping: float, low: Array, high: Array) -> Array:
    """Marquardt's step. A part of a rate that presses against its bound stays where it is."""
    H = np.block([[at.H.real, -at.H.imag], [at.H.imag, at.H.real]])
    x, g = _real(at.rates), _real(at.g)
    free = np.where(g > 0, x < _real(high) - 1e-12, x > _real(low) + 1e-12) & (H.diagonal() > 0)
    step = np.zeros(len(x))
    if free.any():
        # The floor keeps a mode that hardly matters from leaping away.
        scale = np.sqrt(np.maximum(H.diagonal()[free], 1e-14 * H.diagonal().max()))
        system = H[np.ix_(free, free)] / np.outer(scale, scale) + damping * np.eye(len(scale))
        step[free] = np.linalg.solve(system, g[free] / scale) / scale
    return _complex(step)


def _with_best_modes(spectrum: Spectrum, B: Array, clock: Clock) -> tuple[Spectrum, Array]:
    """Each trajectory has a coefficient φ b of its own; the mode is their leading direction."""
    R, rates = len(spectrum.eigenvalues), rates_of(spectrum.eigenvalues)
    C = np.empty((R, len(clock.trajectories), len(B)), complex)
    shrinks = np.empty(C.shape[:2])
    for run in clock.runs:
        E, shrink = waves(rates, run.steps)
        C[:, run.members] = _project(E, _series(B, run.columns))[1].reshape(R, -1, len(B))
        shrinks[:, run.members] = shrink[:, None]
    directions = [
        np.linalg.svd(c if c.imag.any() else c.real, full_matrices=False)[2][0]
        for c in spectrum.mirrored(C)
    ]
    spectrum = spectrum.with_modes(np.column_stack(directions))
    return spectrum, spectrum.mirrored(shrinks * np.einsum("rjk,kr->rj", C, spectrum.modes.conj()))
