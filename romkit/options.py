"""Checking a set of options against its pydantic model, with messages in romkit's manner."""

from __future__ import annotations

import re
import reprlib
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, Literal, TypeVar, get_args, get_origin

import numpy as np
from pydantic import BaseModel, ConfigDict, ValidationError

from romkit.errors import InputError, Key, combined, suggest

Options = TypeVar("Options", bound=BaseModel)

STRICT = ConfigDict(
    frozen=True,
    extra="forbid",
    allow_inf_nan=False,
    arbitrary_types_allowed=True,
    use_attribute_docstrings=True,
    defer_build=True,
)

_PLAIN_WORDS = {"dictionary": "mapping", "integer": "whole number", "a boolean": "true or false"}


def validate(
    schema: type[Options],
    given: Mapping[str, Any],
    owner: str,
    at: Key = (),
    beside: Iterable[str] = (),
) -> Options:
    """Build `schema` from `given`, the options of `owner` that stand under the key `at`.

    `beside` are the keys that others read at the same place, and that a mistyped one may mean.
    """
    try:
        options = schema.model_validate(_with_choices_as_declared(schema, given))
    except ValidationError as error:
        errors = [
            _explain(owner, at, key, problems, [*_option_names(schema, key[:-1]), *beside])
            for key, problems in _by_key(given, error).items()
        ]
    else:
        errors = list(_truths_taken_as_numbers(given, options, at))
    if errors:
        raise combined(errors)
    return options


def _with_choices_as_declared(schema: type[BaseModel], given: Mapping[str, Any]) -> dict[str, Any]:
    """A choice may be typed in any letter case, and pydantic matches a `Literal` exactly."""
    options = dict(given)
    for name, field in schema.model_fields.items():
        key, choices = field.alias or name, list(_choices_in(field.annotation))
        if isinstance(typed := options.get(key), str) and typed not in choices:
            options[key] = next((c for c in choices if c.casefold() == typed.casefold()), typed)
    return options


def _choices_in(annotation: Any) -> Iterator[str]:
    for argument in get_args(annotation):
        if get_origin(annotation) is not Literal:
            yield from _choices_in(argument)
        elif isinstance(argument, str):
            yield argument


def _by_key(given: Mapping[str, Any], error: ValidationError) -> dict[Key, list[Any]]:
    problems: dict[Key, list[Any]] = {}
    for problem in error.errors():
        problems.setdefault(_key(given, problem), []).append(problem)
    # A union fails once for each of its members. The one that got furthest was the one meant.
    enclosing = {key[:length] for key in problems for length in range(len(key))}
    return {key: found for key, found in problems.items() if key not in enclosing}


def _truths_taken_as_numbers(given: Any, built: Any, key: Key) -> Iterator[InputError]:
    """pydantic reads true as 1, so that `validate: true` would quietly check a single sample."""
    if isinstance(built, BaseModel):
        fields = type(built).model_fields
        built = {field.alias or name: getattr(built, name) for name, field in fields.items()}
    if isinstance(given, bool | np.bool_) and type(built) in (int, float):
        yield InputError(f"{_dotted(key)} is {str(given).lower()}. Give a number.", key)
    elif isinstance(given, Mapping) and isinstance(built, Mapping):
        for name, value in given.items():
            yield from _truths_taken_as_numbers(value, built.get(name), (*key, name))
    elif isinstance(given, list | tuple) and isinstance(built, list | tuple):
        for index, (value, item) in enumerate(zip(given, built, strict=False)):
            yield from _truths_taken_as_numbers(value, item, (*key, index))


def _dotted(key: Key) -> str:
    return ".".join(map(str, key))


def _key(given: Any, problem: Any) -> Key:
    """The problem's place in the user's data, without pydantic's labels for union members."""
    key = []
    for part in problem["loc"]:
        in_list = isinstance(given, list | tuple) and isinstance(part, int) and part < len(given)
        if in_list or (isinstance(given, Mapping) and part in given):
            key.append(part)
            given = given[part]
    return (*key, problem["loc"][-1]) if problem["type"] == "missing" else tuple(key)


def _explain(owner: str, at: Key, key: Key, problems: list[Any], known: list[str]) -> InputError:
    # Of a union's members, one whose own validator objects had the right shape.
    first = next((p for p in problems if "error" in p.get("ctx", {})), problems[0])
    name = _dotted((*at, *key))
    cause = first.get("ctx", {}).get("error")
    if isinstance(cause, InputError):
        return InputError(str(cause), (*at, *key, *cause.key))
    if first["type"] == "extra_forbidden":
        message = f"{name} is not an option of {owner}. {suggest(key[-1], known)}"
    elif first["type"] == "missing":
        message = f"{name} is missing, and {owner} needs it. Add it."
    elif cause is not None:
        message = f"{name or owner}: {cause}"
    else:
        wanted = dict.fromkeys(_wanted(problem["msg"]) for problem in problems)
        demand = " or ".join(wanted).replace(" or be ", " or ")
        message = f"{name} is {reprlib.repr(first['input'])}. It should {demand}."
        if isinstance(first["input"], str) and re.match(r"[-+.\d]+\s*[^\d.]", first["input"]):
            message += " Write numbers with a decimal point and without a unit."
    return InputError(message, (*at, *key))


def _wanted(message: str) -> str:
    message = re.sub(r", (unable to parse|got a number).*| or instance of \w+", "", message)
    message = re.sub(r"^\w+ should ", "", message).replace("a valid ", "a ")
    for python, plain in _PLAIN_WORDS.items():
        message = message.replace(python, plain)
    return message


def _option_names(schema: type[BaseModel], key: Key) -> list[str]:
    """The options of the nested model at `key`."""
    schemas = [schema]
    for part in key:
        fields = [s.model_fields[str(part)] for s in schemas if part in s.model_fields]
        schemas = [model for f in fields for model in _models_in(f.annotation)] or schemas
    return [field.alias or name for s in schemas for name, field in s.model_fields.items()]


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models_in(argument)
