"""The Biomarkers workspace: samples, preprocessing, search and review."""

import functools
from collections.abc import Callable
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QStackedWidget, QTabBar, QTabWidget

from msevo_app.desktop import ask_where_to_save
from msevo_app.plots.plot import ZOOM_HINT
from msevo_app.widgets.cells import Cell
from msevo_app.widgets.table import TableView
from msevo_app.workspaces.base import Services, Workspace
from msevo_app.workspaces.biomarkers.controller import BiomarkerController
from msevo_app.workspaces.biomarkers.gel import Gel
from msevo_app.workspaces.biomarkers.overview_plots import OverviewPlots
from msevo_app.workspaces.biomarkers.panel import GROUPS_PAGE, SEARCH_PAGE, SPECTRA_PAGE, BiomarkerPanel
from msevo_app.workspaces.biomarkers.preprocessing_plots import PreprocessingPlots
from msevo_app.workspaces.biomarkers.review_plots import ReviewPlots
from msevo_app.workspaces.biomarkers.sample_table import SampleView
from msevo_app.workspaces.biomarkers.search_plots import SearchPlots
from msevo_app.workspaces.search_panel import SidePanel
from msevo_core import MsevoError
from msevo_core.biomarkers import Discovery
from msevo_core.biomarkers.analysis import PanelSnapshot
from msevo_core.biomarkers.project.analysis import BIOMARKERS
from msevo_core.biomarkers.report import columns
from msevo_core.biomarkers.report.panels import discovery_tables
from msevo_core.reports.columns import Listing
from msevo_core.reports.tables import write_table

SAMPLES, PREPROCESSING, SEARCH, REVIEW, ALL_PEAKS = range(5)
_STEPS = ("1  Samples", "2  Preprocessing", "3  Search", "4  Review", "5  All Peaks")
_RESULTS = ("Panel", "Validation", "Confusion", "Best sets", "All peaks", "Left out")
_LISTINGS: dict[str, Callable[[Discovery], Listing[Any]]] = {
    "Panel": columns.panel_peaks,
    "Best sets": columns.best_sets,
    "All peaks": columns.all_peaks,
}
_TOOLS = {
    "Zoom": ("magnify", ZOOM_HINT),
    "Range": ("arrow-expand-horizontal", "Drag across the range of m/z to use."),
}


