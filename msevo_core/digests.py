"""A checksum of values by their content, which is the same in every process."""

import dataclasses
import functools
import hashlib
import types
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

_SCALARS = (str, int, float, bytes, range, np.generic, types.NoneType)


def digest_of(*values: Any) -> str:
    """Of numbers, text, arrays, dataclasses, functions and collections of them.

    Any other object must have a `fingerprint`. Pickles would not do: equal values can pickle differently.
    """
    digest = hashlib.sha256()
    for part in _parts(values):
        digest.update(part.encode(errors="backslashreplace") if isinstance(part, str) else part)
    return digest.hexdigest()[:32]


def _parts(value: Any) -> Iterator[str | bytes]:
    if isinstance(value, _SCALARS):
        yield f"{value!r};"
    elif isinstance(value, np.ndarray):
        # h5py marks the types of what it reads with metadata, which is no part of the value.
        yield f"{np.lib.format.drop_metadata(value.dtype).descr}{value.shape}"
        yield value.tobytes()
    elif isinstance(value, tuple | list):
        yield f"[{len(value)}"
        if all(isinstance(element, _SCALARS) for element in value):
            yield repr(tuple(value))
        else:
            for element in value:
                yield from _parts(element)
    else:
        yield type(value).__qualname__
        yield from _parts(_content(value))


def _content(value: Any) -> Any:
    if dataclasses.is_dataclass(value):
        return [getattr(value, field.name) for field in dataclasses.fields(value)]
    if isinstance(value, Mapping):
        return list(value.items())
    if isinstance(value, functools.partial):
        return value.func, value.args, value.keywords
    if isinstance(value, types.MethodType):
        return value.__func__, value.__self__
    if isinstance(value, types.FunctionType) and "<" not in value.__qualname__:
        return value.__module__, value.__qualname__
    return value.fingerprint
