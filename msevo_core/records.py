"""Stored records, whose keys are declared on purpose and do not follow the names in the code."""

import dataclasses
from collections.abc import Mapping
from typing import Any, TypeVar

from msevo_core.plain import from_plain, own_keys, to_plain
from msevo_core.settings import Settings

T = TypeVar("T")
Record = dict[str, Any]


class Layout:
    """For each class in a record, its stored keys with spaces between.

    A field that is renamed keeps its key by `key=field`. A field that is not listed is an error at once, so
    the format cannot change unnoticed. Settings need no entry: their keys are those of a settings file.
    """

    def __init__(self, keys: Mapping[type, str], *included: "Layout") -> None:
        self.keys: dict[type, Mapping[str, str]] = {}
        for other in included:
            self.keys |= other.keys
        for kind, listed in keys.items():
            self.keys[kind] = {word.split("=")[0]: word.split("=")[-1] for word in listed.split()}
            if odd := {field.name for field in dataclasses.fields(kind)} ^ set(self.keys[kind].values()):
                raise TypeError(f"{kind.__name__} and its stored layout differ in {', '.join(sorted(odd))}")

    def to_record(self, value: Any) -> Record:
        return to_plain(value, self._keys_of)

    def from_record(self, kind: type[T], record: Any) -> T:
        return from_plain(kind, record, self._keys_of)

    def _keys_of(self, kind: type) -> Mapping[str, str]:
        is_settings = issubclass(kind, Settings)
        return own_keys(kind) if is_settings else self.keys[kind]
