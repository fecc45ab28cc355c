"""The points of all a run's spectra, end to end: in memory if they are few, and otherwise in an HDF5 file."""

import contextlib
import hashlib
import tempfile
import uuid
import weakref
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple, Protocol, Self

import h5py
import numpy as np

from msevo_core import hdf5
from msevo_core.arrays import Floats
from msevo_core.errors import ItemFault, MsevoError
from msevo_core.files import cause

COLUMNS = ("mz", "intensity")
SLAB = 1 << 20
"""How many points are read or written at once. It bounds the memory that any run takes."""

SPILL_PATTERN = "msevo-*.h5"
_MOST_IN_MEMORY = 1 << 18
_CHUNK = 1 << 14


class Column(Protocol):
    def __getitem__(self, part: slice, /) -> Floats: ...


class Place(NamedTuple):
    """A group that holds a run."""

    path: Path
    group: str = "/"

    @contextlib.contextmanager
    def opened(self) -> Iterator[h5py.Group]:
        with hdf5.reading(self.path) as file:
            link = file[self.group].get(COLUMNS[0], getlink=True)
            if not isinstance(link, h5py.ExternalLink):
                yield file[self.group]
                return
        # The project has been saved since, and has moved the run to a file of its own.
        with hdf5.reading(hdf5.beside(self.path, link.filename)) as file:
            yield file


class Points:
    """No file is held open between reads, so a project can be saved over the file that its runs are in."""

    def __init__(
        self,
        size: int,
        arrays: tuple[Floats, Floats] | None = None,
        *,
        place: Place | None = None,
        digest: str | None = None,
        lost: bool = False,
    ) -> None:
        self.size, self._arrays, self.place = size, arrays, place
        self.known_digest, self.lost = digest, lost
        """`lost` points could not be read when their project was opened, or when they were checked."""

    @property
    def missing(self) -> bool:
        return self.lost or (self.place is not None and not self.place.path.is_file())

    @property
    def own_file(self) -> Path | None:
        """The file that holds them, if it holds no more than their run."""
        return self.place.path if self.place and self.place.group == "/" else None

    @property
    def fingerprint(self) -> str:
        if self.known_digest is None:
            digest = hashlib.sha256()
            for slab in self.slabs():
                _add_slab(digest, slab)
            self.known_digest = digest.hexdigest()
        return self.known_digest

    @contextlib.contextmanager
    def opened(self) -> Iterator[tuple[Column, Column]]:
        if self._arrays is not None:
            yield self._arrays
            return
        if (place := self.place) is None:
            raise MsevoError("This run was only summarised, so its points cannot be read.")
        try:
            with place.opened() as group:
                mz, intensity = (group[name] for name in COLUMNS)
                if not len(mz) == len(intensity) == self.size:
                    raise KeyError(place.group)
                yield mz, intensity
        except hdf5.FAULTS as error:
            why = "it is damaged or has been replaced; import the run again"
            if isinstance(error, OSError) and error.errno:
                why = cause(error)
            name = f"{place.path.parent.name}/{place.path.name}" if self.own_file else place.path.name
            raise ItemFault(f"The spectra in {name} cannot be read: {why}.") from error

    def check(self) -> None:
        """Read them all, which tests their checksums. If that fails, they are lost."""
        try:
            for _ in self.slabs():
                pass
        except MsevoError:
            self.lost = True

    def slabs(self) -> Iterator[tuple[Floats, Floats]]:
        with self.opened() as (mz, intensity):
            for start in range(0, self.size, SLAB):
                yield mz[start : start + SLAB], intensity[start : start + SLAB]

    def move_to(self, place: Place) -> None:
        """They have been copied there, and are read from there from now on. Those in memory stay there."""
        if self.place is not None:
            self.place = place

    def in_memory(self) -> "Points":
        """For another machine, which cannot open our files."""
        if self.place is None:
            return self
        with self.opened() as (mz, intensity):
            return Points(self.size, (mz[:], intensity[:]))

    def copy_into(self, group: h5py.Group, file: hdf5.Output, progress: Callable[[float], object]) -> None:
        create_columns(group, self.size)
        for number, (mz, intensity) in enumerate(self.slabs()):
            progress(number * SLAB / self.size)
            append_to(group, mz, intensity)
            file.check()


def _add_slab(digest: Any, slab: Sequence[Floats]) -> None:
    for column in slab:
        digest.update(np.ascontiguousarray(column).data)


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
        self._path = (folder or Path(tempfile.gettempdir())) / SPILL_PATTERN.replace("*", uuid.uuid4().hex)
        self._pending: list[tuple[Floats, Floats]] = []
        self.index: Mapping[str, np.ndarray] = {}
        """Goes into the file too, which can then serve a project as it is."""
        self._size = self._written = 0
        self._output: hdf5.Output | None = None
        self._stack = contextlib.ExitStack()
        self._digest = hashlib.sha256()
        self._storing: Future[None] | None = None

    def __enter__(self) -> Self:
        return self

    def add(self, mz: Floats, intensity: Floats) -> None:
        self._pending.append((mz, intensity))
        self._size += mz.size
        while self._size - self._written >= SLAB:
            self._spill()

    def __exit__(self, kind: type[BaseException] | None, *_: Any) -> None:
        finished = False
        try:
            with self._explained(), self._stack:
                if kind is None and self._size > _MOST_IN_MEMORY:
                    self._spill()
                    self._await_storing()
                    assert self._output is not None
                    hdf5.add_arrays(self._output.file, self.index)
            finished = kind is None
        finally:
            if not finished:
                _remove(self._path)
        if self._output is None:
            self.points = Points(self._size, self._joined())
            return
        self.points = Points(self._size, place=Place(self._path), digest=self._digest.hexdigest())
        if self._folder is None:
            weakref.finalize(self.points, _remove, self._path)

    def _joined(self) -> tuple[Floats, Floats]:
        mz, intensity = (np.concatenate([np.zeros(0), *(pair[k] for pair in self._pending)]) for k in (0, 1))
        mz.flags.writeable = intensity.flags.writeable = False
        return mz, intensity

    def _spill(self) -> None:
        """One slab, which another thread stores while the reader goes on to the next."""
        mz, intensity = self._joined()
        slab, self._pending = (mz[:SLAB], intensity[:SLAB]), [(mz[SLAB:], intensity[SLAB:])]
        with self._explained():
            if self._output is None:
                self._path.parent.mkdir(exist_ok=True)
                self._output = self._stack.enter_context(hdf5.writing(self._path))
                create_columns(self._output.file, SLAB)
                # Entered last, so that the thread has ended before the file is closed.
                self._thread = self._stack.enter_context(ThreadPoolExecutor(1))
            self._await_storing()
        self._storing = self._thread.submit(self._store, self._output, slab)
        self._written += slab[0].size

    def _store(self, output: hdf5.Output, slab: tuple[Floats, Floats]) -> None:
        _add_slab(self._digest, slab)
        append_to(output.file, *slab)
        output.check()

    def _await_storing(self) -> None:
        if self._storing is not None:
            self._storing.result()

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
