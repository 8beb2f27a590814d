"""Writing a file so that its final name never holds half of it."""

from __future__ import annotations

import os
import secrets
import signal
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from romkit.errors import InputError
from romkit.formats.text import at_home


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a temporary name beside `path`, and rename it to `path` if the block succeeds."""
    final = at_home(path)
    temporary = final.parent / f".{secrets.token_hex(4)}.partial{final.suffix}"
    try:
        final.parent.mkdir(parents=True, exist_ok=True)
        yield temporary
        with temporary.open("rb+") as written:
            os.fsync(written.fileno())
        temporary.replace(final)
    except OSError as error:
        raise _unwritable(final, error) from error
    finally:
        with suppress(OSError):
            temporary.unlink()


@contextmanager
def uninterrupted() -> Iterator[Callable[[], None]]:
    """Put off Ctrl-C to the end of the block, or until the yielded function is called."""
    handler = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(handler):
        yield lambda: None
        return
    held: list[int] = []

    def deliver() -> None:
        if held:
            held.clear()
            handler(signal.SIGINT, None)

    signal.signal(signal.SIGINT, lambda number, _: held.append(number))
    try:
        yield deliver
    finally:
        signal.signal(signal.SIGINT, handler)
        deliver()


def require_writable(path: Path) -> None:
    """Refuse, before the long work, a name that `replacing` could not write."""
    try:
        tempfile.TemporaryFile(dir=next(p for p in path.absolute().parents if p.exists())).close()
    except OSError as error:
        raise _unwritable(path, error) from error


def save_array(stream: Any, array: Any) -> None:
    """`numpy.save`. Given a real file, that overlooks a full disk in its last few kilobytes."""
    import numpy as np

    writer: Any = SimpleNamespace(write=stream.write)
    np.save(writer, array)


def _unwritable(path: Path, error: OSError) -> InputError:
    cause = os.strerror(error.errno) if error.errno else str(error)
    return InputError(
        f"{path}: cannot be written ({cause}). Choose another place, or free some space."
    )
