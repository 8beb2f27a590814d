"""The keys of a case file. The `case` and `basis` sections go on to the plugins they name."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    NonNegativeInt,
    PositiveFloat,
    PositiveInt,
    field_validator,
    model_validator,
)

from romkit.errors import InputError, under
from romkit.models.parameters import Range
from romkit.models.time import TimeGrid
from romkit.options import STRICT
from romkit.pipeline.basis import DEFAULT_BUILDER


def _any_case(*words: str) -> BeforeValidator:
    """Take `words` in any letter case, and leave other values alone."""
    return BeforeValidator(lambda v: v.lower() if isinstance(v, str) and v.lower() in words else v)


class Section(BaseModel):
    model_config = STRICT


class RangeSection(Section):
    min: float
    max: float
    scale: Annotated[Literal["linear", "log"], _any_case("linear", "log")] = "linear"

    def range(self) -> Range:
        return Range(self.min, self.max, self.scale)


class TableSection(Section):
    times: list[float]
    values: list[float]


class TimeSection(Section):
    """Even steps (`end`, `step`), listed `times`, or logarithmic (`first`, `end`, `count`)."""

    end: float | None = None
    step: float | None = None
    start: float = 0.0
    times: list[float] | None = None
    first: PositiveFloat | None = None
    count: int | None = Field(None, ge=2, le=10**6)
    scheme: str = "implicit-euler"

    @model_validator(mode="after")
    def _is_a_grid(self) -> Self:
        self.grid()
        return self

    def grid(self) -> TimeGrid:
        given, scheme = self.model_fields_set - {"scheme"}, self.scheme.casefold()
        if given == {"times"} and self.times is not None:
            with under("times"):
                return TimeGrid.at(self.times, scheme)
        if self.end is not None and self.step is not None and given <= {"end", "step", "start"}:
            return TimeGrid(self.end, self.step, self.start, scheme)
        if self.end is not None and self.first and self.count and not given & {"step", "times"}:
            if not self.start < self.first < self.end:
                raise InputError(
                    f"time.first is {self.first:g}. Give a time between the start and the end.",
                    "first",
                )
            elapsed = np.geomspace(self.first - self.start, self.end - self.start, self.count)
            return TimeGrid.at(self.start + np.append(0, elapsed), scheme)
        raise InputError(
            f"time has {', '.join(sorted(given)) or 'no keys'}. Give end and step; or times; "
            "or first, end and count; or write time: steady."
        )


class SnapshotsSection(Section):
    sampling: str | None = None
    """sobol (the default), grid, latin or random."""
    levels: PositiveInt | None = None
    """Values of each parameter, for a grid."""
    count: PositiveInt | None = None
    """The number of samples, for the other samplings."""
    samples: list[dict[str, float]] | None = None
    """The samples themselves."""

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if self.samples is not None and (self.sampling or self.levels or self.count):
            raise InputError("snapshots lists samples and a sampling. Keep one of them.", "samples")
        return self


class CaseSection(Section):
    model_config = ConfigDict(extra="allow")

    type: str
    """The case plugin. The other keys are its options."""


class BasisSection(Section):
    model_config = ConfigDict(extra="allow")

    type: str = DEFAULT_BUILDER
    """The builder plugin. The keys that are not listed here are its options."""
    center: bool = False
    """Subtract the mean state."""
    weights: Annotated[Literal["volume"] | Path | None, _any_case("volume")] = None
    """The inner product: cell volumes, or a file with one number for each row."""


Input = float | str | TableSection


class CaseFile(Section):
    """A romkit case file."""

    case: CaseSection
    parameters: dict[str, float | list[float] | RangeSection] = Field(default_factory=dict)
    """A number is fixed; [min, max] or {min, max, scale} varies."""
    inputs: dict[str, Input] = Field(default_factory=dict)
    """A number, an expression in t, {times, values} or a CSV file."""
    time: Annotated[Literal["steady"] | TimeSection | None, _any_case("steady")] = None
    snapshots: SnapshotsSection = SnapshotsSection()
    basis: BasisSection = BasisSection()
    queries: list[dict[str, Input]] = Field(default_factory=list)
    """Values of parameters and inputs to answer for. By default, the middle of the ranges."""
    validate_: NonNegativeInt = Field(8, alias="validate", le=10**6)
    """How many unseen samples to check against the full model."""
    tolerance: float | None = Field(None, gt=0, lt=1)
    """The relative error to stay within. It chooses the rank, unless the basis has one."""
    holdout: float = Field(0.0, ge=0, lt=1)
    """For data: the share of the window's end to withhold, and to measure a forecast on."""
    solver: str = "auto"
    """For a linear model: auto, superlu, pardiso or cg."""
    memory: int | str | None = None
    """What the snapshots may take, such as 2GB. By default, half of what is free."""
    seed: NonNegativeInt = 0

    @model_validator(mode="before")
    @classmethod
    def _without_empty_sections(cls, data: dict[str, Any]) -> dict[str, Any]:
        known = {field.alias or name for name, field in cls.model_fields.items()}
        return {key: v for key, v in data.items() if v is not None or key not in known}

    @field_validator("case", "basis", mode="before")
    @classmethod
    def _name_alone(cls, value: Any) -> Any:
        return {"type": value} if isinstance(value, str) else value
