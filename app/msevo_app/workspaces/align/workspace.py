"""The Align workspace: it shows the runs before and after, and turns the mouse into edits."""

from PySide6.QtWidgets import QTabBar

from msevo_app.plots.plot import ZOOM_HINT
from msevo_app.widgets.tick_dialog import TickDialog
from msevo_app.workspaces.align.controller import AlignController, Live
from msevo_app.workspaces.align.marks import Marks
from msevo_app.workspaces.align.panel import AlignPanel
from msevo_app.workspaces.align.plots import PAIR, VIEWS, AlignPlots
from msevo_app.workspaces.align.scene import Scene
from msevo_app.workspaces.align.table import RunTable
from msevo_app.workspaces.base import Export, Services, Workspace
from msevo_core.alignment.project.analysis import ALIGN

_TOOLS = {
    "Zoom": ("magnify", ZOOM_HINT),
    "Range": ("arrow-expand-horizontal", "On the Before plot, drag across the stretch to compare."),
    "Exclude": ("cancel", "On the Before plot, drag across a stretch to leave out, such as the solvent."),
    "Anchor": (
        "anchor",
        "On the Before plot, drag from a peak of the run up to the same peak of the reference.",
    ),
}


class AlignWorkspace(Workspace):
    title, page, place = "Align", "alignment", 7
    analysis = ALIGN
    controller: AlignController
    controller_type, start_label = AlignController, "&Align"
    tool_hints = _TOOLS

    def __init__(self, services: Services) -> None:
        super().__init__(services)
        theme = services.theme
        self.scene = Scene()
        self.plots, self.table, self.panel = AlignPlots(theme, self.scene), RunTable(theme), AlignPanel(theme)
        self._marks = Marks(theme, self.plots, self.scene, self.controller)
        self.views = QTabBar(expanding=False, drawBase=False)
        for name in VIEWS:
            self.views.addTab(name)
        self.lay_out([self.views, self.plots], self.table, self.panel, 160)
        self._connect()

    def refresh(self) -> None:
        controller, panel = self.controller, self.panel
        searching, live, chosen = controller.searching, controller.live, controller.chosen
        self.enable(panel)
        if chosen is None:
            return
        if live is not None and live.watched in controller.runs.members and chosen == live.reference:
            chosen = str(live.watched)
        if searching:
            panel.live.show_running()
        else:
            panel.show_search(controller.runs.members[chosen].alignment)
        if (replayed := panel.live.replayed) is not None:
            live = Live(str(controller.runs.reference), chosen, replayed.model(), replayed.population())
        self.scene.update(controller.runs, live)
        self.plots.show_scene(
            VIEWS[self.views.currentIndex()], chosen, self.tool_bar.tools["Anchor"].isChecked()
        )
        self._marks.show()
        self.table.show_runs(self.scene, chosen)
        panel.show_setup(self.scene, controller.runs.setup.automatic)
        run = self.scene.runs[chosen]
        if searching:
            panel.notes.show_notes("Aligning…")
        else:
            panel.show_outcome(self.scene, run)

    def export(self, everything: bool) -> Export:
        controller = self.controller
        return Export(
            "alignment", controller.analysis.report(controller.project, list(controller.runs.members))
        )

    def add_commands(self) -> None:
        add, controller = self.tool_bar.add, self.controller
        self.choose_runs = add("&Choose Runs…", self._choose_runs, icon="format-list-checks")
        self.apply_warp = add(
            "Apply &Warp To…",
            self._apply_warp,
            icon="content-duplicate",
            tip="Give this run's warp to others, such as a blank.",
        )
        self.open_in_peaks = add(
            "&Open in Peaks",
            lambda: controller.open_in_peaks([controller.chosen or ""]),
            icon="chart-bell-curve",
            tip="Add this run's aligned trace to the project. Its areas stay true.",
        )
        add("Open All in &Peaks", lambda: controller.open_in_peaks(controller.runs.members))

    def _connect(self) -> None:
        controller, panel, document = self.controller, self.panel, self.services.document
        controller.finished.connect(self._show_most_doubtful)
        controller.progressed.connect(self.refresh_if_shown)
        panel.live.replay.moved.connect(self.refresh_if_shown)
        self.views.currentChanged.connect(self._change_view)
        self.table.run_chosen.connect(document.choose)
        for plot in (self.plots.before, self.plots.after):
            plot.view.clicked = lambda _, y: document.choose(self.plots.run_at(y) or document.chosen or "")
        panel.reference.activated.connect(
            lambda: controller.edit_runs(
                "Choose Reference", lambda runs: runs.with_reference(panel.reference.currentData())
            )
        )

    def _show_most_doubtful(self) -> None:
        if self.isVisible() and self.controller.chosen is not None:
            self.services.document.choose(self.table.keys[0])

    def use_tool(self, name: str) -> None:
        self.tool_bar.tools[name].setChecked(True)
        plot = self.plots.before
        plot.hint = _TOOLS[name][1]
        plot.view.spanned = {"Range": self._set_range, "Exclude": self._marks.exclude}.get(name)
        plot.view.drawn = self._marks.draw_anchor if name == "Anchor" else None
        self.hinted.emit(plot.hint)
        if name == "Anchor":
            self.views.setCurrentIndex(VIEWS.index(PAIR))
        self.refresh_if_shown()

    def _change_view(self, index: int) -> None:
        if VIEWS[index] != PAIR and self.tool_bar.tools["Anchor"].isChecked():
            self.use_tool("Zoom")
        self.refresh_if_shown()

    def _set_range(self, low: float, high: float) -> None:
        self.controller.change("Set Range", x_range=(low, high))
        self.use_tool("Zoom")

    def _choose_runs(self) -> None:
        runs = self.controller.runs
        titles = {key: runs.title(key) for key in runs.candidates}
        dialog = TickDialog(
            self, "Choose Runs", "Align these runs with each other.", "Choose", titles, runs.members
        )
        dialog.ask(
            lambda keys: self.controller.edit_runs(
                "Choose Runs", lambda runs: runs.with_setup(chosen=tuple(keys))
            ),
            2,
        )

    def _apply_warp(self) -> None:
        runs, lender = self.controller.runs, self.controller.chosen or ""
        runs.alignment_of(lender)
        titles = {key: runs.title(key) for key in runs.members if key not in (lender, runs.reference)}
        takers = {key for key in titles if runs.lender_of(key) == lender}
        text = f"These runs take the warp of {runs.title(lender)}, in place of their own."
        TickDialog(self, "Apply Warp", text, "Apply", titles, takers).ask(
            lambda keys: self.controller.edit_runs(
                "Apply Warp", lambda runs: runs.with_lender(keys, lender), takers | set(keys)
            ),
            0,
        )
