"""The figures that apply to a study, in sections."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from romkit.basis import DynamicModes, TensorFactors
from romkit.report import charts
from romkit.report.canvas import label
from romkit.report.fields import Picture
from romkit.study.evidence import error_by_rank, error_over_time
from romkit.study.fields import with_derived_fields
from romkit.study.outcome import Outcome

Figures = Iterator[tuple[str, Figure]]

_MOST_QUERIES, _MOST_FIELDS, _MODES = 4, 4, 3


def sections(outcome: Outcome, units: Mapping[str, str]) -> dict[str, Figures]:
    """Heading → captions and figures, which are drawn as they are read."""
    mesh = outcome.rom._reduction.mesh
    extended: Callable[[Any], Any] = _unchanged
    if mesh is not None:
        mesh, extended = with_derived_fields(outcome, mesh)
    # A derived field, such as the vorticity, comes last, and is the one that people look at.
    names = [field.name for field in mesh.fields][::-1][:_MOST_FIELDS] if mesh else ["state"]
    pictures = [Picture(mesh, name, units) for name in names]

    def fields() -> Figures:
        answer = outcome.answers[0]
        last = len(answer.reduced.times) - 1
        reduced = extended(answer.reduced._states)[:, last]
        full = None if answer.full is None else extended(answer.full)[:, last]
        for picture in pictures:
            values, name = picture.scalars(reduced), picture.name
            if full is None:
                yield f"{name}, by the reduced model", picture.draw(values, "reduced")
                continue
            truth = picture.scalars(full)
            yield f"{name}, by the full model or the data", picture.draw(truth, "full")
            yield "The reduced model, in the same colours", picture.draw(values, "reduced", truth)
            yield (
                "Reduced − full, on a scale of its own",
                picture.draw(picture.scalars(reduced - full), "error"),
            )

    def modes() -> Figures:
        columns, spectrum = extended(outcome.modes()), outcome.spectrum()
        if spectrum and isinstance(outcome.basis.decomposition, DynamicModes):
            frequencies = enumerate(spectrum.frequencies)
            captions = [(k, f"Real part; frequency {f:.3g}") for k, f in frequencies if f >= 0]
        else:
            captions = [(k, "A basis vector") for k in range(columns.shape[1])]
        plain = Picture(mesh, names[0], {n: u for n, u in units.items() if n != names[0]})
        for k, caption in captions[:_MODES]:
            yield caption, plain.draw(plain.scalars(columns[:, k]), f"mode {k + 1}")

    when = "" if outcome.rom.time == "steady" else " at the last time"
    return {
        f"The field of the first query{when}": fields(),
        "Outputs and errors": _accuracy(outcome, units),
        "The basis": _basis(outcome, units),
        "Leading modes": modes(),
    }


def _unchanged(states: Any) -> Any:
    return states


def _accuracy(outcome: Outcome, units: Mapping[str, str]) -> Figures:
    for number, answer in enumerate(outcome.answers[:_MOST_QUERIES], 1):
        result = answer.reduced
        if result.outputs and len(result.times) > 1:
            shaded = "; the shaded band is the proven bound" * (result.bound is not None)
            yield (
                f"Query {number}{shaded}",
                charts.plot_outputs(result, answer.full_result, units=units),
            )
    times = outcome.answers[0].reduced.times
    if len(times) > 1 and (curves := error_over_time(outcome)):
        has_start = outcome.data is None or outcome.data._origin is not None
        reference = "the change from the start" if has_start else "the state"
        caption = f"The norm of the difference, over that of {reference}"
        yield caption, charts.plot_errors(times, curves, label("t", units))


def _basis(outcome: Outcome, units: Mapping[str, str]) -> Figures:
    basis, notes = outcome.basis, outcome.rom._reduction.notes
    if basis.singular_values is not None:
        yield (
            "The faster they fall, the fewer vectors are needed",
            charts.plot_singular_values(basis),
        )
    sizes, errors = error_by_rank(outcome)
    if len(sizes) > 1:
        yield (
            "With only the leading vectors of the basis",
            charts.plot_errors(sizes, errors, "rank"),
        )
    if "greedy" in notes:
        ranks, bounds = zip(*notes["greedy"]["history"], strict=True)
        curves = {"worst bound": np.array(bounds)}
        caption = f"POD-greedy, with {notes['greedy']['solves']} full solves"
        yield caption, charts.plot_errors(ranks, curves, "rank", notes["tolerance"]["target"])
    if (spectrum := outcome.spectrum()) is not None:
        yield "A mode outside the unit circle grows", charts.plot_eigenvalues(spectrum.eigenvalues)
        if np.isfinite(spectrum.amplitudes).all():
            yield "The spectrum at the start", charts.plot_spectrum(spectrum, units)
    if isinstance(cp := basis.decomposition, TensorFactors):
        for mode in range(len(cp.factors)):
            yield "The leading components of the CP decomposition", charts.plot_factors(cp, mode)
