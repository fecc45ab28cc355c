"""The frame that every workspace shares, and the services that it is given."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QAction, QShowEvent
from PySide6.QtWidgets import QFrame, QScrollArea, QSplitter, QVBoxLayout, QWidget

from msevo_app.document.document import Document
from msevo_app.faults import shielded
from msevo_app.jobs.runner import JobRunner
from msevo_app.jobs.workers import WorkerSupply
from msevo_app.plots.plot import Plot
from msevo_app.theme import Theme
from msevo_app.widgets.command_bar import CommandBar
from msevo_app.widgets.form import SettingsForm
from msevo_app.widgets.notes import Notes
from msevo_app.widgets.table import TableView
from msevo_app.workspaces.controller import Controller
from msevo_core import MsevoError
from msevo_core.project import Project
from msevo_core.reports.report import Report
from msevo_core.workflow.analysis import Analysis

if TYPE_CHECKING:
    from msevo_app.workspaces.search_panel import SearchPanel, SidePanel

_SIDE_WIDTH = 262


@dataclass(frozen=True)
class Services:
    document: Document
    theme: Theme
    jobs: JobRunner
    """They all run at once."""
    preparation: JobRunner
    """Busy until the kernels are compiled. Evaluating a model before then would freeze the window."""
    compiling: JobRunner
    """Busy, on the first start, while another process compiles the rest. Nothing waits for it."""
    reading: JobRunner
    """For what is only looked at, which must not wait for an analysis."""
    workers: WorkerSupply

    @property
    def runners(self) -> tuple[JobRunner, ...]:
        return self.jobs, self.preparation, self.compiling, self.reading


@dataclass(frozen=True)
class Export:
    stem: str
    report: Report


def column(*widgets: QWidget, stretched: QWidget | None = None, margin: int = 0, spacing: int = 6) -> QWidget:
    """Without a widget to stretch, the room is left at the bottom."""
    holder = QWidget()
    layout = QVBoxLayout(holder)
    layout.setContentsMargins(margin, margin, margin, margin)
    layout.setSpacing(spacing)
    for widget in widgets:
        layout.addWidget(widget, int(widget is stretched))
    if stretched is None:
        layout.addStretch()
    return holder


def scrolling(widget: QWidget) -> QScrollArea:
    area = QScrollArea(widgetResizable=True)
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    area.setWidget(widget)
    return area


def split(orientation: Qt.Orientation, *parts: tuple[QWidget, int, int]) -> QSplitter:
    """Each part comes with its first size, and its share of any further room."""
    splitter = QSplitter(orientation, childrenCollapsible=False)
    for index, (widget, _, stretch) in enumerate(parts):
        splitter.addWidget(widget)
        splitter.setStretchFactor(index, stretch)
    splitter.setSizes([size for _, size, _ in parts])
    return splitter


class Workspace(QWidget):
    """Plots over a table, with settings at the side."""

    title: str
    page: str
    """Of the manual."""
    analysis: Analysis[Any]
    opens_by_itself = True
    """Whether choosing an item may bring it to the front."""
    controller: Controller
    hinted = Signal(str)
    pointed = Signal(str)
    failed = Signal(str)

    def __init__(self, services: Services) -> None:
        super().__init__()
        self.services = services
        self.commands: list[QAction] = []
        """For the Analysis menu."""

    def arrange(self, plots: QWidget, tables: QWidget, side: QWidget, table_height: int = 215) -> None:
        centre = split(Qt.Orientation.Vertical, (plots, 645 - table_height, 3), (tables, table_height, 1))
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(split(Qt.Orientation.Horizontal, (centre, 890, 1), (side, _SIDE_WIDTH, 0)))
        for plot in self.findChildren(Plot):
            plot.hinted.connect(self.hinted)
            plot.pointed.connect(self.pointed)
            plot.failed.connect(self.failed)
        for bar in self.findChildren(CommandBar):
            self.commands = bar.commands
            bar.failed.connect(self.failed)
        for table in self.findChildren(TableView):
            table.failed.connect(self.failed)
        for form in self.findChildren(SettingsForm):
            form.failed.connect(self.failed)
        services = self.services
        for notes in self.findChildren(Notes):
            notes.item_chosen.connect(services.document.choose)
            notes.items = lambda: {item.title: key for key, item in services.document.project.items.items()}
        for signal in (services.document.changed, services.theme.changed, services.preparation.changed):
            signal.connect(self.refresh_if_shown)

    def arrange_search(
        self, plots: QWidget, tables: QWidget, side: "SearchPanel", table_height: int = 215
    ) -> None:
        """With the replay bar under the plots, and room for the fitness curve beside the tables."""
        live = side.live
        live.room = split(Qt.Orientation.Horizontal, (tables, 890, 1))
        self.arrange(column(plots, live.replay, stretched=plots, spacing=0), live.room, side, table_height)
        self.controller.progressed.connect(live.extend)

    def add_search(self, bar: CommandBar, side: "SidePanel", label: str) -> None:
        """The commands and buttons that start and stop the controller's search."""
        controller = self.controller
        self.start, self.stop = (
            bar.add(label, lambda: self.begin(side), "F5"),
            bar.add("&Stop", controller.stop, "Esc"),
        )
        side.start.clicked.connect(lambda: self.begin(side))
        side.stop.clicked.connect(controller.stop)
        side.seed.valueChanged.connect(lambda seed: setattr(controller, "seed", seed))
        controller.failed.connect(self.failed)
        self.services.jobs.changed.connect(self.refresh_if_shown)

    def add_settings(self, bar: CommandBar) -> None:
        controller = self.controller

        def load(settings: Any) -> None:
            controller.change_settings("Load Settings", lambda _: settings)

        bar.add_settings(controller.analysis.settings, lambda: controller.settings, load)

    def begin(self, side: "SidePanel") -> None:
        side.commit()
        self.controller.search()

    def enable(self, side: "SidePanel") -> None:
        """During a search, only stopping is possible."""
        searching = self.controller.searching
        parts: list[QAction | QWidget] = [*self.commands, side.pages, side.start]
        for part in parts:
            part.setEnabled(self.controller.chosen is not None and not searching)
        self.stop.setEnabled(searching)
        side.stop.setEnabled(searching)

    @classmethod
    def can_show(cls, project: Project, item_id: str) -> bool:
        return cls.analysis.accepts(project, item_id)

    def refresh(self) -> None:
        raise NotImplementedError

    def export(self, everything: bool) -> Export:
        """What is on show, or all of its kind in the project. Raises MsevoError if there is nothing."""
        analysis, project, item = self.controller.analysis, self.controller.project, self.controller.chosen
        if item is None:
            raise MsevoError("There is nothing to export here; choose an item first.")
        return Export(f"{analysis.title_of(project, item)} {analysis.noun}", analysis.report(project, [item]))

    @shielded
    def showEvent(self, event: QShowEvent) -> None:
        self.refresh()

    def refresh_if_shown(self) -> None:
        if self.isVisible():
            self.refresh()
