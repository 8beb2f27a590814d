"""Ctrl-C as a `KeyboardInterrupt`, wherever it lands."""

from __future__ import annotations

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


@contextmanager
def interruptible() -> Iterator[None]:
    """Compiled modules turn an interrupt into errors of their own, and finalizers drop it."""
    if (
        threading.current_thread() is not threading.main_thread()
        or signal.getsignal(signal.SIGINT) is not signal.default_int_handler
    ):
        yield
        return
    pressed, hook = threading.Event(), sys.unraisablehook
    repeats: list[threading.Timer] = []

    def interrupt(*_: object) -> None:
        pressed.set()
        raise KeyboardInterrupt

    def dropped(event: Any) -> None:
        if event.exc_type is KeyboardInterrupt:
            repeats.append(threading.Timer(0.05, signal.raise_signal, [signal.SIGINT]))
            repeats[-1].start()
        elif not pressed.is_set():
            hook(event)

    signal.signal(signal.SIGINT, interrupt)
    sys.unraisablehook = dropped
    try:
        yield
    finally:
        for repeat in repeats:
            repeat.cancel()
        sys.unraisablehook = hook
        signal.signal(signal.SIGINT, signal.default_int_handler)
        if pressed.is_set():
            raise KeyboardInterrupt
