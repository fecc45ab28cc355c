"""The frame that every workspace shares, and the services that it is given."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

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
    from msevo_app.workspaces.search_panel import SidePanel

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
    """Plots over tables, with settings at the side.

    A subclass declares the attributes below, makes its widgets and calls `lay_out`. The window finds it in
    its package's module `workspace`.
    """

    title: str
    place: int
    """Among the tabs."""
    page: str
    """Of the manual."""
    analysis: Analysis[Any]
    controller_type: type[Controller] | None = Controller
    """None for a workspace that runs no analysis."""
    tool_hints: ClassVar[Mapping[str, tuple[str, str]]] = {}
    """By name, the icon and the hint of each tool that can have the mouse. The first has it at the start."""
    start_label = "&Run"
    keeps_settings = True
    """Whether it has the commands that save and load them."""
    controller: Controller
    hinted = Signal(str)
    pointed = Signal(str)
    failed = Signal(str)
    room_wanted = Signal(QWidget)

    def __init__(self, services: Services) -> None:
        super().__init__()
        self.services = services
        self.commands: list[QAction] = []
        """For the Analysis menu."""
        self._forms: dict[SettingsForm, str] = {}
        """Each with the part of the analysis's settings that it edits."""
        if self.controller_type is not None:
            self.controller = self.controller_type(self.analysis, services, self)
            self.tool_bar = CommandBar(services.theme, self.tool_hints, self.use_tool)
            self.commands = self.tool_bar.commands

    def lay_out(
        self, views: Sequence[QWidget], tables: QWidget, side: "SidePanel", table_height: int = 215
    ) -> None:
        """The last of the `views` takes the room. It also connects the side's buttons and forms."""
        bar, controller, parts = self.tool_bar, self.controller, [self.tool_bar, *views]
        self.start = bar.add(self.start_label, lambda: self.begin(side), "F5")
        self.stop = bar.add("&Stop", controller.stop, "Esc")
        self.add_commands()
        if self.keeps_settings:
            bar.add_settings(self.analysis.settings, lambda: controller.settings, controller.load_settings)
        side.start.clicked.connect(lambda: self.begin(side))
        side.stop.clicked.connect(controller.stop)
        side.seed.valueChanged.connect(lambda seed: setattr(controller, "seed", seed))
        self._bind_forms(side)
        for source in (controller, bar):
            source.failed.connect(self.failed)
        self.services.jobs.changed.connect(self.refresh_if_shown)
        if (live := side.live) is not None:
            # The fitness curve has room beside the tables while it is watched.
            tables = live.room = split(Qt.Orientation.Horizontal, (tables, 890, 1))
            parts.append(live.replay)
            controller.progressed.connect(live.extend)
        self.arrange(column(*parts, stretched=views[-1], spacing=0), tables, side, table_height)
        for name in list(self.tool_hints)[:1]:
            bar.tools[name].setChecked(True)
            self.use_tool(name)

    def add_commands(self) -> None:
        """To the tool bar, besides those that start and stop."""

    def use_tool(self, name: str) -> None:
        raise NotImplementedError

    def arrange(self, plots: QWidget, tables: QWidget, side: QWidget, table_height: int = 215) -> None:
        self.plot_area, self.table_area = plots, tables
        centre = split(Qt.Orientation.Vertical, (plots, 645 - table_height, 3), (tables, table_height, 1))
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(split(Qt.Orientation.Horizontal, (centre, 890, 1), (side, _SIDE_WIDTH, 0)))
        for plot in self.findChildren(Plot):
            plot.hinted.connect(self.hinted)
            plot.pointed.connect(self.pointed)
            plot.failed.connect(self.failed)
            plot.room_wanted.connect(self.room_wanted)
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

    def _bind_forms(self, side: QWidget) -> None:
        """A form's class of settings says which part it edits."""
        whole = self.analysis.settings()
        parts = {type(whole): ""} | {type(value): name for name, value in vars(whole).items()}
        for form in side.findChildren(SettingsForm):
            if form.is_bound:
                self._forms[form] = parts[type(form.settings)]
                form.edited.connect(functools.partial(self.controller.change_setting, self._forms[form]))

    def show_settings(self) -> None:
        if (settings := self.controller.settings) is not None:
            for form, part in self._forms.items():
                form.show_settings(getattr(settings, part) if part else settings)

    def begin(self, side: "SidePanel") -> None:
        side.commit()
        self.controller.search()

    def enable(self, side: "SidePanel") -> None:
        """And show the settings. During a search, only stopping is possible."""
        self.show_settings()
        searching = self.controller.searching
        parts: list[QAction | QWidget] = [*self.commands, side.pages, side.start]
        for part in parts:
            part.setEnabled(self.controller.chosen is not None and not searching)
        self.stop.setEnabled(searching)
        side.stop.setEnabled(searching)

    @classmethod
    def can_show(cls, project: Project, item_id: str) -> bool:
        return cls.analysis.accepts(project, item_id)

    @classmethod
    def opens_for(cls, project: Project, item_id: str) -> bool:
        """Whether choosing an item that it can show may bring it to the front."""
        return True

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
