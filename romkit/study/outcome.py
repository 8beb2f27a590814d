"""What a study found, and its summary."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from romkit.arrays import Array
from romkit.basis import DynamicModes, ReducedBasis
from romkit.models.result import Errors, Result
from romkit.reduced.fitted import FittedDynamics
from romkit.reduced.model import ReducedModel

if TYPE_CHECKING:
    from romkit.models.linear import LinearModel
    from romkit.models.setup import Query
    from romkit.snapshots.snapshots import Snapshots

_TIMED = ("snapshots", "basis", "projection", "query", "full_query")


@dataclass(frozen=True)
class Answer:
    """One query: the reduced model's result and, if it was checked, the full states."""

    reduced: Result
    full: Any = None
    errors: Errors | None = None
    query: Query | None = None
    full_result: Result | None = None

    def summary(self) -> dict[str, Any]:
        result = self.reduced
        return query_object(
            result.parameters,
            {name: values[-1].item() for name, values in result.outputs.items()},
            {name: b[-1].item() for name, b in result.output_bounds.items() if b is not None},
            asdict(self.errors) if self.errors else {"bound": result.bound},
        )


def query_object(
    parameters: Mapping[str, float],
    outputs: Mapping[str, float],
    bounds: Mapping[str, float],
    errors: Mapping[str, Any],
) -> dict[str, Any]:
    """A query as JSON has it, with None for each figure that is not given."""
    return {
        "parameters": dict(parameters),
        "outputs": dict(outputs),
        "output_bounds": {**dict.fromkeys(outputs), **bounds},
        "error": {**asdict(Errors()), **errors},
    }


@dataclass(frozen=True)
class Spectrum:
    """Eigenvalues per snapshot `interval`, and the size of each mode at the start."""

    eigenvalues: Array
    interval: float
    amplitudes: Array

    @property
    def frequencies(self) -> Array:
        """In cycles per unit of time."""
        return np.angle(self.eigenvalues) / (2 * np.pi * self.interval)

    @property
    def growth_rates(self) -> Array:
        """Per unit of time."""
        with np.errstate(divide="ignore"):
            rates: Array = np.log(np.abs(self.eigenvalues)) / self.interval
        return rates


@dataclass(frozen=True)
class Outcome:
    """A reduced model, how it was made and how well it did.

    `checked_on` explains `errors`. `data` holds the snapshots of a study that has a single run.
    `fields` are the matrices of the model's derived fields. A linear `model` comes with its
    training `samples`.
    """

    rom: ReducedModel
    basis: ReducedBasis
    snapshots: int
    answers: list[Answer]
    errors: Errors
    checked_on: str
    seconds: Mapping[str, float | None]
    data: Snapshots | None = None
    fields: Mapping[str, Any] = field(default_factory=dict)
    field_errors: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    model: LinearModel | None = None
    samples: Sequence[Mapping[str, float]] = ()

    @cached_property
    def coordinates(self) -> Array:
        """Those of the data in the basis."""
        from romkit.projection.measure import coordinates_of

        assert self.data is not None
        return coordinates_of(self.data, self.basis)

    def modes(self) -> Array:
        """A DMD's modes, in the order of its spectrum, or else the basis; NaN on missing rows."""
        dmd, missing = self.basis.decomposition, np.isnan(self.basis.offset)
        modes = dmd.modes if isinstance(dmd, DynamicModes) else self.basis.vectors
        return np.where(missing[:, None], np.nan, modes) if missing.any() else modes

    def spectrum(self) -> Spectrum | None:
        """That of a DMD basis, or of the operator that was fitted on another."""
        dmd, reduction = self.basis.decomposition, self.rom._reduction
        if isinstance(dmd, DynamicModes) and self.basis._recipe is not None:
            sizes = np.abs(dmd.amplitudes).reshape(len(dmd.eigenvalues), -1).max(axis=1)
            amplitudes = sizes * np.linalg.norm(dmd.modes, axis=0)
            return Spectrum(dmd.eigenvalues, self.basis._recipe.interval, amplitudes)
        if not isinstance(dynamics := reduction.dynamics, FittedDynamics):
            return None
        values, amplitudes = dynamics.eigenvalues(), dynamics.amplitudes(reduction.columns)
        order = np.argsort(-amplitudes, kind="stable")
        return Spectrum(values[order], dynamics.interval, amplitudes[order])

    def summary(self) -> dict[str, Any]:
        notes = self.rom._reduction.notes
        return {
            "case": notes["case"],
            "basis": notes["basis"],
            "size": self.rom.size,
            "rank": self.rom.rank,
            "snapshots": self.snapshots,
            "error": asdict(self.errors),
            "no_bound": notes.get("no_bound"),
            "tolerance": notes.get("tolerance"),
            "field_errors": dict(self.field_errors),
            "checked_on": self.checked_on,
            "queries": [answer.summary() for answer in self.answers],
            "seconds": {stage: self.seconds.get(stage) for stage in _TIMED},
        }


def strict_json(value: Any) -> Any:
    """`value` with None for what JSON cannot hold: infinities and NaN."""
    if isinstance(value, Mapping):
        return {key: strict_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [strict_json(item) for item in value]
    if isinstance(value, complex):
        return strict_json([value.real, value.imag])
    return None if isinstance(value, float) and not math.isfinite(value) else value
