"""Running a list of checks, and reporting all that fail."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable
from typing import Any

from romkit.errors import RomkitError
from romkit.registry import require_plugin


def require(condition: object, advice: str) -> None:
    """Unlike `assert`, this also holds under `python -O`."""
    if not condition:
        raise AssertionError(advice)


def run_checks(cls: Any, kind: type, subject: Any, checks: Iterable[Callable[[Any], None]]) -> None:
    """Raise one `AssertionError`, with a line for each check that `subject` fails."""
    try:
        require_plugin(cls, kind)
    except TypeError as error:
        raise AssertionError(f"declaration: {error}") from None
    failures, cause = [], None
    if not (cls.__doc__ or "").strip():
        failures.append("description: add a docstring, whose first line `romkit plugins` shows.")
    for check in checks:
        name = check.__name__.strip("_").replace("_", " ")
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                check(subject)
        except (AssertionError, RomkitError) as error:
            failures.append(f"{name}: {error}")
        except Exception as error:
            failures.append(f"{name}: build raised {error!r}. Make it handle this: {check.__doc__}")
            cause = cause or error
    if failures:
        raise AssertionError("\n- ".join([f"{cls.name} fails these checks:", *failures])) from cause
