"""The main window: the project tree and the workspaces."""

from typing import Any

from PySide6.QtCore import QByteArray, QSize, Qt, QTimer, Signal
from PySide6.QtGui import (
    QCloseEvent,
    QDragEnterEvent,
    QDropEvent,
    QIcon,
)
from PySide6.QtWidgets import QMainWindow, QStackedWidget

from msevo_app.desktop import local_paths, preferences
from msevo_app.document.document import Document
from msevo_app.faults import shielded
from msevo_app.jobs.runner import Job, JobRunner
from msevo_app.jobs.workers import WorkerSupply
from msevo_app.theme import Theme
from msevo_app.widgets.notes import Banner
from msevo_app.widgets.project_tree import ProjectTree
from msevo_app.window.classifying import classify
from msevo_app.window.files import Files
from msevo_app.window.menus import THEME_KEY, Menus
from msevo_app.window.preferences import preferred_workers
from msevo_app.window.status import StatusBar
from msevo_app.window.tabs import WorkspaceTabs, workspace_types
from msevo_app.window.welcome import Welcome
from msevo_app.workspaces.assay.workspace import AssayWorkspace
from msevo_app.workspaces.base import Services, Workspace, column, split
from msevo_app.workspaces.biomarkers.workspace import BiomarkerWorkspace
from msevo_app.workspaces.engines.workspace import EnginesWorkspace
from msevo_core.biomarkers import Panel
from msevo_core.precompile import all_compiled, load_drawing_kernels
from msevo_resources import ICON

_GEOMETRY = "window/geometry"


class MainWindow(QMainWindow):
    closed = Signal()

    def __init__(self) -> None:
        super().__init__()
        theme = Theme(str(preferences().value(THEME_KEY, "system")), self)
        jobs = JobRunner(self, in_turn=False)
        preparation, compiling, reading = (JobRunner(self) for _ in range(3))
        services = self.services = Services(
            Document(self), theme, jobs, preparation, compiling, reading, WorkerSupply(*preferred_workers())
        )
        self.files, self.banner = Files(services, self), Banner(theme)
        self.welcome, self.tree, self.status = (
            Welcome(),
            ProjectTree(services.document, theme),
            StatusBar(services),
        )
        self.workspaces = WorkspaceTabs(services, list(workspace_types().values()))
        self._pages = QStackedWidget()
        self._pages.addWidget(self.welcome)
        items = column(self.tree.filter, self.tree, stretched=self.tree, spacing=2)
        self._pages.addWidget(split(Qt.Orientation.Horizontal, (items, 205, 0), (self.workspaces, 1155, 1)))
        self.setCentralWidget(column(self.banner, self._pages, stretched=self._pages, spacing=0))
        self.setStatusBar(self.status)
        self.setAcceptDrops(True)
        self.menus = Menus(self)
        self.setWindowIcon(QIcon(str(ICON)))
        self._connect()
        self._restyle()
        self._refresh()
        geometry = preferences().value(_GEOMETRY)
        if not (isinstance(geometry, QByteArray) and self.restoreGeometry(geometry)):
            self.resize(QSize(1366, 768).boundedTo(self.screen().availableSize() - QSize(0, 30)))
        title = (
            "Loading the fitting code"
            if all_compiled()
            else "Compiling the fitting code (about half a minute)"
        )
        services.preparation.start(Job(title, lambda _: load_drawing_kernels(), failed=self.banner.say))

    def __getattr__(self, name: str) -> Any:
        """A workspace, by the name of its package."""
        if name not in workspace_types():
            raise AttributeError(name)
        return self.workspaces.of(workspace_types()[name])

    @property
    def workspace(self) -> Workspace:
        return self.workspaces.current

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if local_paths(event.mimeData()):
            event.acceptProposedAction()

    @shielded
    def dropEvent(self, event: QDropEvent) -> None:
        # After the drop has returned: the program that it came from is frozen until then.
        paths = local_paths(event.mimeData())
        QTimer.singleShot(0, self, lambda: self.files.open(paths))

    @shielded
    def closeEvent(self, event: QCloseEvent) -> None:
        event.ignore()  # until the work is known to be safe
        if not self.files.may_close():
            return
        event.accept()
        # The self-test's screen is not the user's.
        if not self.testAttribute(Qt.WidgetAttribute.WA_DontShowOnScreen):
            preferences().setValue(_GEOMETRY, self.saveGeometry())
        self.hide()
        self.menus.close_manual()
        for runner in self.services.runners:
            runner.stop()
        for runner in self.services.runners:
            runner.shut_down()
        self.services.workers.close()
        self.files.session.close()
        self.closed.emit()

    def _connect(self) -> None:
        document, files, welcome = self.services.document, self.files, self.welcome
        self.workspaces.built.connect(self._connect_workspace)
        files.failed.connect(self.banner.say)
        files.remarked.connect(self.banner.remark)
        files.importer.assay_set_up.connect(lambda: self.workspaces.setCurrentWidget(self.assay))
        files.told.connect(self.status.hint.setText)
        welcome.import_button.clicked.connect(files.importer.ask_for_files)
        welcome.folder_button.clicked.connect(files.importer.ask_for_folder)
        welcome.open_button.clicked.connect(files.ask_to_open)
        welcome.example_button.clicked.connect(files.open_example)
        welcome.recent_chosen.connect(lambda path: files.open([path]))
        document.changed.connect(self.banner.hide)
        for signal in (document.changed, files.session.moved, document.history.cleanChanged):
            signal.connect(self._refresh)
        self.services.theme.changed.connect(self._restyle)

    def _connect_workspace(self, workspace: Workspace) -> None:
        workspace.hinted.connect(self.status.hint.setText)
        workspace.pointed.connect(self.status.pointer.setText)
        workspace.failed.connect(self.banner.say)
        workspace.room_wanted.connect(self.menus.enlarge)
        if isinstance(workspace, BiomarkerWorkspace):
            workspace.classifying.connect(self.classify)
        elif isinstance(workspace, EnginesWorkspace):
            workspace.controller.sent_to_peaks.connect(self._show_peaks)
        elif isinstance(workspace, AssayWorkspace):
            workspace.controller.sent_to_peaks.connect(self._show_fit)

    def classify(self, panel: Panel | None = None) -> None:
        classify(self, self.services.jobs, self.banner.say, panel)

    def _show_peaks(self, seed: int) -> None:
        self.peaks.panel.seed.setValue(seed)
        self.workspaces.setCurrentWidget(self.peaks)

    def _show_fit(self) -> None:
        self.workspaces.setCurrentWidget(self.peaks)
        if (item := self.services.document.fit_item) is not None:
            view, (low, high) = self.peaks.plots.main.view, item.fit.x_range
            view.zoom_to(((1.1 * low - 0.1 * high, 1.1 * high - 0.1 * low), view.home[1]))

    def _restyle(self) -> None:
        self.setStyleSheet(self.services.theme.tick_boxes)

    def _refresh(self) -> None:
        document = self.services.document
        empty = not document.project.items
        self.workspaces.follow_choice()
        self.setWindowTitle(f"{self.files.session.name or 'Untitled'}[*] – msevo")
        self.setWindowModified(not document.history.isClean())
        if self._pages.currentIndex() != int(not empty):
            self._pages.setCurrentIndex(int(not empty))
            # Qt would give it to the tree's filter, which takes Undo for itself.
            self.tree.setFocus()
        self.menus.refresh()
        if empty:
            self.menus.enlarge(None)
            self.welcome.show_recent(self.files.recent())
            self.status.hint.clear()
            self.status.pointer.clear()
