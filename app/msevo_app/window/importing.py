"""Bringing files, folders and pasted tables into the project."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from PySide6.QtCore import QObject, Qt, Signal
from PySide6.QtGui import QGuiApplication
from PySide6.QtWidgets import QWidget

from msevo_app.desktop import ask_for_folder, ask_what_to_open, local_paths
from msevo_app.document.session import ProjectSession
from msevo_app.jobs.runner import Job
from msevo_app.window.roles_dialog import RolesDialog
from msevo_app.window.table_dialog import TableDialog
from msevo_app.workspaces.base import Services
from msevo_core import MsevoError
from msevo_core.assay.project.dropped import tables_among, with_tables
from msevo_core.batch import Task
from msevo_core.components.project.analysis import libraries
from msevo_core.errors import Stopped
from msevo_core.faults import attempt, reason_for
from msevo_core.formatting import counted
from msevo_core.lcms.project.lcms_set import LcmsSet
from msevo_core.project import Project, RunItem, SamplesItem, TraceItem, is_project, items_for
from msevo_core.readers import AmbiguousTable, ReadOptions, TableLayout, read_samples
from msevo_core.readers.folders import measurements_in
from msevo_core.readers.formats import name_of, naming, read_input
from msevo_core.readers.inputs import Input
from msevo_core.readers.studies.sample_tables import SampleTable, sample_table_of
from msevo_core.readers.studies.samples import (
    has_labels,
    holds_samples,
    listed_files,
    sheet_of_runs,
    title_of,
)
from msevo_core.readers.tables.other_tables import PEAK_REPORT, OtherTable
from msevo_core.readers.tables.preview import TablePreview

_FILTERS = (
    "All files (*);;Spectra (*.mzML *.mzMLb *.mzXML *.raw *.ms *.uv *.mgf *.msp *.jdx *.dx *.cdf *.gz fid);;"
    "Tables (*.csv *.tsv *.txt *.xlsx *.arw *.asc)"
)
_LONG_SECONDS = 3.0
"""A longer import adds each file as it is read, so that a crash would not lose it."""


@dataclass(frozen=True)
class _Origin:
    path: Path
    pasted: bytes | None = None
    is_sample_set: bool = False
    layout: TableLayout | None = None
    describes_runs: bool = False
    describes_assay: bool = False


@dataclass
class _Outcome:
    items: list[TraceItem | RunItem | SamplesItem] = field(default_factory=list)
    refusals: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    unclear: list[tuple[_Origin, TablePreview, str]] = field(default_factory=list)
    """Each with the doubt about it."""
    sample_tables: list[SampleTable] = field(default_factory=list)
    """Those whose columns' roles the user is to see first."""
    placed: list[str] = field(default_factory=list)
    """The ids of the items that are in the project so far; it had `known` of them before."""
    known: int = 0
    files: dict[str, Path] = field(default_factory=dict)
    """Of the runs, by their ids."""
    sheets: list[Path] = field(default_factory=list)
    """Those that describe LC-MS runs."""
    assay_tables: list[Path] = field(default_factory=list)
    project: Project | None = None


