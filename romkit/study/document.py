"""A case file with its `--set` overrides: plain data, and the place that each key came from."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from romkit.errors import InputError, Key
from romkit.formats.text import existing_file, read_text, user_path
from romkit.study.yaml_tree import MAX_DEPTH, Node, parse_yaml

MAX_BYTES = 1_000_000

_SET = "--set "


@dataclass(frozen=True)
class Document:
    """`text` is the file as it was written; `data` has the overrides too."""

    path: Path
    text: str
    data: dict[str, Any]
    _root: Node = field(repr=False)

    def has(self, key: Key) -> bool:
        """Whether the file or an override gives `key`."""
        return len(self._nodes(key)) == len(key)

    def place(self, key: Key) -> str:
        """`fin.yaml:12` or `--set basis.rank`, for the deepest part of `key` that exists."""
        nodes = self._nodes(key)
        return nodes[-1].place if nodes else self.path.name

    def resolve(self, key: Key, text: str) -> Path:
        """The path `text`, from the case file or, if an override gave `key`, from here."""
        overridden = self.place(key).startswith(_SET)
        return user_path(text, Path.cwd() if overridden else self.path.absolute().parent)

    def _nodes(self, key: Key) -> list[Node]:
        nodes = [self._root]
        for part in map(str, key):
            value = nodes[-1].value
            if isinstance(value, dict) and part in value:
                nodes.append(value[part])
            elif isinstance(value, list) and (index := _index(part, len(value))) is not None:
                nodes.append(value[index])
            else:
                break
        return nodes[1:]


def read_document(path: str | os.PathLike[str], overrides: Sequence[str] = ()) -> Document:
    """Read a case file, and apply overrides such as `basis.rank=40` in their order."""
    file = existing_file(path)
    text = read_text(file, limit=MAX_BYTES)
    problems = []
    try:
        root = _parse_case(text, file.name)
    except InputError as error:
        problems.append(str(error))
        root = Node({}, file.name)
    for override in overrides:
        try:
            key, node = _parse_override(override)
            if not problems:
                root = _with(root, key, node)
        except InputError as error:
            problems.append(str(error))
    if problems:
        raise InputError("\n".join(problems))
    return Document(file, text, root.plain(), root)


def _parse_case(text: str, name: str) -> Node:
    root = parse_yaml(text, lambda line: f"{name}:{line}")
    if root.value is None:
        raise InputError(f"{name}:1: the file is empty. Start from one that `romkit init` writes.")
    if not isinstance(root.value, dict):
        raise InputError(
            f"{root.place}: this is not a mapping of keys to values. "
            "Write lines such as `case: {type: ...}`, with a space after each colon."
        )
    return root


def _parse_override(override: str) -> tuple[list[str], Node]:
    name, _, value = (part.strip() for part in override.partition("="))
    key = re.sub(r"\[(\d+)\]", r".\1", name).split(".")
    if not value or not all(key) or len(key) > MAX_DEPTH:
        raise InputError(
            f"{_SET}{override}: this is not KEY=VALUE. "
            "Write it as in basis.rank=40, or as in basis.rank=null to remove a key."
        )
    return key, parse_yaml(value, lambda _: _SET + name)


def _with(section: Node, key: Sequence[str], new: Node, done: int = 0) -> Node:
    """`section`, which `key[:done]` leads to, with `new` set in it. Aliases of it keep theirs."""
    if done == len(key):
        return new
    part, value, removing = key[done], section.value, new.value is None
    if removing and (value is None or (isinstance(value, dict) and part not in value)):
        return section
    if value is None:
        value = [] if part == "0" else {}
    elif isinstance(value, str):
        value = {"type": section}
    absent = Node(None, new.place)
    removing_here = removing and done == len(key) - 1
    name = ".".join(key[:done])

    if isinstance(value, dict):
        entries = value | {part: _with(value.get(part, absent), key, new, done + 1)}
        if removing_here:
            del entries[part]
        return replace(section, value=entries)
    if not isinstance(value, list):
        raise InputError(f"{new.place}: {name} is {value}, and has no keys. Set {name} as a whole.")
    index = _index(part, len(value) + (not removing))
    if index is None:
        raise InputError(
            f"{new.place}: {name} is a list of {len(value)}, and has no item {part}. "
            f"Count its items from 0, or set {name} as a whole."
        )
    item = [] if removing_here else [_with([*value, absent][index], key, new, done + 1)]
    return replace(section, value=[*value[:index], *item, *value[index + 1 :]])


def _index(part: str, length: int) -> int | None:
    return int(part) if re.fullmatch("[0-9]{1,9}", part) and int(part) < length else None
