"""Opening, importing, saving and exporting."""

import dataclasses
import html
from collections.abc import Sequence
from pathlib import Path

from PySide6.QtCore import QObject, Qt, Signal
from PySide6.QtWidgets import QInputDialog, QMessageBox, QWidget

from msevo_app.desktop import ask_what_to_open, ask_where_to_save, preferences
from msevo_app.formatting import counted
from msevo_app.jobs.runner import Job
from msevo_app.workspaces.base import Services, Workspace
from msevo_core import MsevoError
from msevo_core.example import example_project
from msevo_core.project import Project, TraceItem, is_project, load_project
from msevo_core.project.storage import SUFFIX
from msevo_core.readers import AmbiguousTable, ReadOptions, read_traces

_RECENT, _MOST_RECENT = "files/recent", 6
_EXPORT_KINDS = {"Excel workbook": ".xlsx", "CSV table": ".csv", "Tab-separated table": ".tsv"}

Outcome = list[TraceItem] | MsevoError


class Files(QObject):
    failed = Signal(str)
    told = Signal(str)

    def __init__(self, services: Services, window: QWidget) -> None:
        super().__init__(window)
        self._services, self._document, self._window = services, services.document, window

    @staticmethod
    def recent() -> list[Path]:
        names = preferences().value(_RECENT, [], type=list)
        return [Path(name) for name in names] if isinstance(names, list) else []

    def new(self) -> None:
        if self.may_close():
            self._services.jobs.abandon(*self._services.jobs.jobs)
            self._document.replace(Project(), None)

    def open_example(self) -> None:
        """Simulating it evaluates models, so it waits for the kernels on the job's thread."""
        if self.may_close():
            self._replace_with(Job("Simulating the example", lambda _: example_project()), None)

    def ask_to_open(self) -> None:
        self.open(
            ask_what_to_open(self._window, "Open Project", f"msevo projects (*{SUFFIX});;All files (*)")
        )

    def ask_to_import(self) -> None:
        filters = "Chromatograms (*.csv *.tsv *.txt *.dat *.asc *.xy);;All files (*)"
        self.open(ask_what_to_open(self._window, "Import", filters, many=True))

    def open(self, paths: Sequence[Path]) -> None:
        """A project is opened, and everything else is imported into it."""
        projects = [path for path in paths if _looks_like_project(path)]
        if len(projects) > 1:
            self.failed.emit("A window holds one project at a time; open them one by one.")
            return
        if projects:
            if not self.may_close():
                return
            self._replace_with(
                Job(f"Opening {projects[0].name}", lambda _: load_project(projects[0])), projects[0]
            )
        if others := [path for path in paths if path not in projects]:
            self._import(others, ReadOptions())

    def save(self) -> bool:
        return self._save_to(self._document.path) if self._document.path else self.save_as()

    def save_as(self) -> bool:
        stem = self._document.path.stem if self._document.path else "project"
        path = ask_where_to_save(self._window, "Save Project", stem, {"msevo project": SUFFIX})
        return path is not None and self._save_to(path)

    def export(self, workspace: Workspace, everything: bool) -> None:
        try:
            export = workspace.export(everything)
        except MsevoError as error:
            self.failed.emit(str(error))
            return
        if path := ask_where_to_save(self._window, "Export", export.stem, _EXPORT_KINDS):
            job = Job(
                f"Writing {path.name}", lambda _: export.write(path), failed=self.failed.emit, keep=True
            )
            job.done = lambda _: self.told.emit(f"Exported {path}")
            self._services.jobs.start(job)

    def may_close(self) -> bool:
        if self._document.history.isClean():
            return True
        button = QMessageBox.StandardButton
        box = QMessageBox(
            QMessageBox.Icon.Question, "msevo", "Save the changes to this project?", parent=self._window
        )
        box.setStandardButtons(button.Save | button.Discard | button.Cancel)
        answer = box.exec()
        box.deleteLater()
        return self.save() if answer == button.Save else answer == button.Discard

    def _replace_with(self, job: Job, path: Path | None) -> None:
        def done(project: Project) -> None:
            self._remember(path)
            self._document.replace(project, path)

        jobs = self._services.jobs
        jobs.abandon(*jobs.jobs)
        job.done, job.failed = done, self.failed.emit
        jobs.start(job)

    def _save_to(self, path: Path) -> bool:
        try:
            self._document.save(path)
        except MsevoError as error:
            self.failed.emit(str(error))
            return False
        self._remember(path)
        self.told.emit(f"Saved {path}")
        return True

    def _remember(self, path: Path | None) -> None:
        if path is not None:
            paths = dict.fromkeys((path.resolve(), *self.recent()))
            preferences().setValue(_RECENT, [str(each) for each in paths][:_MOST_RECENT])

    def _import(self, paths: Sequence[Path], options: ReadOptions) -> None:
        def work(job: Job) -> dict[Path, Outcome]:
            outcomes: dict[Path, Outcome] = {}
            for path in paths:
                if job.stopping.is_set():
                    break
                try:
                    outcomes[path] = TraceItem.for_file(read_traces(path, options))
                except MsevoError as error:
                    outcomes[path] = error
                job.share = len(outcomes) / len(paths)
            return outcomes

        title = f"Importing {counted(len(paths), 'file')}"
        self._services.jobs.start(
            Job(title, work, lambda outcomes: self._imported(outcomes, options), self.failed.emit)
        )

    def _imported(self, outcomes: dict[Path, Outcome], options: ReadOptions) -> None:
        if items := [item for outcome in outcomes.values() if isinstance(outcome, list) for item in outcome]:
            self._document.edit("Import", self._document.project.with_items(*items), choose=items[0].id)
        unclear = {path: each for path, each in outcomes.items() if isinstance(each, AmbiguousTable)}
        if refusals := [
            str(each)
            for path, each in outcomes.items()
            if isinstance(each, MsevoError) and path not in unclear
        ]:
            self.failed.emit("\n".join(refusals))
        if unclear:
            self._ask_how_to_read(unclear, options)

    def _ask_how_to_read(self, unclear: dict[Path, AmbiguousTable], options: ReadOptions) -> None:
        (path, doubt), *rest = unclear.items()
        dialog = QInputDialog(self._window)
        dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        dialog.setWindowTitle(f"Import {path.name}")
        dialog.setLabelText(f"<p>{html.escape(f'In {path.name}, {doubt.question}.')}</p>")
        dialog.setComboBoxItems(list(doubt.answers))
        dialog.textValueSelected.connect(
            lambda answer: self._import(
                [path], dataclasses.replace(options, **{doubt.option: doubt.answers[answer]})
            )
        )
        if rest:
            dialog.finished.connect(lambda: self._ask_how_to_read(dict(rest), options))
        dialog.open()


def _looks_like_project(path: Path) -> bool:
    try:
        return is_project(path)
    except MsevoError:
        return False  # importing it will say why it cannot be read
