"""One function for each command. Each imports only what it needs, so that a query starts fast."""

from __future__ import annotations

import json
import shlex
import warnings
from argparse import Namespace
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any

from romkit.cli import printing
from romkit.errors import InputError, RomkitWarning

if TYPE_CHECKING:
    from romkit.study.solve import Job


@dataclass(frozen=True)
class Reply:
    """What `--json` prints, how to show it to a person instead, and the exit status."""

    data: Any
    show: Callable[[], None]
    status: int = 0


def load_plugins(files: Sequence[Path]) -> None:
    for file in files:
        from romkit.registry import registry

        registry().load_file(file)


def _job(arguments: Namespace) -> Job:
    from romkit.study.solve import Job

    return Job(arguments.case, arguments.set, arguments.out, arguments.workers, arguments.scheduler)


def compare(arguments: Namespace) -> Reply:
    from romkit.cli.progress import progress_bars
    from romkit.formats.atomic import replacing
    from romkit.report.charts import plot_comparison
    from romkit.study.comparison import compare_builders
    from romkit.study.solve import write_json

    with (
        progress_bars() as progress,
        _job(arguments).started("-compare") as (study, resources, folder),
    ):
        rows = compare_builders(study, arguments.basis, arguments.rank, resources, progress)
        write_json(folder.staging / "compare.json", rows)
        with replacing(folder.staging / "compare.png") as temporary:
            plot_comparison(rows).savefig(temporary, dpi=120)
    return Reply(rows, partial(printing.comparison, rows, folder.path / "compare.png"))


def solve(arguments: Namespace) -> Reply:
    from romkit.cli.progress import progress_bars
    from romkit.study.solve import solve_case

    def report(*parts: Any) -> None:
        from romkit.report.page import write_report

        write_report(*parts)

    with progress_bars() as progress:
        summary = solve_case(_job(arguments), progress, None if arguments.no_report else report)
    for message in summary["warnings"]:
        warnings.warn(message, RomkitWarning, stacklevel=1)
    missed = summary["tolerance"] and not summary["tolerance"]["met"]
    return Reply(summary, partial(printing.summary, summary), 3 if missed else 0)


def query(arguments: Namespace) -> Reply:
    from romkit.reduced.model import load
    from romkit.study.outcome import Answer
    from romkit.study.query import answer_query, check_destination, sweep_table

    rom, values = load(arguments.model), _assignments(arguments.values)
    if arguments.out:
        sources = [arguments.model, arguments.sweep, *values.values()]
        check_destination(arguments.out, filter(None, sources))
    if arguments.sweep:
        return _sweep(sweep_table(rom, arguments.sweep, values), arguments)
    result = answer_query(rom, values, arguments.out)
    answer = Answer(result).summary()
    return Reply(answer, partial(printing.answer, answer, arguments.out))


def _sweep(parts: Iterable[dict[str, dict[str, Any]]], arguments: Namespace) -> Reply:
    from romkit.formats.table import write_table
    from romkit.study.query import sweep_answers, sweep_rows

    if arguments.out and arguments.out.suffix.lower() not in (".csv", ".txt"):
        raise InputError(f"{arguments.out}: a sweep is written as a table. Name a .csv file.")
    data = None
    if arguments.json:
        parts = list(parts)
        data = [answer for part in parts for answer in sweep_answers(part)]
    tables = map(sweep_rows, parts)
    names, first = next(tables)
    blocks = chain([first], (rows for _, rows in tables))
    if arguments.out:
        write_table(arguments.out, names, blocks)
        return Reply(data, partial(print, f"Wrote {arguments.out}"))
    return Reply(data, partial(printing.csv, names, blocks))


def _assignments(words: Sequence[str]) -> dict[str, str]:
    values: dict[str, str] = {}
    for word in words:
        name, _, value = (part.strip() for part in word.partition("="))
        if not name or not value:
            raise InputError(f"{word} is not NAME=VALUE. Write it as in k1=6, without spaces.")
        if name in values:
            raise InputError(f"{name} is given twice. Give it once; --sweep takes many values.")
        values[name] = value
    return values


def export(arguments: Namespace) -> Reply:
    from romkit.exporters.export import export as export_model
    from romkit.formats.text import parse_number
    from romkit.reduced.model import load

    texts = _assignments(arguments.values)
    values: dict[str, Any] = {
        name: text if (v := parse_number(text)) is None else v for name, text in texts.items()
    }
    files = [str(path) for path in export_model(load(arguments.model), arguments.target, values)]
    return Reply({"files": files}, partial(print, f"Wrote {', '.join(files)}"))


def compress(arguments: Namespace) -> Reply:
    from romkit.compression.files import compress_file
    from romkit.pipeline.basis import DEFAULT_BUILDER
    from romkit.study.yaml_tree import parse_yaml

    options = {
        name.removeprefix("basis."): parse_yaml(text, lambda _: "--set").plain()
        for name, text in _assignments(arguments.set).items()
    }
    if arguments.rank:
        options["rank"] = arguments.rank
    if "rank" not in options and arguments.tolerance is None:
        raise InputError("compress needs to know how much to keep. Give --rank or --tolerance.")
    builder = arguments.basis or DEFAULT_BUILDER
    found = compress_file(
        arguments.source, arguments.target, builder, options, arguments.tolerance, arguments.field
    )
    return Reply(
        found, partial(printing.compression, found), 3 if found["tolerance_met"] is False else 0
    )


def expand(arguments: Namespace) -> Reply:
    from romkit.compression.files import expand_file

    facts = expand_file(arguments.source, arguments.target)
    return Reply(facts, partial(printing.facts, facts))


def info(arguments: Namespace) -> Reply:
    from romkit.study.describe import describe_file

    facts = describe_file(arguments.file)
    return Reply(facts, partial(printing.facts, facts))


def plugins(arguments: Namespace) -> Reply:
    from romkit.study.catalogue import describe_plugin, list_plugins

    if arguments.schema:
        from romkit.study.json_schema import case_file_schema

        schema = case_file_schema()
        return Reply(schema, partial(print, json.dumps(schema, indent=2)))
    facts = describe_plugin(arguments.name) if arguments.name else list_plugins()
    return Reply(facts, partial(printing.facts, facts))


def init(arguments: Namespace) -> Reply:
    from romkit.study.catalogue import write_plugin, write_template

    if arguments.type.casefold() == "plugin":
        files = [str(path) for path in write_plugin(arguments.folder)]
        advice = f"Install it with: pip install -e {shlex.quote(str(arguments.folder.absolute()))}"
    else:
        files = [str(path) for path in write_template(arguments.type, arguments.folder)]
        advice = f"Run it with: romkit solve {shlex.quote(files[0])}"
    return Reply({"files": files}, partial(print, f"Wrote {', '.join(files)}\n{advice}"))
