"""Strings of the form `name:option=value,option=value`, and options checked against their annotations."""

import functools
import inspect
import math
import numbers
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any, Literal, get_args, get_origin

import numpy as np

from mebmodels.errors import InputError, unknown


def split(text: str, bare: str | None = None) -> tuple[str, dict[str, str]]:
    """The name and its options. A word without a value is the value of the option `bare`."""
    name, _, rest = text.partition(":")
    options: dict[str, str] = {}
    for item in filter(str.strip, rest.split(",")):
        key, equals, value = (part.strip() for part in item.partition("="))
        if not equals:
            if bare is None:
                raise InputError(f"{key!r} in {text!r} needs a value, as in {key}=10")
            key, value = bare, key
        if (key := key.replace("-", "_")) in options:
            raise InputError(f"{text!r} gives the option {key} twice")
        options[key] = value
    return name.strip(), options


@functools.lru_cache(maxsize=256)
def declared(function: Callable[..., Any]) -> dict[str, Any]:
    """The types of a function's keyword-only arguments, which are its options."""
    parameters = inspect.signature(function).parameters.values()
    return {p.name: p.annotation for p in parameters if p.kind is p.KEYWORD_ONLY}


@functools.lru_cache(maxsize=256)
def named(function: Callable[..., Any]) -> frozenset[str]:
    """The names of all of a function's arguments."""
    return frozenset(inspect.signature(function).parameters)


def checked(given: Mapping[str, Any], types: Mapping[str, Any], owner: str) -> dict[str, Any]:
    """The options with their proper types."""
    for key in given:
        if key not in types:
            raise unknown("option", key, types, f"of {owner}")
    return {key: convert(value, types[key], f"option {key} of {owner}") for key, value in given.items()}


def convert(value: Any, kind: Any, what: str) -> Any:
    """A whole number is at least 0 and a real one is positive: no option has a use for others."""
    if get_origin(kind) is Literal:
        if str(value).lower() not in get_args(kind):
            raise unknown("value", value, get_args(kind), f"for {what}")
        return str(value).lower()
    if kind is bool:
        if str(value).lower() not in ("true", "false"):
            raise InputError(f"{what} must be true or false, not {value!r}")
        return str(value).lower() == "true"
    if kind is int:
        if not ((number := _number(value)) >= 0 and number.is_integer()):
            raise InputError(f"{what} must be a whole number of at least 0, not {value!r}")
        return int(value) if str(value).isdigit() else int(number)
    if kind is float:
        if not 0 < (number := _number(value)) < math.inf:
            raise InputError(f"{what} must be a positive, finite number, not {value!r}")
        return number
    if kind in (Any, inspect.Parameter.empty):  # a user's own option
        return _literal(value) if isinstance(value, str) else value
    return str(value)


def _literal(text: str) -> Any:
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text)
    return {"true": True, "false": False, "none": None}.get(text.lower(), text)


def _number(value: Any) -> float:
    if isinstance(value, bool | np.bool_) or not isinstance(value, str | numbers.Real):
        return math.nan
    try:
        return float(value)
    except (ValueError, OverflowError):
        return math.nan
