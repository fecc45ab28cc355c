"""Finds the modules in `shapes`, and makes kernels that choose among them by a shape's code."""

import importlib
import pkgutil
from collections.abc import Callable, Sequence
from types import ModuleType
from typing import Any

from msevo_core.compiled import inlined
from msevo_core.deconvolution.kernels import shapes
from msevo_core.deconvolution.kernels.records import Shape


def list_shapes(modules: Sequence[ModuleType]) -> tuple[Shape, ...]:
    """In order of their codes, which index the tables that kernels look them up in."""
    records = sorted((shape for module in modules for shape in module.SHAPES), key=lambda shape: shape.code)
    codes = {shape.name: shape.code for shape in records}
    if list(codes.values()) != list(range(len(records))):
        raise ValueError(f"Peak shapes need distinct names, and codes that count up from 0: {codes}")
    return tuple(records)


def chain(name: str, modules: Sequence[ModuleType]) -> Callable[..., Any]:
    """An if-else over each module's kernel of this name.

    Closed over, the kernels are resolved when compiling. As arguments they would defeat the cache.
    """
    module, *others = modules
    if not others:
        return getattr(module, name)
    codes = tuple(shape.code for shape in module.SHAPES)
    matching, otherwise = getattr(module, name), chain(name, others)

    def branch(shape: int, *arguments: Any) -> Any:
        if shape in codes:
            return matching(shape, *arguments)
        return otherwise(shape, *arguments)

    # Machine code is linked by name, and that of two branches may come from different processes' caches.
    branch.__name__, branch.__qualname__ = name, f"{name}_from_{codes[0]}"
    return inlined(branch)


MODULES = sorted(
    (
        importlib.import_module(f"{shapes.__name__}.{found.name}")
        for found in pkgutil.iter_modules(shapes.__path__)
    ),
    key=lambda module: module.SHAPES[0].code,
)
SHAPES = list_shapes(MODULES)

add = chain("add", MODULES)
differentiate = chain("differentiate", MODULES)
area = chain("area", MODULES)
reach = chain("reach", MODULES)
extent = chain("extent", MODULES)
