"""The Engines workspace: many runs of each engine on the chosen trace, with its bounds."""

import dataclasses
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLabel, QTabWidget

from msevo_app.widgets.form import ChoiceBox
from msevo_app.widgets.table import TableView
from msevo_app.workspaces.base import Services, Workspace, split
from msevo_app.workspaces.engines.controller import EnginesController, Estimate
from msevo_app.workspaces.engines.model_plot import ModelPlot
from msevo_app.workspaces.engines.panel import EnginesPanel
from msevo_app.workspaces.engines.plots import StudyPlots
from msevo_core import MsevoError
from msevo_core.deconvolution.model.shapes import SHAPES
from msevo_core.formatting import counted, plain, roughly
from msevo_core.reports.columns import Listing
from msevo_core.study import GRIDS, Study
from msevo_core.study.grid import FACTORS
from msevo_core.study.project.analysis import STUDY
from msevo_core.study.report import columns

_OUT_OF_DATE = "Out of date: the grid, the trace or its set-up has changed since this study."


class EnginesWorkspace(Workspace):
    title, page, place = "Engines", "engines", 9
    analysis = STUDY
    controller: EnginesController
    controller_type, start_label = EnginesController, "&Run Study"

    def __init__(self, services: Services) -> None:
        super().__init__(services)
        theme = services.theme
        self.panel, self.plots = EnginesPanel(theme), StudyPlots(theme)
        self.summary, self.runs, self.tables = (
            TableView("Engines"),
            TableView("Runs"),
            QTabWidget(documentMode=True),
        )
        for table in (self.summary, self.runs):
            self.tables.addTab(table, table.accessibleName())
        self.factor = ChoiceBox()
        self.factor.setMinimumWidth(140)
        self._shown: tuple[object, ...] = ()
        self._digest = ""
        self.model = ModelPlot(theme)
        below = split(Qt.Orientation.Horizontal, (self.tables, 560, 1), (self.model, 330, 1))
        self.lay_out([self.plots], below, self.panel, 190)
        self._connect()

    def refresh(self) -> None:
        controller, item, study = self.controller, self.services.document.trace_item, self.controller.study
        self.enable(self.panel)
        if item is None:
            return
        self.panel.show_grid(controller.stored.grid)
        self._show_notes(study, plan := controller.plan())
        if not controller.searching:
            self.model.show_model(item.trace, plan.fit if isinstance(plan, Estimate) else None)
        if self._digest != (digest := study.digest if study else ""):
            self._digest = digest
            self._offer_factors(study)
            self.plots.reset_zoom()
        if self._shown != (shown := (item.id, study, self.factor.currentData(), self.services.theme.colours)):
            self._shown = shown
            self.plots.show_study(study, self.factor.currentData(), item.trace.y_unit)
            for table, listing in ((self.summary, columns.engines), (self.runs, columns.trials)):
                table.show_listing(listing(study) if study else Listing("", (), ()), self.services.theme)
        for action in (self.open, self.adopt):
            action.setEnabled(not controller.searching and study is not None and len(study.trials) > 0)

    def _is_stale(self) -> bool:
        plan = self.controller.plan()
        return isinstance(plan, str) or (plan is not None and not plan.stored_is_current)

    def add_commands(self) -> None:
        add, controller = self.tool_bar.add, self.controller
        self.open = add(
            "&Open as Fit",
            lambda: controller.open_as_fit(self._chosen()),
            icon="chart-bell-curve",
            tip="The chosen run, or the best of the chosen engine.",
        )
        self.adopt = add(
            "&Adopt Its Settings",
            lambda: controller.adopt(self._chosen()),
            icon="tune",
            tip="Use this run's engine and settings for the trace's next fit.",
        )
        self.tool_bar.addSeparator()
        for widget in (QLabel(" Boxes by  "), self.factor):
            self.tool_bar.addWidget(widget)
        self._offer_factors(None)

    def _connect(self) -> None:
        controller, panel = self.controller, self.panel
        for signal in (controller.planned, controller.progressed, self.factor.activated):
            signal.connect(self.refresh_if_shown)
        self.factor.currentIndexChanged.connect(self.plots.reset_zoom)
        self.runs.doubleClicked.connect(lambda: self.open.trigger())
        panel.preset.activated.connect(
            lambda: controller.change_settings("Change Grid", lambda _: GRIDS[panel.preset.currentData()])
        )
        for box in panel.engines.values():
            box.clicked.connect(
                lambda: self._change(
                    "engines", tuple(name for name, engine in panel.engines.items() if engine.isChecked())
                )
            )
        for form in panel.values.values():
            form.failed.connect(self.failed)
            form.edited.connect(
                lambda *edit: controller.change_settings("Change Grid", lambda grid: grid.having(*edit))
            )

    def _change(self, name: str, value: Any) -> None:
        self.controller.change_settings(
            "Change Grid", lambda grid: dataclasses.replace(grid, **{name: value})
        )
        self.refresh()

    def _chosen(self) -> int:
        table, study = self.runs if self.runs.isVisible() else self.summary, self.controller.study
        if study is None or not (rows := table.selected_rows()):
            raise MsevoError("Choose an engine or a run in the table first.")
        return rows[0] if table is self.runs else study.best_of(study.engines[rows[0]])

    def _offer_factors(self, study: Study | None) -> None:
        chosen = self.factor.currentData()
        self.factor.clear()
        self.factor.addItem("Engine", "engine")
        for name in study.grid.varied if study else ():
            self.factor.addItem(FACTORS[name].label, name)
        self.factor.setCurrentIndex(max(self.factor.findData(chosen), 0))

    def _show_notes(self, study: Study | None, plan: Estimate | str | None) -> None:
        lines, warnings, total = [], [], len(self.controller.stored.grid)
        if self.controller.searching:
            lines.append(f"{len(study.trials) if study else 0:,} of {counted(total, 'run')} are done.")
        elif isinstance(plan, str):
            warnings.append(plan)
        elif plan is None:
            lines.append(f"{counted(total, 'run')}; estimating their time…")
        elif not plan.study.complete:
            workers, left = self.services.workers, total - len(plan.study.trials)
            where = (
                "one core, shared out over the cluster"
                if workers.scheduler
                else counted(workers.count, "core")
            )
            seconds = plan.core_seconds / (1 if workers.scheduler else workers.count)
            runs = f"{counted(left, 'run')} are left" if left < total else counted(left, "run")
            lines.append(f"{runs}: about {roughly(seconds)} on {where}.")
        if (shown := study or (plan.study if isinstance(plan, Estimate) else None)) is not None:
            model = shown.model
            lines.append(
                f"Every engine fits {counted(model.peak_count or 0, f'{SHAPES[model.shape].label} peak')} on "
                f"a {model.baseline} baseline. "
                f"The default reaches an RMSE of {plain(shown.reference, 4)}."
            )
        if study is not None and not self.controller.searching:
            lines.append(f"{counted(len(study.trials), 'run')} took {roughly(study.seconds)}.")
            warnings += (_OUT_OF_DATE, *study.warnings) if self._is_stale() else study.warnings
        self.panel.notes.show_notes("\n".join(lines), warnings)
