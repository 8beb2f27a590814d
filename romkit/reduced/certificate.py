"""The error bound of a linear reduced model, online. docs/error-bounds.md derives it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from romkit.arrays import Array
from romkit.models.coefficients import Drive
from romkit.models.time import Time, TimeGrid


@dataclass(frozen=True, eq=False)
class Certificate:
    """What the bound needs, for the coordinates y of a state W y, and the reference matrix Ā.

    The terms are the mass's and then the stiffness's, with the coefficients θ̄ = `reference` in
    Ā = A(θ̄) + `shift` · M(θ̄). Terms with proportional coefficients form a group: `groups` maps
    θ to the groups' coefficients, and the first `masses` groups are the mass's.

    `residual[g] @ y` and `load @ φ` are coordinates in which a vector's length is the Ā⁻¹ norm of
    group g's matrix times W y, or of the load. `noise` and `load_noise` are what rounding may add
    to those lengths, for each coordinate. `energy[g]` is Wᵀ (that matrix) W. `gains[i]` holds
    cᵀ (M(θ̄) + `steps[i]` A(θ̄))⁻¹ c for each linear output c, and `steady_gains` cᵀ Ā⁻¹ c.
    """

    reference: Array
    groups: Array
    masses: int
    shift: float
    residual: Array
    load: Array
    noise: Array
    load_noise: Array
    energy: Array
    steps: Array
    gains: Array
    steady_gains: Array

    def check(self, terms: int, width: int, loads: int) -> None:
        """A `ValueError` if parts read from a file disagree."""
        groups, rows, _ = self.residual.shape
        found = [x.shape for x in (self.groups, self.residual, self.load, self.noise, self.energy)]
        wanted: list[tuple[int, ...]] = [
            (terms, groups),
            (groups, rows, width),
            (rows, loads),
            (groups, width),
        ]
        found += [x.shape for x in (self.reference, self.load_noise, self.gains)]
        wanted += [
            (groups, width, width),
            (terms,),
            (loads,),
            (*self.steps.shape, *self.steady_gains.shape),
        ]
        if found != wanted or self.gains.ndim != 2:
            raise ValueError("the parts of its error bound do not match")

    def covers(self, time: Time) -> bool:
        if isinstance(time, TimeGrid):
            return time.scheme == "implicit-euler" and len(self.steps) > 0
        return self.shift == 0

    def bound(self, drive: Drive, time: Time, Y: Array) -> tuple[Array, Array]:
        """Δ / |||x̂ − x₀|||, and the bound of each linear output at each time; NaN if none holds."""
        of_mass, of_stiffness = self.coercivity(drive)
        theta = self._theta(drive)
        lengths, noise, size = self._norms(drive, theta, time, Y)
        rho = lengths + noise
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            if isinstance(time, TimeGrid):
                steps = time._steps
                # An insulated body borrows coercivity from its mass, at the price of Grönwall's
                # factor; this σ keeps that factor below two, however long the query.
                sigma = min(self.shift, 0.5 / (time.end - time.start))
                alpha = (
                    np.minimum(of_stiffness, of_mass * sigma / self.shift)
                    if sigma
                    else of_stiffness
                )
                decay = np.cumprod(1 - sigma * steps)
                terms = (rho / size[..., None]) ** 2 * steps * np.append(1, decay[:-1])
                delta = np.sqrt(np.cumsum(terms, axis=-1) / decay / alpha[..., None])
                scales = np.minimum(
                    of_mass[..., None, None],
                    of_stiffness[..., None, None] * steps[:, None] / self.steps,
                )
                gains = (self.gains / scales[..., None]).min(axis=-2)
            else:
                alpha, delta = (
                    of_stiffness,
                    rho / size[..., None] / np.sqrt(of_stiffness)[..., None],
                )
                gains = self.steady_gains / of_stiffness[..., None, None]
            outputs = (delta * size[..., None])[..., None] * np.sqrt(gains)
            reach = self._reach(theta, time, (Y - self._origin(drive, Y)) / size[..., None, None])
            last = delta[..., -1]
            share = np.where(last == 0, 0, last / reach)
        holds = (alpha > 0) & (of_mass > 0)
        if isinstance(time, TimeGrid):
            outputs = np.concatenate([np.zeros_like(outputs[..., :1, :]), outputs], axis=-2)
        return np.where(holds, share, np.nan), np.where(holds[..., None, None], outputs, np.nan)

    def is_at_rest(self, drive: Drive, time: Time, Y: Array) -> Array:
        """Whether the initial state solves every step to rounding: a relative error is then 0/0."""
        rest, given = np.broadcast_to(self._origin(drive, Y), Y.shape), drive.start.shape[-1]
        held = np.isclose(Y[..., -given:], rest[..., -given:], rtol=1e-14, atol=0)
        lengths, noise, _ = self._norms(drive, self._theta(drive), time, rest)
        return np.asarray(held.all(axis=(-2, -1)) & (lengths <= noise).all(axis=-1))

    def coercivity(self, drive: Drive) -> tuple[Array, Array]:
        """min θ/θ̄ over the mass's terms, and over the stiffness's; not positive if a θ is not."""
        theta, count = np.concatenate([drive.mass, drive.stiffness], axis=-1), drive.mass.shape[-1]
        used = self.reference > 0
        ratios = np.where(
            used, theta / np.where(used, self.reference, 1), np.where(theta < 0, 0, np.inf)
        )
        of_mass, of_stiffness = (
            part.min(axis=-1, initial=1e300) for part in np.split(ratios, [count], axis=-1)
        )
        return np.asarray(of_mass), np.asarray(of_stiffness)

    def _theta(self, drive: Drive) -> Array:
        theta: Array = np.concatenate([drive.mass, drive.stiffness], axis=-1) @ self.groups
        return theta

    def _norms(self, drive: Drive, theta: Array, time: Time, Y: Array) -> tuple[Array, ...]:
        """Each step's residual in the Ā⁻¹ norm, its rounding, and a scale for its square."""
        m, timed = self.masses, isinstance(time, TimeGrid)
        phi = drive.load[..., 1:, :] if timed and not drive.constant else drive.load
        y = Y[..., 1:, :] if timed else Y
        residual = phi @ self.load.T - y @ _combined(theta[..., m:], self.residual[m:]).mT
        noise = np.abs(phi) @ self.load_noise + _dot(
            np.abs(y), np.abs(theta[..., m:]) @ self.noise[m:]
        )
        if isinstance(time, TimeGrid):
            rates = np.diff(Y, axis=-2) / time._steps[:, None]
            residual -= rates @ _combined(theta[..., :m], self.residual[:m]).mT
            noise += _dot(np.abs(y), np.abs(theta[..., :m]) @ self.noise[:m]) / time._steps
        # The noise is never further from the residual than the precision of a number.
        size = noise.max(axis=-1)
        size = np.where(size > 0, size, 1.0)
        residual /= size[..., None, None]
        lengths = np.sqrt(np.einsum("...i,...i->...", residual, residual))
        return lengths * size[..., None], noise, size

    def _reach(self, theta: Array, time: Time, change: Array) -> Array:
        """The energy norm of the reduced solution's change from the initial state."""
        m = self.masses
        squares = ((change @ _combined(theta[..., m:], self.energy[m:])) * change).sum(axis=-1)
        if isinstance(time, TimeGrid):
            last = change[..., -1:, :]
            stored = ((last @ _combined(theta[..., :m], self.energy[:m])) * last).sum(axis=(-2, -1))
            total = stored + squares[..., 1:] @ time._steps
        else:
            total = squares[..., 0]
        reach: Array = np.sqrt(np.maximum(total, 0))
        return reach

    @staticmethod
    def _origin(drive: Drive, Y: Array) -> Array:
        origin = np.zeros_like(Y[..., :1, :])
        origin[..., 0, -drive.start.shape[-1] :] = drive.start
        return origin


def relative_bound(share: Any) -> Any:
    """Δ / (|||x̂ − x₀||| − Δ) from Δ / |||x̂ − x₀|||; infinite if that divisor is not positive."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(share >= 1, np.inf, np.divide(share, 1 - share))


def _combined(theta: Array, terms: Array) -> Array:
    flat = theta @ terms.reshape(len(terms), -1)
    return flat.reshape(*theta.shape[:-1], *terms.shape[1:])


def _dot(rows: Array, vector: Array) -> Array:
    return (rows @ vector[..., None])[..., 0]
