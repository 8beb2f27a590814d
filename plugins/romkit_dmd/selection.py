"""Which modes matter most: the four criteria of the sketchy DMD paper."""

import numpy as np

import romkit
from romkit_dmd.clock import Clock
from romkit_dmd.sketch import Array
from romkit_dmd.spectrum import Spectrum, rates_of, waves


def log_importance(criterion: str, spectrum: Spectrum, b: Array, clock: Clock) -> Array:
    """The logarithm of each mode's index, summed over the trajectories. The index may overflow."""
    sigma = rates_of(spectrum.eigenvalues).real
    total = np.full(len(b), -np.inf)
    with np.errstate(divide="ignore"):
        for run in clock.runs:
            size = np.log(np.abs(b[:, run.members]).sum(axis=1))
            total = np.logaddexp(total, size + _log_factor(criterion, sigma, run.steps))
    return total


def _log_factor(criterion: str, sigma: Array, steps: Array) -> Array:
    """ln of the factor on |b|, for the growth rates σ and the window T = steps[-1]."""
    exponent = sigma * steps[-1]
    if criterion == "amplitude":
        return np.zeros_like(sigma)
    if criterion == "growth":  # e^σ + e^−σ
        factor = np.logaddexp(sigma, -sigma)
    elif criterion == "integral":  # Σ |λˢ|
        factor = np.maximum(exponent, 0) + np.log(waves(sigma, steps)[0].sum(axis=0))
    else:  # (e^σT − 1) / σT
        size = np.maximum(np.abs(exponent), 1e-300)
        factor = np.maximum(exponent, 0) + np.log(-np.expm1(-size) / size)
    return np.asarray(factor)


def leading(spectrum: Spectrum, importance: Array, count: int) -> Array:
    """The indices of at most `count` modes, most important first. A pair comes whole or not."""
    sides = np.sign(spectrum.eigenvalues.imag) * spectrum.real
    chosen: list[int] = []
    for i in np.argsort(-importance, kind="stable"):
        group = [i, i + 1] if sides[i] > 0 else [i]
        if sides[i] >= 0 and len(chosen) + len(group) <= count:
            chosen += group
    if not chosen:
        raise romkit.InputError(
            "rank is 1, but all the modes come in conjugate pairs. Raise rank to 2.", key="rank"
        )
    return np.array(chosen)
