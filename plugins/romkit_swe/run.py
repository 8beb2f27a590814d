"""One run of the solver, watched for numerical instability."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from dataclasses import dataclass

from scipy.sparse import csr_array

import romkit
from romkit_swe.grid import Array, Grid
from romkit_swe.stability import energy, suitable_step

# Multiples of the first energy. A sound run only loses energy.
_DOUBTFUL, _BLOWN_UP = 1.02, 2.0
_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Run:
    """Yields `(t, field @ flow)` at t = k·`interval` for each k in `kept`, when it is called."""

    grid: Grid
    initial: Array
    step: float
    interval: float
    kept: range
    field: csr_array
    shape: tuple[int, ...]

    def __call__(self) -> Iterator[tuple[float, Array]]:
        for k, flow in enumerate(self.flows()):
            if k in self.kept:
                yield k * self.interval, (self.field @ flow.ravel()).reshape(self.shape)

    def flows(self) -> Iterator[Array]:
        """The flow at every multiple of the interval, from 0 to the last that is kept."""
        from romkit_swe.lax_wendroff import advance  # numba is slow to import

        flow, warned = self.initial, False
        first = energy(flow, self.grid) + _ROUNDING
        yield flow
        for k in range(1, self.kept.stop):
            flow = advance(flow, self.grid, self.step, round(self.interval / self.step))
            gain, t = energy(flow, self.grid) / first, k * self.interval
            if not (gain < _BLOWN_UP and flow[0].min() > 0):
                raise romkit.InputError(
                    f"The flow has blown up by t = {t:.10g} s. {self._remedy()}", key="step"
                )
            if gain > _DOUBTFUL and not warned:
                message = (
                    f"The flow has gained {gain - 1:.0%} in energy by t = {t:.10g} s: spurious "
                    f"waves are growing. {self._remedy()}"
                )
                warnings.warn(message, romkit.RomkitWarning, stacklevel=2)
                warned = True
            yield flow

    def _remedy(self) -> str:
        step = suitable_step(self.initial, self.grid, self.interval)
        if abs(self.step / step - 1) > 0.1:
            length = "long" if self.step > step else "short to damp the waves at the walls"
            return f"A step of {self.step:g} s is too {length} on this grid. Set step to {step:g}."
        return "End the run earlier, or take weaker jets or a grid nearer to 360 × 160."
