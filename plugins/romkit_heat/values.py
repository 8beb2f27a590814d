"""The numbers and expressions of a case: checked where they stand, then multiplied as text."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

import romkit
from romkit_heat.sections import Value

# A name that is neither a function's nor the exponent of a number.
_NAME = re.compile(r"(?<![\w.])[^\W\d]\w*(?!\w|\s*\()")
_TEMPERATURES = {"T", "temp", "Temp", "temperature", "Temperature"}


@contextmanager
def blaming(*key: str | int) -> Iterator[None]:
    """Lay the `InputError` of this block on an option."""
    try:
        yield
    except romkit.InputError as error:
        raise romkit.InputError(f"{'.'.join(map(str, key))}: {error}", key) from None


def check(value: Value, setup: romkit.Setup, *, inputs: bool) -> Value:
    """The value, if it is a formula in the parameters and, where they are allowed, the inputs."""
    for name in sorted(_names(value) - set(setup.parameters)):
        if name in setup.inputs:
            if not inputs:
                raise romkit.InputError(
                    f"{value} depends on the input {name}, but only loads and temperatures may. "
                    "Make it a parameter; a stepper can change those as it runs."
                )
        elif name in _TEMPERATURES:
            raise romkit.InputError(
                f"{value} depends on temperature: not yet supported. Give the value at a typical "
                f"temperature, or declare {name} as a parameter."
            )
        elif name == "t" and inputs:
            raise romkit.InputError(
                f"{value} depends on the time. Put it under inputs, and give its name here."
            )
    try:
        _evaluator(value, setup.parameters, setup)
    except romkit.InputError as error:
        message = str(error).replace("the coefficient of load term 1", "the value")
        raise romkit.InputError(message) from None
    return value


def lowest(value: Value, setup: romkit.Setup) -> tuple[float, str]:
    """The least value on a grid over the parameters' ranges, and words for where it is taken."""
    used = {name: given for name, given in setup.parameters.items() if name in _names(value)}
    if len(used) <= 8:
        samples = romkit.sample(used, "grid", levels={1: 17, 2: 5, 3: 3}.get(len(used), 2))
    else:
        samples = romkit.sample(used, "latin", count=256)
    model = _evaluator(value, used, romkit.Setup())
    values = [float(model.solve(sample).states[0, 0]) for sample in samples]
    where = ", ".join(f"{name} = {x:g}" for name, x in samples[np.argmin(values)].items())
    return min(values), f" at {where}" if where else ""


def at_start(value: Value, setup: romkit.Setup) -> Value:
    """The value, with each input replaced by the number that it starts from."""
    if isinstance(value, str) and value in setup.inputs:
        return _start(value, setup)
    starts = {name: f"({_start(name, setup)!r})" for name in _names(value) & set(setup.inputs)}
    return _NAME.sub(lambda name: starts.get(name[0], name[0]), str(value)) if starts else value


def collected(terms: Iterable[tuple[list[Value], Any]]) -> list[tuple[Value, Any]]:
    """One term for each product of expressions; plain numbers go into the matrix or vector."""
    sums: dict[Value, Any] = {}
    for factors, array in terms:
        texts = sorted(factor for factor in factors if isinstance(factor, str))
        number = math.prod(factor for factor in factors if not isinstance(factor, str))
        coefficient = texts[0] if len(texts) == 1 else "*".join(f"({x})" for x in texts) or 1.0
        if number:
            term = number * array
            sums[coefficient] = sums[coefficient] + term if coefficient in sums else term
    return list(sums.items())


def _names(value: Value) -> set[str]:
    return set(_NAME.findall(value)) if isinstance(value, str) else set()


def _evaluator(
    value: Value, parameters: Mapping[str, Any], setup: romkit.Setup
) -> romkit.LinearModel:
    """The model x′ + x = value, with the inputs and the time of `setup`."""
    return romkit.LinearModel(
        mass=np.eye(1),
        stiffness=np.eye(1),
        load=[(value, [1.0])],
        parameters=parameters,
        inputs=setup.inputs,
        time=setup.time or "steady",
    )


def _start(name: str, setup: romkit.Setup) -> float:
    """An input's first value, which a row that is fixed to it has an instant after the start."""
    time = setup.time or "steady"
    if isinstance(time, romkit.TimeGrid):
        start = time.times[0]
        time = romkit.TimeGrid.at([start, start + max(1e-15 * abs(start), 1e-100)])
    inputs = {name: setup.inputs[name]}
    model = romkit.LinearModel(
        mass=np.eye(2), stiffness=np.eye(2), fixed=[([0], name)], inputs=inputs, time=time
    )
    return float(model.solve().states[0, -1])
