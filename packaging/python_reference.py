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

[What is promised](python.md#what-is-promised) to programs, from the docstrings.
[Python](python.md) has examples. `packaging/python_reference.py` writes this page.
"""
_SECTION = re.compile(r"(?m)^(\w[\w ]*)\n-{3,}\n")
_PROMISED = ("Parameters", "Attributes", "Returns", "Yields")


def text() -> str:
    parts = [_INTRODUCTION]
    for name in ("msevo_core", *(f"msevo_core.{module_name}" for module_name in MODULES.split())):
        module = importlib.import_module(name)
        parts.append(f"## `{name}`\n")
        for key in module.__all__:
            parts += _entry(key, getattr(module, key))
    return "\n".join(parts)


def _entry(name: str, thing: Any) -> Iterator[str]:
    yield f"### `{name}`\n"
    if not callable(thing):
        yield f"A constant of the type `{type(thing).__name__}`.\n"
        return
    if inspect.isfunction(thing):
        yield f"`{name}({', '.join(_arguments(thing))})`\n"
    summary, *sections = _SECTION.split(inspect.getdoc(thing) or "")
    yield f"{summary.strip()}\n"
    for heading, body in zip(sections[::2], sections[1::2], strict=True):
        if heading in _PROMISED:
            yield f"**{heading}**\n\n{_bullets(body)}\n"
    if inspect.isclass(thing) and issubclass(thing, Settings) and (rows := list(_settings(thing))):
        yield "\n".join(("| setting | default | meaning |", "|---|---|---|", *rows, ""))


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


def _bullets(body: str) -> str:
    """Of a numpydoc section, in which each name has its description indented below it."""
    items = (entry.partition("\n") for entry in re.split(r"\n(?=\S)", body.strip()))
    return "\n".join(
        f"- `{name}`: {' '.join(meaning.split())}" if meaning else f"- {name}" for name, _, meaning in items
    )


def _settings(kind: type[Settings]) -> Iterator[str]:
    for name, description, default in described(kind):
        unit = f" In {description.unit}." if description.unit else ""
        choices = (
            f" One of {', '.join(f'`{choice}`' for choice in description.choices)}."
            if description.choices
            else ""
        )
        yield f"| `{name}` | `{default!r}` | {description.help.replace('|', '/')}{unit}{choices} |"


if __name__ == "__main__":
    PAGE.write_text(text(), encoding="utf-8", newline="\n")
