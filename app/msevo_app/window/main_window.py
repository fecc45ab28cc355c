"""The main window: menus, the project tree, and the workspaces."""

import functools
from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QByteArray, QSize, Qt, QTimer, Signal
from PySide6.QtGui import (
    QAction,
    QActionGroup,
    QCloseEvent,
    QDragEnterEvent,
    QDropEvent,
    QGuiApplication,
    QKeySequence,
)
from PySide6.QtWidgets import QMainWindow, QMenu, QMessageBox, QStackedWidget, QTabWidget, QToolBar

from msevo_app.desktop import preferences
from msevo_app.document.document import Document
from msevo_app.faults import shielded
from msevo_app.jobs.runner import Job, JobRunner
from msevo_app.theme import MODES, Theme
from msevo_app.widgets.notes import Banner
from msevo_app.widgets.project_tree import ProjectTree
from msevo_app.window.classifying import classify
from msevo_app.window.files import Files
from msevo_app.window.preferences import PreferencesDialog, preferred_workers
from msevo_app.window.status import StatusBar
from msevo_app.window.welcome import Welcome
from msevo_app.workspaces.align.workspace import AlignWorkspace
from msevo_app.workspaces.base import Services, Workspace, column, split
from msevo_app.workspaces.biomarkers.workspace import BiomarkerWorkspace
from msevo_app.workspaces.calibration import CalibrationWorkspace
from msevo_app.workspaces.engines.workspace import EnginesWorkspace
from msevo_app.workspaces.lcms.workspace import LcmsWorkspace
from msevo_app.workspaces.peaks.workspace import PeaksWorkspace
from msevo_app.workspaces.sequence.workspace import SequenceWorkspace
from msevo_app.workspaces.spectra import SpectraWorkspace
from msevo_core import __version__
from msevo_core.batch import Workers
from msevo_core.biomarkers import Panel
from msevo_core.deconvolution.analysis import warm_up
from msevo_core.evolution.settings import MEMETIC
from msevo_resources import text_of

Key = QKeySequence.StandardKey
_THEME, _GEOMETRY = "window/theme", "window/geometry"


