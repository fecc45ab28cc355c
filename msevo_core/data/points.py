"""The points of all a run's spectra, end to end: in memory if they are few, and otherwise in an HDF5 file."""

import contextlib
import hashlib
import tempfile
import uuid
import weakref
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any, Self

import h5py
import numpy as np

from msevo_core import hdf5
from msevo_core.arrays import Floats
from msevo_core.data.copies import (
    COLUMNS,
    SLAB,
    Copies,
    Place,
    PointColumn,
    add_to_digest,
    digest_of_slabs,
    slabs_of,
)
from msevo_core.errors import ItemFault, MsevoError
from msevo_core.files import cause, stamp_of

_MOST_IN_MEMORY = 1 << 18
_CHUNK = 1 << 14


class Points:
    """No file is held open between reads, so a project can be saved over the file that its runs are in."""

    def __init__(
        self,
        size: int,
        arrays: tuple[Floats, Floats] | None = None,
        copies: Copies | None = None,
        lost: str = "",
    ) -> None:
        self.size, self._arrays, self._copies = size, arrays, copies
        self.lost = lost
        """What was wrong with their file, if they could not be read when their project was opened."""

    @property
    def copies(self) -> Copies:
        if self._copies is None:
            self._copies = Copies(digest_of_slabs(self.slabs()))
        return self._copies

    @property
    def fingerprint(self) -> str:
        return self.copies.digest

    @property
    def place(self) -> Place | None:
        """Where they are read from, unless they are in memory."""
        return self._copies.places[0] if self._arrays is None and self._copies else None

    @property
    def missing(self) -> str:
        """What is wrong with their file, if no copy of them is left. Quick while all seems well."""
        if self.lost or (place := self.place) is None:
            return self.lost
        fault = self.copies.known_fault(place)
        return fault if fault and self.copies.find() is None else ""

    @contextlib.contextmanager
    def opened(self) -> Iterator[tuple[PointColumn, PointColumn]]:
        if self._arrays is not None:
            yield self._arrays
            return
        if (place := self.place) is None:
            raise MsevoError("This run was only summarised, so its points cannot be read.")
        try:
            for place in self.copies.sound():
                with place.opened() as group:
                    # Asked again now that it is open, as a save may just have replaced it.
                    if self.copies.known_fault(place) == "":
                        self.copies.add(place)
                        yield group[COLUMNS[0]], group[COLUMNS[1]]
                        return
        except hdf5.FAULTS as error:
            if not hdf5.is_passing(error):
                self.copies.distrust(place)
            why = cause(error) if hdf5.is_passing(error) else "it is damaged; import the run again"
            raise ItemFault(f"The spectra in {place.label} cannot be read: {why}.") from error
        place = self.copies.places[0]
        raise ItemFault(
            f"The spectra in {place.label} are missing, as that file {self.copies.fault(place)}; put it "
            "back, or import the run again."
        )

    def check(self) -> None:
        """Read them all again, so that damage which left a file's size and time alone is known too."""
        if self.place is not None:
            self.copies.forget_checks()
            self.copies.find()

    def slabs(self) -> Iterator[tuple[Floats, Floats]]:
        with self.opened() as columns:
            yield from slabs_of(columns, self.size)

    def load(self) -> None:
        """From now on they depend on no file."""
        self._arrays = self._whole()

    def in_memory(self) -> "Points":
        """For another machine, which cannot open our files."""
        return self if self.place is None else Points(self.size, self._whole())

    def copy_into(self, group: h5py.Group, file: hdf5.Output, progress: Callable[[float], object]) -> None:
        create_columns(group, self.size)
        for number, (mz, intensity) in enumerate(self.slabs()):
            progress(number * SLAB / self.size)
            append_to(group, mz, intensity)
            file.check()

    def _whole(self) -> tuple[Floats, Floats]:
        with self.opened() as (mz, intensity):
            return mz[:], intensity[:]


def create_columns(group: h5py.Group, expected: int) -> None:
    for name in COLUMNS:
        chunk = min(max(expected, 1), _CHUNK)
        group.create_dataset(name, (0,), np.float64, maxshape=(None,), chunks=(chunk,), fletcher32=True)


def append_to(group: h5py.Group, *columns: Floats) -> None:
    for name, values in zip(COLUMNS, columns, strict=True):
        dataset = group[name]
        dataset.resize((len(dataset) + values.size,))
        dataset[len(dataset) - values.size :] = values


def add_index(file: h5py.File, index: Mapping[str, np.ndarray], source_name: str) -> None:
    """This makes a file of points a run file. The name tells a user whose it is, once no project does."""
    hdf5.add_arrays(file, index)
    file.attrs["source"] = np.bytes_(source_name.encode(errors="replace"))


class PointWriter:
    """Spills into `folder`, whose owner clears it, or else to a file that lasts as long as the points."""

    points: Points

    def __init__(self, folder: Path | None, source_name: str) -> None:
        self._folder, self._source_name = folder, source_name
        self._path = (folder or Path(tempfile.gettempdir())) / f"msevo-{uuid.uuid4().hex}.h5"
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
                    add_index(self._output.file, self.index, self._source_name)
            finished = kind is None
        finally:
            if not finished:
                _remove(self._path)
        if self._output is None:
            self.points = Points(self._size, self._joined())
            return
        copies = Copies(self._digest.hexdigest(), place := Place(self._path))
        copies.vouch_for(place, stamp_of(self._path))
        self.points = Points(self._size, copies=copies)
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
        add_to_digest(self._digest, slab)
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
