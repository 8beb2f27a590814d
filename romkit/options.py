"""Checking a set of options against its pydantic model, with messages in romkit's manner."""

from __future__ import annotations

import re
import reprlib
from collections.abc import Iterator, Mapping
from typing import Any, TypeVar, get_args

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


def validate(schema: type[Options], given: Mapping[str, Any], owner: str, at: Key = ()) -> Options:
    """Build `schema` from `given`, the options of `owner` that stand under the key `at`."""
    try:
        return schema.model_validate(dict(given))
    except ValidationError as error:
        problems: dict[Key, list[Any]] = {}
        for problem in error.errors():
            problems.setdefault(_key(given, problem), []).append(problem)
    # A union fails once for each of its members. The one that got furthest was the one meant.
    deepest = [k for k in problems if not any(o[: len(k)] == k and o != k for o in problems)]
    errors = [_explain(schema, owner, at, key, problems[key]) for key in deepest]
    raise combined(errors) from None


def _key(given: Any, problem: Any) -> Key:
    """The problem's place in the user's data, without pydantic's labels for union members."""
    key = []
    for part in problem["loc"]:
        in_list = isinstance(given, list | tuple) and isinstance(part, int) and part < len(given)
        if in_list or (isinstance(given, Mapping) and part in given):
            key.append(part)
            given = given[part]
    return (*key, problem["loc"][-1]) if problem["type"] == "missing" else tuple(key)


def _explain(
    schema: type[BaseModel], owner: str, at: Key, key: Key, problems: list[Any]
) -> InputError:
    first, name = problems[0], ".".join(map(str, (*at, *key)))
    cause = first.get("ctx", {}).get("error")
    if isinstance(cause, InputError):
        return InputError(str(cause), (*at, *key, *cause.key))
    if first["type"] == "extra_forbidden":
        remedy = suggest(key[-1], _option_names(schema, key[:-1]))
        message = f"{name} is not an option of {owner}. {remedy}"
    elif first["type"] == "missing":
        message = f"{name} is missing, and {owner} needs it. Add it."
    elif cause is not None:
        message = f"{name or owner}: {cause}"
    else:
        wanted = dict.fromkeys(_wanted(problem["msg"]) for problem in problems)
        message = f"{name} is {reprlib.repr(first['input'])}. It should {' or '.join(wanted)}."
        if isinstance(first["input"], str) and re.match(r"[-+.\d]+\s*[^\d.]", first["input"]):
            message += " Write numbers with a decimal point and without a unit."
    return InputError(message, (*at, *key))


def _wanted(message: str) -> str:
    message = re.sub(r", (unable to parse|got a number).*| or instance of \w+", "", message)
    return re.sub(r"^\w+ should ", "", message).replace("a valid dictionary", "a mapping")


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
