"""Replies as text for people. Users' names are printed as they are, never read as markup."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from romkit.memory import format_bytes
from romkit.study.phrases import duration, percent, percent_or_times, rounded, verdict


def summary(data: Mapping[str, Any]) -> None:
    """The short table at the end of `romkit solve`."""
    seconds = data["seconds"]
    rows = [
        ("case", f"{data['case']}: {data['size']} unknowns, {data['snapshots']} snapshots"),
        ("basis", f"{data['basis']}, rank {data['rank']}"),
        ("error", _errors(data["error"]) or "not measured"),
        *(
            (
                f"  in {name}",
                f"{percent(e['of_field'])} of the field, {percent(e['relative'])} of its change",
            )
            for name, e in data["field_errors"].items()
        ),
        ("checked on", data["checked_on"]),
        ("no bound", data["no_bound"]),
        ("tolerance", verdict(data["tolerance"])),
    ]
    for number, query in enumerate(data["queries"], 1):
        values = " → ".join(filter(None, [_text(query["parameters"]), _outputs(query)]))
        if values:
            rows += [(f"query {number}", values), ("", _errors(query["error"]))]
    speed = f"{duration(seconds['query'])} a query"
    if seconds["full_query"]:
        factor = seconds["full_query"] / seconds["query"]
        speed += f", against {duration(seconds['full_query'])}: {rounded(factor)} × as fast"
    offline = [
        f"{s} {duration(seconds[s])}" for s in ("snapshots", "basis", "projection") if seconds[s]
    ]
    files = [Path(name) for name in data["files"].values()]
    rows += [("speed", speed), ("offline", ", ".join(offline))]
    rows += [("files", f"in {files[0].parent}: {', '.join(file.name for file in files)}")]
    _pairs(rows)


def answer(data: Mapping[str, Any], out: Path | None) -> None:
    """One query's outputs at the last time."""
    rows = [(name, _output(data, name)) for name in data["outputs"]]
    rows += [("error", _errors(data["error"])), ("wrote", str(out or ""))]
    _pairs(rows)
    if not data["outputs"] and not out:
        print("The model has no outputs. Write its states with --out FILE.xdmf or FILE.npy.")


def comparison(rows: Sequence[Mapping[str, Any]], picture: Path) -> None:
    """The table of `romkit compare`."""
    forms: dict[str, Any] = {"error": percent, "seconds": duration, "memory": format_bytes}
    shown = [
        {"basis": row["basis"], "rank": row["rank"]}
        | {key: None if row[key] is None else form(row[key]) for key, form in forms.items()}
        | {"note": row["failure"] or " ".join(text.split(". ")[0] for text in row["warnings"])}
        for row in rows
    ]
    table("", shown)
    print(f"Wrote {picture}")


def compression(data: Mapping[str, Any]) -> None:
    """What `romkit compress` achieved."""
    psnr = "" if data["psnr"] is None else f", PSNR {data['psnr']:.1f} dB"
    _pairs(
        [
            ("data", " × ".join(map(str, data["shape"]))),
            ("basis", f"{data['basis']}, rank {data['rank']}"),
            ("error", f"relative {percent(data['error'])}{psnr}"),
            ("numbers", f"{data['stored_numbers']} stored, a ratio of {data['number_ratio']:.3g}"),
            ("file", f"{data['file']}, a ratio of {data['size_ratio']:.3g} in bytes"),
        ]
    )


def csv(names: Sequence[str], blocks: Iterable[Any]) -> None:
    """A table on standard output."""
    from romkit.formats.table.write import write_rows

    write_rows(sys.stdout, names, blocks)


def facts(data: Mapping[str, Any]) -> None:
    """Plain values as pairs, and each list of objects as a table."""
    tables = {k: v for k, v in data.items() if isinstance(v, list) and v and isinstance(v[0], dict)}
    _pairs([(key, _text(value)) for key, value in data.items() if key not in tables])
    for title, rows in tables.items():
        table(title, rows)


def table(title: str, rows: Sequence[Mapping[str, Any]]) -> None:
    """Objects with the same keys, one in each row."""
    from rich import box
    from rich.console import Console
    from rich.table import Table

    shown = Table(title=title, title_justify="left", box=box.SIMPLE_HEAD, pad_edge=False)
    for index, key in enumerate(rows[0]):
        shown.add_column(key, overflow="fold", no_wrap=index == 0)
    for row in rows:
        shown.add_row(*map(_text, row.values()))
    width = None if sys.stdout.isatty() else 160
    Console(markup=False, emoji=False, highlight=False, width=width).print(shown)


def _pairs(rows: Sequence[tuple[str, str]]) -> None:
    rows = [(label, text) for label, text in rows if text]
    width = max((len(label) for label, _ in rows), default=0)
    for label, text in rows:
        print(f"{label:<{width}}  {text}")


def _text(value: Any) -> str:
    if isinstance(value, Mapping):
        return ", ".join(_item(key, item) for key, item in value.items())
    if isinstance(value, list):
        return ", ".join(map(_text, value))
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.6g}" if isinstance(value, float) else "" if value is None else str(value)


def _item(name: str, value: Any) -> str:
    if isinstance(value, Mapping) and value.keys() == {"min", "max", "scale"}:
        scale = " (log)" if value["scale"] == "log" else ""
        return f"{name} in [{_text(value['min'])}, {_text(value['max'])}]{scale}"
    nested = isinstance(value, Mapping | list)
    return f"{name} = ({_text(value)})" if nested else f"{name} = {_text(value)}"


def _output(query: Mapping[str, Any], name: str) -> str:
    bound = query["output_bounds"][name]
    return f"{query['outputs'][name]:.7g}" + ("" if bound is None else f" ± {bound:.2g}")


def _outputs(query: Mapping[str, Any]) -> str:
    return ", ".join(f"{name} = {_output(query, name)}" for name in query["outputs"])


def _errors(errors: Mapping[str, Any]) -> str:
    return ", ".join(
        f"{kind} {percent_or_times(share) if kind == 'pointwise' else percent(share)}"
        for kind, share in errors.items()
        if isinstance(share, float)
    )
