"""The Assay workspace: from a folder of injections to a table of named concentrations."""

import contextlib
from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtWidgets import QCheckBox, QListWidget, QTabWidget

from msevo_app.desktop import ask_what_to_open, ask_where_to_save
from msevo_app.jobs.runner import Job
from msevo_app.plots.plot import ZOOM_HINT
from msevo_app.widgets.form import SettingsForm
from msevo_app.widgets.table import TableView
from msevo_app.workspaces.assay import tables
from msevo_app.workspaces.assay.controller import AssayController
from msevo_app.workspaces.assay.curve_plots import CurvePlots
from msevo_app.workspaces.assay.peak_plot import PeakPlot
from msevo_app.workspaces.assay.plots import OverlayPlot
from msevo_app.workspaces.assay.profile import ProfileParts
from msevo_app.workspaces.assay.records import SuitabilitySheet, show_changes
from msevo_app.workspaces.assay.review import UNMEASURED, ReviewGrid, next_doubtful
from msevo_app.workspaces.assay.sheets import CompoundSheet, SequenceSheet
from msevo_app.workspaces.base import Export, Services, Workspace, split
from msevo_app.workspaces.search_panel import SidePanel, labelled
from msevo_core import MsevoError
from msevo_core.assay import Assay, AssayMethod, Compound, CurveSettings
from msevo_core.assay.channels import Channel, chromatogram_of
from msevo_core.assay.discovery import apex_near
from msevo_core.assay.method import STANDARD, Correction
from msevo_core.assay.project.analysis import ASSAY
from msevo_core.assay.project.assay_set import AssaySet, Member
from msevo_core.assay.purity import purity_of
from msevo_core.assay.report import impurities
from msevo_core.assay.report.columns import equation_of, form_of
from msevo_core.data import Trace
from msevo_core.formatting import counted, plain
from msevo_core.project import Project, TraceItem

SEQUENCE, COMPOUNDS, RESULTS, DETAILS, PROFILE = range(5)
OVERLAY, REVIEW, STACK = range(3)
_TOOLS = {
    "Zoom": ("magnify", ZOOM_HINT),
    "Pick Peaks": ("cursor-default-click-outline", "Click a peak to make it a compound."),
}
_TABLES = "Tables (*.csv *.tsv *.txt *.xlsx);;All files (*)"
_BY_HAND = (
    "Pick the peaks, or type the compounds in. Then give each injection its type and each standard its "
    "concentrations, and press Measure. For purity, with no standards, press Profile."
)
_MOST_OVERLAID = 40


