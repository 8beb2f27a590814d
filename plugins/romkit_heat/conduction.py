"""Heat conduction in the user's own mesh."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from pydantic import Field

import romkit
from romkit.formats import Mesh, read_mesh
from romkit_heat import values
from romkit_heat.sections import Boundary, GroupName, Material, Output, Source, Value
from romkit_heat.starter import CASE_FILE, plate_mesh
from romkit_heat.values import blaming, collected

if TYPE_CHECKING:
    from romkit_heat.assembly import Body


class Conduction(romkit.Case):
    """Heat conduction in any tagged mesh, in 1-D, 2-D or 3-D.

    Groups go by name or by number. A value is a number or an expression in the parameters; loads
    and temperatures may use the inputs too. Without a time, the problem is steady.
    """

    name: ClassVar[str] = "conduction"
    units: ClassVar[dict[str, str]] = {"t": "s", "x": "m", "y": "m", "z": "m"}
    template: ClassVar[str] = CASE_FILE
    template_files: ClassVar[Mapping[str, str]] = {"plate.msh": plate_mesh()}

    mesh: Path
    """The mesh file. `romkit info` lists its groups."""
    scale: float = Field(default=1.0, gt=0)
    """Metres in one unit of the mesh. All other lengths are in metres."""
    thickness: Value | None = None
    """Of a 2-D mesh, in metres; 1 if left out."""
    area: Value | None = None
    """The cross-section of a 1-D mesh, in square metres; 1 if left out."""
    materials: dict[GroupName, Material] = Field(min_length=1)
    """Group → conductivity, density and heat_capacity. The group `all` is the whole body."""
    boundaries: dict[GroupName, Boundary] = Field(default_factory=dict)
    """Group → temperature, flux, power, or film and ambient. The rest is insulated."""
    sources: dict[GroupName, Source] = Field(default_factory=dict)
    """Group → power or power_density."""
    initial: Value | None = None
    """The temperature at the start; the ambient if left out."""
    outputs: dict[str, Output] = Field(default_factory=dict)
    """Name → mean or max of a group, or point."""

    def build(self, setup: romkit.Setup) -> romkit.LinearModel:
        from romkit_heat.balance import Balance  # SciPy's graphs and quadrature are slow to import

        body = self._body()
        balance = Balance(body, setup, self._section(body.dimension))
        for group, material in self.materials.items():
            balance.add_material(group, material)
        with blaming("materials"):
            body.check_partition(list(self.materials))
        for group, boundary in self.boundaries.items():
            balance.add_boundary(group, boundary)
        for group, source in self.sources.items():
            balance.add_source(group, source)
        balance.check_anchors()
        with blaming("initial"):
            initial = balance.surroundings() if self.initial is None else self.initial
            initial = values.at_start(values.check(initial, setup, inputs=True), setup)
        return romkit.LinearModel(
            mass=collected(balance.mass) or None,
            stiffness=collected(balance.stiffness),
            load=collected(balance.load),
            fixed=balance.fixed,
            initial=initial,
            outputs={name: _output(body, name, output) for name, output in self.outputs.items()},
            parameters=setup.parameters,
            inputs=setup.inputs,
            time=setup.time or "steady",
            mesh=Mesh(body.mesh.points, body.mesh.cells, body.mesh.groups, ["temperature"]),
        )

    def _body(self) -> Body:
        from romkit_heat.assembly import Body

        with blaming("mesh"):
            mesh = read_mesh(self.mesh)
            return Body(Mesh(self.scale * mesh.points, mesh.cells, mesh.groups))

    def _section(self, dimension: int) -> tuple[str, Value]:
        """The option that gives the body its missing dimensions, and its value."""
        section: tuple[str, Value] = ("mesh", 1.0)
        for name, value, own in [("area", self.area, 1), ("thickness", self.thickness, 2)]:
            if value is None:
                continue
            if dimension != own:
                message = f"{name} is for a {own}-D mesh, but this is {dimension}-D. Remove it."
                raise romkit.InputError(message, name)
            section = name, value
        return section


def _output(body: Body, name: str, output: Output) -> Any:
    with blaming("outputs", name):
        if output.mean is not None:
            return body.mean(output.mean)
        if output.max is not None:
            return {"max": body.nodes(output.max)}
        return body.probe(output.point or [])
