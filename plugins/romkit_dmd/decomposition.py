"""From a sketch to modes and a basis: the part of DMD that all the builders share."""

import math
import warnings
from abc import abstractmethod

import numpy as np
import pydantic

import romkit
from romkit.linalg import column_span, randomized_svd, truncation_rank
from romkit_dmd.amplitudes import first_amplitudes, misfits, window_amplitudes
from romkit_dmd.clock import Clock
from romkit_dmd.options import DmdOptions
from romkit_dmd.regression import Operator, delayed_pairs, per_step, regress
from romkit_dmd.selection import leading, log_importance
from romkit_dmd.sketch import Array, Sketch, left_svd
from romkit_dmd.spectrum import Spectrum
from romkit_dmd.variable_projection import refined

# The most that ln |λˢ| may reach in the window. A double ends at 709.
_LOG_RANGE = 600.0


class Dmd(DmdOptions):
    """A builder that sketches the snapshots in its own way, and decomposes the sketch."""

    @abstractmethod
    def _sketch(self, X: romkit.Snapshots, clock: Clock, rng: np.random.Generator) -> Sketch:
        """Everything that this builder reads of X."""

    def build(self, snapshots: romkit.Snapshots, rng: np.random.Generator) -> romkit.ReducedBasis:
        clock = self._clock(snapshots)
        sketch = self._sketch(snapshots, clock, rng)
        if not sketch.matrix.any():
            return romkit.ReducedBasis(np.zeros((snapshots.shape[0], 0)))
        operator, rank = self._operator(sketch, snapshots, clock)
        frame = sketch.frame(operator.combinations(snapshots.shape[1]))
        scale = np.abs(frame.coordinates).max()
        B = frame.coordinates / scale

        spectrum = operator.spectrum(B, clock, exact=self.modes == "exact")
        spectrum, b = self._expansion(spectrum, rank, B, clock)

        # U has the span of its modes, and keeps it even where the eigenvectors are dependent.
        spans_u = self.selection == "early" and self.modes == "projected" and not self.refine
        W = column_span(operator.subspace(B) if spans_u else spectrum.generators())
        vectors, singular_values = frame.lift(W), frame.singular_values
        modes = spectrum.mirrored((W.conj().T @ spectrum.modes).T).T
        b = scale * (b[:, 0] if len(clock.trajectories) == 1 else b)
        decomposition = romkit.DynamicModes(spectrum.eigenvalues, modes, b, vectors=vectors)
        return romkit.ReducedBasis(vectors, singular_values, decomposition)

    def _clock(self, X: romkit.Snapshots) -> Clock:
        clock = Clock.of(X)
        if not clock.even and not self.refine:
            raise romkit.InputError(
                "the times are uneven: a step differs from their mean by more than 1%. "
                "Set refine: true, or resample the snapshots.",
                key="refine",
            )
        if len(clock.starts(self.delays)) == 0:
            raise romkit.InputError(
                f"delays is {self.delays}, and no trajectory has that many steps. "
                "Lower delays, or give more snapshots.",
                key="delays",
            )
        return clock

    def _operator(self, sketch: Sketch, X: romkit.Snapshots, clock: Clock) -> tuple[Operator, int]:
        """The operator with all the candidates, and how many of its modes to keep."""
        scale, starts = float(np.abs(sketch.matrix).max()), clock.starts(self.delays)
        X1, X2 = delayed_pairs(sketch.matrix / scale, clock, starts, self.delays)
        U, s = left_svd(X1, X)
        available = U.shape[1]
        if available == 0 or s[0] < 1e-14:
            raise romkit.InputError(
                "every snapshot before the last is zero, so no linear step leads there. "
                "Give more snapshots."
            )
        rank = sketch.rank
        if self.rank == "auto" and self.delays > 1:
            rank = _delayed_rank(s, X1, sketch.matrix / scale, rank, self.delays)
        elif self.rank != "auto" and "rank" in self.model_fields_set and rank > available:
            _warn(
                f"rank is {rank}, but the numerical rank of the data is {available}, so only that "
                f"many modes are kept. Lower rank to {available}; or, for a standing wave or a "
                "start from rest, raise delays."
            )
        wanted = rank if self.selection == "early" else max(rank, self.candidates or available)
        U = U[:, : min(wanted, available)]
        return regress(X1, X2, U, starts, self.regularization / scale), rank

    def _expansion(
        self, spectrum: Spectrum, rank: int, B: Array, clock: Clock
    ) -> tuple[Spectrum, Array]:
        """The modes to keep and their amplitudes, the most important first."""
        criterion = "integral" if self.selection == "early" else self.selection
        radius = 1.0 if self.stable else math.exp(_LOG_RANGE / clock.window)
        spectrum = (spectrum if clock.even else per_step(spectrum, clock.stride)).within(radius)
        b = self._amplitudes(spectrum, B, clock)
        if len(b) > rank:
            importance = log_importance(criterion, spectrum, b, clock)
            spectrum = spectrum.take(leading(spectrum, importance, rank))
            b = self._amplitudes(spectrum, B, clock)
        if self.refine:
            spectrum, b = self._refined(spectrum, b, B, clock, radius)
        if not self.stable and np.abs(spectrum.eigenvalues).max() > radius * (1 - 1e-12):
            _warn(
                f"a mode grows so fast that it would overflow in the window, so it is held at "
                f"|λ| = {radius:.4g}. Lower rank, or set stable: true."
            )
        firsts = np.hstack([B[:, part][:, : self.delays] for part in clock.trajectories])
        if self.amplitudes == "first" and np.abs(firsts).max() < 1e-13:
            _warn(
                "amplitudes: first gives only zeros, since the first snapshot is zero. "
                "Use amplitudes: window, or delays: 2."
            )
        order = leading(spectrum, log_importance(criterion, spectrum, b, clock), rank)
        return spectrum.take(order), b[order]

    def _amplitudes(self, spectrum: Spectrum, B: Array, clock: Clock, *rivals: Array) -> Array:
        first = first_amplitudes(spectrum, B, clock, self.delays)
        if self.amplitudes == "first":
            return first
        return window_amplitudes(spectrum, B, clock, [first, *rivals])

    def _refined(
        self, start: Spectrum, b: Array, B: Array, clock: Clock, radius: float
    ) -> tuple[Spectrum, Array]:
        """The better of `start` and its refinement, which several trajectories may not share."""
        spectrum, own = refined(start, B, clock, radius)
        options = [(spectrum, self._amplitudes(spectrum, B, clock, own)), (start, b)]
        return min(options, key=lambda option: math.hypot(*misfits(option[0], option[1], B, clock)))


