"""The heat balance of a body, gathered term by term from materials, boundaries and sources."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np

import romkit
from romkit_heat import values
from romkit_heat.assembly import Body
from romkit_heat.integrals import Indices, place
from romkit_heat.sections import Boundary, GroupName, Material, Source, Value
from romkit_heat.values import blaming

Terms = list[tuple[list[Value], Any]]


class Balance:
    """ρ c T′ = ∇·(k ∇T) + q, with each term as its factors and its matrix or vector.

    `section` gives a body of fewer than three dimensions its volume: a thickness, or an area.
    """

    def __init__(self, body: Body, setup: romkit.Setup, section: tuple[str, Value]) -> None:
        self.body, self.setup = body, setup
        self.section = self._positive(section[1], section[0])
        self.mass: Terms = []
        self.stiffness: Terms = []
        self.load: Terms = []
        self.fixed: list[tuple[Indices, Value]] = []
        self._ambients: list[Value] = []
        self._anchored = np.zeros(body.size, dtype=bool)

    def add_material(self, group: GroupName, material: Material) -> None:
        """Conduction and, in time, the heat that is stored."""
        key, given = ("materials", group), material.conductivity
        with blaming(*key, "conductivity"):
            listed = isinstance(given, list)
            axes: list[Any] = self.body.axes_of(given) if isinstance(given, list) else [None]
        for axis, k in zip(axes, given if isinstance(given, list) else [given], strict=True):
            factors = [self._positive(k, *key, "conductivity"), self.section]
            if not listed or axis in self.body.axes:
                with blaming(*key):
                    self.stiffness.append((factors, self.body.stiffness(group, axis)))
        storage = {"density": material.density, "heat_capacity": material.heat_capacity}
        factors = [self._positive(x, *key, name) for name, x in storage.items() if x is not None]
        if isinstance(self.setup.time, romkit.TimeGrid):
            with blaming(*key):
                if missing := [name for name, x in storage.items() if x is None]:
                    raise romkit.InputError(
                        f"A problem in time needs the material's {' and '.join(missing)}. "
                        "Add what is missing, or write time: steady."
                    )
                self.mass.append(([*factors, self.section], self.body.mass(group)))

    def add_boundary(self, group: GroupName, boundary: Boundary) -> None:
        """A fixed temperature; or a film, heat that enters, or both."""
        key = ("boundaries", group)
        if boundary.temperature is not None:
            with blaming(*key):
                nodes = self.body.nodes(group, prefer_boundary=True)
            self.fixed.append((nodes, self._driven(boundary.temperature, *key, "temperature")))
            self._anchored[nodes] = True
            return
        with blaming(*key):
            H = self.body.boundary_mass(group)
        areas = H.sum(axis=1)
        self._add_heat(areas, boundary.power, ("flux", boundary.flux), *key)
        if boundary.film is not None and boundary.ambient is not None:
            with blaming(*key, "film"):
                h = values.check(boundary.film, self.setup, inputs=False)
                least, where = values.lowest(h, self.setup)
                if least < 0:
                    raise romkit.InputError(f"It is {least:g}{where}. Give 0 or more.")
            ambient = self._driven(boundary.ambient, *key, "ambient")
            self.stiffness.append(([h, self.section], H))
            self.load.append(([h, ambient, self.section], areas))
            self._ambients.append(ambient)
            self._anchored |= (H.diagonal() > 0) & (least > 0)

    def add_source(self, group: GroupName, source: Source) -> None:
        """Heat that is released within a region."""
        with blaming("sources", group):
            volumes = self.body.mass(group).sum(axis=1)
        density = ("power_density", source.power_density)
        self._add_heat(volumes, source.power, density, "sources", group)

    def surroundings(self) -> Value:
        """The temperature to start from: the ambient, or the only fixed one, or else 0."""
        fixed = [value for _, value in self.fixed]
        found = list(dict.fromkeys(values.at_start(x, self.setup) for x in self._ambients or fixed))
        start = found[0] if self._ambients or len(found) == 1 else 0.0
        if self.mass and len(found) > 1:
            kind = "ambients" if self._ambients else "fixed temperatures"
            message = f"The {kind} differ, so the body starts at {start}. Give initial to choose."
            warnings.warn(message, romkit.RomkitWarning, stacklevel=2)
        return start

    def check_anchors(self) -> None:
        """A part that heat cannot leave has no steady state; in time it hints at a faulty mesh."""
        parts = self.body.parts()
        loose = np.flatnonzero(~np.isin(parts, parts[self._anchored]))
        if not len(loose) or (self.mass and not parts.any()):
            return
        if not parts.any():
            raise romkit.InputError(
                "Nothing anchors the temperature, so there is no steady state. Give a boundary "
                "a temperature, or a film that stays above 0, or give a time.",
                "boundaries",
            )
        message = (
            f"The mesh falls into {parts.max() + 1} parts, and nothing anchors the temperature of "
            f"the one at {place(self.body.mesh.points[loose[0]])}. Merge the nodes where parts "
            "touch, or give it a boundary with a temperature or a film."
        )
        if not self.mass:
            raise romkit.InputError(message, "boundaries")
        warnings.warn(message, romkit.RomkitWarning, stacklevel=2)

    def _add_heat(
        self, shares: Any, power: Value | None, density: tuple[str, Value | None], *key: str | int
    ) -> None:
        if power is not None:
            self.load.append(([self._driven(power, *key, "power")], shares / shares.sum()))
        if density[1] is not None:
            self.load.append(([self._driven(density[1], *key, density[0]), self.section], shares))

    def _driven(self, value: Value, *key: str | int) -> Value:
        with blaming(*key):
            return values.check(value, self.setup, inputs=True)

    def _positive(self, value: Value, *key: str | int) -> Value:
        with blaming(*key):
            least, where = values.lowest(values.check(value, self.setup, inputs=False), self.setup)
            if least <= 0:
                raise romkit.InputError(f"It is {least:g}{where}. Give a positive value.")
        return value
