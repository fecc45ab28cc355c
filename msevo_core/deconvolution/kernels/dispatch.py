"""Finds the modules in `shapes`, and makes kernels that choose among them by a shape's code."""

import importlib
from collections.abc import Callable, Sequence
from pathlib import Path
from types import ModuleType
from typing import Any

from msevo_core.compiled import expanded
from msevo_core.deconvolution.kernels import shapes
from msevo_core.deconvolution.kernels.records import Shape


def list_shapes(modules: Sequence[ModuleType]) -> tuple[Shape, ...]:
    """In order of their codes, which index the tables that kernels look them up in."""
    records = sorted((shape for module in modules for shape in module.SHAPES), key=lambda shape: shape.code)
    codes = {shape.name: shape.code for shape in records}
    if list(codes.values()) != list(range(len(records))):
        raise ValueError(f"Peak shapes need distinct names, and codes that count up from 0: {codes}")
    return tuple(records)


def chain(name: str, modules: Sequence[ModuleType]) -> Callable[[int, tuple[Any, ...]], Any]:
    """An if-else over each module's kernel of this name. It takes a shape and a tuple of the other arguments.

    Closed over, the kernels are resolved when compiling. As arguments they would defeat the cache.
    """
    module, *others = modules
    matching, codes = getattr(module, name), tuple(shape.code for shape in module.SHAPES)
    otherwise = chain(name, others) if others else matching

    def branch(shape: int, arguments: tuple[Any, ...]) -> Any:
        if shape in codes:
            return matching(shape, *arguments)
        return otherwise(shape, arguments)

    def last(shape: int, arguments: tuple[Any, ...]) -> Any:
        return matching(shape, *arguments)

    branch.__name__ = last.__name__ = name  # as callers know it
    return expanded(branch if others else last)


def _slots_used(records: Sequence[Shape]) -> Callable[[int], int]:
    """An if-else and not a table, so that the compiler knows how long a loop over the slots can be."""
    most = max(len(shape.parameters) for shape in records)
    codes = tuple(shape.code for shape in records if len(shape.parameters) == most)
    shorter = [shape for shape in records if shape.code not in codes]

    def last(shape: int) -> int:
        return most

    otherwise = _slots_used(shorter) if shorter else last

    def branch(shape: int) -> int:
        return most if shape in codes else otherwise(shape)

    branch.__name__ = last.__name__ = "slots_used"
    return expanded(branch if shorter else last)


# The built program has the sources too, since numba caches nothing without them.
_FILES = Path(shapes.__file__).parent.glob("[a-z]*.py")
MODULES = sorted(
    (importlib.import_module(f"{shapes.__name__}.{file.stem}") for file in _FILES),
    key=lambda module: module.SHAPES[0].code,
)
SHAPES = list_shapes(MODULES)

add = chain("add", MODULES)
differentiate = chain("differentiate", MODULES)
area = chain("area", MODULES)
reach = chain("reach", MODULES)
extent = chain("extent", MODULES)
slots_used = _slots_used(SHAPES)
