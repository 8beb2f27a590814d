"""The figures' common look."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from matplotlib.figure import Figure

# Okabe and Ito's colours, which stay distinct under every common colour blindness.
COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000"]


def new_axes(axes: Any = None, size: tuple[float, float] = (5.2, 3.5)) -> Any:
    """`axes`, or those of a new figure that pyplot does not keep alive."""
    if axes is None:
        axes = Figure(figsize=size, layout="constrained").subplots()
        axes.set_prop_cycle(color=COLOURS)
        axes.spines[["top", "right"]].set_visible(False)
    return axes


def label(name: str, units: Mapping[str, str] | None = None) -> str:
    """A user's name, with its unit if that is known, and never read as mathematics."""
    unit = (units or {}).get(name)
    return (f"{name} [{unit}]" if unit else name).replace("$", r"\$")