class Importer(QObject):
    failed = Signal(str)
    told = Signal(str)
    remarked = Signal(str)
    assay_set_up = Signal()

    def __init__(self, services: Services, session: ProjectSession, window: QWidget) -> None:
        super().__init__(window)
        self._services, self._session, self._window = services, session, window
        self._refusals: list[str] = []

    def ask_for_files(self) -> None:
        self.start(ask_what_to_open(self._window, "Import", _FILTERS, many=True))

    def ask_for_folder(self) -> None:
        self.start(ask_for_folder(self._window, "Import a Folder"))

    def ask_for_samples(self) -> None:
        if paths := ask_for_folder(self._window, "Import Samples: Each Subfolder Is a Group"):
            self._begin(lambda: [_Origin(paths[0], is_sample_set=True)], ReadOptions())

    def ask_for_sample_table(self) -> None:
        """Show the roles even if the table is clear."""
        if paths := ask_what_to_open(self._window, "Import a Table of Samples", "All files (*)"):
            self._begin(lambda: [_Origin(paths[0], is_sample_set=True)], None)

    def ask_for_table(self) -> None:
        """Show the preview even if the table is clear, for a user who wants other columns or units."""
        paths = ask_what_to_open(self._window, "Import a Table", "All files (*)", many=True)
        if paths:
            self._begin(lambda: map(_Origin, paths), None)

    def start(self, paths: Sequence[Path], notes: Sequence[str] = ()) -> None:
        """The notes are shown at once, and again with whatever the import has to say."""
        if paths:
            self._begin(lambda: _origins(paths), ReadOptions())
        if notes:
            self._refusals = list(notes)
            self.failed.emit("\n".join(notes))

    def paste(self) -> None:
        data = QGuiApplication.clipboard().mimeData()
        if data is not None and (paths := local_paths(data)):
            self.start(paths)
        elif data is not None and data.text().strip():
            origin = _Origin(Path("Pasted table"), data.text().encode(errors="replace"))
            self._begin(lambda: [origin], ReadOptions())
        else:
            self.failed.emit("The clipboard holds no table; copy its cells first.")

    def _begin(self, origins: Callable[[], Iterable[_Origin]], options: ReadOptions | None) -> None:
        self._refusals = []
        self._read(origins, options)

    def _read(self, origins: Callable[[], Iterable[_Origin]], options: ReadOptions | None) -> None:
        spill, outcome, before = self._session.recovery.folder, _Outcome(), self._services.document.project

        def work(task: Task) -> None:
            listed = list(origins())
            for index, origin in enumerate(listed):
                name, place = (
                    name_of(origin.path),
                    f" ({index + 1} of {len(listed)})" if len(listed) > 1 else "",
                )
                part = task.part(index / len(listed), (index + 1) / len(listed), f"Importing {name}{place}")
                source = Input(origin.path, part.advance, origin.pasted)
                if isinstance(
                    error := attempt(_read_one, origin, source, options, spill, before, outcome), Stopped
                ):
                    unread = counted(len(listed) - index, "file")
                    outcome.refusals.append(f"The import was stopped with {unread} unread.")
                    break
                if error is not None:
                    outcome.refusals.append(reason_for(name, error))
                task.publish(index)

        def take_what_is_read(_: list[int]) -> None:
            if job.age > _LONG_SECONDS:
                self._add(outcome)

        job = Job("Importing", work, lambda _: self._finish(outcome), self.failed.emit, take_what_is_read)
        self._services.jobs.start(job)

    def _add(self, outcome: _Outcome) -> None:
        """However many parts an import comes in, they make one step to undo."""
        document, first = self._services.document, not outcome.placed
        if not (new := outcome.items[len(outcome.placed) :]):
            return
        project, placed = document.project.including(new)
        outcome.known += sum(document.project.items.get(item.id) is item for item in placed)
        outcome.placed += [item.id for item in placed]
        held = zip(outcome.placed, outcome.items, strict=False)
        files = {key: outcome.files[item.id] for key, item in held if item.id in outcome.files}
        project = LcmsSet(project).with_folders(files)
        if project is document.project:
            document.choose(placed[0].id if first else document.chosen or "")
            return
        if first:
            # A library is brought for the run on show.
            aids = document.chosen and isinstance(placed[0], RunItem) and placed[0].id in libraries(project)
            document.edit("Import", project, choose=document.chosen if aids else placed[0].id)
        else:
            document.complete(outcome.project, "Import", project)
        outcome.project = project

    def _finish(self, outcome: _Outcome) -> None:
        self._add(outcome)
        for sheet in outcome.sheets:
            runs = LcmsSet(self._services.document.project)
            if isinstance(labelled := attempt(runs.with_sheet, sheet, runs.candidates), MsevoError):
                outcome.refusals.append(str(labelled))
            else:
                self._services.document.edit("Import Sheet", labelled[0])
                outcome.remarks += labelled[1]
        if outcome.assay_tables:
            if isinstance(
                set_up := attempt(with_tables, self._services.document.project, outcome.assay_tables),
                MsevoError,
            ):
                outcome.refusals.append(str(set_up))
            else:
                self._services.document.edit("Import Sequence", set_up[0])
                outcome.remarks += set_up[1]
                self.assay_set_up.emit()
        if outcome.placed:
            known = f" The project already had {counted(outcome.known, 'other')}." if outcome.known else ""
            new = len(outcome.placed) - outcome.known
            self.told.emit(
                f"Imported {counted(new, 'item')}.{known}" if new else "The project already has these data."
            )
        self._refusals += outcome.refusals
        if self._refusals or outcome.remarks:
            (self.failed if self._refusals else self.remarked).emit(
                "\n".join((*self._refusals, *outcome.remarks))
            )
        self._settle(outcome.unclear)
        self._show_roles(outcome.sample_tables)

    def _show_roles(self, tables: list[SampleTable]) -> None:
        if not tables:
            return
        table, dialog = tables[0], RolesDialog(tables[0], self._window)
        dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)

        def answered(accepted: int) -> None:
            origin = _Origin(table.path, None, True, dialog.table_layout)
            if accepted:
                self._read(lambda: [origin], dialog.options)
            self._show_roles(tables[1:])

        dialog.finished.connect(answered)
        dialog.open()

    def _settle(self, unclear: list[tuple[_Origin, TablePreview, str]]) -> None:
        if not unclear:
            return
        (origin, preview, doubt), *rest = unclear
        dialog = TableDialog(origin.path.name, preview, doubt, len(rest), self._services.theme, self._window)
        dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)

        def answered(accepted: int) -> None:
            for_all = dialog.for_all.isChecked()
            origins = [origin, *(waiting for waiting, _, _ in rest if for_all)]
            if accepted:
                self._read(lambda: origins, dialog.options)
            self._settle([] if for_all else rest)

        dialog.finished.connect(answered)
        dialog.open()


