"""Where a run's points lie on the disk.

People rename, move and replace files while a project is open, so a path proves nothing. A file is believed
only while it has the size and time that it had when it was written, or when its digest was last checked.
"""

import contextlib
import hashlib
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import h5py
import numpy as np

from msevo_core import hdf5
from msevo_core.arrays import Floats
from msevo_core.files import Stamp, files_in, stamp_of

COLUMNS = ("mz", "intensity")
SLAB = 1 << 20
"""How many points are read or written at once. It bounds the memory that any run takes."""

PROJECT_SUFFIX, RUN_FOLDER_SUFFIX = ".msevo", ".runs"
ABSENT, UNREADABLE, OTHER_DATA = "is not there", "could not be read", "holds other data"


class PointColumn(Protocol):
    def __getitem__(self, part: slice, /) -> Floats: ...


class Place(NamedTuple):
    """A run file, or a group of a project file."""

    path: Path
    group: str = "/"

    @property
    def is_run_file(self) -> bool:
        return self.group == "/"

    @property
    def label(self) -> str:
        return f"{self.path.parent.name}/{self.path.name}" if self.is_run_file else self.path.name

    @contextlib.contextmanager
    def opened(self) -> Iterator[h5py.Group]:
        with hdf5.reading(self.path) as file:
            if isinstance(file[self.group].get(COLUMNS[0], getlink=True), h5py.ExternalLink):
                raise KeyError(self.group)
            yield file[self.group]


def slabs_of(columns: Sequence[PointColumn], size: int) -> Iterator[tuple[Floats, Floats]]:
    mz, intensity = columns
    for start in range(0, size, SLAB):
        yield mz[start : start + SLAB], intensity[start : start + SLAB]


def add_to_digest(digest: Any, slab: Sequence[Floats]) -> None:
    for column in slab:
        digest.update(np.ascontiguousarray(column).data)


def digest_of_slabs(slabs: Iterable[Sequence[Floats]]) -> str:
    digest = hashlib.sha256()
    for slab in slabs:
        add_to_digest(digest, slab)
    return digest.hexdigest()


def digest_in(group: h5py.Group) -> str:
    return digest_of_slabs(slabs_of([group[name] for name in COLUMNS], len(group[COLUMNS[0]])))


class Copies:
    """The places that may hold the points with this digest. The first that does is the one to read."""

    def __init__(self, digest: str, *places: Place, file_name: str = "") -> None:
        self.digest, self.places = digest, list(places)
        self.file_name = file_name
        """What their run file is called, in whichever folder of runs."""
        self._faults: dict[tuple[str, Stamp], str] = {}
        """By group and stamp, which a file keeps when it is renamed. Empty for a sound copy."""

    def add(self, place: Place, *, first: bool = True) -> None:
        if first or place not in self.places:
            others = [other for other in self.places if other != place]
            self.places = [place, *others] if first else [*others, place]

    def vouch_for(self, place: Place, stamp: Stamp) -> None:
        self._faults[place.group, stamp] = ""

    def distrust(self, place: Place) -> None:
        self._faults[place.group, stamp_of(place.path)] = UNREADABLE

    def forget_checks(self) -> None:
        self._faults = {}

    def known_fault(self, place: Place) -> str | None:
        """None if the file would have to be read to tell."""
        stamp = stamp_of(place.path)
        return ABSENT if stamp is None else self._faults.get((place.group, stamp))

    def fault(self, place: Place) -> str:
        """Why the points cannot be read from there; empty if they can."""
        if (fault := self.known_fault(place)) is not None:
            return fault
        stamp = stamp_of(place.path)
        try:
            with place.opened() as group:
                fault = "" if digest_in(group) == self.digest else OTHER_DATA
        except hdf5.FAULTS as error:
            if hdf5.is_passing(error):
                return UNREADABLE
            fault = UNREADABLE
        self._faults[place.group, stamp] = fault
        return fault

    def sound(self) -> Iterator[Place]:
        return (place for place in self._candidates() if not self.fault(place))

    def find(self) -> Place | None:
        if (place := next(self.sound(), None)) is not None:
            self.add(place)
        return place

    def _candidates(self) -> Iterator[Place]:
        """Then their neighbours, as a project may have been renamed, or saved anew by another window."""
        yield from (known := self.places)
        folders = (place.path.parent.parent if place.is_run_file else place.path.parent for place in known)
        groups = {place.group for place in known if not place.is_run_file}
        for folder in dict.fromkeys(folders):
            for path in files_in(folder):
                if path.suffix != RUN_FOLDER_SUFFIX:
                    stamp, is_project = stamp_of(path), PROJECT_SUFFIX in path.name.lower()
                    yield from (
                        Place(path, group) for group in groups if is_project or (group, stamp) in self._faults
                    )
                elif self.file_name:
                    yield Place(path / self.file_name)
