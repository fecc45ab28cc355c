"""The decorators behind every numba kernel, and where their machine code is kept."""

import contextlib
import functools
import hashlib
import os
import platform
import shutil
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, Self, TypeVar

import numba
import platformdirs

Function = TypeVar("Function", bound=Callable[..., Any])

SHIPPED = Path(__file__).parent / "machine_code"
"""Only the built program has this folder: a copy of the cache, compiled for `COMMON_PROCESSOR`."""
COMMON_PROCESSOR = "x86-64-v3"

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


class Locator:
    """Tells numba where a kernel is cached. Unlike its own locators, it does not mind where msevo lies."""

    def __init__(self, folder: Path, line: int, source: str) -> None:
        self._folder, self._line, self._py_file = folder, line, source

    @classmethod
    def from_function(cls, function: Any, source: str) -> Self | None:
        # In the built program `source` is relative, and would be looked for in the user's working folder.
        folder = _folder_for(_kernels_folder(Path(function.__globals__["__file__"])))
        return None if folder is None else cls(folder, function.__code__.co_firstlineno, source)

    def ensure_cache_path(self) -> None:
        self._folder.mkdir(parents=True, exist_ok=True)

    def get_cache_path(self) -> str:
        return str(self._folder)

    def get_source_stamp(self) -> str:
        return self._folder.name

    def get_disambiguator(self) -> str:
        return str(self._line)


def kernel(function: Function) -> Function:
    """Compile on first use and keep the machine code on disk."""
    chosen = numba.config.CACHE_LOCATOR_CLASSES
    numba.config.CACHE_LOCATOR_CLASSES = f"{__name__}.Locator,InTreeCacheLocator,UserWideCacheLocator"
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    finally:
        numba.config.CACHE_LOCATOR_CLASSES = chosen


def inlined(function: Function) -> Function:
    """A helper that only kernels call, and that needs no cache of its own."""
    return numba.njit(**_OPTIONS)(function)


def expanded(function: Function) -> Function:
    """Such a helper that is written out in its caller, so that what it calls is not optimised once more.

    Each round of optimisation takes time, and under fast-math may change the rounding.
    """
    return numba.njit(inline="always", **_OPTIONS)(function)


def borrowing(function: Function) -> Function:
    """Such a helper that makes no array. It is spared counting references to tuples of arrays."""
    return numba.njit(_nrt=False, **_OPTIONS)(function)


def is_shipped() -> bool:
    """True if the program has brought machine code that suits this processor."""
    return numba.config.CPU_NAME == COMMON_PROCESSOR and SHIPPED.is_dir()


def stamp() -> Path:
    """A file for saying that every kernel is cached. Its name changes with all that would outdate one."""
    digests = [_digest(folder) for folder in sorted(Path(__file__).parent.glob("*/kernels"))]
    return _cache() / f"compiled-{hashlib.sha256(repr((digests, platform.node())).encode()).hexdigest()[:12]}"


def _kernels_folder(source: Path) -> Path:
    """Kernels in a subfolder, such as the peak shapes, are cached with those that call them."""
    return source.parent.parent if source.parent.parent.name == "kernels" else source.parent


def _cache() -> Path:
    return Path(numba.config.CACHE_DIR or platformdirs.user_cache_path("msevo", appauthor=False) / "kernels")


@functools.cache
def _folder_for(sources: Path) -> Path | None:
    """None if it cannot be written to."""
    folder = _cache() / _digest(sources)
    if is_shipped() and not folder.exists():
        _copy_whole(SHIPPED / folder.name, folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return None
    return folder if os.access(folder, os.W_OK) else None


def _copy_whole(source: Path, target: Path) -> None:
    """Another process may be doing the same. If both fail, the kernels are compiled."""
    with contextlib.suppress(OSError):
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=target.parent) as scratch:
            (copy := Path(scratch) / target.name).mkdir()
            for file in source.iterdir():
                shutil.copyfile(file, copy / file.name)
            copy.rename(target)


@functools.cache
def _digest(folder: Path) -> str:
    # numba watches only a kernel's own file, and would go on running a changed helper's old code.
    # Kernels call helpers in their own folder and its subfolders only, so its content names the cache.
    sources = (path.read_bytes() for path in [Path(__file__), *sorted(folder.rglob("*.py"))])
    compiler = repr((numba.__version__, sys.version, numba.config.CPU_NAME)).encode()
    return hashlib.sha256(b"".join(sources) + compiler).hexdigest()[:12]
