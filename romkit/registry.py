"""Finding builders and cases through entry points. One bad plugin costs only itself."""

from __future__ import annotations

import contextlib
import inspect
import io
import logging
import sys
import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from importlib.machinery import SourceFileLoader
from importlib.metadata import entry_points
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from typing import Any, TypeVar

import pluggy

from romkit import hookspecs
from romkit.errors import InputError, suggest, warn
from romkit.formats.text import existing_file
from romkit.plugin import BasisBuilder, Case

Plugin = TypeVar("Plugin", BasisBuilder, Case)

# It rises when a release gives plugins something new to rely on.
API = 1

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

    def load(
        self, name: str, origin: str, importer: Callable[[], object], loose: bool = False
    ) -> None:
        """Import one plugin and call its hooks; note the cause if any of that fails."""
        printed, before = io.StringIO(), list(self.entries)
        self.failed = [
            failure for failure in self.failed if failure.origin != origin or failure.name != name
        ]
        try:
            with contextlib.redirect_stdout(printed):
                classes = _offered_by(importer(), loose)
            if not classes and self.entries == before:
                raise TypeError(
                    f"it offers no builder and no case; return them from {' or '.join(_HOOKS)}, "
                    "marked with @romkit.hookimpl"
                )
        except (Exception, SystemExit) as error:
            self.failed.append(Failure(name, origin, f"{type(error).__name__}: {error}"))
        else:
            for cls in classes:
                self.add(cls, origin)
        if printed.getvalue():
            _log.info("the plugin %s printed: %s", name, printed.getvalue())

    def add(self, cls: Any, origin: str) -> None:
        """Add a class. It replaces its own earlier definition, as when a notebook runs again."""

        def identity(other: Any) -> tuple[str, ...]:
            return other.__module__, other.__qualname__, other.name

        kept = [entry for entry in self.entries if identity(entry.cls) != identity(cls)]
        self.entries = [*kept, Entry(cls, origin)]

    def load_file(self, path: Path) -> None:
        """Load a plugin that is a Python file. It may import its neighbours."""
        file = existing_file(path).resolve()

        def importer() -> object:
            name = f"romkit_plugin_{zlib.crc32(bytes(file)):08x}"
            spec = spec_from_file_location(name, file, loader=SourceFileLoader(name, str(file)))
            assert spec is not None
            assert spec.loader is not None
            module = sys.modules[name] = module_from_spec(spec)
            sys.path.append(str(file.parent))
            spec.loader.exec_module(module)
            return module

        self.load(file.stem, str(path), importer, loose=True)
        for failure in self.failed:
            if failure.origin == str(path):
                warn(f"the plugin {path} failed: {failure.cause}.")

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


def _offered_by(module: object, loose: bool) -> list[Any]:
    """What the module's hooks return or, if it is `loose` and has none, what it defines."""
    if (needed := getattr(module, "romkit_api", API)) > API:
        raise RuntimeError(f"it needs plugin API {needed}, and this is API {API}. Upgrade romkit")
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
            classes += [require_plugin(cls, kind) for cls in offered]
    if loose and not manager.get_hookcallers(module):
        for _, cls in inspect.getmembers(module, inspect.isclass):
            if cls.__module__ == getattr(module, "__name__", "") and "name" in vars(cls):
                classes += [require_plugin(cls, kind) for kind in KINDS if issubclass(cls, kind)]
    return classes


def require_plugin(cls: Any, kind: type) -> Any:
    """`cls`, or a `TypeError` that says why it cannot be a builder or a case."""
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


_found: Registry | None = None


def registry() -> Registry:
    """The plugins of this environment, loaded on first use."""
    global _found
    if _found is None:
        # It is in place before any plugin loads, since one may call `register` as it does.
        _found = Registry()
        load_entry_points(_found)
    return _found


def load_entry_points(found: Registry) -> None:
    """pluggy's own loader would stop at the first plugin that fails."""
    for point in sorted(entry_points(group="romkit"), key=lambda point: point.name):
        origin = f"{point.dist.name} {point.dist.version}" if point.dist else point.value
        found.load(point.name, origin, point.load)


def register(cls: type[Plugin]) -> type[Plugin]:
    """Make a builder or a case known by its name, without packaging. It works as a decorator."""
    try:
        require_plugin(
            cls, Case if isinstance(cls, type) and issubclass(cls, Case) else BasisBuilder
        )
    except TypeError as error:
        raise InputError(f"{error}.") from None
    registry().add(cls, cls.__module__)
    return cls
