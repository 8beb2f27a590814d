"""Names, comments, numbers and expressions as C99 text."""

from __future__ import annotations

import re
import textwrap
import unicodedata
from collections.abc import Iterable, Mapping

import numpy as np

from romkit.arrays import Array
from romkit.models.expression import OPERATIONS, Expression

_FORMS = {
    "neg": "(-{0})",
    "**": "pow({0}, {1})",
    "abs": "fabs({0})",
    "min": "fmin({0}, {1})",
    "max": "fmax({0}, {1})",
    "mod": "modulo({0}, {1})",
    **{sign: f"({{0}} {sign} {{1}})" for sign in "+-*/"},
    **{sign: f"(double)({{0}} {sign} {{1}})" for sign in ("<", "<=", ">", ">=")},
}


def identifier(name: str) -> str:
    """Letters, digits and underscores for any name; λ becomes lamda, as Unicode spells it."""
    letters = [
        c if c.isascii() else unicodedata.name(c, "_").split()[-1].lower() if c.isalpha() else ""
        for c in unicodedata.normalize("NFKD", name)
    ]
    return re.sub(r"[^A-Za-z0-9]+", "_", "".join(letters)).strip("_")[:32] or "x"


def distinct(names: Iterable[str]) -> list[str]:
    """The names, with a number after each that would repeat one."""
    wanted, taken = list(names), list[str]()
    for name in wanted:
        candidate, number = name, 1
        while candidate in taken or (number > 1 and candidate in wanted):
            candidate = f"{name}_{(number := number + 1)}"
        taken.append(candidate)
    return taken


def printable(text: str) -> str:
    """The text with escapes for control characters, which neither XML nor a comment can hold."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def comment(text: str) -> str:
    """A comment that the text cannot end, nest or continue by a trigraph."""
    return f"/* {re.sub(r'(?<=[*])(?=/)|(?<=/)(?=[*])|(?<=[?])(?=[?])', ' ', printable(text))} */"


def array(name: str, values: Array, kind: str = "double") -> str:
    """A constant table. C has no empty ones, so those get a zero."""
    numbers = ", ".join(map(repr, np.ravel(values).tolist() or [0]))
    body = "\n".join(
        textwrap.wrap(
            numbers, 96, initial_indent="    ", subsequent_indent="    ", break_on_hyphens=False
        )
    )
    return f"static const {kind} {name}[] = {{\n{body}\n}};"


def expression(formula: Expression, variables: Mapping[str, str]) -> str:
    """The formula, fully bracketed, with its names replaced by `variables`."""
    stack: list[str] = []
    for kind, item in formula.program:
        if kind == "apply":
            count = OPERATIONS[item][0]
            stack[-count:] = [_FORMS.get(item, item + "({0})").format(*stack[-count:])]
        else:
            stack.append(
                variables[item] if kind == "name" else f"({item!r})" if item < 0 else repr(item)
            )
    return stack[0]
