"""Incremental hierarchical approximate POD.

Himpe, Leibner and Rave, "Hierarchical approximate proper orthogonal decomposition" (2018).
"""

import math
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pydantic
from numpy.typing import NDArray

import romkit
from romkit.linalg import orthonormalize, truncation_rank

_DEFAULT_ERROR = 1e-4
# The share of the error that the last truncation may spend; the paper's ω.
_OMEGA = 0.9


class Hapod(romkit.BasisBuilder):
    """Hierarchical approximate POD: one pass, nothing stored, and a guaranteed projection error.

    Each step truncates the SVD of the scaled modes so far and some new snapshots. The squared
    projection error is at most the sum of all the squared singular values that were dropped.
    """

    name = "hapod"
    single_pass = True

    rank: pydantic.PositiveInt | None = None  # type: ignore[assignment]
    """The most vectors to keep."""

    mean_error: pydantic.PositiveFloat | None = None
    """Guarantees the root mean square of the snapshots' projection errors, in their own unit."""

    energy: float | None = pydantic.Field(default=None, gt=0, le=1)
    """Guarantees this share of the squared singular values. With none of these three options,
    the relative projection error is at most 1e-4."""

    def build(self, snapshots: romkit.Snapshots, rng: np.random.Generator) -> romkit.ReducedBasis:
        n, m = snapshots.shape
        U, s, dropped, total, seen = np.zeros((n, 0)), np.zeros(0), 0.0, 0.0, 0
        for block in _regrouped(snapshots, max(8, min(128, 4_000_000 // n))):
            Q = orthonormalize(joined := np.hstack([U * s, block]))
            W, s, _ = np.linalg.svd(Q.conj().T @ joined, full_matrices=False)
            seen, total = seen + block.shape[1], math.hypot(dropped, *s)
            # The steps spend their share of the error evenly, and leave the rest to the last.
            allowed = self._allowed(total, m) * math.sqrt((1 - _OMEGA**2) * seen / m)
            count = _fewest(s, dropped, allowed)
            count = min(count, 3 * self.rank + 10) if self.rank else count
            U, s, dropped = Q @ W[:, :count], s[:count], math.hypot(dropped, *s[count:])
        if not s.any():
            return romkit.ReducedBasis(U[:, :0])
        allowed = self._allowed(total, m)
        wanted = max(1, _fewest(s, dropped, allowed)) if allowed else self.rank or len(s)
        count = truncation_rank(
            s, (n, m), rank=min(wanted, self.rank or wanted), dtype=snapshots.dtype
        )
        if self.rank and allowed and (error := math.hypot(dropped, *s[count:])) > allowed:
            warnings.warn(
                f"the rank {self.rank} guarantees only a mean error of {error / math.sqrt(m):.2g}, "
                f"not {allowed / math.sqrt(m):.2g}. Raise the rank, or leave it out.",
                romkit.RomkitWarning,
                stacklevel=2,
            )
        return romkit.ReducedBasis(U[:, :count], singular_values=s)

    def _allowed(self, total: float, columns: int) -> float:
        """The Frobenius norm of the projection error that was asked for; 0 if only a rank was."""
        limits = [] if self.mean_error is None else [self.mean_error * math.sqrt(columns)]
        limits += [] if self.energy is None else [total * math.sqrt(1 - self.energy)]
        return min(limits, default=0.0 if self.rank else _DEFAULT_ERROR * total)


def _fewest(s: NDArray[Any], dropped: float, allowed: float) -> int:
    """How many of `s` must stay, for the rest and `dropped` to be within `allowed`."""
    tails = np.hypot(np.hypot.accumulate(s[::-1])[::-1], dropped)
    return int(np.count_nonzero((tails > allowed) & (s > 1e-16 * s.max(initial=0))))


def _regrouped(X: romkit.Snapshots, width: int) -> Iterator[NDArray[Any]]:
    """The columns in blocks of one width, so that the result does not depend on their storage."""
    held: NDArray[Any] = np.zeros((X.shape[0], 0), X.dtype)
    for _, block in X.column_blocks():
        while held.shape[1] + block.shape[1] >= width:
            piece, block = np.hsplit(block, [width - held.shape[1]])
            yield np.hstack([held, piece])
            held = held[:, :0]
        held = np.hstack([held, block])
    if held.shape[1]:
        yield held
