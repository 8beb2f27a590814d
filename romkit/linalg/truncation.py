"""How many singular vectors to keep: one rule for all methods."""

from __future__ import annotations

import math
from typing import Literal

import numpy as np
from numpy.typing import DTypeLike

from romkit.arrays import Array, number, whole_number
from romkit.errors import InputError, under, warn

Rank = int | Literal["auto"] | None

DEFAULT_ERROR = 1e-4


def truncation_rank(
    singular_values: Array,
    shape: tuple[int, int],
    *,
    rank: Rank = None,
    energy: float | None = None,
    dtype: DTypeLike = np.float64,
    remainder: float = 0.0,
) -> int:
    """The number of singular vectors to keep of a matrix X with this `shape` and `dtype`.

    `rank` is a number, or `"auto"` for Gavish and Donoho's threshold for data with white noise.
    `energy` is the share of Σσ² to keep. With both, the smaller count holds; with neither,
    enough are kept for a relative error of 1e-4. The count never exceeds the numerical rank,
    so it is 0 for a zero matrix. A request that cannot be met gives a `RomkitWarning`.

    `singular_values` descend. If they are only the leading ones, `remainder` is the Frobenius
    norm of the part of X that they leave out; `energy` and `"auto"` need it.
    """
    rank, energy = checked_request(rank, energy)
    s = np.asarray(singular_values, np.float64)
    available = numerical_rank(s, rounding_level(shape, dtype))
    if available == 0:
        return 0
    count = min(wanted_rank(s, shape, rank, energy, remainder), available)
    if count == 0:
        warn(
            "rank: auto finds no singular value above the noise, and keeps one vector. "
            "If the data is not noisy, give rank as a number, or give energy."
        )
        return 1
    if isinstance(rank, int) and energy is None and rank > available:
        warn(
            f"rank is {rank}, but the numerical rank of the data is {available}, so only that "
            f"many vectors are kept. Lower rank to {available}, or add different snapshots."
        )
    if energy is not None and count < min(_energy_rank(s, 1 - energy, remainder), available):
        tails = _tails(s, remainder)
        warn(
            f"rank: {rank} keeps {1 - tails[count] / tails[0]:.10g} of the energy, less than "
            f"energy: {energy}. Raise rank, or give only one of the two."
        )
    return count


def checked_request(rank: Rank, energy: float | None) -> tuple[Rank, float | None]:
    """`rank` and `energy` as plain Python values, if they make sense."""
    if rank is not None and rank != "auto":
        with under("rank"):
            rank = whole_number(rank, "rank")
    if energy is not None:
        with under("energy"):
            energy = number(energy, "energy")
            if not 0 < energy <= 1:
                raise InputError(f"energy is {energy:g}. Give a share in (0, 1], such as 0.9999.")
    return rank, energy


def rounding_level(shape: tuple[int, int], dtype: DTypeLike) -> float:
    """The ratio σ/σ₁ below which a singular value may be rounding alone.

    Storing the data moves σ by about ε σ₁, whatever the size. Only the error of the
    factorisation grows with the size, and that is done in double precision.
    """
    stored = np.finfo(np.float32 if np.dtype(dtype).char in "fF" else np.float64).eps
    return max(4 * float(stored), math.sqrt(sum(shape)) * math.ulp(1.0))


def numerical_rank(s: Array, level: float) -> int:
    """How many of the singular values `s` exceed `level` times the largest."""
    return int(np.count_nonzero(s > level * s.max(initial=0)))


def wanted_rank(
    s: Array, shape: tuple[int, int], rank: Rank, energy: float | None, remainder: float
) -> int:
    """The count that the request calls for, which may be more than `s` holds."""
    if rank is None:
        return _energy_rank(s, DEFAULT_ERROR**2 if energy is None else 1 - energy, remainder)
    count = _signal_rank(s, shape, remainder) if rank == "auto" else rank
    return count if energy is None else min(count, _energy_rank(s, 1 - energy, remainder))


def _tails(s: Array, remainder: float) -> Array:
    """The squared errors of the ranks 0, 1, ..., over σ₁²; summed from the small end."""
    with np.errstate(under="ignore"):
        return np.cumsum((np.append(s, remainder)[::-1] / s[0]) ** 2)[::-1]


def _energy_rank(s: Array, loss: float, remainder: float) -> int:
    """The least rank that leaves out no more than the share `loss` of Σσ²."""
    tails = _tails(s, remainder)
    return max(1, int(np.count_nonzero(tails > loss * tails[0])))


def _signal_rank(s: Array, shape: tuple[int, int], remainder: float) -> int:
    """How many singular values exceed λ(β) √n η, for n × βn data with noise of deviation η.

    Gavish and Donoho, "The optimal hard threshold for singular values is 4/√3" (2014).
    """
    m, n = sorted(shape)
    if m == 1:
        return 1
    beta = m / n
    optimal = math.sqrt(2 * (beta + 1) + 8 * beta / (beta + 1 + math.sqrt(beta**2 + 14 * beta + 1)))
    if len(s) >= m:
        noise = np.median(s) / math.sqrt(_marchenko_pastur_median(beta))
        return int(np.count_nonzero(s > optimal * noise))
    # Without the median, η² is the mean square of what the first r vectors leave, which has
    # (n − r)(m − r) degrees of freedom. Lower r until all of them pass the threshold.
    r = np.arange(1, len(s) + 1)
    noise = np.sqrt(n * _tails(s, remainder)[1:] / (n - r) / (m - r))
    return int(r[s / s[0] > optimal * noise].max(initial=0))


def _marchenko_pastur_median(beta: float) -> float:
    """The median of σ²/(n η²) for pure noise.

    With x = 1 + β − 2 √β cos θ, the density is proportional to sin²θ / x, which is smooth.
    """
    edges = np.linspace(0, np.pi, 1001)
    theta = (edges[:-1] + edges[1:]) / 2
    mass = np.cumsum(np.sin(theta) ** 2 / (1 + beta - 2 * math.sqrt(beta) * np.cos(theta)))
    return 1 + beta - 2 * math.sqrt(beta) * math.cos(np.interp(mass[-1] / 2, mass, edges[1:]))
