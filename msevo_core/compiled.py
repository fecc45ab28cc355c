"""The decorators behind every numba kernel."""

import functools
import hashlib
import inspect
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
    root = Path(chosen) if chosen else platformdirs.user_cache_path("msevo", appauthor=False) / "kernels"
    numba.config.CACHE_DIR = str(root / _digest(Path(inspect.getfile(function)).parent))
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    finally:
        numba.config.CACHE_DIR = chosen


def inlined(function: Function) -> Function:
    """A helper that only kernels call, and that needs no cache of its own."""
    return numba.njit(**_OPTIONS)(function)


@functools.cache
def _digest(folder: Path) -> str:
    # numba watches only a kernel's own file, and would go on running a changed helper's old code.
    # Kernels call helpers in their own folder only, so its content names the cache.
    sources = (path.read_bytes() for path in [Path(__file__), *sorted(folder.glob("*.py"))])
    return hashlib.sha256(b"".join(sources)).hexdigest()[:12]
