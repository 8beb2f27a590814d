"""The commands and their flags."""

from __future__ import annotations

import argparse
import os
from pathlib import Path

from romkit.version import __version__


def path(text: str) -> Path:
    return Path(os.path.expanduser(text))  # noqa: PTH111 (pathlib raises at ~draft.csv)


def count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text} is not a count. Give a whole number from 1.")
    return int(text)


def share(text: str) -> float:
    if not 0 < float(text) < 1:
        raise argparse.ArgumentTypeError(f"{text} is not between 0 and 1. Write 1% as 0.01.")
    return float(text)


def make_parser() -> tuple[argparse.ArgumentParser, dict[str, argparse.ArgumentParser]]:
    """The parser of the whole command line, and that of each command."""
    parser = argparse.ArgumentParser(
        prog="romkit",
        description="Turn a slow simulation into a model that answers in microseconds.",
        epilog="Start with: romkit init heatsink && romkit solve heatsink.yaml",
    )
    parser.add_argument("--version", action="version", version=f"romkit {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str) -> argparse.ArgumentParser:
        # Abbreviated flags would stop working whenever a release adds a similar one.
        sub = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        sub.add_argument("--json", action="store_true", help="print one JSON document")
        sub.add_argument(
            "--plugin",
            action="append",
            default=[],
            type=path,
            metavar="FILE.py",
            help="load a plugin from a file",
        )
        sub.set_defaults(command=name)
        return sub

    def study(name: str, summary: str, folder: str) -> argparse.ArgumentParser:
        sub = command(name, summary)
        sub.add_argument("case", type=path, metavar="CASE.yaml")
        sub.add_argument(
            "--set",
            action="append",
            default=[],
            metavar="KEY=VALUE",
            help="change a key, as in basis.rank=40",
        )
        sub.add_argument("--out", type=path, metavar="DIR", help=f"default: results/{folder}")
        sub.add_argument(
            "--workers", type=count, metavar="N", help="default: as many processes as pay"
        )
        sub.add_argument("--scheduler", metavar="ADDRESS", help="run the samples on a Dask cluster")
        return sub

    solve = study(
        "solve", "reduce the model of a case file, check it and write the results", "CASE"
    )
    solve.add_argument("--no-report", action="store_true", help="do not write report.html")

    compare = study("compare", "run builders and ranks on the same snapshots", "CASE-compare")
    compare.add_argument(
        "--basis", action="append", default=[], metavar="NAME", help="default: all"
    )
    compare.add_argument("--rank", action="append", default=[], type=count, metavar="R")

    query = command("query", "ask a saved model")
    query.add_argument("model", type=path, metavar="MODEL.h5")
    query.add_argument(
        "values",
        nargs="*",
        metavar="NAME=VALUE",
        help="a parameter, or an input: a number, an expression in t or a CSV file",
    )
    query.add_argument("--sweep", type=path, metavar="TABLE.csv", help="one query for each row")
    query.add_argument(
        "--out", type=path, metavar="FILE", help="outputs as .csv, states as .xdmf or .npy"
    )

    export = command("export", "write a saved model as an FMU, as C or as state-space matrices")
    export.add_argument("model", type=path, metavar="MODEL.h5")
    export.add_argument("target", type=path, metavar="OUT", help="ends in .fmu, .c, .mat or .npz")
    export.add_argument("values", nargs="*", metavar="NAME=VALUE", help="a parameter")

    compress = command("compress", "store an image or an array as low-rank factors")
    compress.add_argument("source", type=path, metavar="IN")
    compress.add_argument("target", type=path, metavar="OUT.h5")
    compress.add_argument("--rank", type=count, metavar="R")
    compress.add_argument(
        "--tolerance", type=share, metavar="E", help="the relative error to stay within"
    )
    compress.add_argument("--basis", metavar="NAME", help="the builder; by default the exact SVD")
    compress.add_argument("--field", action="append", metavar="NAME", help="the variable to read")
    compress.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="an option of the builder, seed or time_axis",
    )

    expand = command("expand", "restore what compress has stored")
    expand.add_argument("source", type=path, metavar="IN.h5")
    expand.add_argument("target", type=path, metavar="OUT")

    info = command("info", "say what a file holds")
    info.add_argument("file", type=path, metavar="FILE")

    plugins = command("plugins", "list the builders and cases, or the options of one")
    plugins.add_argument("name", nargs="?", metavar="NAME")

    plugins.add_argument("--schema", action="store_true", help="print a JSON Schema of case files")

    init = command("init", "write a case file, or a plugin package, to start from")
    init.add_argument(
        "type", metavar="TYPE", help="a case, as `romkit plugins` lists them, or: plugin"
    )
    init.add_argument("folder", nargs="?", type=path, default=Path(), metavar="DIR")
    return parser, dict(commands.choices)


def parse_arguments(words: list[str]) -> argparse.Namespace:
    """Parse a command line, in which flags may stand between the other arguments."""
    parser, commands = make_parser()
    if words and words[0] in commands:
        return commands[words[0]].parse_intermixed_args(words[1:])
    return parser.parse_args(words)
