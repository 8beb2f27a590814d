"""What a study found, and its summary."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

from romkit.basis import ReducedBasis
from romkit.models.result import Result
from romkit.reduced.model import ReducedModel

if TYPE_CHECKING:
    from romkit.validation import Errors

_NO_ERRORS = dict.fromkeys(["relative", "pointwise", "energy", "bound", "forecast"])


@dataclass(frozen=True)
class Answer:
    """One query: the reduced model's result and, if it was checked, the full model's."""

    reduced: Result
    full: Result | None = None
    errors: Errors | None = None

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
        "error": {**_NO_ERRORS, **errors},
    }


@dataclass(frozen=True)
class Outcome:
    """A reduced model, how it was made and how well it did. `checked_on` explains `errors`."""

    rom: ReducedModel
    basis: ReducedBasis
    snapshots: int
    answers: list[Answer]
    errors: Errors
    checked_on: str
    seconds: Mapping[str, float | None]

    def summary(self) -> dict[str, Any]:
        notes = self.rom._reduction.notes
        return {
            "case": notes["case"],
            "basis": notes["basis"],
            "size": self.rom.size,
            "rank": self.rom.rank,
            "snapshots": self.snapshots,
            "error": asdict(self.errors),
            "checked_on": self.checked_on,
            "queries": [answer.summary() for answer in self.answers],
            "seconds": dict(self.seconds),
        }


def strict_json(value: Any) -> Any:
    """`value` with None for what JSON cannot hold: infinities and NaN."""
    if isinstance(value, Mapping):
        return {key: strict_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [strict_json(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
