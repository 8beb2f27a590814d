"""The installed plugins as plain data, and the starting files that they offer."""

from __future__ import annotations

import inspect
import keyword
import re
from dataclasses import asdict
from importlib.util import find_spec
from pathlib import Path
from string import Template
from typing import Any

from pydantic_core import to_jsonable_python

from romkit.errors import InputError
from romkit.formats.atomic import replacing
from romkit.plugin import BasisBuilder, Case
from romkit.registry import KINDS, Entry, registry
from romkit.version import __version__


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
            else to_jsonable_python(
                field.get_default(call_default_factory=True, validated_data={}), fallback=repr
            ),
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


def write_plugin(folder: Path) -> list[Path]:
    """Write a plugin package into `folder`, and name it after that."""
    name = "-".join(re.findall("[a-z0-9]+", folder.resolve().name.casefold())) or "my-plugin"
    module = name.replace("-", "_")
    taken = name in [entry.cls.name for entry in registry().entries]
    if taken or not module.isidentifier() or keyword.iskeyword(module) or _is_installed(module):
        name, module = f"my-{name}", f"my_{module}"
    sources = {
        "pyproject.toml": "pyproject.toml",
        "README.md": "README.md",
        f"src/{module}/__init__.py": "init.py",
        f"src/{module}/builder.py": "builder.py",
        f"src/{module}/case.py": "case.py",
        f"tests/test_{module}.py": "test.py",
    }
    templates, words = (
        Path(__file__).with_name("plugin_template"),
        {"name": name, "module": module, "version": __version__},
    )
    texts = {
        target: Template((templates / f"{source}.in").read_text("utf-8")).substitute(words)
        for target, source in sources.items()
    }
    return write_new_files(folder, texts)


def _is_installed(module: str) -> bool:
    spec = find_spec(module)
    return module == "tests" or (spec is not None and spec.origin is not None)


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
