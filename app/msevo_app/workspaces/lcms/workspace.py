"""The LC-MS workspace: a run as an image, its features, and their amounts in all runs."""

import re

import numpy as np
from PySide6.QtWidgets import QLineEdit, QTabWidget

from msevo_app.plots.plot import ZOOM_HINT
from msevo_app.plots.view import Limits
from msevo_app.widgets.cells import typed_number
from msevo_app.widgets.table import TableView
from msevo_app.widgets.tick_dialog import TickDialog
from msevo_app.workspaces.base import Export, Services, Workspace
from msevo_app.workspaces.lcms.choice import Choice
from msevo_app.workspaces.lcms.controller import LcmsController
from msevo_app.workspaces.lcms.loader import Loader
from msevo_app.workspaces.lcms.panel import LcmsPanel
from msevo_app.workspaces.lcms.plots import LcmsPlots
from msevo_app.workspaces.lcms.proteins import ProteinTables, show_fragments
from msevo_app.workspaces.lcms.review import Review
from msevo_app.workspaces.lcms.row_commands import RowCommands
from msevo_app.workspaces.lcms.tables import fill_amounts, fill_runs
from msevo_app.workspaces.sequence.viewer import MatchViewer
from msevo_core import MsevoError
from msevo_core.data import Trace
from msevo_core.lcms.project.analysis import FEATURES, QUANTIFY
from msevo_core.lcms.project.lcms_set import LcmsSet
from msevo_core.lcms.proteomics.finding import rows_near, rows_of
from msevo_core.lcms.report import columns
from msevo_core.lcms.result import FEATURE
from msevo_core.tolerance import Tolerance

_TOOLS = {
    "Zoom": ("magnify", f"Click a feature to choose it. {ZOOM_HINT}"),
    "Extract": ("selection-drag", "Drag a box on the image, to see its chromatogram."),
}
_FEATURES, _AMOUNTS, _RUNS, _UNEXPLAINED, _PROTEINS = range(5)
_TYPED_TOLERANCE = Tolerance(ppm=20.0)