class AssayWorkspace(Workspace):
    title, page, place = "Assay", "assay", 2
    analysis = ASSAY
    keeps_settings = False
    controller: AssayController
    controller_type, start_label = AssayController, "&Measure"
    tool_hints = _TOOLS

    def __init__(self, services: Services) -> None:
        super().__init__(services)
        theme, controller, self._name = services.theme, self.controller, ""
        self._filled: tuple[object, ...] = ()
        self._overlaid: object = None
        self._read: object = None
        """What is wanted in the overlay, and what `_traces` are of."""
        self._traces: dict[str, Trace] = {}
        self._last: tuple[object, Assay | None] = None, None
        self.peak = PeakPlot(theme)
        self.overlay, self.review, self.curves = OverlayPlot(theme), ReviewGrid(theme), CurvePlots(theme)
        self.sequence, self.compounds = SequenceSheet(controller, theme), CompoundSheet(controller)
        self.results, self.details = (
            TableView("Results", UNMEASURED),
            TableView("The chosen compound", UNMEASURED),
        )
        self.profile, self.suitability = ProfileParts(theme, self), SuitabilitySheet(controller, theme)
        self.changes = TableView("Changes", "Changes are recorded once there are results.")
        self.views, self.tables = QTabWidget(documentMode=True), QTabWidget(documentMode=True)
        review = split(Qt.Orientation.Horizontal, (self.review, 295, 1), (self.peak, 320, 1))
        for title, view in (
            ("Chromatograms", self.overlay),
            ("Review", review),
            ("Impurities", self.profile.stack),
        ):
            self.views.addTab(view, title)
        for title, table in (
            ("Sequence", self.sequence),
            ("Compounds", self.compounds),
            ("Results", self.results),
            ("Details", self.details),
            ("Profile", self.profile.table),
            ("Suitability", self.suitability),
            ("Changes", self.changes),
        ):
            self.tables.addTab(table, title)
        self.list, self.form = QListWidget(), SettingsForm(CurveSettings, is_bound=False)
        self.list.setAccessibleName("Compounds")
        self.list.setFixedHeight(5 * self.fontMetrics().height() + 12)
        self.for_all, self.more = QCheckBox("Change all compounds"), SettingsForm(AssayMethod)
        self.for_all.setChecked(True)
        self.panel = SidePanel(theme, "Measure")
        self.panel.add_page("Curve", self.list, self.form, self.for_all)
        self.panel.add_page("More", self.more, labelled("Seed", self.panel.seed))
        self.panel.add_page("Profile", self.profile.form, self.profile.stacked, self.profile.by_order)
        self.panel.setSizes([320, 300])
        self.profile.trend.hide()
        self._connect()
        plots = split(
            Qt.Orientation.Horizontal,
            (self.views, 615, 2),
            (self.curves, 275, 1),
            (self.profile.trend, 275, 1),
        )
        self.lay_out([plots], self.tables, self.panel, 275)

    @property
    def compound(self) -> Compound | None:
        compounds = self.controller.assay_set.method.compounds
        return next(
            (compound for compound in compounds if compound.name == self._name),
            compounds[0] if compounds else None,
        )

    @property
    def key(self) -> str | None:
        """Of the chosen injection."""
        return self.controller.assay_set.key_of(self.services.document.chosen or "")

    @property
    def assay(self) -> Assay | None:
        """While an edit is measured, the results from before it stay on show."""
        assay_set = self.controller.assay_set
        layout = assay_set.used, assay_set.method.names
        if assay_set.assay is not None or not self.controller.measuring or layout != self._last[0]:
            self._last = layout, assay_set.assay
        return self._last[1]

    @property
    def row(self) -> int | None:
        """Of the chosen injection, among those that are used."""
        used = self.controller.assay_set.used
        return used.index(self.key) if self.key in used else None

    @classmethod
    def opens_for(cls, project: Project, item_id: str) -> bool:
        return False

    def refresh(self) -> None:
        assay_set, compound, key, theme = (
            self.controller.assay_set,
            self.compound,
            self.key,
            self.services.theme,
        )
        assay, row = self.assay, self.row
        if self._filled != (filled := (assay_set, assay, compound, theme.colours)):
            self._filled = filled
            self.sequence.show_sequence(assay_set)
            self.compounds.show_compounds(assay_set)
            tables.show_results(self.results, assay, theme)
            tables.show_details(self.details, assay, compound, theme, self._toggle)
        self.sequence.choose_row(list(assay_set.entries).index(key) if key else None)
        self.tables.setTabText(
            DETAILS, f"Details of {compound.name}".replace("&", "&&") if compound else "Details"
        )
        for table in (self.results, self.details):
            table.choose_row(row)
        shown = (
            [
                (injection.name, found[compound.name])
                for injection, found in zip(assay.injections, assay.amounts, strict=True)
            ]
            if assay and compound
            else []
        )
        self.review.show_results(shown, row)
        self.curves.show_curve(assay, compound, row)
        purity = purity_of(assay)
        self.profile.form.show_settings(assay_set.method.profile)
        self.profile.show_profile(purity, compound.name if compound else "")
        self.tables.setTabVisible(PROFILE, bool(assay_set.method.profile.main))
        self.tables.setTabVisible(RESULTS, not purity or bool(purity.assay.curves))
        self.views.setTabVisible(STACK, bool(assay_set.method.profile.main))
        uncalibrated = bool(purity and compound and compound.name not in purity.assay.curves)
        self.curves.setVisible(not uncalibrated)
        self.profile.trend.setVisible(uncalibrated)
        self.suitability.show_tests(assay)
        show_changes(self.changes, self.controller)
        self._show_overlay()
        self._show_side(assay_set, compound)
        self.enable(self.panel)

    def export(self, everything: bool) -> Export:
        assay_set = self.controller.assay_set
        if assay_set.assay is None:
            raise MsevoError("There are no concentrations to export; press Measure first.")
        return Export(
            "profile" if assay_set.method.profile.main else "concentrations",
            ASSAY.report(assay_set.project, assay_set.used[:1]),
        )

    def add_commands(self) -> None:
        controller, bar = self.controller, self.tool_bar
        self.from_names = bar.add(
            "Read Names",
            lambda: controller.search(from_names=True),
            icon="auto-fix",
            tip="Fill the sequence in from names such as std_0.5mM, and find the compounds.",
        )
        self.make_profile = bar.add(
            "Profile",
            lambda: controller.make_profile(self.compound.name if self.compound else ""),
            icon="percent-outline",
            tip="Every peak in percent. The main peak is the chosen compound, or else the largest.",
        )
        self.next_doubtful = bar.add(
            "Next Doubtful",
            lambda: self._go_to_doubtful(1),
            "F8",
            "skip-next-outline",
            "Show the next result that has a doubt (F8).",
        )
        bar.add("Previous Doubtful", lambda: self._go_to_doubtful(-1), "Shift+F8")
        self.no_peak = bar.add("No Peak Here", lambda: self._set_correction(Correction()), "F9")
        self.automatic = bar.add("Automatic", lambda: self._set_correction(None), "Shift+F9")
        self.review.addActions([self.no_peak, self.automatic])
        self.review.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        self.correct = bar.add(
            "Correct in Peaks",
            lambda: self._correct(self.key),
            icon="chart-bell-curve",
            tip="Fit the chosen result by hand.",
        )
        self.apply = bar.add(
            "Apply Method…",
            lambda: self._open("Apply Method", "Methods (*.toml);;All files (*)", controller.apply_method),
            icon="folder-open-outline",
        )
        self.save = bar.add("Save Method…", self._save_method, icon="content-save-cog-outline")
        bar.add(
            "Import Sequence…", lambda: self._open("Import Sequence", _TABLES, controller.import_sequence)
        )
        bar.add(
            "Import Compounds…", lambda: self._open("Import Compounds", _TABLES, controller.import_compounds)
        )
        bar.add(
            "Import Suitability…",
            lambda: self._open("Import Suitability", _TABLES, controller.import_suitability),
        )

    def _connect(self) -> None:
        controller, choose = self.controller, self.services.document.choose
        self.sequence.row_chosen.connect(lambda row: choose(list(controller.assay_set.entries)[row]))
        for source in (self.results, self.details, self.review):
            source.row_chosen.connect(lambda row: choose(controller.assay_set.used[row]))
        for table in (self.sequence, self.results, self.details):
            table.selectionModel().selectionChanged.connect(self._show_overlay)
        self.tables.setTabToolTip(PROFILE, "Click a cell to see and correct its peak.")
        self.results.clicked.connect(
            lambda index: self._choose_compound(index.column() - tables.FIRST_COMPOUND)
        )
        self.compounds.row_chosen.connect(self._choose_compound)
        self.list.currentRowChanged.connect(self._choose_compound)
        self.review.row_opened.connect(lambda: self.correct.trigger())
        self.curves.standard_clicked.connect(self._toggle)
        self.form.edited.connect(
            lambda name, value: controller.change_curve(
                None if self.for_all.isChecked() or not self.compound else self.compound.name, name, value
            )
        )
        self.peak.corrected.connect(self._set_correction)
        self.profile.form.edited.connect(controller.change_profile)
        self.profile.opened.connect(self._open_cell)
        self.views.currentChanged.connect(lambda view: self._show_overlay() if view == STACK else None)
        controller.finished.connect(self._show_outcome)
        controller.settled.connect(self.refresh_if_shown)

    def _show_outcome(self) -> None:
        if purity_of(self.controller.assay_set.assay):
            self.refresh()
            self.tables.setCurrentIndex(PROFILE)
            self.views.setCurrentIndex(STACK)
        elif self.controller.assay_set.assay is not None:
            self.tables.setCurrentIndex(RESULTS)
            self.views.setCurrentIndex(REVIEW)
        elif self.controller.assay_set.questions:
            self.tables.setCurrentIndex(SEQUENCE)

    def _open_cell(self, name: str, row: int) -> None:
        self._name = name
        self.views.setCurrentIndex(STACK if row < 0 else REVIEW)
        if row >= 0:
            self.services.document.choose(self.controller.assay_set.used[row])
        self.refresh()

    def _go_to_doubtful(self, way: int) -> None:
        assay, assay_set = self.assay, self.controller.assay_set
        if assay is None or self.compound is None:
            raise MsevoError("Measure the sequence first.")
        if (found := next_doubtful(assay, self.compound.name, self.row, way)) is None:
            self.hinted.emit("No result has a doubt.")
            return
        self._name, row = found
        self.services.document.choose(assay_set.used[row])
        self.views.setCurrentIndex(REVIEW)
        self.refresh()

    def _set_correction(self, correction: Correction | None) -> None:
        if self.assay is None or self.compound is None or self.key is None or self.row is None:
            self.failed.emit("Measure the sequence first, and choose a result.")
        else:
            self.controller.set_correction(self.key, self.compound.name, correction)

    def _show_side(self, assay_set: AssaySet, compound: Compound | None) -> None:
        with QSignalBlocker(self.list):
            if [self.list.item(row).text() for row in range(self.list.count())] != assay_set.method.names:
                self.list.clear()
                self.list.addItems(assay_set.method.names)
            self.list.setCurrentRow(assay_set.method.names.index(compound.name) if compound else -1)
        self.form.show_settings(assay_set.method.curve_of(compound) if compound else assay_set.method.curve)
        if assay_set.assay is None or compound is None:
            advice = "Measuring…" if self.controller.searching else _advice(assay_set)
            self.panel.notes.show_notes(advice, assay_set.questions)
            return
        stale = [f"Out of date: {why}." for why in [ASSAY.staleness(assay_set.project, "")] if why]
        doubtful = sum(amount[compound.name].doubtful for amount in assay_set.assay.amounts)
        lines = [f"{compound.name}: {counted(doubtful, 'result')} to review."] if doubtful else []
        verdict = impurities.verdict(assay_set.assay, purity := purity_of(assay_set.assay))
        failures = [": ".join(verdict[:2]), *verdict[2:]] if verdict[:1] == ["FAIL"] else []
        lines = [*([] if failures else verdict), *lines]
        if curve := assay_set.assay.curves.get(compound.name):
            lines += [
                f"{form_of(curve).capitalize()}:",
                f"{equation_of(curve)},  R² {curve.r_squared:.5f}",
                f"LOD {plain(curve.lod, 2)}, LOQ {plain(curve.loq, 2)} {compound.unit}",
            ]
        lines += [impurities.LEGEND] * bool(purity)
        self.panel.notes.show_notes(
            "\n".join(lines),
            [
                *stale,
                *failures,
                *sorted(assay_set.assay.warnings, key=lambda text: not text.startswith(f"{compound.name}:")),
            ],
        )

    def _show_overlay(self) -> None:
        """The injections that are selected in the table on show. Extracting an ion can take a while."""
        assay_set, compound, table = self.controller.assay_set, self.compound, self.tables.currentWidget()
        keys = list(assay_set.entries) if table is self.sequence else assay_set.used
        rows = table.touched_rows() if isinstance(table, TableView) and table is not self.compounds else []
        chosen = (
            [keys[row] for row in rows if row < len(keys)]
            if len(rows) > 1
            else [self.key]
            if self.key
            else []
        )
        chosen = assay_set.used if self.views.currentIndex() == STACK else chosen
        members = [assay_set.members[key] for key in chosen[:_MOST_OVERLAID]]
        channel = Channel.of(compound, assay_set.method) if compound else Channel()
        item = self.services.document.trace_item
        picking = item.trace if item and (compound is None or self.overlay.view.clicked) else None
        if (wanted := ([member.signals for member in members], channel, picking)) != self._overlaid:
            self._overlaid, reading = wanted, self.services.reading

            def done(traces: dict[str, Trace]) -> None:
                if self._overlaid is wanted:
                    self._traces, self._read = traces, wanted
                    self._draw_overlay()

            reading.start(
                Job(
                    "Reading chromatograms",
                    lambda _: _traces_of(members, channel, picking),
                    done,
                    self.failed.emit,
                )
            )
        self._draw_overlay()

    def _draw_overlay(self) -> None:
        assay_set, compound = self.controller.assay_set, self.compound
        alike = [
            other
            for other in assay_set.method.compounds
            if compound and (other.trace, other.mz) == (compound.trace, compound.mz)
        ]
        assay, row = self.assay, self.row
        profile = assay.profiles.get(compound.name) if assay and compound else None
        time, reach = (
            (profile.time, profile.window)
            if profile
            else (compound.time, compound.window)
            if compound
            else (None, None)
        )
        window = (time - reach, time + reach) if time is not None and reach else None
        self.overlay.show_traces(
            self._traces, {other.name: other.time for other in alike if other.time is not None}, window
        )
        if self.views.currentIndex() == STACK and self._read is self._overlaid:
            self.profile.show_traces(self._traces)
        name, title = compound.name if compound else "", assay_set.members[self.key].title if self.key else ""
        amount = assay.amounts[row][name] if assay and compound and row is not None else None
        self.peak.show_result(
            (self.key or "", name),
            amount,
            self._traces.get(title) if self._read is self._overlaid else None,
            window,
        )

    def _choose_compound(self, place: int) -> None:
        names = self.controller.assay_set.method.names
        if 0 <= place < len(names) and names[place] != self._name:
            self._name = names[place]
            self.refresh()
            self.results.show_column(tables.FIRST_COMPOUND + place)

    def _toggle(self, row: int) -> None:
        if self.compound is not None and self.controller.assay_set.injections[row].type == STANDARD:
            self.controller.toggle_standard(self.controller.assay_set.used[row], self.compound.name)

    def _correct(self, key: str | None) -> None:
        self.controller.correct(key or "", self.compound.name if self.compound else "")

    def use_tool(self, name: str) -> None:
        self.overlay.hint, self.overlay.view.clicked = _TOOLS[name][1], None if name == "Zoom" else self._pick
        if name != "Zoom":
            self.views.setCurrentIndex(OVERLAY)
            self.tables.setCurrentIndex(COMPOUNDS)
        if self.isVisible():
            self._show_overlay()

    def _pick(self, x: float, _: float) -> None:
        if self._traces and (key := self.key):
            low, high = self.overlay.view.viewRange()[0]
            trace, signals = next(iter(self._traces.values())), self.controller.assay_set.members[key].signals
            named = trace.name if trace in signals and len(signals) > 1 else ""
            self._name = self.controller.add_compound(apex_near(trace, x, 0.01 * (high - low)), named)
            self.refresh()

    def _open(self, title: str, filters: str, use: Callable[[Path], None]) -> None:
        for path in ask_what_to_open(self, title, filters):
            use(path)

    def _save_method(self) -> None:
        if path := ask_where_to_save(self, "Save Method", "method", {"Method": ".toml"}):
            self.controller.save_method(path)
            self.hinted.emit(f"Saved {path}")


def _traces_of(members: list[Member], channel: Channel, picking: Trace | None) -> dict[str, Trace]:
    """While peaks are picked, the channel is the one that is chosen in the project."""
    found = {}
    for member in members:
        stored = [item.trace for item in member.items if isinstance(item, TraceItem)]
        with contextlib.suppress(MsevoError):
            same = [trace for trace in stored if picking and trace.name == picking.name]
            found[member.title] = (
                same[0]
                if same
                else chromatogram_of(member.signals, channel)
                if channel[:2] != ("", None) or not stored
                else stored[0]
            )
    return found


def _advice(assay_set: AssaySet) -> str:
    if assay_set.questions:
        return "Fill in the cells marked ? under Sequence, and press Measure."
    if assay_set.out_of_date:
        return "The sequence has changed; press Measure."
    offered = sum(offer.type == STANDARD for offer in assay_set.offers.values())
    if offered and not any(entry.known for entry in assay_set.entries.values()):
        return (
            f"The names give {counted(offered, 'standard')}. Check them in the sequence, and "
            "press Read Names to use it and to measure."
        )
    return _BY_HAND
