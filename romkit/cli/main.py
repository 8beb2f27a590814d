"""The entry point: run one command, print its reply, and turn errors into exit statuses."""

from __future__ import annotations

import io
import json
import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stdout

from romkit.cli.interrupts import interruptible
from romkit.errors import InputError, RomkitError


def main(words: Sequence[str] | None = None) -> int:
    """Return 0 when done, 2 for bad input, 3 for a missed tolerance, 130 after Ctrl-C, else 1."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with interruptible():
            return _run(list(sys.argv[1:] if words is None else words))
    except RomkitError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return 130
    except BrokenPipeError:
        # Python flushes again at exit, and the reader (head, say) has gone.
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
        return 1


def _run(words: list[str]) -> int:
    from romkit.cli.arguments import parse_arguments

    arguments = parse_arguments(words)

    from romkit.cli import commands
    from romkit.study.outcome import strict_json

    with _warnings_as_lines():
        with _only_our_output():
            commands.load_plugins(arguments.plugin)
            reply = getattr(commands, arguments.command)(arguments)
        if arguments.json:
            print(json.dumps(strict_json(reply.data), indent=2))
        else:
            reply.show()
        sys.stdout.flush()
    return int(reply.status)


@contextmanager
def _warnings_as_lines() -> Iterator[None]:
    shown: set[str] = set()

    def show(message: object, *_: object, **__: object) -> None:
        if str(message) not in shown:
            shown.add(str(message))
            print(f"warning: {message}", file=sys.stderr)

    with warnings.catch_warnings():
        warnings.simplefilter("always", UserWarning)
        warnings.showwarning = show
        yield


@contextmanager
def _only_our_output() -> Iterator[None]:
    """Send what plugins, C libraries and worker processes print to standard error."""
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        sys.stdout.flush()
        os.dup2(saved, 1)
        os.close(saved)