class LcmsWorkspace(Workspace):
    title, page, place = "LC-MS", "lcms", 4
    analysis = QUANTIFY
    controller: LcmsController
    controller_type, start_label = LcmsController, "&Quantify"
    tool_hints = _TOOLS

    def __init__(self, services: Services) -> None:
        super().__init__(services)
        theme = services.theme
        self.loader = Loader(services.reading, self)
        self.review = Review(theme, self.controller)
        self.plots, self.panel = LcmsPlots(theme, self.review), LcmsPanel(theme)
        self.features, self.amounts, self.runs = (
            TableView("Features"),
            TableView("Amounts"),
            TableView("Runs"),
        )
        self.tables = QTabWidget(documentMode=True)
        self.unexplained = TableView("Unexplained")
        self.proteins, self.fragments = ProteinTables(theme), MatchViewer(theme)
        self.plots.views.addTab(self.fragments, "MS/MS")
        self._fragments_of: tuple[object, ...] = ()
        for table in (self.features, self.amounts, self.runs, self.unexplained, self.proteins):
            self.tables.addTab(table, table.accessibleName())
        self.mz = QLineEdit(placeholderText="m/z, name, formula")
        self.mz.setMaximumWidth(140)
        self.mz.setAccessibleName("m/z, peptide or formula to find")
        self.choice: Choice | None = None
        self.chromatogram: Trace | None = None
        self._filled: tuple[object, ...] = ()
        self._listed, self._runs_shown = np.zeros(0, FEATURE), self.controller.runs
        self._rows = self._shown_rows = np.zeros(0, dtype=np.int64)
        self._fault: str | None = None
        self._typed = "", 0
        self.lay_out([self.plots], self.tables, self.panel, 200)
        self._connect()

    def refresh(self) -> None:
        key, searching, panel = self.controller.chosen, self.controller.searching, self.panel
        self.enable(panel)
        if key is None:
            return
        runs = self.controller.runs
        self.loader.want_centroids(runs.project.runs[key], runs.setup.settings.features)
        if self._filled != (state := (runs, key, self.services.theme.colours)):
            if self._filled[1:2] != (key,):
                self.chromatogram = None
            self._filled = state
            self._fill(runs, key)
        panel.show_setup(runs)
        if searching:
            panel.notes.show_notes(
                "Searching… The very first search also prepares its code, which takes a minute."
            )
        else:
            panel.show_outcome(self._runs_shown, key, self._fault)
        self._show_choice()

    def export(self, everything: bool) -> Export:
        runs, key = self.controller.runs, self.controller.chosen or ""
        if runs.amounts is None or self.tables.currentIndex() == _FEATURES:
            return Export(f"{runs.title(key)} features", FEATURES.report(runs.project, [key]))
        if self._fault:
            raise MsevoError(self._fault)
        QUANTIFY.require_current(runs.project, runs.setup.linked)
        table = {_RUNS: "samples", _PROTEINS: "proteins"}.get(self.tables.currentIndex(), "features")
        return Export("amounts", QUANTIFY.make_report(runs.project, runs.setup.linked, table))

    def add_commands(self) -> None:
        add = self.tool_bar.add
        self.tool_bar.addWidget(self.mz)
        self.tool_bar.addSeparator()
        self.find_features = add("&Find Features", self._find, "F6", "target", "In this run alone.")
        self.choose_runs = add("&Choose Runs…", self._choose_runs, icon="format-list-checks")
        self.zoom_to_feature = add("&Zoom to Feature", self._zoom_to_feature, "Ctrl+F", "magnify-scan")
        self.open_in_peaks = add(
            "&Open in Peaks",
            self._open_in_peaks,
            icon="chart-bell-curve",
            tip="Fit this profile by hand. A feature's new area comes back to the tables.",
        )
        self.row_commands = RowCommands(
            self.tool_bar,
            self.controller,
            lambda: self._shown_rows[self.amounts.selected_rows()].tolist(),
            lambda: self.tables.currentIndex() == _PROTEINS,
        )
        self.tables.setCornerWidget(self.row_commands)

    def _connect(self) -> None:
        controller, panel, loader = self.controller, self.panel, self.loader
        loader.failed.connect(self.failed)
        controller.finished.connect(self._show_outcome)
        loader.centroids_loaded.connect(lambda: self.plots.show_centroids(loader.centroids))
        loader.profile_loaded.connect(self._show_profile)
        loader.chromatograms_loaded.connect(self._show_review)
        self.review.plot.tile_clicked.connect(
            lambda tile: self.services.document.choose(self.review.key_of(tile))
        )
        self.tables.currentChanged.connect(
            lambda tab: self.plots.views.setCurrentIndex(
                tab in (_AMOUNTS, _RUNS, _PROTEINS) and bool(self._shown_rows.size)
            )
        )
        for signal in (self.features.row_chosen, self.plots.map.feature_clicked):
            signal.connect(lambda row: self._choose(controller.chosen, self._listed[int(row)]))
        self.amounts.row_chosen.connect(lambda place: self._choose_compound(int(self._shown_rows[place])))
        self.runs.row_chosen.connect(lambda row: self.services.document.choose(controller.runs.members[row]))
        for table in (self.features, self.amounts):
            table.doubleClicked.connect(self._zoom_to_feature)
        self.mz.returnPressed.connect(self._find_typed)
        self.amounts.selectionModel().selectionChanged.connect(self.row_commands.enable)
        self.proteins.peptide_chosen.connect(self._choose_compound)
        self.plots.views.currentChanged.connect(self._show_fragments)
        self.plots.volcano.chosen.connect(self._choose_compound)
        self.unexplained.row_chosen.connect(self._show_unexplained)
        panel.reference.textActivated.connect(
            lambda group: controller.edit_runs(
                "Choose Reference", lambda runs: runs.with_setup(reference_group=group)
            )
        )
        panel.use_standard.clicked.connect(self._use_as_standard)

    def _fill(self, runs: LcmsSet, key: str) -> None:
        self._runs_shown, self._fault = runs, None
        try:
            fill_amounts(self.amounts, runs, self.services.theme)
        except MsevoError as error:
            self._runs_shown = LcmsSet(runs.with_settings("normalisation", by="none"))
            self._fault = f"The amounts are not normalised. {error}"
            fill_amounts(self.amounts, self._runs_shown, self.services.theme)
        self._shown_rows = study.shown if (study := self._runs_shown.study) else self._rows[:0]
        self.proteins.show_proteins(self._runs_shown.protein_study)
        self.tables.setTabVisible(_PROTEINS, bool(runs.setup.proteins.label))
        self.plots.views.setTabVisible(
            2, any(runs.project.runs[member].run.has_fragments for member in runs.setup.linked)
        )
        found, self._rows = runs.features(key), runs.standing_features(key)
        self._listed = np.zeros(0, FEATURE) if found is None else found.table[self._rows]
        self.features.show_listing(columns.features(self._listed), self.services.theme)
        self.unexplained.show_listing(columns.unexplained(found), self.services.theme)
        if self._listed.size and not self._place()[1]:
            self.choice = Choice.of(key, self._listed[self._listed["area"].argmax()])

    def _place(self) -> tuple[int | None, dict[str, int]]:
        """Of the chosen feature, if the run on show has a part in it."""
        compound, rows = self.choice.resolved(self.controller.runs) if self.choice else (None, {})
        return compound, rows if self.controller.chosen in rows or compound is not None else {}

    def _show_choice(self) -> None:
        runs, key, (compound, rows) = self.controller.runs, self.controller.chosen or "", self._place()
        found, row = runs.features(key), rows.get(key)
        chosen = self._listed[:0] if found is None or row is None else found.table[row : row + 1]
        self.plots.map.show_features(self._listed, chosen)
        self.features.choose_row(next(iter(np.flatnonzero(self._rows == row).tolist()), None))
        self.amounts.choose_row(next(iter(np.flatnonzero(self._shown_rows == compound).tolist()), None))
        self.plots.volcano.show_differences(
            study.differences if (study := self._runs_shown.study) else None,
            compound,
            empty="Name two groups in the Runs table",
            label=study.short_label if study else str,
        )
        self.row_commands.enable()
        fill_runs(self.runs, self._runs_shown, rows, self.services.theme, self.controller.label)
        self.runs.choose_row(runs.members.index(key) if key in runs.members else None)
        self.panel.use_standard.setEnabled(compound is not None)
        self.zoom_to_feature.setEnabled(row is not None)
        self.open_in_peaks.setEnabled(row is not None or self.chromatogram is not None)
        self.loader.want_profile(runs, key, row)
        self.loader.want_chromatograms(runs, compound)
        self._show_review()
        self._show_fragments()
        if self.loader.profile or row is None or self.chromatogram:
            self._show_profile()

    def _show_profile(self) -> None:
        if self.chromatogram is not None:
            self.plots.profile.show_chromatogram(self.chromatogram)
        elif self.loader.profile is not None:
            self.plots.profile.show_profile(self.loader.profile)
        else:
            self.plots.profile.show_nothing("Choose a feature, or type an m/z")

    def _show_fragments(self) -> None:
        if self.plots.views.currentWidget() is self.fragments and self._fragments_of != (
            shown := (self.controller.runs, self._place()[0])
        ):
            self._fragments_of = shown
            show_fragments(self.fragments, *shown)

    def _show_review(self) -> None:
        if self._filled[:1] == (self.controller.runs,):
            self.review.show_row(self._runs_shown, self._place()[0], self.loader.chromatograms)

    def _choose(self, key: str | None, feature: np.void) -> None:
        self.choice, self.chromatogram = Choice.of(key or "", feature), None
        self._show_choice()
        self.plots.point_at(float(feature["time"]))

    def _choose_compound(self, compound: int) -> None:
        runs, key = self.controller.runs, self.controller.chosen
        if (amounts := runs.amounts) is not None:
            columns = np.flatnonzero(amounts.cells[compound] >= 0).tolist()
            at = next((column for column in columns if runs.setup.linked[column] == key), columns[0])
            self._choose(runs.setup.linked[at], amounts.features[at].table[amounts.cells[compound, at]])
            self.services.document.choose(runs.setup.linked[at])

    def _zoom_to_feature(self) -> None:
        key = self.controller.chosen or ""
        if (found := self.controller.runs.features(key)) is not None and key in (rows := self._place()[1]):
            self.plots.views.setCurrentIndex(0)
            self.plots.map.zoom_to_feature(found.table[rows[key]])

    def _use_as_standard(self) -> None:
        if (amounts := self.controller.runs.amounts) is not None and (
            compound := self._place()[0]
        ) is not None:
            self.controller.use_as_standard(*amounts.compounds[["mz", "time"]][compound].tolist())

    def use_tool(self, name: str) -> None:
        self.tool_bar.tools[name].setChecked(True)
        self.plots.map.hint = _TOOLS[name][1]
        if name == "Extract":
            self.plots.views.setCurrentIndex(0)
        self.plots.map.view.boxed = self._extract if name == "Extract" else None
        self.hinted.emit(self.plots.map.hint)

    def _tolerance(self) -> Tolerance:
        runs = self.controller.runs
        given, found = runs.setup.settings.features.tolerance, runs.features(self.controller.chosen or "")
        return Tolerance.parse(given) if given else found.statistics.tolerance if found else _TYPED_TOLERANCE

    def _find_typed(self) -> None:
        """The largest match, and with each further Enter the next. An m/z with no feature is extracted."""
        text, key, amounts = self.mz.text().strip(), self.controller.chosen, self.controller.runs.amounts
        table, found = (
            self._listed if amounts is None else amounts.compounds,
            self.controller.runs.features(key or ""),
        )
        try:
            if mz := typed_number(text) if re.fullmatch(r"[\d.,]*", text) else None:
                # 445 stands for all that rounds to it.
                reach = max(
                    self._tolerance().at(mz), 0.5 * 10.0 ** -len(text.replace(",", ".").partition(".")[2])
                )
                if not (rows := rows_near(table, mz, reach)):
                    self._extract(((-np.inf, np.inf), (mz - reach, mz + reach)))
                    return
            elif text:
                peptides = (
                    {row: peptide[0].peptide for row, peptide in amounts.peptides.items()} if amounts else {}
                )
                names = study.names if (study := self.controller.runs.study) else {}
                if not (
                    rows := [row for row, name in names.items() if text.casefold() in name.casefold()]
                    or rows_of(text, table, peptides, found.polarity if found else 1, self._tolerance())
                ):
                    raise MsevoError(f"No feature is an ion of {text}.")
            else:
                return
        except MsevoError as error:
            self.failed.emit(str(error))
            return
        sizes = self._listed["area"] if amounts is None else np.nansum(amounts.raw_areas, axis=1)
        rows.sort(key=lambda row: -sizes[row])
        self._typed = text, self._typed[1] + 1 if self._typed[0] == text else 0
        row = rows[self._typed[1] % len(rows)]
        self.tables.setCurrentIndex(_FEATURES if amounts is None else _AMOUNTS)
        if amounts is None:
            self._choose(key, self._listed[row])
        else:
            self._choose_compound(row)
        self.hinted.emit(f"{self._typed[1] % len(rows) + 1} of {len(rows)}; Enter goes to the next.")

    def _show_unexplained(self, row: int) -> None:
        found = self.controller.runs.features(self.controller.chosen or "")
        if found is not None and found.unexplained is not None:
            mz, time, _ = found.unexplained[row].tolist()
            reach, span = (
                self._tolerance().at(mz),
                10.0 * float(np.median(found.table["fwhm"])) if len(found) else np.inf,
            )
            self._extract(((time - span, time + span), (mz - reach, mz + reach)))
            self.plots.point_at(time)

    def _extract(self, box: Limits) -> None:
        (start, end), (low, high), centroids, item = (
            *box,
            self.loader.centroids,
            self.services.document.run_item,
        )
        if (
            centroids is not None
            and item is not None
            and (kept := (centroids.time >= start) & (centroids.time <= end)).any()
        ):
            sums, name = centroids.chromatogram(low, high), f"m/z {low:.4f}–{high:.4f}"
            self.chromatogram = Trace(centroids.time[kept], sums[kept], name, "min", "", item.run.source)
            self._show_choice()

    def _open_in_peaks(self) -> None:
        runs, key = self.controller.runs, self.controller.chosen or ""
        if self.chromatogram is not None:
            project, (item,) = runs.project.including([runs.project.runs[key].trace_item(self.chromatogram)])
            self.controller.open_in_peaks(project, item)
        elif (shown := self.loader.profile) is not None:
            self.controller.open_in_peaks(*runs.with_profile(key, shown.row, shown.profile))

    def _show_outcome(self) -> None:
        linked = self.controller.quantified and self.controller.runs.amounts is not None
        of_proteins = linked and bool(self.controller.runs.setup.proteins.label)
        self.tables.setTabVisible(_PROTEINS, of_proteins)
        self.tables.setCurrentIndex(_PROTEINS if of_proteins else _AMOUNTS if linked else _FEATURES)
        self.plots.views.setCurrentIndex(linked)
        if linked and not of_proteins and (study := self._runs_shown.study) and study.hits:
            self.amounts.sort_by("q")
            self._choose_compound(study.hits[0])

    def _find(self) -> None:
        self.panel.commit()
        self.controller.find_features()

    def _choose_runs(self) -> None:
        runs = self.controller.runs
        titles = {key: runs.title(key) for key in runs.candidates}
        TickDialog(
            self, "Choose Runs", "Compare the amounts in these runs.", "Choose", titles, runs.members
        ).ask(
            lambda keys: self.controller.edit_runs(
                "Choose Runs", lambda runs: runs.with_setup(chosen=tuple(keys))
            )
        )
