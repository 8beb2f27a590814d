"""The thermal fin: a post with four fins, heated at its root and cooled everywhere else."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar, Literal

from pydantic import Field

import romkit
from romkit.formats import Mesh, read_mesh
from romkit_heat.fin_mesh import FINS, REGIONS, extruded, fin_mesh

if TYPE_CHECKING:
    from romkit_heat.assembly import Body

_CONDUCTIVITIES = ("k1", "k2", "k3", "k4")
_PARAMETERS = (*_CONDUCTIVITIES, "Bi", "power")

_TEMPLATE = """\
# A heat sink warms up: a post with four fins, whose conductivities k1 to k4 vary.
# Run it with: romkit solve heatsink.yaml
case: {type: heatsink}                  # its options: romkit plugins heatsink
parameters:                             # a range varies, a number is fixed
  k1: [0.1, 10]
  k2: [0.1, 10]
  k3: [0.1, 10]
  k4: [0.1, 10]
  Bi: 0.1                               # the Biot number: how well the surface is cooled
time: {end: 10, step: 0.1}
snapshots: {sampling: grid, levels: 5}  # 625 runs of the full model
basis: {type: rpod-achlioptas, rank: 25}
queries:
  - {k1: 6, k2: 7, k3: 8, k4: 9}
validate: 8                             # unseen samples, checked against the full model
seed: 0
"""


class HeatSink(romkit.Case):
    """Heat in a post with four fins, in 2-D or 3-D.

    The temperature starts at 0 and obeys T′ = ∇·(k ∇T), with k = 1 in the post and `k1` to `k4`
    in the fins, from the root up. The flux `power`, an input or a parameter, enters at the root.
    Every other surface loses `Bi`·T, in 3-D the front and the back too. The output `T_root` is
    the mean over the root.
    """

    name: ClassVar[str] = "heatsink"
    template: ClassVar[str] = _TEMPLATE

    resolution: int = Field(default=3, ge=1, le=100_000)
    """Cells across the thickness of a fin. 3 gives 1597 nodes, and 10 gives 15401."""
    mesh: Path | None = None
    """A mesh file to use instead, with the groups fin1 to fin4, post, root and exterior."""
    dimension: Literal[2, 3] = 2
    """3 extrudes a flat mesh into tetrahedra, or takes a solid mesh as it is."""
    depth: float = Field(default=1.0, gt=0, allow_inf_nan=False)
    """How far a flat mesh is extruded. The post is 1 wide and 4 high."""

    def build(self, setup: romkit.Setup) -> romkit.LinearModel:
        parameters = _parameters(setup)
        with _blaming_mesh(None):
            mesh = fin_mesh(self.resolution) if self.mesh is None else read_mesh(self.mesh)
        with _blaming_mesh(self.mesh):
            body = self._body(mesh)
            fins = [body.stiffness(fin) for fin in FINS]
            post, mass = body.stiffness("post"), sum(body.mass(region) for region in REGIONS)
            cooling, root = body.boundary_mass("exterior"), body.boundary_mass("root").sum(axis=1)
        return romkit.LinearModel(
            mass=mass,
            stiffness=[*zip(_CONDUCTIVITIES, fins, strict=True), (1.0, post), ("Bi", cooling)],
            load=[("power", root)],
            outputs={"T_root": root / root.sum()},
            parameters=parameters,
            inputs={} if "power" in parameters else {"power": 1.0, **setup.inputs},
            time=romkit.TimeGrid(end=10, step=0.1) if setup.time is None else setup.time,
            mesh=Mesh(body.mesh.points, body.mesh.cells, body.mesh.groups, ["temperature"]),
        )

    def _body(self, mesh: Mesh) -> Body:
        from romkit_heat.assembly import Body  # SciPy's graphs and quadrature are slow to import

        body = Body(mesh)
        body.check_partition(REGIONS)
        if self.mesh is not None:
            self._warn_if_given("resolution", "the mesh is read from a file")
        if body.dimension < self.dimension:
            if len(body.axes) != 2 or any(b.type[-1].isdigit() for b in body.mesh.cells):
                raise romkit.InputError(
                    "Only a flat mesh of linear cells can be extruded. Give one, or a solid mesh."
                )
            return Body(extruded(body.mesh, self.depth))
        if body.dimension > self.dimension and "dimension" in self.model_fields_set:
            raise romkit.InputError(
                f"dimension is 2, but {self.mesh} is a solid mesh. Set it to 3.", key="dimension"
            )
        self._warn_if_given("depth", "only a flat mesh with dimension: 3 is extruded")
        return body

    def _warn_if_given(self, option: str, reason: str) -> None:
        if getattr(self, option) != type(self).model_fields[option].default:
            message = f"{option} has no effect, as {reason}. Remove it."
            warnings.warn(message, romkit.RomkitWarning, stacklevel=2)


@contextmanager
def _blaming_mesh(file: Path | None) -> Iterator[None]:
    """Lay an error that names no option on `mesh`, with the file's name before it if given."""
    try:
        yield
    except romkit.InputError as error:
        if error.key:
            raise
        raise romkit.InputError(f"{file}: {error}" if file else str(error), key="mesh") from None


def _parameters(setup: romkit.Setup) -> dict[str, float | romkit.Range]:
    """The defaults, overridden one by one by what the case file gives."""
    _check_names(setup)
    ranges = dict.fromkeys(_CONDUCTIVITIES, romkit.Range(0.1, 10))
    parameters: dict[str, float | romkit.Range] = {**ranges, "Bi": 0.1, **setup.parameters}
    for name, value in parameters.items():
        lowest = value.low if isinstance(value, romkit.Range) else value
        verb = "goes down to" if isinstance(value, romkit.Range) else "is"
        if name in _CONDUCTIVITIES and lowest <= 0:
            remedy = "Give a positive conductivity."
        elif name == "Bi" and lowest < 0:
            remedy = "Give a Biot number of 0 or more."
        elif name == "Bi" and lowest == 0 and setup.time == "steady":
            remedy = "Give a positive Biot number: an uncooled body has no steady state."
        else:
            continue
        raise romkit.InputError(f"{name} {verb} {lowest:g}. {remedy}", key=("parameters", name))
    return parameters


def _check_names(setup: romkit.Setup) -> None:
    for name in setup.parameters:
        if name not in _PARAMETERS:
            raise romkit.InputError(
                f"{name} is not a parameter of heatsink. Choose from: {', '.join(_PARAMETERS)}.",
                key=("parameters", name),
            )
    for name in setup.inputs:
        if name != "power":
            remedy = "Put it under parameters." if name in _PARAMETERS else "Its input is power."
            raise romkit.InputError(
                f"{name} is not an input of heatsink. {remedy}", key=("inputs", name)
            )
        if name in setup.parameters:
            raise romkit.InputError(
                "power is both a parameter and an input. Remove one.", key=("inputs", name)
            )