class MainWindow(QMainWindow):
    closed = Signal()

    def __init__(self) -> None:
        super().__init__()
        theme = Theme(str(preferences().value(_THEME, "system")), self)
        services = self.services = Services(
            Document(self),
            theme,
            JobRunner(self),
            JobRunner(self),
            JobRunner(self),
            Workers(*preferred_workers()),
        )
        self.files, self.banner = Files(services, self), Banner(theme)
        self.welcome, self.tree, self.status = (
            Welcome(),
            ProjectTree(services.document, theme),
            StatusBar(services),
        )
        self.peaks, self.calibration = PeaksWorkspace(services), CalibrationWorkspace(services)
        self.spectra, self.align = SpectraWorkspace(services), AlignWorkspace(services)
        self.lcms, self.biomarkers = LcmsWorkspace(services), BiomarkerWorkspace(services)
        self.sequence, self.engines = SequenceWorkspace(services), EnginesWorkspace(services)
        self._all = (
            self.peaks,
            self.calibration,
            self.lcms,
            self.spectra,
            self.sequence,
            self.align,
            self.biomarkers,
            self.engines,
        )
        self.workspaces = QTabWidget(documentMode=True)
        for workspace in self._all:
            self.workspaces.addTab(workspace, workspace.title)
            workspace.hinted.connect(self.status.hint.setText)
            workspace.pointed.connect(self.status.pointer.setText)
            workspace.failed.connect(self.banner.say)
        self._pages = QStackedWidget()
        self._pages.addWidget(self.welcome)
        self._pages.addWidget(
            split(Qt.Orientation.Horizontal, (self.tree, 205, 0), (self.workspaces, 1155, 1))
        )
        self.setCentralWidget(column(self.banner, self._pages, stretched=self._pages, spacing=0))
        self.setStatusBar(self.status)
        self.setAcceptDrops(True)
        self._build_menus()
        self._connect()
        self._restyle()
        self._refresh()
        geometry = preferences().value(_GEOMETRY)
        if not (isinstance(geometry, QByteArray) and self.restoreGeometry(geometry)):
            self.resize(QSize(1366, 768).boundedTo(self.screen().availableSize() - QSize(0, 30)))
        title = "Preparing the fitting code (the first start takes about half a minute)"
        services.preparation.start(Job(title, lambda _: warm_up(MEMETIC), failed=self.banner.say))

    @property
    def workspace(self) -> Workspace:
        current = self.workspaces.currentWidget()
        assert isinstance(current, Workspace)
        return current

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    @shielded
    def dropEvent(self, event: QDropEvent) -> None:
        # After the drop has returned: the program that it came from is frozen until then.
        paths = [Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()]
        QTimer.singleShot(0, self, lambda: self.files.open(paths))

    @shielded
    def closeEvent(self, event: QCloseEvent) -> None:
        event.ignore()  # until the work is known to be safe
        if not self.files.may_close():
            return
        event.accept()
        # The self-test's screen is not the user's.
        if QGuiApplication.platformName() != "offscreen":
            preferences().setValue(_GEOMETRY, self.saveGeometry())
        self.hide()
        self.services.jobs.shut_down()
        self.services.preparation.shut_down()
        self.services.reading.shut_down()
        self.services.workers.close()
        self.files.keeper.close()
        self.closed.emit()

    def _connect(self) -> None:
        document, files, welcome = self.services.document, self.files, self.welcome
        self.biomarkers.classifying.connect(self._classify)
        self.engines.controller.sent_to_peaks.connect(self._show_peaks)
        files.failed.connect(self.banner.say)
        files.told.connect(self.status.hint.setText)
        welcome.import_button.clicked.connect(files.importer.ask_for_files)
        welcome.folder_button.clicked.connect(files.importer.ask_for_folder)
        welcome.open_button.clicked.connect(files.ask_to_open)
        welcome.example_button.clicked.connect(files.open_example)
        welcome.recent_chosen.connect(lambda path: files.open([path]))
        document.changed.connect(self.banner.hide)
        for signal in (document.changed, files.keeper.moved, document.history.cleanChanged):
            signal.connect(self._refresh)
        self.workspaces.currentChanged.connect(self._fill_analysis_menu)
        self.workspaces.currentChanged.connect(self._visit)
        self.services.theme.changed.connect(self._restyle)

    def _build_menus(self) -> None:
        files, history, bar = self.files, self.services.document.history, self.menuBar()
        menu = bar.addMenu("&File")
        self._add(menu, "&New Project", files.new, Key.New)
        self._add(menu, "&Open Project…", files.ask_to_open, Key.Open)
        self._recent = menu.addMenu("Open &Recent")
        self._recent.aboutToShow.connect(self._fill_recent_menu)
        self._add(menu, "Open the E&xample", files.open_example)
        self.import_action = self._add(menu, "&Import…", files.importer.ask_for_files, "Ctrl+I", "import")
        self._add(menu, "Import a &Folder…", files.importer.ask_for_folder, "Ctrl+Shift+I")
        self._add(menu, "Import a &Table, Choosing Columns…", files.importer.ask_for_table)
        self._add(menu, "Import a Folder of Sa&mples…", files.importer.ask_for_samples)
        self._add(menu, "&Classify with a Saved Panel…", self._classify)
        menu.addSeparator()
        self.save_action = self._add(menu, "&Save", files.save, Key.Save, "content-save-outline")
        save_as = self._add(menu, "Save &As…", files.save_as, "Ctrl+Shift+S")
        self.export_action = self._add(
            menu, "&Export…", lambda: files.export(self.workspace, False), "Ctrl+E", "export"
        )
        export_all = self._add(
            menu, "Export A&ll Fits…", lambda: files.export(self.peaks, True), "Ctrl+Shift+E"
        )
        self._need_content = (self.save_action, save_as, self.export_action, export_all)
        menu.addSeparator()
        self._add(menu, "&Quit", self.close, "Ctrl+Q")

        undo, redo = history.createUndoAction(self, "&Undo"), history.createRedoAction(self, "&Redo")
        undo.setShortcuts(Key.Undo)
        redo.setShortcuts([QKeySequence("Ctrl+Y"), QKeySequence("Ctrl+Shift+Z")])
        for action, name in ((undo, "Undo"), (redo, "Redo")):
            action.setIconText(name)
            self.services.theme.give_icon(action, name.lower())
        menu = bar.addMenu("&Edit")
        menu.addActions([undo, redo])
        menu.addSeparator()
        self._add(menu, "&Paste Table", files.importer.paste, Key.Paste)
        menu.addSeparator()
        self._add(menu, "Pre&ferences…", lambda: PreferencesDialog(self.services, self).open(), "Ctrl+,")

        menu, group = bar.addMenu("&View").addMenu("&Theme"), QActionGroup(self)
        for mode, label in MODES.items():
            action = group.addAction(self._add(menu, label, functools.partial(self._choose_theme, mode)))
            action.setCheckable(True)
            action.setChecked(mode == self.services.theme.mode)
        self._analysis = bar.addMenu("&Analysis")
        self._fill_analysis_menu()
        menu = bar.addMenu("&Help")
        self._add(
            menu,
            "&Mouse and Keys",
            lambda: QMessageBox.about(self, "Mouse and Keys", text_of("keys.html")),
            "F1",
        )
        self._add(
            menu, "&About msevo", lambda: QMessageBox.about(self, "About msevo", f"msevo {__version__}")
        )

        self.tool_bar = QToolBar(
            toolButtonStyle=Qt.ToolButtonStyle.ToolButtonTextBesideIcon, iconSize=QSize(16, 16)
        )
        self.tool_bar.addActions([self.import_action, self.save_action, undo, redo, self.export_action])
        bar.setCornerWidget(self.tool_bar)

    def _add(
        self, menu: QMenu, text: str, run: Callable[[], object], keys: Key | str = "", icon: str = ""
    ) -> QAction:
        action = menu.addAction(text)
        action.setShortcut(QKeySequence(keys))
        action.triggered.connect(lambda: run())
        if icon:
            self.services.theme.give_icon(action, icon)
        return action

    def _classify(self, panel: Panel | None = None) -> None:
        classify(self, self.services.jobs, self.banner.say, panel)

    def _show_peaks(self, seed: int) -> None:
        self.peaks.panel.seed.setValue(seed)
        self.workspaces.setCurrentWidget(self.peaks)

    def _fill_analysis_menu(self) -> None:
        self._analysis.clear()
        self._analysis.addActions(self.workspace.commands)
        self._analysis.setEnabled(bool(self.workspace.commands))

    def _visit(self, index: int) -> None:
        """A workspace that cannot show the chosen item gets the first that it can."""
        document, workspace = self.services.document, self._all[index]
        if index >= 0 and not workspace.can_show(document.chosen or ""):
            document.choose(next(filter(workspace.can_show, document.project.items), document.chosen or ""))

    def _fill_recent_menu(self) -> None:
        self._recent.clear()
        for path in self.files.recent():
            self._add(self._recent, str(path).replace("&", "&&"), functools.partial(self.files.open, [path]))

    def _choose_theme(self, mode: str) -> None:
        preferences().setValue(_THEME, mode)
        self.services.theme.choose(mode)

    def _restyle(self) -> None:
        theme = self.services.theme
        self.setStyleSheet(theme.tick_boxes)
        self.setWindowIcon(theme.icon("chart-bell-curve", theme.colours.accent))

    def _refresh(self) -> None:
        document = self.services.document
        empty, path = not document.project.items, self.files.keeper.path
        for index, workspace in enumerate(self._all):
            if (
                document.chosen
                and workspace.can_show(document.chosen)
                and not self.workspace.can_show(document.chosen)
            ):
                self.workspaces.setTabEnabled(index, True)
                self.workspaces.setCurrentIndex(index)
        for index, workspace in enumerate(self._all if not empty else ()):
            self.workspaces.setTabEnabled(index, any(map(workspace.can_show, document.project.items)))
        self.setWindowTitle(f"{path.stem if path else 'Untitled'}[*] – msevo")
        self.setWindowModified(not document.history.isClean())
        self._pages.setCurrentIndex(int(not empty))
        for action in self._need_content:
            action.setEnabled(not empty or self.isWindowModified())
        self._analysis.setEnabled(not empty and bool(self.workspace.commands))
        if empty:
            self.welcome.show_recent(self.files.recent())
            self.status.hint.clear()
            self.status.pointer.clear()