class BiomarkerWorkspace(Workspace):
    title, page, place = "Biomarkers", "biomarkers", 8
    analysis = BIOMARKERS
    controller: BiomarkerController
    controller_type, start_label = BiomarkerController, "S&earch"
    tool_hints = _TOOLS
    classifying = Signal(object)
    """With this panel."""

    def __init__(self, services: Services) -> None:
        super().__init__(services)
        theme = services.theme
        self.panel = BiomarkerPanel(theme)
        self.gel, self.preprocessing = Gel(theme, "All samples"), PreprocessingPlots(theme)
        self.search, self.review = SearchPlots(theme), ReviewPlots(theme)
        self.overview = OverviewPlots(theme)
        self.steps, self._pages = QTabBar(expanding=False, drawBase=False), QStackedWidget()
        for page in (self.gel, self.preprocessing, self.search, self.review, self.overview):
            self.steps.addTab(_STEPS[self._pages.addWidget(page)])
        self.samples = SampleView(theme, self.controller.relabel)
        self.results = {name: TableView(name) for name in _RESULTS}
        self.tables = QTabWidget(documentMode=True)
        for table in (self.samples, *self.results.values()):
            self.tables.addTab(table, table.accessibleName().title())
        self._tabled: Discovery | None = None
        self._interim = False
        self.lay_out([self.steps, self._pages], self.tables, self.panel, 190)
        self._connect()

    def refresh(self) -> None:
        controller, panel, item = self.controller, self.panel, self.controller.item
        self.enable(panel)
        if item is None:
            return
        controller.update_preview()
        preview, found, step = controller.preview, item.result, self.steps.currentIndex()
        self.steps.setTabEnabled(PREPROCESSING, item.samples.values is None)
        self.whole_range.setEnabled(
            self.whole_range.isEnabled() and item.settings.spectra.mz_range is not None
        )
        self.tool_bar.tools["Range"].setEnabled(item.samples.values is None and not controller.searching)
        self.samples.show_samples(item, preview)
        self._fill_results(found)
        panel.show_setup(item)
        if controller.searching:
            panel.live.show_running()
            panel.notes.show_notes(
                "Searching on all the samples, and then anew in each split and each permutation…"
            )
        else:
            panel.show_outcome(item, preview, BIOMARKERS.staleness(controller.project, item.id))
            panel.show_search(found)
            if self._interim and panel.live.replayed is None:
                self._show_generation(None)
        row, cases = self.samples.chosen_row, preview.cohort.cases if preview else []
        case = next((k for k, rows in enumerate(cases) if row is None or row in rows), None)
        if step == SAMPLES:
            self.gel.show_preview(preview)
            self.gel.mark(None if row is None else case)
        elif step == PREPROCESSING:
            self.preprocessing.show_case(preview, case, item.settings.table.min_depth)
        elif step == SEARCH:
            self.search.show_search(preview, found)
        elif step == ALL_PEAKS:
            self.overview.show_peaks(found, self.results["All peaks"].chosen_row)
        else:
            self.review.show_peak(preview, found, self.results["Panel"].chosen_row or 0)

    def _result(self) -> Discovery:
        if (item := self.controller.item) is None or item.result is None:
            raise MsevoError("There is no panel yet; press Search first.")
        BIOMARKERS.require_current(self.controller.project, [item.id])
        return item.result

    def add_commands(self) -> None:
        add, controller = self.tool_bar.add, self.controller
        self.whole_range = add(
            "&Whole Range",
            lambda: controller.change_setting("spectra", "mz_range", None),
            icon="arrow-expand-all",
        )
        self.save_panel = add(
            "Save &Panel…", self._save_panel, icon="content-save-move-outline", tip="With its preprocessing."
        )
        self.classify = add(
            "&Classify Files…",
            lambda: self.classifying.emit(self._result().panel),
            icon="tag-outline",
            tip="Apply this panel to new spectra.",
        )
        self.save_matrix = add(
            "Export &Matrix…", self._save_matrix, icon="table-arrow-right", tip="Every peak of every sample."
        )

    def _connect(self) -> None:
        controller, panel = self.controller, self.panel
        panel.live.shown.connect(self._show_generation)
        controller.finished.connect(lambda: self.steps.setCurrentIndex(REVIEW))
        for signal in (
            controller.previewed,
            self.samples.row_chosen,
            self.results["Panel"].row_chosen,
            self.results["All peaks"].row_chosen,
        ):
            signal.connect(self.refresh_if_shown)
        self.steps.currentChanged.connect(self._go_to)
        self.overview.volcano.chosen.connect(self._choose_peak)
        panel.groups.edited.connect(functools.partial(controller.change_setting, ""))
        self.gel.case_clicked.connect(self._choose_case)
        self.preprocessing.depth_chosen.connect(
            functools.partial(controller.change_setting, "table", "min_depth")
        )

    def _go_to(self, step: int) -> None:
        self._pages.setCurrentIndex(step)
        self.panel.pages.setCurrentIndex(
            {SAMPLES: GROUPS_PAGE, PREPROCESSING: SPECTRA_PAGE}.get(step, SEARCH_PAGE)
        )
        shown = {SEARCH: "Best sets", REVIEW: "Panel", ALL_PEAKS: "All peaks"}
        self.tables.setCurrentWidget(self.results[shown[step]] if step in shown else self.samples)
        self.refresh_if_shown()

    def _choose_case(self, case: int) -> None:
        if self.controller.preview is not None:
            self.samples.choose_row(self.controller.preview.cohort.cases[case][0])
            self.refresh()

    def _choose_peak(self, peak: int) -> None:
        self.tables.setCurrentWidget(self.results["All peaks"])
        self.results["All peaks"].choose_row(peak)
        self.refresh()

    def _show_generation(self, snapshot: PanelSnapshot | None) -> None:
        preview, item = self.controller.preview, self.controller.item
        self._interim = snapshot is not None
        if snapshot is None:
            self._fill_results(item.result if item else None, anew=True)
            self.search.show_best_set(preview, None)
        else:
            self.steps.setCurrentIndex(SEARCH)
            self.results["Best sets"].fill(["The best set so far"], [[Cell(name)] for name in snapshot.names])
            self.search.show_best_set(preview, snapshot)

    def _fill_results(self, found: Discovery | None, *, anew: bool = False) -> None:
        if anew or found is not self._tabled:
            self._tabled, tables = (
                found,
                {table.name: table for table in discovery_tables(found)} if found else {},
            )
            for name, table in self.results.items():
                if found and name in _LISTINGS:
                    table.show_listing(_LISTINGS[name](found), self.services.theme)
                else:
                    table.show_values(tables.get(name))
            self.results["Panel"].choose_row(0 if found else None)
            self.results["All peaks"].choose_row(None)

    def begin(self, side: SidePanel) -> None:
        self.steps.setCurrentIndex(SEARCH)
        super().begin(side)

    def use_tool(self, name: str) -> None:
        self.tool_bar.tools[name].setChecked(True)
        for plot in (self.gel, self.preprocessing.raw, self.preprocessing.clean, self.search.means):
            plot.hint, plot.view.spanned = _TOOLS[name][1], self._set_range if name == "Range" else None
        self.hinted.emit(_TOOLS[name][1])

    def _set_range(self, low: float, high: float) -> None:
        self.controller.change_setting("spectra", "mz_range", (float(f"{low:.5g}"), float(f"{high:.5g}")))
        self.use_tool("Zoom")

    def _save_matrix(self) -> None:
        tables = {table.name: table for table in discovery_tables(self._result())}
        if "Peak matrix" not in tables:
            raise MsevoError("This result was stored without all its peaks; press Search first.")
        if path := ask_where_to_save(self, "Export Matrix", "peak matrix", {"CSV": ".csv", "TSV": ".tsv"}):
            write_table(path, tables["Peak matrix"])

    def _save_panel(self) -> None:
        panel = self._result().panel
        if path := ask_where_to_save(self, "Save Panel", "panel", {"msevo panel": ".json"}):
            panel.save(path)
