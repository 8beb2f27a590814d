"""What romkit raises and warns, and the phrases that its messages share."""

from __future__ import annotations

import difflib
import sys
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

Key = tuple[str | int, ...]


class RomkitError(Exception):
    """The base of every error that romkit raises on purpose."""


class InputError(RomkitError, ValueError):
    """Bad input. The message names the place, the cause and the remedy.

    `key` is the option at fault, such as `"mesh"` or `("materials", "copper")`. If that
    option came from a case file, romkit puts the file and the line before the message.
    """

    def __init__(self, message: str, key: str | Key = ()) -> None:
        super().__init__(message)
        self.key: Key = (key,) if isinstance(key, str) else key


class SeveralErrors(InputError):
    """Bad input in several places, reported together."""

    errors: Sequence[InputError] = ()


def combined(errors: Sequence[InputError]) -> InputError:
    """One error that stands for all of `errors`."""
    if len(errors) == 1:
        return errors[0]
    together = SeveralErrors("\n".join(map(str, errors)))
    together.errors = errors
    return together


class RomkitWarning(UserWarning):
    """The answer was computed, but there is a reason to doubt it."""


def warn(message: str) -> None:
    """Issue a `RomkitWarning` that points at the first caller outside romkit."""
    level, frame = 2, sys._getframe(1)
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("romkit"):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, RomkitWarning, stacklevel=level)


@contextmanager
def under(*key: str | int) -> Iterator[None]:
    """Blame any `InputError` of this block on the option `key`, or on a part of it."""
    try:
        yield
    except InputError as error:
        error.key = (*key, *error.key)
        raise


def suggest(name: object, choices: Iterable[object]) -> str:
    """The remedy for an unknown name: the nearest real one, or else all of them."""
    known = [str(choice) for choice in choices]
    folded = {choice.casefold(): choice for choice in known}
    if close := difflib.get_close_matches(str(name).casefold(), folded, n=1, cutoff=0.7):
        return f"Did you mean {folded[close[0]]}?"
    if not known:
        return "There are none: remove it."
    return f"Choose from: {', '.join(known[:30])}{', ...' if len(known) > 30 else ''}."
