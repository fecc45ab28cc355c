"""Opening, saving, recovering and exporting."""

import contextlib
import functools
from collections.abc import Sequence
from pathlib import Path

from PySide6.QtCore import QEventLoop, QObject, Qt, QTimer, Signal
from PySide6.QtWidgets import QProgressBar, QProgressDialog, QWidget

from msevo_app.desktop import Button, ask, ask_what_to_open, ask_where_to_save, preferences
from msevo_app.document.session import ProjectSession
from msevo_app.jobs.runner import Job, JobRunner
from msevo_app.report import kinds_of, save_report
from msevo_app.window.importing import Importer
from msevo_app.workspaces.base import Export, Services, Workspace
from msevo_core import MsevoError
from msevo_core.batch import Task
from msevo_core.data.copies import PROJECT_SUFFIX
from msevo_core.example import example_project
from msevo_core.formatting import counted
from msevo_core.project import Project, ProjectFile, ProjectInUse, cleanup, is_project
from msevo_core.project.recovery import Recovery
from msevo_core.project.run_files import notice_of_folder

_PROJECTS = {"msevo project": PROJECT_SUFFIX}
_MOST_LISTED = 10
_RECENT, _MOST_RECENT = "files/recent", 6
_PATIENCE_MS, _STEPS = 300, 1000
_WORTH_ASKING_SECONDS = 20.0
_IN_USE = "{} is open in another msevo, so this is a copy: save your changes under another name."


