"""One definition of a setting serves validation, the window's form, TOML files and the project."""

import dataclasses
import math
import numbers
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self, TypeVar

import tomli_w

from msevo_core.errors import MsevoError
from msevo_core.files import StrPath, decode_text, read_bytes, replacing
from msevo_core.plain import from_plain, to_plain

T = TypeVar("T")

AUTO = "auto"
DEFAULT_SEED = 1


@dataclass(frozen=True)
class Description:
    label: str
    help: str
    unit: str = ""
    limits: tuple[float, float] | None = None
    """Inclusive. Two ints mean that the setting is a whole number."""
    choices: Mapping[str, str] | None = None
    """Stored value -> label."""
    only_for: tuple[str, ...] = ()
    """The engines that use the setting, if not all do."""
    empty: str = "Automatic"
    """What None or an empty text means."""

    @property
    def whole(self) -> bool:
        return self.limits is not None and all(isinstance(limit, int) for limit in self.limits)

    def check(self, value: Any) -> None:
        if self.choices is not None and value not in self.choices:
            raise MsevoError(f"{self.label} must be one of {', '.join(self.choices)}, not '{value}'.")
        if self.limits is not None:
            low, high = self.limits
            kind, noun = (numbers.Integral, "a whole number") if self.whole else (numbers.Real, "a number")
            if not (isinstance(value, kind) and low <= float(value) <= high and math.isfinite(value)):
                span = f"from {low:g} to {high:g}" if math.isfinite(high) else f"of {low:g} or more"
                raise MsevoError(f"{self.label} must be {noun} {span}, not {value}.")


def setting(default: T, label: str, help: str, **details: Any) -> T:
    """Declare a field. A default of None means that it is chosen from the data."""
    return dataclasses.field(default=default, metadata={"description": Description(label, help, **details)})


def checked_range(ends: Iterable[float], what: str = "The range") -> tuple[float, float]:
    low, high = map(float, ends)
    if not (math.isfinite(low) and math.isfinite(high) and low < high):
        raise MsevoError(f"{what} must run from a lower number to a higher, not {low:g} to {high:g}.")
    return low, high


def described(settings: "Settings | type[Settings]") -> Iterator[tuple[str, Description, Any]]:
    """The name, description and default of each field declared with `setting`."""
    for field in dataclasses.fields(settings):
        if "description" in field.metadata:
            yield field.name, field.metadata["description"], field.default


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Base of every analysis's settings: frozen, and checked when made."""

    def __post_init__(self) -> None:
        for name, description, default in described(self):
            value = getattr(self, name)
            if value is not None or default is not None:
                description.check(value)

    def save(self, path: StrPath) -> None:
        with replacing(Path(path)) as temporary:
            temporary.write_text(tomli_w.dumps(to_plain(self)), encoding="utf-8")

    @classmethod
    def from_table(cls, table: dict[str, Any]) -> Self:
        return from_plain(cls, table)

    @classmethod
    def load(cls, path: StrPath) -> Self:
        file = Path(path)
        content = read_bytes(file)
        try:
            return cls.from_table(tomllib.loads("\n".join(decode_text(content).splitlines())))
        except tomllib.TOMLDecodeError as error:
            raise MsevoError(f"{file.name} is not a valid TOML settings file: {error}.") from error
        except RecursionError as error:
            raise MsevoError(
                f"{file.name} is nested hundreds deep, and settings have only a few levels."
            ) from error
        except MsevoError as error:
            raise MsevoError(f"{file.name}: {error}") from error
