"""Outputs, errors, spectra and factors as charts."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator
from numpy.typing import ArrayLike

from romkit.arrays import Array
from romkit.basis import ReducedBasis, TensorFactors
from romkit.errors import InputError
from romkit.models.result import Result
from romkit.report.canvas import COLOURS, label, new_axes
from romkit.study.outcome import Spectrum


def _finished(axes: Any, x: str, y: str) -> Figure:
    axes.set(xlabel=x, ylabel=y)
    axes.grid(alpha=0.25)
    handles, names = axes.get_legend_handles_labels()
    if handles:
        axes.legend(
            handles, [name.removeprefix(" ") for name in names], frameon=False, fontsize="small"
        )
    figure: Figure = axes.figure
    return figure


def plot_outputs(
    result: Result,
    full: Result | None = None,
    *,
    units: Mapping[str, str] | None = None,
    axes: Any = None,
) -> Figure:
    """The outputs over time, within their proven bounds, and the full model's for comparison."""
    axes, t = new_axes(axes), result.times
    for k, (name, values) in enumerate(result.outputs.items()):
        colour, bound = COLOURS[k % len(COLOURS)], result.output_bounds[name]
        # matplotlib hides a label that begins with an underscore.
        axes.plot(
            t,
            values.real,
            color=colour,
            marker="o" if len(t) == 1 else "",
            label=" " + label(name, units),
        )
        if bound is not None:
            axes.fill_between(
                t, values - bound, values + bound, color=colour, alpha=0.2, linewidth=0
            )
        if full is not None:
            every = slice(None, None, max(1, len(t) // 20))
            axes.plot(
                t[every],
                full.outputs[name].real[every],
                "k.",
                markersize=4,
                label="" if k else "full model",
            )
    _scale_time(axes, t)
    return _finished(axes, label("t", units), "output")


def _scale_time(axes: Any, t: Array) -> None:
    if (
        len(t) > 2
        and t[0] >= 0
        and np.diff(t).max() > 100 * np.diff(t).min()
        and (np.diff(t, 2) >= 0)[1:].all()
    ):
        axes.set_xscale("log", nonpositive="mask")


def plot_errors(
    x: ArrayLike, curves: Mapping[str, Array], x_name: str, tolerance: float | None = None
) -> Figure:
    """Relative errors on a logarithmic scale, against time or the rank."""
    axes, x = new_axes(), np.asarray(x)
    for name, values in curves.items():
        shown = np.where(np.isfinite(values) & (values > 0), values, np.nan)
        axes.plot(x, shown, marker="o" if len(x) < 40 else "", markersize=4, label=name)
    if tolerance is not None:
        axes.axhline(tolerance, color="0.3", linestyle="--", label="tolerance")
    axes.set_yscale("log")
    if x.dtype.kind == "i":
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    else:
        _scale_time(axes, x)
    return _finished(axes, x_name, "relative error")


def plot_singular_values(basis: ReducedBasis, *, axes: Any = None) -> Figure:
    """The singular values that the builder found, over the largest."""
    if basis.singular_values is None:
        raise InputError("this basis has no singular values. Use a POD or a DMD builder.")
    axes, r = new_axes(axes), basis.rank
    s = basis.singular_values[: max(3 * r, r + 20)] / basis.singular_values[0]
    k = np.arange(1, len(s) + 1)
    axes.semilogy(k[:r], s[:r], ".", label="kept")
    if len(s) > r:
        axes.semilogy(k[r:], s[r:], ".", color="0.6", label="left out")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    return _finished(axes, "k", "σₖ / σ₁")


def plot_eigenvalues(eigenvalues: ArrayLike, *, axes: Any = None) -> Figure:
    """Eigenvalues per snapshot interval, such as `rom.eigenvalues`, with the unit circle."""
    axes, values = new_axes(axes), np.asarray(eigenvalues)
    axes.plot(values.real, values.imag, "o", markersize=4)
    circle = np.exp(2j * np.pi * np.linspace(0, 1, 2000))
    axes.add_line(
        type(axes.lines[0])(circle.real, circle.imag, color="0.5", linewidth=0.8, label="|λ| = 1")
    )
    near = np.append(values, np.exp(1j * np.angle(values)))
    middle = (near.real.min() + near.real.max()) / 2 + 0.5j * (near.imag.min() + near.imag.max())
    reach = 0.6 * max(np.ptp(near.real), np.ptp(near.imag), 1e-3)
    axes.set(
        xlim=middle.real + 1.4 * reach * np.array([-1, 1]),
        ylim=middle.imag + reach * np.array([-1, 1]),
        aspect="equal",
    )
    return _finished(axes, "Re λ", "Im λ")


def plot_spectrum(spectrum: Spectrum, units: Mapping[str, str]) -> Figure:
    """Each mode's amplitude at its frequency."""
    axes, f, sizes = new_axes(), spectrum.frequencies, spectrum.amplitudes
    axes.semilogy(f, sizes, "o", markersize=4)
    axes.vlines(f, axes.get_ylim()[0], sizes, linewidth=0.8)
    axes.ticklabel_format(axis="x", scilimits=(-2, 3))
    return _finished(axes, f"frequency [1/{units.get('t', 'unit of time')}]", "amplitude")


def plot_factors(
    factors: TensorFactors, mode: int = 0, count: int = 4, *, axes: Any = None
) -> Figure:
    """The leading components of a CP decomposition along one of its axes."""
    axes = new_axes(axes)
    for k, column in enumerate(factors.factors[mode].T[:count]):
        axes.plot(column.real, linewidth=1, label=f"{k + 1}: weight {factors.weights[k]:.3g}")
    return _finished(axes, f"index along axis {mode + 1}", "factor")


def plot_comparison(rows: Sequence[Mapping[str, Any]]) -> Figure:
    """Error, time and memory of each builder and rank, as `romkit compare` measured them."""
    rows = [row for row in rows if row["failure"] is None]
    names = list(dict.fromkeys(row["basis"] for row in rows))
    ranks = list(dict.fromkeys(row["rank"] for row in rows))
    figure = Figure(figsize=(11, 1.5 + 0.35 * len(names)), layout="constrained")
    measures = {
        "error": "relative error",
        "seconds": "time for the basis [s]",
        "memory": "extra memory [bytes]",
    }
    for axes, (key, title) in zip(
        figure.subplots(1, 3, sharey=True), measures.items(), strict=True
    ):
        for k, rank in enumerate(ranks):
            own = [row for row in rows if row["rank"] == rank]
            places, style = (
                [names.index(row["basis"]) for row in own],
                {"color": COLOURS[k % len(COLOURS)]},
            )
            axes.plot(
                [row[key] for row in own], places, "osD^v"[k % 5], label=f"rank {rank}", **style
            )
        axes.set(
            xscale="log", xlabel=title, yticks=range(len(names)), yticklabels=[*map(label, names)]
        )
        if rows and max(values := [row[key] for row in rows]) < 100 * min(values):
            axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axes.xaxis.set_major_formatter(
                "{x:.0e}" if key == "memory" or min(values) < 1e-3 else "{x:g}"
            )
        axes.tick_params(axis="x", which="minor", labelbottom=False)
        axes.grid(alpha=0.25, which="both")
    axes.invert_yaxis()
    figure.legend(
        *axes.get_legend_handles_labels(), loc="outside upper center", ncols=6, frameon=False
    )
    return figure
