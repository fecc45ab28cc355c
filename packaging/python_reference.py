"""Write the manual's Python reference from the docstrings: python packaging/python_reference.py"""

import dataclasses
import importlib
import inspect
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from msevo_core.settings import Settings, described

PAGE = Path(__file__).resolve().parents[1] / "docs" / "python-reference.md"
MODULES = (
    "data readers deconvolution assay components alignment lcms sequencing biomarkers study evolution "
    "project export"
)
_INTRODUCTION = """# Python reference

These names are [promised](python.md#what-is-promised) to programs. `help(name)` explains every parameter and
attribute. Settings are listed with their defaults, units and choices; the window's tooltips and each
command's `--help` explain them.
"""
_SECTION = re.compile(r"(?m)^(\w[\w ]*)\n-{3,}\n")
_NAMES_OR_UNITS = re.compile(r'[`"]|\b(units?|minutes|ppm|Da|µL|zero)\b')
"""An attribute's meaning is printed if a program depends on it: it names fields, values, units or indices."""


def text() -> str:
    parts = [_INTRODUCTION]
    for name in ("msevo_core", *(f"msevo_core.{module_name}" for module_name in MODULES.split())):
        module = importlib.import_module(name)
        parts.append(f"## `{name}`\n")
        for key in module.__all__:
            parts += _entry(key, getattr(module, key))
    return "\n".join(parts)


def _entry(name: str, thing: Any) -> Iterator[str]:
    if not callable(thing):
        yield f"**`{name}`**: A `{type(thing).__name__}`.\n"
        return
    description, *rest = _SECTION.split(inspect.getdoc(thing) or "")
    sections = dict(zip(rest[::2], rest[1::2], strict=True))
    if inspect.isfunction(thing) or "Parameters" in sections:
        name += f"({', '.join(_arguments(thing))})"
    results = (f"Returns `{kind}`." for kind, _ in _items(sections.get("Returns", "")))
    yield " ".join((f"**`{name}`**:", *description.split(), *results)) + "\n"
    bullets = list(_attributes(sections.get("Attributes", "")))
    if inspect.isclass(thing) and issubclass(thing, Settings) and (settings := list(_settings(thing))):
        bullets.append(f"- Settings: {', '.join(settings)}.")
    if bullets:
        yield "\n".join((*bullets, ""))


def _arguments(function: Any) -> Iterator[str]:
    starred = False
    for parameter in inspect.signature(function).parameters.values():
        if parameter.kind is parameter.KEYWORD_ONLY and not starred:
            starred = True
            yield "*"
        shown = (
            "…"
            if dataclasses.is_dataclass(parameter.default) or callable(parameter.default)
            else repr(parameter.default)
        )
        yield parameter.name if parameter.default is parameter.empty else f"{parameter.name}={shown}"


def _items(section: str) -> Iterator[tuple[str, str]]:
    """Of a numpydoc section, in which each name has its description indented below it."""
    for entry in filter(None, re.split(r"\n(?=\S)", section.strip())):
        name, _, meaning = entry.partition("\n")
        yield name, " ".join(meaning.split())


def _attributes(section: str) -> Iterator[str]:
    items = dict(_items(section))
    explained = [name for name, meaning in items.items() if _NAMES_OR_UNITS.search(meaning)]
    if others := [name for name in items if name not in explained]:
        yield f"- `{', '.join(others)}`"
    yield from (f"- `{name}`: {items[name]}" for name in explained)


def _settings(kind: type[Settings]) -> Iterator[str]:
    for name, description, default in described(kind):
        others = [f"`{choice}`" for choice in description.choices or () if choice != default]
        note = f"or {', '.join(others)}" if others else description.unit
        yield f"`{name}={default!r}`" + (f" ({note})" if note else "")


if __name__ == "__main__":
    PAGE.write_text(text(), encoding="utf-8", newline="\n")
