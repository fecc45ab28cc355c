"""Unsaved work, kept where the next start will find it if this program dies."""

import contextlib
import datetime
import json
import shutil
import uuid
from dataclasses import dataclass
from pathlib import Path

import platformdirs

from msevo_core.batch import Task
from msevo_core.data import Run
from msevo_core.errors import MsevoError
from msevo_core.files import Stamp, cause, replacing, stamp_of
from msevo_core.project import run_files, storage
from msevo_core.project.locks import Lock
from msevo_core.workflow.project import Project

_NEEDED = "runs.txt"


@dataclass(frozen=True)
class Origin:
    """The file that the work was last saved to, as it was then."""

    path: Path
    stamp: Stamp


def _root() -> Path:
    return platformdirs.user_state_path("msevo", appauthor=False) / "recovery"


class Recovery:
    """One window's own folder. It also takes the points of large runs that are not yet saved."""

    def __init__(self, folder: Path | None = None) -> None:
        self.folder = folder or _root() / uuid.uuid4().hex
        self._work, self._origin = self.folder / "unsaved.msevo", self.folder / "origin.json"
        self._lock = Lock(self.folder.with_suffix(".lock"))
        if folder is None:
            # Locked before it exists, or another window might take it for abandoned.
            with contextlib.suppress(OSError):
                self.folder.parent.mkdir(parents=True, exist_ok=True)
                self._lock.take()
                self.folder.mkdir()

    @classmethod
    def abandoned(cls) -> list["Recovery"]:
        """Those with a dead program's work, newest first. Each is ours until released or discarded."""
        found = []
        for folder in filter(Path.is_dir, _root().glob("*")):
            recovery = cls(folder)
            if not recovery._lock.take():
                continue
            if recovery._work.exists():
                found.append(recovery)
            else:
                recovery.discard()
        return sorted(found, key=lambda recovery: recovery.time, reverse=True)

    @property
    def time(self) -> datetime.datetime:
        return datetime.datetime.fromtimestamp(self._work.stat().st_mtime)

    @property
    def origin(self) -> Origin | None:
        try:
            path, size, changed = json.loads(self._origin.read_text(encoding="ascii"))
        except (OSError, ValueError):
            return None
        return Origin(Path(path), (size, changed))

    def keep(self, project: Project, origin: Origin | None, task: Task | None = None) -> None:
        task = task or Task()
        try:
            links = {key: self._link_to(item.run, task) for key, item in project.runs.items()}
            with replacing(self._work) as temporary:
                storage.write(project, temporary, links, task)
            self._origin.write_text(
                json.dumps([str(origin.path), *(origin.stamp or (0, 0))] if origin else []), encoding="ascii"
            )
        except (MsevoError, OSError) as error:
            fault = error if isinstance(error, OSError) else error.__cause__
            why = cause(fault) if isinstance(fault, OSError) else "of a fault"
            raise MsevoError(
                f"Unsaved work cannot be kept safe in {self.folder.parent}, because {why}; save it soon."
            ) from error

    def forget(self) -> None:
        """The work is saved, or given up."""
        with contextlib.suppress(OSError):
            self._work.unlink()

    def drop_saved(self, project: Project) -> None:
        """The files of imported runs that are now read from the project's own."""
        for item in project.runs.values():
            if (points := item.run.points).place is not None:
                for place in points.copies.places[1:]:
                    if place.path.parent == self.folder:
                        with contextlib.suppress(OSError):
                            place.path.unlink()

    def note_runs(self, project: Project, *, afresh: bool = False) -> None:
        """Tell other programs that this window, or its Undo, may need these runs' files."""
        names = "".join(f"{run_files.name_of(item.run)}\n" for item in project.runs.values())
        path = self.folder / _NEEDED
        with contextlib.suppress(OSError), path.open("w" if afresh else "a", encoding="utf-8") as file:
            file.write(names)

    @staticmethod
    def needed_files(apart_from: "Recovery | None" = None) -> set[str]:
        """The names of the run files that this user's windows, or their unsaved work, may need."""
        names = set[str]()
        for folder in _root().glob("*"):
            if apart_from is None or folder != apart_from.folder:
                with contextlib.suppress(OSError):
                    names.update((folder / _NEEDED).read_text(encoding="utf-8").splitlines())
        return names

    def load(self) -> Project:
        return storage.read(self._work, trusted=True)

    def release(self) -> None:
        """Leave it for another start."""
        self._lock.release()

    def discard(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)
        self._lock.release()

    def _link_to(self, run: Run, task: Task) -> storage.Link:
        place = run.points.place or run_files.keep(run, self.folder, task)
        is_sound = run.points.copies.known_fault(place) == ""
        return storage.Link(place, stamp_of(place.path) if is_sound else None)
