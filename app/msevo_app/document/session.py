"""Where a document is kept: its project file, and the copy that would outlive a crash."""

import contextlib
import dataclasses
import functools
import time
from collections.abc import Callable, Mapping
from pathlib import Path

from PySide6.QtCore import QObject, QTimer, Signal

from msevo_app.document.document import Document
from msevo_app.jobs.runner import Job, JobRunner
from msevo_core.batch import Task
from msevo_core.data import Run
from msevo_core.project import Project, ProjectFile, ProjectInUse, load_project
from msevo_core.project.recovery import Origin, Recovery
from msevo_core.readers.projects import stem_of_project

_DELAY_MS = 700
# A large project's copy takes longer, so the next waits this many times as long as the last took.
_REST = 8.0


class ProjectSession(QObject):
    moved = Signal()
    """The document has another file, or none."""
    replacing = Signal()
    failed = Signal(str)

    def __init__(self, document: Document, jobs: JobRunner, parent: QObject) -> None:
        super().__init__(parent)
        self._document, self._jobs = document, jobs
        self.file: ProjectFile | None = None
        self.recovery = Recovery()
        self.copies = JobRunner(self)
        self._copied: Project | None = None
        self._complained = False
        self._timer = QTimer(self, singleShot=True, interval=_DELAY_MS)
        self._timer.timeout.connect(self._copy)
        for signal in (document.changed, document.history.cleanChanged):
            signal.connect(self._schedule)

    @property
    def path(self) -> Path | None:
        return self.file.path if self.file else None

    @property
    def name(self) -> str:
        return stem_of_project(self.file.path) if self.file else ""

    @property
    def pending(self) -> bool:
        return self._timer.isActive() or self.copies.busy

    def claim(self, path: Path) -> ProjectFile:
        """Raises ProjectInUse if another program has it."""
        if self.file is not None and not self.file.path.parent.is_dir():
            self.file.close()  # its lock has moved with its folder, and would now shut us out
        return self.file if self.file is not None and self.file.path == path.resolve() else ProjectFile(path)

    def let_go(self, file: ProjectFile | None) -> None:
        if file is not None and file is not self.file:
            file.close()

    def opening(self, path: Path, file: ProjectFile | None) -> Job:
        return Job(
            f"Opening {path.name}",
            lambda _: file.load() if file else load_project(path),
            lambda project: self.replace(project, file),
        )

    def replace(self, project: Project, file: ProjectFile | None) -> None:
        self.replacing.emit()
        self._start_afresh(Recovery())
        self.recovery.note_runs(project)
        self._use(file)
        self._document.replace(project)

    def restore(self, recovery: Recovery, project: Project) -> None:
        """Saving goes to the work's own file only if that has not changed since."""
        origin, file = recovery.origin, None
        with contextlib.suppress(ProjectInUse):
            file = self.claim(origin.path) if origin else None
        if file is not None and origin is not None and file.stamp != origin.stamp:
            self.let_go(file)
            file = None
        self._start_afresh(recovery)
        recovery.note_runs(project)
        self._use(file)
        self._document.replace(project, saved=False)

    def saving(self, file: ProjectFile, made_folder: Callable[[], None], *, allow_missing: bool) -> Job:
        """The job that saves the project as it now is. Nothing may be edited until it is done."""
        project = self._document.project

        def work(task: Task) -> tuple[Project, bool]:
            found = file.with_runs_found(project, task)
            return found, file.save(found, allow_missing=allow_missing, task=task)

        def done(saved: tuple[Project, bool]) -> None:
            found, has_new_folder = saved
            unedited = self._document.project is project
            if back := {key: item.run for key, item in found.runs.items() if item is not project.runs[key]}:
                self._document.change_throughout(functools.partial(_with_runs, back))
            self._use(file)
            self.recovery.note_runs(found)
            if not self._jobs.busy:
                self.recovery.drop_saved(project)
            self._copied = None
            if unedited:
                self._document.history.setClean()
            self._copy()
            if has_new_folder:
                made_folder()

        return Job(
            f"Saving {file.path.name}",
            work,
            done,
        )

    def forget_history(self) -> None:
        """For when the files of the runs that Undo could bring back are deleted."""
        self._document.forget_history()
        self.recovery.note_runs(self._document.project, afresh=True)

    def close(self) -> None:
        self._timer.stop()
        self.copies.shut_down()
        self.recovery.discard()
        self._use(None)

    def _start_afresh(self, recovery: Recovery) -> None:
        self.copies.shut_down()
        self.recovery.discard()
        self.recovery, self._copied = recovery, None

    def _use(self, file: ProjectFile | None) -> None:
        old, self.file = self.file, file
        if old is not None and old is not file:
            old.close()
        self.moved.emit()

    def _schedule(self) -> None:
        if not self._timer.isActive():
            self._timer.start()

    def _copy(self) -> None:
        project, recovery = self._document.project, self.recovery
        origin = Origin(self.file.path, self.file.stamp) if self.file else None

        def keep(task: Task) -> float:
            started = time.perf_counter()
            recovery.keep(project, origin, task)
            return time.perf_counter() - started

        if self._document.history.isClean():
            self._copied = None
            self.copies.start(Job("Forgetting the copy", lambda _: recovery.forget()))
        elif self.copies.busy:
            self._schedule()
        elif project is not self._copied:
            self._copied = project
            self.copies.start(Job("Keeping a copy", keep, self._kept, self._not_kept))

    def _kept(self, seconds: float) -> None:
        self._complained = False
        self._timer.setInterval(max(_DELAY_MS, int(1e3 * _REST * seconds)))

    def _not_kept(self, sentence: str) -> None:
        self._copied = None
        if not self._complained:
            self._complained = True
            self.failed.emit(sentence)


def _with_runs(runs: Mapping[str, Run], project: Project) -> Project:
    held = (item for key, item in project.runs.items() if key in runs)
    return project.with_items(*(dataclasses.replace(item, run=runs[item.id]) for item in held))
