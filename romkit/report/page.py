"""The report: one HTML file that needs no network."""

from __future__ import annotations

import base64
import io
import math
import warnings
from collections.abc import Iterable, Mapping
from html import escape
from pathlib import Path
from string import Template
from typing import Any

from matplotlib.figure import Figure

from romkit.formats.atomic import replacing
from romkit.report.gallery import sections
from romkit.report.live import live_model
from romkit.study.outcome import Outcome
from romkit.study.phrases import duration, percent, percent_or_times, rounded, verdict
from romkit.version import __version__

_MOST_ROWS = 200


def write_report(outcome: Outcome, summary: Mapping[str, Any], path: Path) -> None:
    """The verdict first, then the evidence."""
    notes = outcome.rom._reduction.notes
    with warnings.catch_warnings():
        # Such as a glyph that the font lacks, or a logarithmic axis for an error of zero.
        warnings.simplefilter("ignore")
        figures = [_section(*pair) for pair in sections(outcome, notes.get("units", {})).items()]
    page = Template(_asset("page.html")).substitute(
        title=escape(f"{summary['case']}, reduced by {summary['basis']}"),
        cards="".join(f"<div><b>{escape(v)}</b>{escape(k)}</div>" for k, v in _cards(summary)),
        explanation=escape(_explanation(summary)),
        warnings="".join(
            f'<p class="warning">{escape(text[:1].upper() + text[1:])}</p>'
            for text in summary["warnings"]
        ),
        queries=_queries(summary["queries"]),
        live=_sliders(outcome),
        figures="\n".join(figures),
        case_file=escape(
            "\n".join([notes["case_file"], *(f"# --set {o}" for o in notes["overrides"])])
        ),
        version=__version__,
    )
    with replacing(path) as temporary:
        temporary.write_text(page, "utf-8", "backslashreplace")


def _asset(name: str) -> str:
    return Path(__file__).with_name(name).read_text("utf-8")


def _sliders(outcome: Outcome) -> str:
    if (model := live_model(outcome)) is None:
        return ""
    return Template(_asset("live.html")).substitute(model=model, script=_asset("live.js"))


def _cards(summary: Mapping[str, Any]) -> Iterable[tuple[str, str]]:
    error, seconds = summary["error"], summary["seconds"]
    yield f"rank, of {summary['size']} unknowns", str(summary["rank"])
    yield (
        "measured relative error",
        "not measured" if error["relative"] is None else percent(error["relative"]),
    )
    if error["forecast"] is not None:
        yield "error of the forecast", percent(error["forecast"])
    yield (
        "proven bound, in the energy norm",
        "none" if error["bound"] is None else percent(error["bound"]),
    )
    query, full = seconds["query"], seconds["full_query"]
    if full is None:
        yield "a query", duration(query)
        return
    yield f"as fast: {duration(query)} a query", f"{rounded(full / query)} ×"
    offline = sum(seconds[stage] or 0 for stage in ("snapshots", "basis", "projection"))
    repaid = str(math.ceil(offline / (full - query))) if full > query else "no number of"
    yield f"queries repay the offline {duration(offline).replace(' ', chr(160))}", repaid


def _explanation(summary: Mapping[str, Any]) -> str:
    error = summary["error"]
    sentences = [
        f"Built from {summary['snapshots']} snapshots, and checked on {summary['checked_on']}."
    ]
    if error["energy"] is not None:
        sentences.append(f"The measured error in the energy norm is {percent(error['energy'])}.")
    if error["pointwise"] is not None:
        miss = percent_or_times(error["pointwise"], of="its own change")
        sentences.append(
            f"The worst node misses by {miss}, which is large wherever a node hardly changes."
        )
    for name, field in summary["field_errors"].items():
        sentences.append(
            f"In {name} it is {percent(field['of_field'])} of the field, "
            f"{percent(field['relative'])} of its change."
        )
    if summary["tolerance"]:
        sentences.append(f"The tolerance of {verdict(summary['tolerance'])}.")
    if summary["no_bound"]:
        sentences.append(f"No bound holds: {summary['no_bound']}.")
    return " ".join(
        [*sentences, "Errors are distances to the full model or the data, not to nature."]
    )


def _queries(queries: list[Mapping[str, Any]]) -> str:
    def row(tag: str, cells: Iterable[str]) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"

    def cells(number: int, query: Mapping[str, Any]) -> list[str]:
        bounds, error = query["output_bounds"], query["error"]["relative"]
        outputs = [
            f"{v:.6g}" + ("" if bounds[n] is None else f" ± {bounds[n]:.2g}")
            for n, v in query["outputs"].items()
        ]
        values = [f"{value:.6g}" for value in query["parameters"].values()]
        return [str(number), *values, *outputs, "" if error is None else percent(error)]

    if not queries[0]["parameters"] and not queries[0]["outputs"]:
        return ""
    head = row("th", ["query", *queries[0]["parameters"], *queries[0]["outputs"], "error"])
    body = "".join(row("td", cells(*pair)) for pair in enumerate(queries[:_MOST_ROWS], 1))
    return f'<h2>Queries</h2><div class="wide"><table>{head}{body}</table></div>'


def _section(heading: str, figures: Iterable[tuple[str, Figure]]) -> str:
    items = "".join(
        f'<figure><img alt="{escape(caption)}" src="{_png(figure)}">'
        f"<figcaption>{escape(caption)}</figcaption></figure>"
        for caption, figure in figures
    )
    return f'<h2>{escape(heading)}</h2><div class="grid">{items}</div>' if items else ""


def _png(figure: Figure) -> str:
    figure.savefig(image := io.BytesIO(), format="png", dpi=120)
    return f"data:image/png;base64,{base64.b64encode(image.getvalue()).decode()}"
