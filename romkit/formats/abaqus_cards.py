"""An Abaqus input file as keywords with their data lines, and the instance that each is in."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from romkit.errors import InputError
from romkit.formats.text import parse_number, read_text, user_path

_MOST_FILES = 1000
_OPTION = re.compile(r'(?:"[^"]*"|[^,])+')
_MORE_OPTIONS = re.compile(r"[^*].*=|(generate|internal|unsorted)\b", re.IGNORECASE)
_TAKE_INPUT = ("NODE", "ELEMENT")


@dataclass(frozen=True)
class Card:
    """`keyword` and the names of `options` are in capitals and without blanks."""

    place: str
    keyword: str
    options: dict[str, str]
    lines: list[str] = field(default_factory=list)
    instance: str = ""

    def option(self, name: str) -> str:
        if not self.options.get(name):
            raise self.error(f"has no {name}. Add {name}=... to this line.")
        return self.options[name]

    def rows(self) -> Iterator[list[str]]:
        for line in self.lines:
            yield [entry.strip().strip('"') for entry in line.rstrip(", \t").split(",")]

    def real(self, entry: str) -> float:
        if (number := parse_number(entry or "0")) is None:
            raise self.error(f"has {entry[:40]!r} where a number belongs. Write one, as in 1.5.")
        return number

    def label(self, entry: str) -> int:
        if not (entry.isdecimal() and len(entry) < 10):
            raise self.error(f"has {entry[:40]!r} where a label belongs. Write 1 to 999999999.")
        return int(entry)

    def error(self, text: str) -> InputError:
        return InputError(f"{self.place}: *{self.keyword} {text}")


def read_cards(file: Path) -> tuple[list[Card], bool]:
    """The cards, with included files in their place; and whether the last line is ended."""
    cards: list[Card] = []
    ended = _read_into(cards, file, (), [])
    return cards, ended


def _read_into(cards: list[Card], file: Path, parents: tuple[Path, ...], seen: list[Path]) -> bool:
    seen.append(file)
    if file.resolve() in parents or len(parents) > 20 or len(seen) > _MOST_FILES:
        raise InputError(f"{file}: includes itself, or too many files. Check the *INCLUDE lines.")
    text = read_text(file)
    lines = [line.strip() for line in text.split("\n")]
    for i, line in enumerate(lines):
        if not line.startswith("*"):
            if line and cards:
                cards[-1].lines.append(line)
        elif not line.startswith("**"):
            card = _card(f"{file}:{i + 1}", _continued(lines, i))
            if card.keyword != "INCLUDE":
                cards.append(card)
            if card.keyword == "INCLUDE" or (
                card.keyword in _TAKE_INPUT and "INPUT" in card.options
            ):
                _read_into(cards, _included(card, file, seen[0]), (*parents, file.resolve()), seen)
    return text.rstrip(" \t").endswith("\n")


def _continued(lines: list[str], i: int) -> str:
    """Keyword line `i` with the options that follow it, whose lines are blanked."""
    line = lines[i]
    while line.endswith(",") and (i := i + 1) < len(lines) and _MORE_OPTIONS.match(lines[i]):
        line, lines[i] = line + lines[i], ""
    return line


def _card(place: str, line: str) -> Card:
    keyword, _, rest = line[1:].partition(",")
    pairs = (entry.partition("=") for entry in _OPTION.findall(rest))
    options = {"".join(name.upper().split()): value.strip().strip('"') for name, _, value in pairs}
    return Card(place, "".join(keyword.upper().split()), options)


def _included(card: Card, file: Path, main: Path) -> Path:
    for folder in (main.parent, file.parent):
        path = user_path(card.option("INPUT"), folder)
        with suppress(OSError):
            if path.is_file():
                return path
    raise card.error(f"needs the file {card.option('INPUT')}. Put it beside {main.name}.")


def placed(cards: list[Card]) -> list[Card]:
    """The cards of the assembly: those of a part come once for each instance of it."""
    parts: dict[str, list[Card]] = {}
    model: list[Card] = []
    opened: list[Card] = []
    target, instance = model, ""
    for card in cards:
        if card.keyword in ("PART", "INSTANCE", "ASSEMBLY"):
            opened.append(card)
        if card.keyword == "PART":
            target = parts[card.option("NAME").upper()] = []
        elif card.keyword == "INSTANCE":
            instance, part = card.option("NAME"), card.option("PART")
            if part.upper() not in parts:
                raise card.error(f"uses the part {part}, which is not defined. Define it first.")
            model += [replace(c, instance=instance) for c in (card, *parts[part.upper()])]
        elif card.keyword in ("ENDPART", "ENDINSTANCE", "ENDASSEMBLY"):
            if not opened or opened.pop().keyword != card.keyword[3:]:
                raise card.error("closes nothing that is open. Check the lines before it.")
            target, instance = model, ""
        else:
            target.append(replace(card, instance=instance))
    if opened:
        raise opened[-1].error("is never closed. Check that the file is whole, or write it again.")
    if parts and not any(card.keyword == "INSTANCE" for card in model):
        if len(parts) > 1:
            raise InputError("it has several parts, but no *INSTANCE places them. Add an assembly.")
        return [*next(iter(parts.values())), *model]
    return model
