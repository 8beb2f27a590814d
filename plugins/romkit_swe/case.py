"""The options of the shallow-water case, and their checks."""

from __future__ import annotations

import math
from functools import partial
from typing import TYPE_CHECKING, Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field

import romkit
from romkit import formats
from romkit_swe.grid import GRAVITY, Array, Grid
from romkit_swe.jets import disturbed_jets
from romkit_swe.stability import cfl_limit, suitable_step

if TYPE_CHECKING:
    from romkit_swe.run import Run

_Points = Annotated[int, Field(ge=8, le=3000)]
_Seconds = Annotated[float, Field(ge=1e-3, le=1e9)]
_MOST_STEPS = 10**8
_PROBE_LATITUDE = math.radians(10)

_TEMPLATE = """\
# Jets on a rotating planet break up into vortices; DMD models the vorticity of days 3 to 6.
# Run it with: romkit solve swe.yaml
case:                       # its options: romkit plugins swe
  type: swe
  grid: [360, 160]          # longitudes, latitudes; the step follows, and is 30 s here
  duration: 518400          # in seconds, like all times: 6 days, of which the last 3 are kept
  interval: 900             # a snapshot every 15 minutes
  field: vorticity          # or height, velocities
basis: {type: sketchy-dmd, rank: 20}
seed: 0
"""


