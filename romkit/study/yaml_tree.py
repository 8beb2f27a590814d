"""YAML to a tree of plain values that remember their place.

The tree is built from the parser's events, so no tag can construct an object, and an alias
is measured before it is ever copied.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import yaml

from romkit.errors import InputError
from romkit.formats.text import parse_number
from romkit.study.yaml_text import explain, mended, tab_lines

MAX_DEPTH = 50
MAX_VALUES = 500_000  # with every alias expanded
MAX_PROBLEMS = 20

Scalar = str | int | float | bool | None

_WORDS: dict[str, Scalar] = {"true": True, "false": False, "null": None, "~": None, "": None}
_TAGS = {f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "bool", "map", "seq")}
_INTEGER = re.compile(r"[-+]?(?:\d{1,300}|\d{1,3}(?:_\d{3}){1,99})", re.ASCII)
_DECIMAL_COMMA = re.compile(r"[-+−]?\d+,\d+(?:[eEdD][-+]?\d+)?")


@dataclass(frozen=True)
class Node:
    """A value and where it was given. `size` and `depth` count aliases as if expanded."""

    value: Scalar | list[Node] | dict[str, Node]
    place: str
    size: int = 1
    depth: int = 0

    def plain(self) -> Any:
        """A fresh copy, made of dicts, lists and scalars."""
        if isinstance(self.value, dict):
            return {key: node.plain() for key, node in self.value.items()}
        if isinstance(self.value, list):
            return [node.plain() for node in self.value]
        return self.value


def parse_yaml(text: str, place: Callable[[int], str]) -> Node:
    """The one document in `text`. `place` names a line, for the nodes and for messages."""
    problems = [(line, "a tab indents this line. Indent with spaces.") for line in tab_lines(text)]
    builder = _Builder(mended(text), place, problems)
    try:
        root = builder.document()
    except yaml.YAMLError as error:
        # After a tab, a syntax error is most likely an echo of it.
        if not tab_lines(text):
            problems.append(explain(error, builder.text))
    except _LimitError as error:
        problems.append(error.args)
    else:
        if not problems:
            return root
    messages = [f"{place(line)}: {message}" for line, message in sorted(set(problems))]
    if len(messages) > MAX_PROBLEMS:
        messages[MAX_PROBLEMS:] = [f"... and {len(messages) - MAX_PROBLEMS} more."]
    raise InputError("\n".join(messages))


def _resolve(text: str) -> Scalar:
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    if _INTEGER.fullmatch(digits := text.replace("−", "-")):
        return int(digits)
    number = parse_number(text)
    return text if number is None else number


class _LimitError(Exception):
    """A line and a message, for a problem that ends the reading."""


def _line(event: Any) -> int:
    return int(event.start_mark.line) + 1


class _Builder:
    def __init__(self, text: str, place: Callable[[int], str], problems: list[tuple[int, str]]):
        self.text, self.place, self.problems = text, place, problems
        self.anchors: dict[str, Node] = {}
        self.events = self._parse()

    def _parse(self) -> Iterator[Any]:
        try:
            yield from yaml.parse(self.text, Loader=yaml.BaseLoader)
        except (ValueError, OverflowError) as error:  # an escape beyond Unicode
            raise yaml.YAMLError(error) from error

    def document(self) -> Node:
        root = Node(None, self.place(1))
        for event in self.events:
            if isinstance(event, yaml.DocumentStartEvent):
                node = self._node(next(self.events), depth=0)
                if root.value is None:
                    root = node
                elif node.value is not None:
                    self._report(event, "a second document starts here. Remove the --- line.")
        return root

    def _report(self, event: Any, message: str) -> None:
        self.problems.append((_line(event), message))

    def _node(self, event: Any, depth: int) -> Node:
        too_deep = f"this is nested more than {MAX_DEPTH} deep. Check the brackets and aliases."
        if depth > MAX_DEPTH:
            raise _LimitError(_line(event), too_deep)
        if isinstance(event, yaml.AliasEvent):
            node = self._alias(event)
        else:
            if event.tag and event.tag not in _TAGS:
                self._report(event, f"the tag {event.tag} is not supported. Remove it.")
            node = self._value(event, depth)
            if event.anchor:
                self.anchors[event.anchor] = node
        if depth + node.depth > MAX_DEPTH:
            raise _LimitError(_line(event), too_deep)
        if node.size > MAX_VALUES:
            message = f"this expands to more than {MAX_VALUES:,} values. Use fewer aliases."
            raise _LimitError(_line(event), message)
        return node

    def _alias(self, event: Any) -> Node:
        if event.anchor not in self.anchors:
            name = event.anchor
            self._report(event, f"*{name} has no complete &{name} above it. Define that first.")
            return Node({}, "")
        return replace(self.anchors[event.anchor], place=self.place(_line(event)))

    def _value(self, event: Any, depth: int) -> Node:
        place = self.place(_line(event))
        if isinstance(event, yaml.ScalarEvent):
            return Node(self._scalar(event), place)
        is_list = isinstance(event, yaml.SequenceStartEvent)
        parts: list[tuple[Any, Node]] = []
        while not isinstance(part := next(self.events), yaml.CollectionEndEvent):
            parts.append((part, self._node(part, depth + 1)))
        nodes = [node for _, node in parts]
        size = 1 + sum(node.size for node in nodes)
        height = 1 + max((node.depth for node in nodes), default=-1)
        if size > MAX_VALUES:
            return Node(None, place, size, height)
        if event.flow_style:
            self._check_commas([part for part, _ in parts], is_list)
        return Node(nodes if is_list else self._mapping(parts), place, size, height)

    def _scalar(self, event: Any) -> Scalar:
        tag = (event.tag or "").rpartition(":")[2]
        if tag == "str" or (event.style and not tag):
            return str(event.value)
        if _DECIMAL_COMMA.fullmatch(event.value):
            self._report_comma(event, event.value)
        return _resolve(event.value)

    def _mapping(self, parts: list[tuple[Any, Node]]) -> dict[str, Node]:
        merged: dict[str, Node] = {}
        own: dict[str, Node] = {}
        lines: dict[str, int] = {}
        for (key, _), (_, node) in zip(parts[0::2], parts[1::2], strict=True):
            if not isinstance(key, yaml.ScalarEvent):
                self._report(key, "a key must be a name. Check the brackets and colons.")
            elif key.value == "<<" and not key.style:
                merged = self._merge(key, node) | merged
            elif key.value in lines:
                first = lines[key.value]
                self._report(key, f"{key.value} is repeated (see line {first}). Keep one of them.")
            else:
                if ":" in key.value and node.value is None and not key.style:
                    self._report(key, f"{key.value} has no value. Put a space after its colon.")
                lines[key.value] = _line(key)
                own[key.value] = replace(node, place=self.place(_line(key)))
        return merged | own

    def _merge(self, key: Any, node: Node) -> dict[str, Node]:
        merged: dict[str, Node] = {}
        for source in node.value if isinstance(node.value, list) else [node]:
            if isinstance(source.value, dict):
                merged |= {name: part for name, part in source.value.items() if name not in merged}
            else:
                self._report(key, "<< merges only mappings. Give it an alias of one, as in *name.")
        return merged

    def _check_commas(self, events: list[Any], is_list: bool) -> None:
        """Find the decimal commas that YAML takes for separators: {step: 0,1} and [0,1, 10]."""
        pairs = list(pairwise(events))
        gaps = [self.text[left.end_mark.index : right.start_mark.index] for left, right in pairs]
        # In a list, only the spacing tells: [0,1] and [1,2,3] are whole numbers.
        spaced = any(gap.startswith(", ") and "\n" not in gap for gap in gaps)
        stands_out = spaced and (",", ",") not in pairwise(gaps)
        for (left, right), gap in zip(pairs, gaps, strict=True):
            if gap != "," or not all(isinstance(e, yaml.ScalarEvent) for e in (left, right)):
                continue
            typed = self.text[left.start_mark.index : right.end_mark.index]
            if is_list:
                suspect = stands_out or bool(re.match(r"0\d", right.value))
            else:
                suspect = not self.text.startswith(":", right.end_mark.index)
            if suspect and _DECIMAL_COMMA.fullmatch(typed):
                self._report_comma(left, typed)

    def _report_comma(self, event: Any, typed: str) -> None:
        number, two = typed.replace(",", "."), typed.replace(",", ", ")
        self._report(event, f"{typed} has a decimal comma. Write {number}, or [{two}] for a list.")
