"""Dataclasses to and from the dictionaries and lists that JSON and TOML can hold."""

import dataclasses
import difflib
import functools
import types
import typing
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import numpy as np

from msevo_core.errors import MsevoError

T = TypeVar("T")

_EXPECTED = {float: "a number", int: "a whole number", bool: "true or false", str: "text"}


Keys = Callable[[type], Mapping[str, str]]
"""For a dataclass, the field that each key stands for."""


@functools.cache
def own_keys(kind: type) -> Mapping[str, str]:
    return {field.name: field.name for field in dataclasses.fields(kind)}


def to_plain(value: Any, keys: Keys = own_keys) -> Any:
    """Fields that are None are left out, as TOML has no null. Arrays pass through untouched."""
    if dataclasses.is_dataclass(value):
        value = {key: getattr(value, name) for key, name in keys(type(value)).items()}
    if isinstance(value, Mapping):
        return {key: to_plain(element, keys) for key, element in value.items() if element is not None}
    if isinstance(value, tuple | list):
        return [to_plain(element, keys) for element in value]
    return value.item() if isinstance(value, np.generic) else value


def from_plain(kind: type[T], plain: Any, keys: Keys = own_keys) -> T:
    return _convert(kind, plain, "the content", keys)


_type_hints = functools.cache(typing.get_type_hints)


def _convert(kind: Any, value: Any, name: str, keys: Keys) -> Any:
    origin, arguments = typing.get_origin(kind), typing.get_args(kind)
    if kind is Any:
        return value
    if origin in (types.UnionType, typing.Union):
        return None if value is None else _convert(arguments[0], value, name, keys)
    if origin is tuple:
        _require(isinstance(value, list), name, "a list")
        if arguments[-1] is ...:
            return tuple(_convert(arguments[0], element, name, keys) for element in value)
        _require(len(arguments) == len(value), name, f"a list of {len(arguments)} values")
        return tuple(
            _convert(kind, element, name, keys) for kind, element in zip(arguments, value, strict=True)
        )
    if origin is Mapping:
        _require(isinstance(value, dict), name, "a table")
        return {key: _convert(arguments[1], element, f"'{key}'", keys) for key, element in value.items()}
    if dataclasses.is_dataclass(kind):
        _require(isinstance(value, dict), name, "a table")
        return _build(kind, value, keys)
    if kind in _EXPECTED:
        _require(type(value) is kind or (kind is float and type(value) is int), name, _EXPECTED[kind])
        return kind(value)
    _require(isinstance(value, np.ndarray), name, "an array")
    return value


def _build(kind: Any, table: dict[str, Any], keys: Keys) -> Any:
    hints, names = _type_hints(kind), keys(kind)
    for key in table.keys() - names.keys():
        advice = "".join(f" (is '{near}' meant?)" for near in difflib.get_close_matches(key, names, n=1))
        raise MsevoError(f"'{key}' is not a known name{advice}.")
    values = {
        names[key]: _convert(hints[names[key]], element, f"'{key}'", keys) for key, element in table.items()
    }
    for field in dataclasses.fields(kind):
        if field.name not in values and field.default is field.default_factory is dataclasses.MISSING:
            _require(type(None) in typing.get_args(hints[field.name]), f"'{field.name}'", "given")
            values[field.name] = None
    return kind(**values)


def _require(holds: bool, name: str, expected: str) -> None:
    if not holds:
        raise MsevoError(f"{name} must be {expected}.")
