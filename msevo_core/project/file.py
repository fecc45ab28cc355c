"""Opening and saving a project, so that no one's work is overwritten."""

from pathlib import Path
from typing import Self

from msevo_core import hdf5
from msevo_core.errors import MsevoError
from msevo_core.files import StrPath, clear_temporaries, read_bytes, replacing
from msevo_core.project import storage
from msevo_core.project.locks import Lock
from msevo_core.project.model import Project

Stamp = tuple[int, int] | None


class ProjectInUse(MsevoError):
    """Another program has the project open."""


class ProjectFile:
    """The sole right to save a project, until it is closed. Reading needs none."""

    def __init__(self, path: StrPath) -> None:
        self.path = Path(path).resolve()
        self._lock = Lock(self.path.with_name(f".{self.path.name}.lock"))
        if not self._lock.take():
            raise ProjectInUse(
                f"{self.path.name} is open in another msevo; close it there, or save under another name."
            )
        clear_temporaries(self.path)
        self.stamp = stamp_of(self.path)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def load(self) -> Project:
        self.stamp = stamp_of(self.path)
        return storage.read(self.path)

    def save(self, project: Project) -> None:
        """The old file stays whole until the new one is."""
        with replacing(self.path) as temporary:
            storage.write(project, temporary)
            # A lock does not reach through a synchronised folder, nor outlast a lost connection.
            if stamp_of(self.path) not in (self.stamp, None):
                raise MsevoError(
                    f"{self.path.name} was changed by another program; save under another name, to keep both."
                )
        self.stamp = stamp_of(self.path)

    def close(self) -> None:
        self._lock.release()


def stamp_of(path: Path) -> Stamp:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns


def is_project(path: StrPath) -> bool:
    file = Path(path)
    if not file.is_file():
        return False
    return file.suffix.lower() == storage.SUFFIX or (
        file.suffix.lower() != ".cdf" and read_bytes(file, len(hdf5.SIGNATURE)) == hdf5.SIGNATURE
    )


def load_project(path: StrPath) -> Project:
    """The points of large runs stay in the file, and are read when wanted."""
    return storage.read(Path(path))


def save_project(project: Project, path: StrPath) -> None:
    with ProjectFile(path) as file:
        file.save(project)