class RandomSketchDmd(Dmd):
    """A DMD from a random sketch, which is somewhat wider than the rank."""

    oversampling: pydantic.NonNegativeInt | None = None
    """How much wider than the rank the sketch is. By default a range sketch is twice as wide,
    the core sketch 8 times and cdmd's 16 times; each has at least 10 to spare."""

    def _sizes(self, X: romkit.Snapshots, times: int, rng: np.random.Generator) -> tuple[int, int]:
        """The rank, and the width of a sketch that is by default so many `times` as wide."""
        rank = self.rank
        if rank == "auto":
            rank = max(1, randomized_svd(X, rng, rank="auto")[0].shape[1])
        spare = max((times - 1) * rank, 10) if self.oversampling is None else self.oversampling
        return rank, max(rank + spare, self.candidates or 0)


def _delayed_rank(s: Array, X1: Array, B: Array, rank: int, delays: int) -> int:
    """How many singular values `s` of the stacked X₁ are signal, if `rank` of those of B are."""
    noise = np.linalg.svd(B, compute_uv=False)[rank:]
    if len(noise):  # Stacking d copies raises the norm of the noise by at most √d.
        return max(rank, int(np.count_nonzero(s > math.sqrt(delays) * noise[0])))
    if s[-1] < 1e-6 * s[0] or len(s) <= 2 * rank:  # No noise, or too few values to tell it by.
        return len(s)
    return max(rank, truncation_rank(s, (X1.shape[0], X1.shape[1]), rank="auto"))


def _warn(message: str) -> None:
    warnings.warn(message, romkit.RomkitWarning, stacklevel=2)