def _origins(paths: Sequence[Path]) -> list[_Origin]:
    """The files that a sheet lists come in with it, so if they were picked too, they are not read again."""
    sets = [path for path in paths if holds_samples(path)]
    sheets = {path: sheet for path in sets if (sheet := sheet_of_runs(path))}
    sets = [path for path in sets if path not in sheets]
    listed = {member.resolve() for path in sets for member in listed_files(path)}
    picked = [
        *(path for path in paths if path not in sets),
        *(file for sheet in sheets.values() for file in listed_files(sheet)),
    ]
    others = {measurement.resolve(): measurement for measurement in measurements_in(picked)}
    listed |= {sheet.resolve() for sheet in sheets.values()}
    tables = tables_among(path for place, path in others.items() if place not in listed)
    listed |= {table.resolve() for table in tables}
    return [
        *(_Origin(path, is_sample_set=True) for path in sets),
        *(_Origin(path) for place, path in others.items() if place not in listed),
        *(_Origin(sheet, describes_runs=True) for sheet in sheets.values()),
        *(_Origin(table, describes_assay=True) for table in tables),
    ]


def _read_one(
    origin: _Origin,
    source: Input,
    options: ReadOptions | None,
    spill: Path,
    project: Project,
    outcome: _Outcome,
) -> None:
    """With no options, the user is to be asked."""
    source.tick()
    if origin.describes_assay:
        outcome.assay_tables.append(origin.path)
        return
    if origin.describes_runs:
        outcome.sheets.append(origin.path)
        return
    if origin.pasted is None and is_project(origin.path):
        raise MsevoError(f"{origin.path.name} is a project; open it with File ▸ Open Project.")
    if origin.is_sample_set:
        try:
            if options is not None:
                samples = read_samples(origin.path, options, progress=source.tick, layout=origin.layout)
                outcome.items.append(SamplesItem(title_of(origin.path), samples))
                return
        except AmbiguousTable:
            if origin.path.is_dir():
                raise
        if not _offer_roles(source, outcome):
            raise MsevoError(f"{origin.path.name} is not a table of samples.")
        return
    may_hold_samples = options == ReadOptions() and origin.pasted is None
    if may_hold_samples and has_labels(source) and _offer_roles(source, outcome):
        return
    doubt = ""
    try:
        if options is not None:
            content = read_input(source, options, spill if spill.is_dir() else None)
            project.check_twins_of(items := items_for(content))
            outcome.items += items
            outcome.files |= {item.id: origin.path for item in items if isinstance(item, RunItem)}
            outcome.refusals += content.notes
            outcome.remarks += content.remarks
            return
    except AmbiguousTable as error:
        doubt = error.question
    except OtherTable as error:
        if may_hold_samples and error.kind != PEAK_REPORT and _offer_roles(source, outcome):
            return
        raise
    outcome.unclear.append((origin, TablePreview.of(source), doubt))


def _offer_roles(source: Input, outcome: _Outcome) -> bool:
    with naming(source):
        if table := sample_table_of(source, ReadOptions()):
            outcome.sample_tables.append(table)
    return table is not None
