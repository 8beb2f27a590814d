"""The entries under the `materials`, `boundaries`, `sources` and `outputs` of `conduction`."""

from __future__ import annotations

from typing import Self

from pydantic import BaseModel, model_validator

import romkit

Value = float | str
GroupName = str | int


class Entry(BaseModel):
    model_config = romkit.Case.model_config

    def _given(self) -> list[str]:
        return [name for name, value in self if value is not None]

    def _require_one(self) -> Self:
        if len(given := self._given()) != 1:
            raise romkit.InputError(
                f"The entry has {' and '.join(given) or 'no keys'}. "
                f"Give exactly one of: {', '.join(type(self).model_fields)}."
            )
        return self


class Material(Entry):
    conductivity: Value | list[Value]
    """W/(m K); a list has one for each axis."""
    density: Value | None = None
    """kg/m³. A steady problem needs none."""
    heat_capacity: Value | None = None
    """J/(kg K). A steady problem needs none."""


class Boundary(Entry):
    temperature: Value | None = None
    flux: Value | None = None
    """W/m², into the body."""
    power: Value | None = None
    """W, spread evenly over the group."""
    film: Value | None = None
    """W/(m² K), to the ambient."""
    ambient: Value | None = None

    @model_validator(mode="after")
    def _is_one_condition(self) -> Self:
        given = self._given()
        if (self.film is None) != (self.ambient is None):
            raise romkit.InputError("The boundary has only one of film and ambient. Give both.")
        heats = {"flux", "power"} <= set(given)
        if not given or heats or ("temperature" in given and len(given) > 1):
            raise romkit.InputError(
                f"The boundary has {' and '.join(given) or 'no keys'}. Give a temperature, a "
                "flux, a power, or a film and its ambient; a film may go with a flux or a power."
            )
        return self


class Source(Entry):
    power: Value | None = None
    """W, spread evenly over the group."""
    power_density: Value | None = None
    """W/m³."""

    @model_validator(mode="after")
    def _is_one_load(self) -> Self:
        return self._require_one()


class Output(Entry):
    mean: GroupName | None = None
    """The mean temperature of a group."""
    point: list[float] | None = None
    """The temperature at a point, given in metres."""
    max: GroupName | None = None
    """The highest temperature among the nodes of a group."""

    @model_validator(mode="after")
    def _is_one_quantity(self) -> Self:
        return self._require_one()
