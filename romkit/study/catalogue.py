"""The installed plugins as plain data, and the starting files that they offer."""

from __future__ import annotations

import inspect
import re
from dataclasses import asdict
from pathlib import Path
from typing import Any

from pydantic_core import to_jsonable_python

from romkit.errors import InputError
from romkit.formats.atomic import replacing
from romkit.plugin import BasisBuilder, Case
from romkit.registry import KINDS, Entry, registry


def list_plugins() -> dict[str, list[dict[str, Any]]]:
    """Every builder and case, and every plugin that failed."""
    found = registry()
    return {
        "builders": [_headline(entry) for entry in found.of_kind(BasisBuilder)],
        "cases": [_headline(entry) for entry in found.of_kind(Case)],
        "failed": [asdict(failure) for failure in found.failed],
    }


def describe_plugin(name: str) -> dict[str, Any]:
    """One builder or case, with its options."""
    entry = registry().entry(tuple(KINDS), name)
    options = [
        {
            "name": field.alias or option,
            "type": _type_name(field.annotation),
            "required": field.is_required(),
            "default": None
            if field.is_required()
            else to_jsonable_python(field.get_default(call_default_factory=True), fallback=repr),
            "description": " ".join((field.description or "").split()),
        }
        for option, field in entry.cls.model_fields.items()
    ]
    kind = "builder" if issubclass(entry.cls, BasisBuilder) else "case"
    return _headline(entry) | {"kind": kind, "options": options}


def _headline(entry: Entry) -> dict[str, Any]:
    description = inspect.cleandoc(entry.cls.__doc__ or "").partition("\n")[0]
    return {"name": entry.cls.name, "description": description, "origin": entry.origin}


def _type_name(annotation: Any) -> str:
    arguments, origin = getattr(annotation, "__args__", ()), getattr(annotation, "__origin__", None)
    if hasattr(annotation, "__metadata__"):
        return _type_name(origin)
    if not arguments:
        text = getattr(annotation, "__name__", str(annotation))
        return {"NoneType": "null", "Ellipsis": "..."}.get(text, text)
    parts = [_type_name(argument) for argument in arguments]
    if isinstance(origin, type) and not re.search("Union", origin.__name__):
        return f"{origin.__name__}[{', '.join(parts)}]"
    return " | ".join(parts)


def write_template(name: str, folder: Path) -> list[Path]:
    """Write a case's template into `folder`, without overwriting anything."""
    cls = registry().find(Case, name)  # type: ignore[type-abstract]
    if cls.template is None:
        raise InputError(
            f"the case {cls.name} has no template. See its options with: romkit plugins {cls.name}"
        )
    return write_new_files(folder, {f"{cls.name}.yaml": cls.template, **cls.template_files})


def write_new_files(folder: Path, texts: dict[str, str]) -> list[Path]:
    """Write all of the files, or none if one of them exists."""
    paths = [folder / name for name in texts]
    for path in paths:
        if path.exists():
            raise InputError(f"{path}: exists already. Move it, or name another folder.")
    for path, text in zip(paths, texts.values(), strict=True):
        with replacing(path) as temporary:
            temporary.write_text(text, "utf-8")
    return paths
