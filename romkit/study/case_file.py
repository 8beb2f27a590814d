"""Reading a case file into checked objects, with every error traced to its line."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from romkit.errors import InputError, Key, combined, under
from romkit.models.parameters import as_parameters
from romkit.models.setup import Setup
from romkit.options import validate
from romkit.plugin import BasisBuilder, Case
from romkit.registry import registry
from romkit.study.document import Document, read_document
from romkit.study.schema import (
    BasisSection,
    CaseFile,
    CaseSection,
    RangeSection,
    Section,
    TimeSection,
)
from romkit.study.signals import read_signal


@dataclass(frozen=True)
class Study:
    """What a case file asks for."""

    document: Document
    file: CaseFile
    case: Case
    builder: BasisBuilder
    setup: Setup
    overrides: tuple[str, ...]

    @contextmanager
    def at(self, *key: str | int) -> Iterator[None]:
        """Put the file and the line of `key`, or of a part of it, before any `InputError`."""
        try:
            yield
        except InputError as error:
            raise _located(self.document, error, key) from None


def read_study(
    path: str | os.PathLike[str], overrides: Sequence[str] = (), own: type[Case] | None = None
) -> Study:
    """Read and check a case file. Errors in several places are reported together.

    `own` is a case that counts as installed.
    """
    document, errors = read_document(path, overrides), []

    def attempt(function: Any, *arguments: Any) -> Any:
        try:
            return function(*arguments)
        except InputError as error:
            errors.append(error)

    file = attempt(validate, CaseFile, document.data, "a case file")
    if file is None:
        file = _sound_sections(document, errors[0])
    case = attempt(_plugin, document, "case", CaseSection, Case, own)
    builder = attempt(_plugin, document, "basis", BasisSection, BasisBuilder)
    parameters = {n: attempt(_parameter, n, value) for n, value in file.parameters.items()}
    inputs = {n: attempt(_input, document, n) for n in file.inputs}
    time = file.time.grid() if isinstance(file.time, TimeSection) else file.time
    setup = None if errors else attempt(Setup, parameters, inputs, time)
    if setup is None:
        raise _located(document, combined(errors), ())
    return Study(document, _resolved(file, document, ()), case, builder, setup, tuple(overrides))


def _sound_sections(document: Document, error: InputError) -> CaseFile:
    """The file without the sections that `error` blames, so that the checks can go on."""
    blamed = {part.key[0] for part in getattr(error, "errors", [error])}
    rest = {key: value for key, value in document.data.items() if key not in blamed}
    return CaseFile.model_validate(rest | {"case": "any"})


def _plugin(document: Document, key: str, schema: type[Section], kind: Any, own: Any = None) -> Any:
    """The case or builder that the section `key` names, made with the keys that `schema` leaves."""
    given = document.data.get(key)
    section = given if isinstance(given, dict) else {} if given is None else {"type": given}
    name = section.get("type", schema.model_fields["type"].default)
    if not isinstance(name, str):
        return None  # The check of the whole file reports that.
    with under(key):
        cls = own if own is not None and own.name == name else registry().find(kind, name)
    options = {option: v for option, v in section.items() if option not in schema.model_fields}
    plugin = validate(cls, options, cls.name, (key,), beside=schema.model_fields)
    return _resolved(plugin, document, (key,))


def _parameter(name: str, value: Any) -> Any:
    if isinstance(value, RangeSection):
        with under("parameters", name):
            return value.range()
    return as_parameters({name: value})[name]


def _input(document: Document, name: str) -> Any:
    key = ("inputs", name)
    with under(*key):
        return read_signal(name, document.data["inputs"][name], partial(document.resolve, key))


def _resolved(value: Any, document: Document, key: Key) -> Any:
    """`value`, with each path in it taken from where the user wrote it."""
    if isinstance(value, Path):
        return document.resolve(key, str(value))
    if isinstance(value, BaseModel):
        fields = type(value).model_fields
        given = {
            name: _resolved(getattr(value, name), document, (*key, fields[name].alias or name))
            for name in value.model_fields_set & fields.keys()
        }
        return value.model_copy(update=given)
    if isinstance(value, Mapping):
        return {name: _resolved(item, document, (*key, name)) for name, item in value.items()}
    if type(value) in (list, tuple):
        return type(value)(_resolved(item, document, (*key, k)) for k, item in enumerate(value))
    return value


def _located(document: Document, error: InputError, section: Key) -> InputError:
    if parts := getattr(error, "errors", None):
        return InputError("\n".join(str(_located(document, part, section)) for part in parts))
    key = (*section, *error.key)
    # A case or a later stage may find fault with the file's parameters, inputs or time.
    if len(key) > 1 and key[1] in ("parameters", "inputs", "time") and not document.has(key):
        key = key[1:] if key[0] in ("case", "basis") else key
    return InputError(f"{document.place(key)}: {error}")