class Files(QObject):
    failed = Signal(str)
    told = Signal(str)
    remarked = Signal(str)

    def __init__(self, services: Services, window: QWidget) -> None:
        super().__init__(window)
        self._document, self._jobs, self._window = services.document, services.jobs, window
        self.session = ProjectSession(services.document, services.jobs, self)
        self.importer = Importer(services, self.session, window)
        self.busy = False
        """Opening or saving, during which the window must not close."""
        self._runner = JobRunner(self)
        for part in (self.session, self.importer):
            part.failed.connect(self.failed)
        self.session.replacing.connect(services.jobs.shut_down)
        self.importer.told.connect(self.told)
        self.importer.remarked.connect(self.remarked)

    @staticmethod
    def recent() -> list[Path]:
        names = preferences().value(_RECENT, [], type=list)
        return [Path(name) for name in names] if isinstance(names, list) else []

    def new(self) -> None:
        if self.may_close():
            self.session.replace(Project(), None)

    def open_example(self) -> None:
        if self.may_close():
            self._wait_for(
                Job(
                    "Preparing the example",
                    lambda _: example_project(),
                    self._show_example,
                )
            )

    def _show_example(self, example: Project) -> None:
        self.session.replace(example, None)
        self._document.choose(next(iter(example.traces)))

    def ask_to_open(self) -> None:
        self.open(
            ask_what_to_open(
                self._window, "Open Project", f"msevo projects (*{PROJECT_SUFFIX});;All files (*)"
            )
        )

    def open(self, paths: Sequence[Path]) -> None:
        """A project is opened, and everything else is imported into it."""
        projects = [path for path in paths if _looks_like_project(path)]
        if len(projects) > 1:
            self.failed.emit("A window holds one project at a time; open them one by one.")
        elif not projects or (self.may_close() and self._open_project(projects[0])):
            notes = [_IN_USE.format(path.name) for path in projects if self.session.file is None]
            notes += self._document.project.missing if projects else []
            self.importer.start([path for path in paths if path not in projects], notes)

    def offer_recovery(self) -> None:
        """Work left by a crash. Once one is accepted, the rest wait for the next start."""
        restored = False
        for recovery in Recovery.abandoned():
            answer = Button.Cancel if restored else self._ask_to_recover(recovery)
            if answer == Button.Yes:
                restored = self._recover(recovery)
            if answer == Button.Discard:
                recovery.discard()
            elif recovery is not self.session.recovery:
                recovery.release()

    def save(self, *, closing: bool = False) -> bool:
        return (
            self._save_to(self.session.path, closing) if self.session.path else self.save_as(closing=closing)
        )

    def save_as(self, *, closing: bool = False) -> bool:
        path = ask_where_to_save(self._window, "Save Project", self.session.name or "project", _PROJECTS)
        return path is not None and self._save_to(path, closing)

    def save_as_one_file(self) -> None:
        """A copy to send. The window stays with its own file."""
        stem, project = self.session.name or "project", self._document.project
        path = ask_where_to_save(self._window, "Save a Copy as One File", f"{stem} copy", _PROJECTS)
        if path is None:
            return
        if path.resolve() == self.session.path:
            self.failed.emit(f"{path.name} is the open project; give the copy another name.")
            return

        def work(task: Task) -> None:
            with ProjectFile(path) as file:
                file.save(project, one_file=True, task=task)

        self._wait_for(
            Job(f"Saving {path.name}", work, lambda _: self.told.emit(f"Saved {path}")), can_cancel=True
        )

    def clean_up(self) -> None:
        file, recovery, unused = self.session.file, self.session.recovery, list[cleanup.UnusedFile]()
        if file is None or not self._document.history.isClean():
            self.failed.emit("Save the project first, so that it is clear which run files it needs.")
        elif self._wait_for(
            Job("Looking for unused runs", lambda _: cleanup.unused_files(file, recovery), unused.extend)
        ):
            if not unused:
                self.remarked.emit(f"{file.path.name} has no unused run files. {cleanup.WHAT_STAYS}")
            elif self._agrees_to_delete(unused):
                self.session.forget_history()
                if self._wait_for(
                    Job("Deleting unused runs", lambda _: cleanup.delete(file, unused, recovery))
                ):
                    self.told.emit(f"Deleted {counted(len(unused), 'run file')}.")

    def _agrees_to_delete(self, unused: Sequence[cleanup.UnusedFile]) -> bool:
        lines, size = list(map(str, unused)), sum(file.size for file in unused) / 1e6
        more = [f"and {len(lines) - _MOST_LISTED} more"] if len(lines) > _MOST_LISTED else []
        question = (
            f"Delete {counted(len(unused), 'run file')} from {unused[0].path.parent.name} ({size:,.1f} MB)? "
            "These are msevo's own copies, which no project beside that folder needs; your instrument "
            "files are not touched. This cannot be undone, and clears Undo.\n"
        )
        text, details = "\n".join((question, *lines[:_MOST_LISTED], *more)), "\n".join(lines) if more else ""
        return ask(self._window, text, {Button.Cancel: "", Button.Yes: "Delete"}, details) == Button.Yes

    def export(self, workspace: Workspace, everything: bool) -> None:
        try:
            self.save_export(workspace.export(everything))
        except MsevoError as error:
            self.failed.emit(str(error))

    def save_export(self, export: Export) -> None:
        if path := ask_where_to_save(self._window, "Export", export.stem, kinds_of(export.report)):
            self._wait_for(
                Job(
                    f"Writing {path.name}",
                    lambda _: save_report(export.report, path),
                    lambda _: self.told.emit(f"Exported {path}"),
                )
            )

    def may_close(self) -> bool:
        if self.busy:
            return False
        long = [
            job.title for job in self._jobs.jobs if job.age > _WORTH_ASKING_SECONDS and not job.task.cancelled
        ]
        if long:
            question = f"This has not finished: {'; '.join(long)}. Give it up?"
            if (
                ask(self._window, question, {Button.Cancel: "Let It Run", Button.Discard: "Give Up"})
                != Button.Discard
            ):
                return False
        if self._document.history.isClean():
            return True
        answer = ask(
            self._window,
            "Save the changes to this project?",
            {Button.Save: "", Button.Discard: "", Button.Cancel: ""},
        )
        return self.save(closing=True) if answer == Button.Save else answer == Button.Discard

    def _recover(self, recovery: Recovery) -> bool:
        restore = functools.partial(self.session.restore, recovery)
        return self._wait_for(Job("Recovering", lambda _: recovery.load(), restore))

    def _ask_to_recover(self, recovery: Recovery) -> int:
        name = origin.path.name if (origin := recovery.origin) else "an unsaved project"
        question = (
            f"msevo did not close properly. Recover the work on {name}, "
            f"as it was on {recovery.time:%d %B at %H:%M}?"
        )
        return ask(
            self._window,
            question,
            {Button.Yes: "Recover", Button.Discard: "Discard", Button.Cancel: "Ask Me Later"},
        )

    def _open_project(self, path: Path) -> bool:
        file: ProjectFile | None = None
        with contextlib.suppress(ProjectInUse):
            file = self.session.claim(path)
        if not self._wait_for(self.session.opening(path, file)):
            self.session.let_go(file)
            return False
        self._remember(path)
        return True

    def _save_to(self, path: Path, closing: bool) -> bool:
        try:
            file = self.session.claim(path)
        except ProjectInUse as error:
            self.failed.emit(str(error))
            return False
        notices: list[str] = []
        notice = functools.partial(notices.append, notice_of_folder(path, "File ▸ Save a Copy as One File"))
        saved = self._wait_for(self.session.saving(file, notice, allow_missing=False), can_cancel=True)
        if not saved and self._agrees_to_missing_spectra():
            saved = self._wait_for(self.session.saving(file, notice, allow_missing=True), can_cancel=True)
        if not saved:
            self.session.let_go(file)
            return False
        self._remember(path)
        self.told.emit(f"Saved {path}")
        missing = self._document.project.missing
        if sentences := "\n".join((*missing, *notices)):
            (self.failed if missing else self.remarked).emit(sentences)
        if closing and notices:  # the banner is about to go
            ask(self._window, notices[0], {Button.Ok: ""})
        return True

    def _agrees_to_missing_spectra(self) -> bool:
        runs = self._document.project.runs.values()
        if not (gone := [item.missing for item in runs if item.missing and not item.run.points.lost]):
            return False
        question = (
            f"The spectra of {counted(len(gone), 'run')} have gone since the project was opened. If you "
            "moved their file or folder, put it back and save again. Save the rest of the work without them?"
        )
        buttons = {Button.Cancel: "", Button.Save: "Save Without Them"}
        return ask(self._window, question, buttons, "\n".join(gone)) == Button.Save

    def _wait_for(self, job: Job, *, can_cancel: bool = False) -> bool:
        """Run it off this thread, so the window is still drawn, but let nothing else be done meanwhile."""
        loop, failures = QEventLoop(), list[str]()
        job.failed = failures.append
        self._runner.start(job)
        self._runner.changed.connect(loop.quit)
        self.busy = True
        QTimer.singleShot(_PATIENCE_MS, loop, loop.quit)
        loop.exec(QEventLoop.ProcessEventsFlag.ExcludeUserInputEvents)
        if self._runner.busy:
            self._show_progress(job, loop, can_cancel)
        self.busy = False
        self._runner.changed.disconnect(loop.quit)
        if failures and job.task.cancelled:
            self.told.emit(f"{job.title} was cancelled; the file is as it was.")
        elif failures:
            self.failed.emit(failures[0])
        return not failures

    def _show_progress(self, job: Job, loop: QEventLoop, can_cancel: bool) -> None:
        dialog = QProgressDialog(
            f"{job.title}…", "Cancel", 0, 0, self._window, autoClose=False, autoReset=False
        )
        dialog.setWindowTitle("msevo")
        dialog.setWindowModality(Qt.WindowModality.WindowModal)
        if can_cancel:
            dialog.setMaximum(_STEPS)
            dialog.canceled.connect(job.task.cancel)
        else:
            dialog.setCancelButton(None)
        bar = dialog.findChild(QProgressBar)
        assert bar is not None

        def follow() -> None:
            bar.setValue(round(_STEPS * (job.task.share or 0.0)))
            dialog.show()  # it guards the window until the job has ended, even if it was dismissed

        self._runner.looked.connect(follow)
        dialog.canceled.connect(follow, Qt.ConnectionType.QueuedConnection)
        follow()
        while self._runner.busy:
            loop.exec()
        self._runner.looked.disconnect(follow)
        dialog.canceled.disconnect(follow)
        dialog.hide()
        dialog.deleteLater()

    def _remember(self, path: Path) -> None:
        paths = dict.fromkeys((path.resolve(), *self.recent()))
        preferences().setValue(_RECENT, [str(path) for path in paths][:_MOST_RECENT])


def _looks_like_project(path: Path) -> bool:
    try:
        return path.suffix.lower() == PROJECT_SUFFIX or is_project(path)
    except MsevoError:
        return False  # importing it will say why it cannot be read
