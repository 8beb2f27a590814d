"""A state on its geometry."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from romkit.arrays import Array, numeric
from romkit.errors import InputError, suggest
from romkit.formats.mesh import Mesh, as_mesh
from romkit.reduced.model import ReducedModel
from romkit.report.canvas import label, new_axes
from romkit.report.surface import Surface, surface_of


def plot_field(
    model: Any, state: ArrayLike, field: str | None = None, *, axes: Any = None
) -> Figure:
    """One state on the mesh of a model, reduced or full, or of snapshots; else against its rows.

    `field` chooses among stacked fields. A vector shows its length, a complex field its real part.
    """
    mesh = model._reduction.mesh if isinstance(model, ReducedModel) else model._mesh
    values = numeric(state, "the state").ravel()
    picture = Picture(None if mesh is None else as_mesh(mesh, len(values)), field)
    return picture.draw(picture.scalars(values), axes=axes)


class Picture:
    """Draws one field of a mesh, as often as needed."""

    def __init__(
        self, mesh: Mesh | None, field: str | None, units: Mapping[str, str] | None = None
    ) -> None:
        self.mesh, self.units = mesh, units
        fields = {f.name: f for f in mesh.fields} if mesh else {}
        self.name = field or next(iter(fields), "state")
        if mesh and self.name not in fields:
            raise InputError(f"{field} is not a field. {suggest(field, fields)}")
        self.on_cells = bool(mesh) and fields[self.name].on_cells
        self.surface = surface_of(mesh) if mesh else None

    def scalars(self, state: Array) -> Array:
        values = (self.mesh.split(state)[self.name] if self.mesh else state).real
        return np.asarray(np.linalg.norm(values, axis=1) if values.ndim > 1 else values, float)

    def draw(
        self, values: Array, title: str = "", like: Array | None = None, axes: Any = None
    ) -> Figure:
        """`like` sets the colours, so that two pictures share them."""
        axes, surface, name = new_axes(axes), self.surface, label(self.name, self.units)
        axes.set_title(title)
        if (
            surface is None
            or surface.points.shape[1] < 2
            or (self.on_cells and not len(surface.triangles))
        ):
            along = surface is not None and surface.points.shape == (len(values), 1)
            x = surface.points[:, 0] if surface and along else np.arange(len(values))
            axes.plot(np.sort(x), values[np.argsort(x)])
            axes.set(
                xlabel=label(surface.axes[0], self.units) if surface and along else "row",
                ylabel=name,
            )
        else:
            artist = self._paint(axes, surface, values, _colours(values if like is None else like))
            axes.figure.colorbar(artist, ax=axes, label=name, shrink=0.8)
        figure: Figure = axes.figure
        return figure

    def _paint(self, axes: Any, surface: Surface, values: Array, colours: dict[str, Any]) -> Any:
        (x, y), triangles = surface.points.T, surface.triangles
        if not len(triangles):
            artist = axes.scatter(x, y, c=values, s=6, linewidths=0, **colours)
        elif self.on_cells or surface.shade is not None:
            artist = _facets(
                axes,
                surface,
                values[surface.cells] if self.on_cells else values[triangles].mean(axis=1),
                colours,
            )
        else:
            shown = triangles[~np.isnan(values[triangles]).any(axis=1)]
            artist = axes.tripcolor(
                x, y, shown, np.nan_to_num(values), shading="gouraud", **colours
            )
        axes.margins(0)
        axes.autoscale_view()
        axes.set_aspect("equal" if 0.1 < np.ptp(y) / np.ptp(x) < 10 else "auto")
        if surface.axes:
            axes.set(
                xlabel=label(surface.axes[0], self.units), ylabel=label(surface.axes[1], self.units)
            )
        else:
            axes.set_axis_off()
        return artist


def _facets(axes: Any, surface: Surface, values: Array, colours: dict[str, Any]) -> Any:
    """Flat triangles. A solid's are a little darker where they turn from the light."""
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import Normalize

    scale = ScalarMappable(Normalize(colours["vmin"], colours["vmax"]), colours["cmap"])
    faces = np.array(scale.to_rgba(values))
    faces[np.isnan(values)] = 0.6, 0.6, 0.6, 1
    if surface.shade is not None:
        faces[:, :3] *= 1 - 0.25 * surface.shade[:, None]
    corners = surface.points[surface.triangles]
    axes.add_collection(PolyCollection(corners, facecolors=faces, edgecolors=faces, linewidths=0.3))  # type: ignore[arg-type]
    return scale


def _colours(values: Array) -> dict[str, Any]:
    """A map that is even in lightness; if both signs matter, one that is white at zero."""
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    if min(-low, high) > 0.05 * max(-low, high):
        return {"cmap": "RdBu_r", "vmin": -max(-low, high), "vmax": max(-low, high)}
    return {"cmap": "viridis", "vmin": low, "vmax": high}