class ShallowWater(romkit.Case):
    """Shallow water on a rotating sphere: jets that break up into vortices.

    A layer 10 km deep lies between walls at ±79.5° of latitude. Times are in seconds. A state is
    longitudes × latitudes, and × 2 for the velocities. The outputs are its values at the grid
    point nearest to 0° E, 10° N, where the vortices pass.
    """

    name: ClassVar[str] = "swe"
    template: ClassVar[str] = _TEMPLATE
    units: ClassVar[dict[str, str]] = {
        "t": "s",
        "x": "° east",
        "y": "° north",
        **dict.fromkeys(["vorticity", "vorticity_probe"], "1/s"),
        **dict.fromkeys(["h", "height", "height_probe"], "m"),
        **dict.fromkeys(["u", "v", "velocities", "u_probe", "v_probe"], "m/s"),
    }

    grid: tuple[_Points, _Points] = (360, 160)
    """The numbers of longitudes and latitudes. [180, 80] is quick, and still forms vortices."""
    step: _Seconds | None = None
    """The solver's step, which must divide the interval. By default one that suits the grid."""
    duration: _Seconds = 6 * 86400.0
    """How long the flow runs."""
    window: tuple[float, float] | None = None
    """The first and last time to keep. By default the second half of the duration."""
    interval: _Seconds = 900.0
    """A snapshot is kept at each multiple of this time within the window."""
    jet: float = 1.0
    """The strength of the jets. 1 is ridges of 60 m, and 100 m/s on the equator."""
    disturbance: float = Field(default=1.0, ge=0)
    """The strength of the random disturbance of the first height. 1 is up to 0.64 m rms."""
    disturbance_seed: int = Field(default=0, ge=0)
    """Draws the disturbance. The study's own seed does not change the flow."""
    field: Literal["vorticity", "height", "velocities", "state"] = "vorticity"
    """What a snapshot holds. The velocities are eastward and northward. `state` is all of h, u
    and v, and gives a Galerkin model of the equations rather than a fit to data."""

    def build(self, setup: romkit.Setup) -> romkit.Simulator | romkit.NonlinearModel:
        _refuse(setup)
        run = self._run()
        if self.field == "state":
            return self._equations(run)
        field = formats.Field(self.field, math.prod(run.shape[2:]))
        return romkit.Simulator(
            run,
            times=np.array(self._kept()) * self.interval,
            mesh=run.grid.mesh(field),
            outputs=self._probes(run),
        )

    def _equations(self, run: Run) -> romkit.NonlinearModel:
        """The step as a function of (h, u, v), from the start of the window on."""
        from romkit_swe.fields import vorticity
        from romkit_swe.lax_wendroff import advance

        grid, (start, flow) = run.grid, next(iter(run()))
        area = np.broadcast_to(np.cos(grid.theta), grid.shape)
        depth = np.average(flow[0], weights=area)
        curl = vorticity(grid)
        return romkit.NonlinearModel(
            partial(advance, grid=grid, step=run.step),
            flow,
            run.step,
            romkit.TimeGrid(self._kept()[-1] * self.interval, self.interval, start),
            weights=np.multiply.outer([GRAVITY, depth, depth], area),
            outputs={"vorticity_probe": curl[[_probe_point(grid)]]},
            mesh=grid.mesh(*map(formats.Field, "huv")),
            fields={"vorticity": curl},
        )

    def _run(self) -> Run:
        from romkit_swe.fields import FIELDS  # these two load scipy.sparse
        from romkit_swe.run import Run

        grid, kept = Grid(*self.grid), self._kept()
        initial = self._initial(grid)
        step = self._step(initial, grid)
        if (steps := kept[-1] * self.interval / step) > _MOST_STEPS:
            raise romkit.InputError(
                f"The run would take {steps:.3g} steps of {step:g} s, and the limit is "
                f"{_MOST_STEPS:.0e}. Shorten the duration, or lengthen the step.",
                key="duration",
            )
        shapes = {"velocities": (*grid.shape, 2), "state": (3, *grid.shape)}
        shape = shapes.get(self.field, grid.shape)
        return Run(grid, initial, step, self.interval, kept, FIELDS[self.field](grid), shape)

    def _initial(self, grid: Grid) -> Array:
        with np.errstate(all="ignore"):  # strengths that overflow are refused below
            flow = disturbed_jets(grid, self.jet, self.disturbance, self.disturbance_seed)
        if not flow[0].min() > 0:
            option = "jet" if 60 * abs(self.jet) > 3 * self.disturbance else "disturbance"
            raise romkit.InputError(
                f"{option} is {getattr(self, option):g}, which leaves dry ground. "
                "Give a factor near 1, the usual strength.",
                key=option,
            )
        return flow

    def _step(self, flow: Array, grid: Grid) -> float:
        suitable, limit = suitable_step(flow, grid, self.interval), cfl_limit(flow, grid)
        if self.step is None:
            return suitable
        count = round(self.interval / self.step)
        if self.step > limit:
            fault = f"breaks the CFL limit of {limit:.4g} s on this grid"
        elif not math.isclose(count * self.step, self.interval, rel_tol=1e-5):
            fault = f"does not divide the interval of {self.interval:g} s"
        else:
            return self.interval / count
        raise romkit.InputError(
            f"step is {self.step:g} s, which {fault}. Set it to {suitable:g}, or leave it out.",
            key="step",
        )

    def _kept(self) -> range:
        """The multiples of the interval that lie in the window."""
        start, end = self.window or (self.duration / 2, self.duration)
        if not 0 <= start < end <= self.duration:
            raise romkit.InputError(
                f"window is [{start:.10g}, {end:.10g}], but the run lasts from 0 to "
                f"{self.duration:.10g} s. Give two rising times within it, or a longer duration.",
                key="window",
            )
        first, last = start / self.interval - 1e-6, end / self.interval + 1e-6
        kept = range(math.ceil(first), math.floor(last) + 1)
        if len(kept) < 2:
            raise romkit.InputError(
                f"An interval of {self.interval:g} s leaves fewer than two snapshots between "
                f"{start:.10g} and {end:.10g} s. Give all times in seconds, and a shorter "
                "interval or a longer window.",
                key="window" if self.window else "duration",
            )
        return kept

    def _probes(self, run: Run) -> dict[str, Array]:
        names = ["u", "v"] if self.field == "velocities" else [self.field]
        rows = np.eye(len(names), math.prod(run.shape), k=_probe_point(run.grid) * len(names))
        return {f"{name}_probe": row for name, row in zip(names, rows, strict=True)}


def _probe_point(grid: Grid) -> int:
    return int(np.abs(grid.theta - _PROBE_LATITUDE).argmin())


def _refuse(setup: romkit.Setup) -> None:
    for section, given, options in [
        ("parameters", setup.parameters, "jet and disturbance"),
        ("inputs", setup.inputs, "jet and disturbance"),
        ("time", setup.time is not None, "duration, step, window and interval"),
    ]:
        if given:
            raise romkit.InputError(
                f"swe takes no {section} section. Remove it, and set {options} under case.",
                key=section,
            )
