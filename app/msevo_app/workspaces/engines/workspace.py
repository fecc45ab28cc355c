"""The Engines workspace: many runs of each engine on the chosen trace, with its bounds."""

import dataclasses
from typing import Any

from PySide6.QtWidgets import QLabel, QTabWidget

from msevo_app.widgets.command_bar import CommandBar
from msevo_app.widgets.form import ChoiceBox
from msevo_app.widgets.table import Table
from msevo_app.workspaces.base import Export, Services, Workspace, column
from msevo_app.workspaces.engines.controller import EnginesController, Plan
from msevo_app.workspaces.engines.panel import EnginesPanel
from msevo_app.workspaces.engines.plots import StudyPlots
from msevo_app.workspaces.engines.tables import show_runs
from msevo_core import MsevoError
from msevo_core.deconvolution.model.shapes import SHAPES
from msevo_core.export.studies import StudyReport, engine_table
from msevo_core.formatting import counted, plain, roughly
from msevo_core.study import GRIDS, Grid, Study
from msevo_core.study.grid import FACTORS

_OUT_OF_DATE = "Out of date: the grid, the trace or its set-up has changed since this study."


class EnginesWorkspace(Workspace):
    title, page = "Engines", "engines"

    def __init__(self, services: Services) -> None:
        super().__init__(services)
        theme = services.theme
        self.controller, self.panel, self.plots = (
            EnginesController(services, self),
            EnginesPanel(theme),
            StudyPlots(theme),
        )
        self.summary, self.runs, self.tables = Table("Engines"), Table("Runs"), QTabWidget(documentMode=True)
        for table in (self.summary, self.runs):
            self.tables.addTab(table, table.accessibleName())
        self.factor, self.tool_bar = ChoiceBox(), CommandBar(theme, {}, lambda _: None)
        self.factor.setMinimumWidth(140)
        self._shown: tuple[object, ...] = ()
        self._digest = ""
        self._add_commands()
        self.arrange(
            column(self.tool_bar, self.plots, stretched=self.plots, spacing=0), self.tables, self.panel, 190
        )
        self._connect()

    def refresh(self) -> None:
        controller, item, study = self.controller, self.services.document.trace_item, self.controller.study
        self.enable(self.panel, self._stop, ready=item is not None, searching=controller.searching)
        if item is None:
            return
        self.panel.show_grid(controller.stored.grid)
        self._show_notes(study, controller.plan())
        if self._digest != (digest := study.digest if study else ""):
            self._digest = digest
            self._offer_factors(study)
            self.plots.reset_zoom()
        if self._shown != (shown := (item.id, study, self.factor.currentData(), self.services.theme.colours)):
            self._shown = shown
            self.plots.show_study(study, self.factor.currentData(), item.trace.y_unit)
            self.summary.show_values(engine_table(study) if study else None, digits=4)
            show_runs(self.runs, study, self.services.theme)
        for action in (self.open, self.adopt):
            action.setEnabled(not controller.searching and study is not None and len(study.trials) > 0)

    def export(self, everything: bool) -> Export:
        item, study = self.services.document.trace_item, self.controller.stored.result
        if item is None or study is None or self._is_stale(study):
            raise MsevoError("The study is missing or out of date; press Run Study first.")
        return Export(f"{item.title} engines", StudyReport(study, item.trace))

    def _is_stale(self, study: Study) -> bool:
        plan = self.controller.plan()
        return isinstance(plan, str) or (plan is not None and plan.study.digest != study.digest)

    def _add_commands(self) -> None:
        add, controller = self.tool_bar.add, self.controller
        add("&Run Study", self._run, "F5")
        self._stop = add("&Stop", self.services.jobs.stop, "Esc")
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
        self.tool_bar.add_settings(
            Grid, lambda: controller.stored.grid, lambda grid: controller.edit(lambda _: grid)
        )
        self.tool_bar.addSeparator()
        for widget in (QLabel(" Boxes by  "), self.factor):
            self.tool_bar.addWidget(widget)
        self._offer_factors(None)

    def _connect(self) -> None:
        controller, panel = self.controller, self.panel
        controller.failed.connect(self.failed)
        for signal in (controller.arrived, self.services.jobs.changed, self.factor.activated):
            signal.connect(self.refresh_if_shown)
        self.factor.currentIndexChanged.connect(self.plots.reset_zoom)
        self.runs.doubleClicked.connect(lambda: self.open.trigger())
        panel.start.clicked.connect(self._run)
        panel.stop.clicked.connect(self.services.jobs.stop)
        panel.preset.activated.connect(lambda: controller.edit(lambda _: GRIDS[panel.preset.currentData()]))
        panel.success.edited.connect(self._change)
        for box in panel.engines.values():
            box.clicked.connect(
                lambda: self._change(
                    "engines", tuple(name for name, each in panel.engines.items() if each.isChecked())
                )
            )
        for form in panel.values.values():
            form.failed.connect(self.failed)
            form.edited.connect(lambda *edit: controller.edit(lambda grid: grid.having(*edit)))

    def _change(self, name: str, value: Any) -> None:
        self.controller.edit(lambda grid: dataclasses.replace(grid, **{name: value}))
        self.refresh()

    def _run(self) -> None:
        self.panel.commit()
        self.controller.run()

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

    def _show_notes(self, study: Study | None, plan: Plan | str | None) -> None:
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
            lines.append(
                f"{counted(left, 'run')}{' are left' * (left < total)}: about {roughly(seconds)} on {where}."
            )
        if (shown := study or (plan.study if isinstance(plan, Plan) else None)) is not None:
            model = shown.model
            lines.append(
                f"Every engine fits {counted(model.peak_count or 0, f'{SHAPES[model.shape].label} peak')} on "
                f"a {model.baseline} baseline. "
                f"The default reaches an RMSE of {plain(shown.reference, 4)}."
            )
        if study is not None and not self.controller.searching:
            lines.append(f"{counted(len(study.trials), 'run')} took {roughly(study.seconds)}.")
            warnings += [*[_OUT_OF_DATE] * self._is_stale(study), *study.warnings]
        self.panel.notes.show_notes("\n".join(lines), warnings)
