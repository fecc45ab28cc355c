"""The decorators behind every numba kernel."""

import functools
import hashlib
import inspect
import platform
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
import platformdirs

Function = TypeVar("Function", bound=Callable[..., Any])

# All of fast-math that vectorising needs, without the flags that assume NaN and infinity away.
_FAST_MATH = {"contract", "reassoc", "arcp", "nsz"}
# Inlined, so that loops vectorise and results repeat: a kernel that is called exists in several copies,
# which round differently, and which one runs would depend on whether it was compiled or loaded.
_OPTIONS = {
    "fastmath": _FAST_MATH,
    "error_model": "numpy",
    "nogil": True,
    "forceinline": True,
    "no_cfunc_wrapper": True,
}


def kernel(function: Function) -> Function:
    """Compile on first use and keep the machine code on disk."""
    chosen = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(_cache() / _digest(Path(inspect.getfile(function)).parent))
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    finally:
        numba.config.CACHE_DIR = chosen


def inlined(function: Function) -> Function:
    """A helper that only kernels call, and that needs no cache of its own."""
    return numba.njit(**_OPTIONS)(function)


def stamp() -> Path:
    """A file for saying that every kernel is cached. Its name changes with all that would outdate one."""
    package = Path(__file__).parent
    program = Path(sys.executable).stat() if getattr(sys, "frozen", False) else None
    facts = (
        [_digest(each) for each in sorted(package.glob("*/kernels"))],
        [each.stat().st_mtime for each in sorted(package.glob("*/kernels/*.py"))],
        program and (program.st_mtime, program.st_size),
        (str(package), numba.__version__, sys.version, platform.node()),
    )
    return _cache() / f"compiled-{hashlib.sha256(repr(facts).encode()).hexdigest()[:12]}"


def _cache() -> Path:
    return Path(numba.config.CACHE_DIR or platformdirs.user_cache_path("msevo", appauthor=False) / "kernels")


@functools.cache
def _digest(folder: Path) -> str:
    # numba watches only a kernel's own file, and would go on running a changed helper's old code.
    # Kernels call helpers in their own folder only, so its content names the cache.
    sources = (path.read_bytes() for path in [Path(__file__), *sorted(folder.glob("*.py"))])
    return hashlib.sha256(b"".join(sources)).hexdigest()[:12]
