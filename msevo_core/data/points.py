"""The points of all a run's spectra, end to end: in memory if they are few, and otherwise in an HDF5 file."""

import contextlib
import tempfile
import uuid
import weakref
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Protocol, Self

import h5py
import numpy as np

from msevo_core import hdf5
from msevo_core.arrays import Floats
from msevo_core.errors import MsevoError
from msevo_core.files import cause

COLUMNS = ("mz", "intensity")
SLAB = 1 << 20
"""How many points are read or written at once. It bounds the memory that any run takes."""

MOST_IN_MEMORY = 1 << 18
_CHUNK = 1 << 14


class Column(Protocol):
    def __getitem__(self, part: slice, /) -> Floats: ...


class Points:
    """No file is held open between reads, so a project can be saved over the file that its runs are in."""

    def __init__(
        self,
        size: int,
        arrays: tuple[Floats, Floats] | None = None,
        path: Path | None = None,
        group: str = "/",
    ) -> None:
        self.size, self._arrays = size, arrays
        self.place: tuple[Path, str] | None = None if path is None else (path, group)

    @contextlib.contextmanager
    def opened(self) -> Iterator[tuple[Column, Column]]:
        if self._arrays is not None:
            yield self._arrays
            return
        if self.place is None:
            raise MsevoError("This run was only summarised, so its points cannot be read.")
        path, group = self.place
        try:
            with hdf5.reading(path) as file:
                mz, intensity = (file[group][name] for name in COLUMNS)
                if not len(mz) == len(intensity) == self.size:
                    raise KeyError(group)
                yield mz, intensity
        except hdf5.FAULTS as error:
            why = (
                cause(error)
                if isinstance(error, OSError) and error.errno
                else "it is damaged or has been replaced"
            )
            raise MsevoError(f"The spectra in {path.name} cannot be read: {why}.") from error

    def slabs(self) -> Iterator[tuple[Floats, Floats]]:
        with self.opened() as (mz, intensity):
            for start in range(0, self.size, SLAB):
                yield mz[start : start + SLAB], intensity[start : start + SLAB]

    def in_memory(self) -> "Points":
        """For another machine, which cannot open our files."""
        if self.place is None:
            return self
        with self.opened() as (mz, intensity):
            return Points(self.size, (mz[:], intensity[:]))

    def copy_into(self, group: h5py.Group, file: hdf5.Output) -> None:
        create_columns(group, self.size)
        for mz, intensity in self.slabs():
            append_to(group, mz, intensity)
            file.check()

    def move_to(self, folder: Path) -> None:
        """So that they no longer depend on the file that they are in."""
        if self.place is None:
            return
        with PointWriter(folder) as writer:
            for slab in self.slabs():
                writer.add(*slab)
        self._arrays, self.place = writer.points._arrays, writer.points.place


def create_columns(group: h5py.Group, expected: int) -> None:
    for name in COLUMNS:
        chunk = min(max(expected, 1), _CHUNK)
        group.create_dataset(name, (0,), np.float64, maxshape=(None,), chunks=(chunk,), fletcher32=True)


def append_to(group: h5py.Group, *columns: Floats) -> None:
    for name, values in zip(COLUMNS, columns, strict=True):
        dataset = group[name]
        dataset.resize((len(dataset) + values.size,))
        dataset[len(dataset) - values.size :] = values


class PointWriter:
    """Spills into `folder`, whose owner clears it, or else to a file that lasts as long as the points."""

    points: Points

    def __init__(self, folder: Path | None) -> None:
        self._folder = folder
        self._path = (folder or Path(tempfile.gettempdir())) / f"msevo-{uuid.uuid4().hex}.h5"
        self._pending: list[tuple[Floats, Floats]] = []
        self._size = self._written = 0
        self._output: hdf5.Output | None = None
        self._stack = contextlib.ExitStack()

    def __enter__(self) -> Self:
        return self

    def add(self, mz: Floats, intensity: Floats) -> None:
        self._pending.append((mz, intensity))
        self._size += mz.size
        if self._size - self._written >= SLAB:
            self._spill()

    def __exit__(self, kind: type[BaseException] | None, *_: Any) -> None:
        finished = False
        try:
            with self._explained(), self._stack:
                if kind is None and self._size > MOST_IN_MEMORY:
                    self._spill()
            finished = kind is None
        finally:
            if not finished:
                _remove(self._path)
        if self._output is None:
            self.points = Points(self._size, self._joined())
            return
        self.points = Points(self._size, path=self._path)
        if self._folder is None:
            weakref.finalize(self.points, _remove, self._path)

    def _joined(self) -> tuple[Floats, Floats]:
        mz, intensity = (np.concatenate([np.zeros(0), *(pair[k] for pair in self._pending)]) for k in (0, 1))
        mz.flags.writeable = intensity.flags.writeable = False
        return mz, intensity

    def _spill(self) -> None:
        with self._explained():
            if self._output is None:
                self._output = self._stack.enter_context(hdf5.writing(self._path))
                create_columns(self._output.file, SLAB)
            append_to(self._output.file, *self._joined())
            self._output.check()
        self._pending, self._written = [], self._size

    @contextlib.contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise MsevoError(
                f"the spectra cannot be stored in {self._path.parent}, as {cause(error)}."
            ) from error


def _remove(path: Path) -> None:
    with contextlib.suppress(OSError):
        path.unlink()
