"""HDF5 files, through Python's own file objects.

That way HDF5 takes no lock of its own, and never sees a failed write, from which it cannot recover cleanly.
"""

import contextlib
import errno
import io
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeGuard

import h5py
import numpy as np

SIGNATURE = b"\x89HDF\r\n\x1a\n"
FAULTS = (OSError, KeyError, ValueError, TypeError, RuntimeError, OverflowError, IndexError)
"""What h5py raises for a damaged file."""

# From this version on, all of a file's own structure has checksums.
_VERSION = ("v110", "v110")


class _Forgiving(io.FileIO):
    """Remembers the first failed write, and from then on only pretends to write."""

    failure: OSError | None = None

    def write(self, content: Any) -> int:
        rest = whole = memoryview(content).cast("B")
        while rest and self.failure is None:
            with self._remembering():
                rest = rest[super().write(rest) :]
        return len(whole)

    def truncate(self, size: int | None = None) -> int:
        with self._remembering():
            super().truncate(size)
        return size or 0

    @contextlib.contextmanager
    def _remembering(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self.failure = self.failure or error


@dataclass(frozen=True)
class Output:
    file: h5py.File
    _raw: _Forgiving

    def check(self) -> None:
        """Raise the failure of an earlier write, if there was one."""
        if self._raw.failure is not None:
            raise self._raw.failure


@contextlib.contextmanager
def writing(path: Path) -> Iterator[Output]:
    with _Forgiving(path, "w+") as raw:
        try:
            with h5py.File(raw, "w", libver=_VERSION) as file:
                yield Output(file, raw)
        finally:
            if raw.failure is not None:
                raise raw.failure


@contextlib.contextmanager
def reading(path: Path) -> Iterator[h5py.File]:
    with path.open("rb") as raw, h5py.File(raw, "r") as file:
        yield file


def is_passing(error: BaseException) -> TypeGuard[OSError]:
    """Whether the system would not let the file be read just now, which says nothing about its content."""
    return isinstance(error, OSError) and bool(error.errno) and error.errno != errno.EINVAL


def add_arrays(group: h5py.Group, arrays: Mapping[str, np.ndarray]) -> None:
    for name, array in arrays.items():
        group.create_dataset(name, data=array, fletcher32=array.size > 0)


def beside(file: Path, link: str) -> Path:
    """Where a link leads. Only a file in a folder beside this one can be meant, whatever the link says."""
    *_, folder, name = ["", "", *re.split(r"[/\\:]", link)]
    return file.parent / ("" if folder == ".." else folder) / name
