"""Arithmetic in named values, parsed into a postfix program and never given to `eval`."""

from __future__ import annotations

import math
import operator
import re
import reprlib
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np

from romkit.arrays import number
from romkit.errors import InputError, suggest

MAX_LENGTH = 10_000
MAX_DEPTH = 100

_FUNCTIONS: dict[str, np.ufunc] = {
    "abs": np.abs,
    "sqrt": np.sqrt,
    "exp": np.exp,
    "log": np.log,
    "log10": np.log10,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "tanh": np.tanh,
    "floor": np.floor,
    "min": np.minimum,
    "max": np.maximum,
    "mod": np.mod,
}
# Name → number of operands, and what to do with them. Comparisons give 0 or 1.
OPERATIONS: dict[str, tuple[int, Callable[..., Any]]] = {
    "neg": (1, operator.neg),
    "+": (2, operator.add),
    "-": (2, operator.sub),
    "*": (2, operator.mul),
    "/": (2, np.divide),
    "**": (2, np.power),
    "<": (2, lambda a, b: 1.0 * (a < b)),
    "<=": (2, lambda a, b: 1.0 * (a <= b)),
    ">": (2, lambda a, b: 1.0 * (a > b)),
    ">=": (2, lambda a, b: 1.0 * (a >= b)),
    **{name: (function.nin, function) for name, function in _FUNCTIONS.items()},
}
_BINDING = {"<": 1, "<=": 1, ">": 1, ">=": 1, "+": 2, "-": 2, "*": 3, "/": 3, "**": 5}
_SIGN_BINDING = 4
_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_NAME = r"[^\W\d]\w*"
_TOKEN = re.compile(rf"{_NUMBER}|{_NAME}|\*\*|<=|>=|\S")

# ("number", 2.0), ("name", "k") or ("apply", "*")
Instruction = tuple[str, Any]


@dataclass(frozen=True)
class Expression:
    """A formula: its `text`, the `names` that it uses, and its postfix `program`."""

    text: str
    names: frozenset[str]
    program: tuple[Instruction, ...]

    def __call__(self, values: Mapping[str, Any]) -> Any:
        """Evaluate for numbers or arrays. The caller checks that the result is finite."""
        stack: list[Any] = []
        for kind, item in self.program:
            if kind == "apply":
                count, function = OPERATIONS[item]
                stack[-count:] = [function(*stack[-count:])]
            else:
                stack.append(values[item] if kind == "name" else item)
        return stack[0]


def parse(source: object, known: Collection[str], what: str) -> Expression:
    """A number or a formula in the `known` names; `what` names it in a message."""
    if isinstance(source, Expression):
        source = source.text
    if not isinstance(source, str):
        value = number(source, what)
        return Expression(repr(value), frozenset(), (("number", value),))
    if source in known:
        return Expression(source, frozenset([source]), (("name", source),))
    parser = _Parser(source, known, what)
    names = frozenset(item for kind, item in parser.program if kind == "name")
    expression = Expression(source, names, tuple(parser.program))
    with np.errstate(all="ignore"):
        if not names and not math.isfinite(expression({})):
            parser.fail("its value is not finite. Check for an overflow or a division by zero.")
    return expression


class _Parser:
    """Precedence climbing, with Python's rules: -a**b is -(a**b), and ** groups to the right."""

    def __init__(self, text: str, known: Collection[str], what: str) -> None:
        self.text, self.known, self.what = text, known, what
        if len(text) > MAX_LENGTH:
            self.fail(f"it is longer than {MAX_LENGTH} characters. Shorten it.")
        tokens = _TOKEN.findall(text.replace("−", "-").replace("^", "**"))
        self.tokens: list[str] = ["", *reversed(tokens)]
        self.program: list[Instruction] = []
        self.formula(0, 0)
        self.expect("")

    def fail(self, problem: str) -> NoReturn:
        raise InputError(f"{self.what} is {reprlib.repr(self.text)}: {problem}")

    def expect(self, wanted: str) -> None:
        found = self.tokens.pop()
        if found == wanted:
            return
        if found in ("", ")"):
            self.fail("its brackets or arguments do not match. Check them.")
        if found == ",":
            self.fail("it has a stray comma. Write decimals with a point.")
        self.fail(f"{found} follows without an operator. Leave out units; write products with *.")

    def formula(self, binding: int, depth: int) -> None:
        if depth > MAX_DEPTH:
            self.fail(f"it nests deeper than {MAX_DEPTH} levels. Simplify it.")
        self.operand(depth + 1)
        compared = False
        while _BINDING.get(self.tokens[-1], 0) > binding:
            sign = self.tokens.pop()
            if _BINDING[sign] == 1:
                if compared:
                    self.fail("comparisons do not chain. Write (a < t) * (t < b).")
                compared = True
            self.formula(_SIGN_BINDING if sign == "**" else _BINDING[sign], depth + 1)
            self.program.append(("apply", sign))

    def operand(self, depth: int) -> None:
        token = self.tokens.pop()
        if token in ("+", "-"):
            self.formula(_SIGN_BINDING, depth)
            if token == "-":
                self.program.append(("apply", "neg"))
        elif token == "(":
            self.formula(0, depth)
            self.expect(")")
        elif re.fullmatch(_NUMBER, token):
            if not math.isfinite(float(token)):
                self.fail(f"{token} is too large. Give a number below 1e308.")
            self.program.append(("number", float(token)))
        elif not re.fullmatch(_NAME, token):
            where = f"before {token}" if token else "at the end"
            self.fail(f"a number or a name is missing {where}. Complete the formula.")
        elif self.tokens[-1] == "(":
            self.call(token, depth)
        elif token in self.known:
            self.program.append(("name", token))
        elif token == "pi":
            self.program.append(("number", math.pi))
        else:
            remedy = suggest(token, self.known) if self.known else "Declare it as a parameter."
            self.fail(f"the name {token} is not known here. {remedy}")

    def call(self, name: str, depth: int) -> None:
        if name not in _FUNCTIONS:
            self.fail(f"{name} is not a function. {suggest(name, _FUNCTIONS)}")
        for separator in "(,"[: _FUNCTIONS[name].nin]:
            self.expect(separator)
            self.formula(0, depth)
        self.expect(")")
        self.program.append(("apply", name))
