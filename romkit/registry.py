"""Finding builders and cases through entry points. One bad plugin costs only itself."""

from __future__ import annotations

import contextlib
import inspect
import io
import logging
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import entry_points
from typing import Any, TypeVar

import pluggy

from romkit import hookspecs
from romkit.errors import InputError, suggest
from romkit.plugin import BasisBuilder, Case

Plugin = TypeVar("Plugin", BasisBuilder, Case)

KINDS: dict[type, str] = {BasisBuilder: "builder", Case: "case"}
_HOOKS: dict[str, type] = {"romkit_basis_builders": BasisBuilder, "romkit_cases": Case}
_RESERVED = {"type", "name", "seed", "center", "weights", "memory", "workers", "client", "progress"}

_log = logging.getLogger("romkit")


@dataclass(frozen=True)
class Entry:
    """A builder or a case, and the distribution or file that offers it."""

    cls: Any
    origin: str


@dataclass(frozen=True)
class Failure:
    """A plugin that could not be loaded."""

    name: str
    origin: str
    cause: str


@dataclass
class Registry:
    """Every builder and case that was found, and every plugin that failed."""

    entries: list[Entry] = field(default_factory=list)
    failed: list[Failure] = field(default_factory=list)

    def load(self, name: str, origin: str, importer: Callable[[], object]) -> None:
        """Import one plugin and call its hooks; note the cause if any of that fails."""
        printed = io.StringIO()
        try:
            with contextlib.redirect_stdout(printed):
                classes = _offered_by(importer())
        except (Exception, SystemExit) as error:
            self.failed.append(Failure(name, origin, f"{type(error).__name__}: {error}"))
        else:
            known = {entry.cls for entry in self.entries}
            self.entries += [Entry(cls, origin) for cls in classes if cls not in known]
        if printed.getvalue():
            _log.info("the plugin %s printed: %s", name, printed.getvalue())

    def of_kind(self, kind: type) -> list[Entry]:
        """The builders or the cases, in the order of their names."""
        found = [entry for entry in self.entries if issubclass(entry.cls, kind)]
        return sorted(found, key=lambda entry: entry.cls.name)

    def find(self, kind: type[Plugin], name: object) -> type[Plugin]:
        """The one builder or case of this name, in any letter case."""
        cls: type[Plugin] = self.entry((kind,), name).cls
        return cls

    def entry(self, kinds: tuple[type, ...], name: object) -> Entry:
        """As `find`, among several kinds."""
        entries = [entry for kind in kinds for entry in self.of_kind(kind)]
        what = " or ".join(KINDS[kind] for kind in kinds)
        matches = [entry for entry in entries if entry.cls.name.casefold() == str(name).casefold()]
        if len(matches) == 1:
            return matches[0]
        if matches:
            rivals = " and by ".join(f"{e.origin} ({e.cls.__qualname__})" for e in matches)
            raise InputError(
                f"the {what} {name} is offered by {rivals}. Uninstall or rename one.", "type"
            )
        remedy = suggest(name, [entry.cls.name for entry in entries])
        for failure in self.failed:
            remedy += f" The plugin {failure.name} of {failure.origin} failed: {failure.cause}."
        raise InputError(f"{name} is not a {what}. {remedy}", "type")


def _offered_by(module: object) -> list[Any]:
    # A manager for each plugin keeps one plugin's faults out of the others' hook calls.
    manager = pluggy.PluginManager("romkit")
    manager.add_hookspecs(hookspecs)
    manager.register(module)
    manager.check_pending()
    classes = []
    for hook, kind in _HOOKS.items():
        for offered in getattr(manager.hook, hook)():
            if not isinstance(offered, list | tuple):
                raise TypeError(f"{hook} returned {offered!r}; return a list of classes")
            classes += [_checked(cls, kind) for cls in offered]
    return classes


def _checked(cls: Any, kind: type) -> Any:
    if not (isinstance(cls, type) and issubclass(cls, kind)):
        raise TypeError(f"{cls!r} is not a class that extends romkit.{kind.__name__}")
    if not isinstance(getattr(cls, "name", None), str):
        raise TypeError(f'{cls.__name__} has no name; add name = "my-name", without a type')
    if inspect.isabstract(cls):
        raise TypeError(f"{cls.__name__} has no build method; add one")
    reserved = _RESERVED if kind is BasisBuilder else {"type", "name"}
    if taken := sorted(reserved & set(cls.model_fields)):  # type: ignore[attr-defined]
        raise TypeError(f"the option {taken[0]} of {cls.__name__} belongs to romkit; rename it")
    return cls


@cache
def registry() -> Registry:
    """The plugins of this environment, loaded on first use."""
    found = Registry()
    # pluggy's own loader would stop at the first plugin that fails.
    for point in sorted(entry_points(group="romkit"), key=lambda point: point.name):
        origin = f"{point.dist.name} {point.dist.version}" if point.dist else point.value
        found.load(point.name, origin, point.load)
    return found
