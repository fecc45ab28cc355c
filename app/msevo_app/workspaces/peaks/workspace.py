"""The Peaks workspace: it shows the chosen trace's set-up and fit, and turns the mouse into edits."""

import contextlib
import dataclasses
import functools
from collections.abc import Callable, Iterator

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtGui import QGuiApplication, QKeyEvent
from PySide6.QtWidgets import QCheckBox

from msevo_app.faults import shielded
from msevo_app.plots.fitness import NO_HISTORY
from msevo_app.plots.handles import Handle
from msevo_app.plots.plot import ZOOM_HINT
from msevo_app.workspaces.base import Export, Services, Workspace
from msevo_app.workspaces.controller import Controller
from msevo_app.workspaces.peaks import commands
from msevo_app.workspaces.peaks.controller import PeaksController
from msevo_app.workspaces.peaks.fit_plots import FitPlots
from msevo_app.workspaces.peaks.handles import Change, HandleFactory
from msevo_app.workspaces.peaks.panel import PeaksPanel
from msevo_app.workspaces.peaks.tables import PeakTables
from msevo_core import MsevoError
from msevo_core.arrays import Floats
from msevo_core.components.project.analysis import COMPONENTS, purity_of, run_of
from msevo_core.deconvolution import Fit, FitSettings, LeftOut, Model
from msevo_core.deconvolution.editing import EditableModel
from msevo_core.deconvolution.project.analysis import FIT
from msevo_core.deconvolution.project.stored import latest_fits
from msevo_core.deconvolution.report.fits import notes_on, summary_of
from msevo_core.deconvolution.settings import DECONVOLVE
from msevo_core.formatting import plain
from msevo_core.progress import Snapshot

_TOOLS = {
    "Zoom": ("magnify", ZOOM_HINT),
    "Range": ("arrow-expand-horizontal", "Drag across the stretch to fit."),
    "Peak": ("chart-bell-curve", "Double-click where the apex of a missing peak should be."),
    "Baseline": ("vector-polyline", "Drag the baseline's handles, or double-click to add one."),
    "Exclude": ("cancel", "Drag across a stretch to leave it out, such as the solvent front."),
}
_ON_PEAKS = {
    "&Merge": (
        EditableModel.with_merged,
        "Ctrl+M",
        "call-merge",
        "Make one peak of the chosen peaks. Hold Ctrl to choose several.",
    ),
    "S&plit": (EditableModel.with_split, "", "call-split", "Make two peaks of each chosen peak."),
    "S&um": (
        EditableModel.with_sum,
        "",
        "sigma",
        "Report the sum of the chosen peaks too. Hold Ctrl to choose several.",
    ),
    "&Remove": (
        EditableModel.without_peaks,
        "",
        "minus-circle-outline",
        "Leave the chosen peaks out of the table (Delete).",
    ),
}
_WIDTHS_SHOWN = 6.0
_FLOWS_BACK = "\nIts areas then replace those in the LC-MS tables."


class PeaksWorkspace(Workspace):
    title, page, place = "Peaks", "peaks", 1
    analysis = FIT
    controller: PeaksController
    controller_type, start_label = PeaksController, "&Fit"
    tool_hints = _TOOLS

    def __init__(self, services: Services) -> None:
        super().__init__(services)
        self.plots, self.panel = FitPlots(services.theme), PeaksPanel(services.theme)
        self.tables = PeakTables(services, self.controller.edit_model)
        self.chosen_peak: int | None = None
        self._shown: tuple[object, ...] = ()
        self._drawn: tuple[object, ...] = ()
        self._drag_start: EditableModel | None = None
        self.tools = self.tool_bar.tools
        self._components = Controller(COMPONENTS, services, self)
        self._components.failed.connect(self.failed)
        self.keep_zoom = QCheckBox("Keep zoom")
        self.keep_zoom.setToolTip("Show the same stretch when another trace is chosen.")
        self.panel.live.replay.row.addWidget(self.keep_zoom)
        self._searched: tuple[str, Floats] = "", NO_HISTORY
        """The latest trace that was shown with a search's history, and that history."""
        self.lay_out([self.plots], self.tables, self.panel)
        self._connect()

    @property
    def chosen_peaks(self) -> list[int]:
        """The one with the handles, or all that are selected in the table."""
        selected = self.tables.selected
        return selected if len(selected) > 1 or self.chosen_peak is None else [self.chosen_peak]

    def refresh(self) -> None:
        controller, theme = self.controller, self.services.theme
        editable, item, fitted = controller.editable, controller.item, self.services.document.fit_item
        searching, ready = controller.searching, not self.services.preparation.jobs
        self._enable(editable is not None and not searching, ready)
        if self._drag_start is not None:
            return
        stale = FIT.staleness(controller.project, fitted.id) if fitted else ""
        purities = purity_of(controller.project, fitted) if fitted else None
        state = (
            item,
            controller.settings,
            purities,
            stale,
            searching,
            ready,
            controller.refitting,
            theme.colours,
        )
        if editable is None or item is None or state == self._shown:
            return
        if (
            not self._shown
            or getattr(self._shown[0], "id", None) != item.id
            or (self.chosen_peak or 0) >= len(editable.settings.peaks)
        ):
            self.chosen_peak = None
        self._shown = state
        self.plots.show_trace(editable.trace, editable.settings.x_range, keep_zoom=self.keep_zoom.isChecked())
        self._show_others()
        self.show_settings()
        self.panel.lock_baseline.setChecked(editable.settings.baseline_setup.locked)
        self._draw(editable)
        if controller.refitting:
            return
        self.tables.purities = purities
        self.tables.show_content(
            editable, fitted.fit if fitted else None, stale=bool(stale), can_edit=ready and not searching
        )
        self.tables.choose(self.chosen_peak)
        if not searching:
            self._show_history(fitted.fit if fitted else None, controller.subject_of(item.id))
        if searching:
            self.panel.live.show_running()
            self.panel.notes.show_notes(
                "Searching…" if ready else "The search starts as soon as msevo is prepared…"
            )
        elif fitted is None:
            item = self.services.document.trace_item
            self.panel.notes.show_notes(
                "Press Fit. To fit part of the trace, first drag across it with the Range tool."
                + (_FLOWS_BACK if item and item.extracted_from else "")
            )
        else:
            outdated = [f"Out of date: {stale}."] if stale else []
            summary = "\n".join((summary_of(fitted.fit), *notes_on(fitted.fit)))
            self.panel.notes.show_notes(summary, [*outdated, *fitted.fit.warnings])

    def export(self, everything: bool) -> Export:
        project, item = self.controller.project, self.services.document.fit_item
        fits = list(latest_fits(project)) if everything else [item.id] if item else []
        if not fits:
            raise MsevoError("There is no fit to export yet; press Fit first.")
        return Export(
            f"{'all' if everything else FIT.title_of(project, fits[0])} peaks", FIT.report(project, fits)
        )

    @shielded
    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Delete:
            self._remove.trigger()
        else:
            event.ignore()

    def add_commands(self) -> None:
        add, controller = self.tool_bar.add, self.controller
        self._on_peaks = {
            text: add(
                text,
                functools.partial(self._edit_peaks, f"{text.replace('&', '')} Peaks", change),
                keys,
                icon,
                tip,
            )
            for text, (change, keys, icon, tip) in _ON_PEAKS.items()
        }
        self._remove = self._on_peaks["&Remove"]
        clear = functools.partial(controller.edit_model, "Clear", EditableModel.cleared, follow=False)
        add(
            "&Clear",
            clear,
            icon="eraser",
            tip="Forget the peaks, bounds and baseline, so that Fit starts afresh.",
        )
        apply = functools.partial(commands.apply_to_many, self, self.services.document, controller)
        self.apply_to_many = add("&Apply to Many…", apply, icon="content-duplicate")
        self.check_purity = add("Check P&urity", self._check_purity, "", "", "By the run's spectra.")
        add(
            "Use as &Blank…",
            functools.partial(commands.subtract_blank, self, self.services.document, self.failed.emit),
        )

    def _check_purity(self) -> None:
        item, project = self.services.document.trace_item, self.controller.project
        if item is None or (run := run_of(project, item)) is None:
            raise MsevoError("Purity is judged by spectra, and this trace's file has none from its detector.")
        self._components.run([run.id], "Check Purity")

    def _connect(self) -> None:
        controller, panel = self.controller, self.panel
        panel.live.shown.connect(self._show_generation)
        panel.notes.peak_chosen.connect(self._show_peak)
        self.services.document.selected.connect(self._show_others)
        self.tables.peak_chosen.connect(self._choose_peak)
        self.tables.selection_changed.connect(self._show_selection)
        self.plots.main.view.clicked = self._choose_peak_at
        panel.propose.clicked.connect(controller.propose)
        panel.refit_on_drag.toggled.connect(lambda on: setattr(controller, "refit_on_drag", on))
        panel.lock_baseline.clicked.connect(
            lambda on: controller.edit_model("Lock Baseline", lambda d: d.with_baseline_lock(on))
        )

    def _enable(self, idle: bool, ready: bool) -> None:
        for action in self.commands:
            action.setEnabled(idle and (ready or action in (self.start, *self.tools.values())))
        self._enable_peak_commands()
        for stop in (self.stop, self.panel.stop):
            stop.setEnabled(self.controller.searching)
        self.panel.start.setEnabled(idle)
        for part in (self.panel.pages, self.panel.lock_baseline):
            part.setEnabled(idle and ready)

    def _enable_peak_commands(self) -> None:
        possible = not (self.controller.searching or self.services.preparation.jobs)
        for action in self._on_peaks.values():
            action.setEnabled(possible and bool(self.chosen_peaks))

    def _draw(self, editable: EditableModel) -> None:
        settings, colours = editable.settings, self.services.theme.colours
        idle, ready = not self.controller.searching, not self.services.preparation.jobs
        begun = bool(settings.peaks or settings.baseline_setup.kind) or self.tools["Baseline"].isChecked()
        drawing = (
            editable.trace,
            settings,
            editable.fit,
            self.tools["Baseline"].isChecked(),
            self.tools["Exclude"].isChecked(),
            self.chosen_peaks,
            idle,
            ready,
            begun,
            self.chosen_peak,
            colours,
        )
        if drawing == self._drawn:
            return
        self._drawn = drawing
        factory = HandleFactory(editable, colours, self._drag, self._click_peak, self.controller.edit_model)
        # A solvent front is excluded from the very start, which is where the range's handle lies.
        ends = () if self.tools["Exclude"].isChecked() else factory.of_range()
        handles = [*ends, *factory.of_excluded()] if idle and (ready or not settings.peaks) else []
        if idle and ready and begun:
            handles += [*self._baseline_handles(factory), *factory.of_peaks(self.chosen_peak)]
        found = (
            (stretch for stretch in editable.fit.left_out if stretch.reason != "excluded")
            if editable.fit and begun
            else ()
        )
        self.plots.show_range(
            editable.x_range, [*found, *(LeftOut(x_range, "excluded") for x_range in settings.excluded)]
        )
        model, modelled = editable.model if ready and begun else None, settings.method == DECONVOLVE
        self.plots.show_model(
            model, editable.x_range, self.chosen_peaks, editable.fitted_peaks, modelled=modelled
        )
        self.plots.main.view.layer.show_handles(handles)

    def _baseline_handles(self, factory: HandleFactory) -> Iterator[Handle]:
        """A formula has handles of its own. An adaptive baseline is held by the ends of the peaks."""
        editable, chosen = factory.editable, [] if self.chosen_peak is None else [self.chosen_peak]
        adaptive = editable.baseline.kind == "adaptive" and bool(editable.fitted_peaks)
        if adaptive and self.tools["Baseline"].isChecked():
            yield from factory.of_marks(range(len(editable.peaks)), lifting=True)
            return
        if not adaptive:
            yield from factory.of_baseline()
        yield from factory.of_marks(chosen, lifting=False)

    def _redraw(self) -> None:
        if (editable := self.controller.editable) is not None:
            self._draw(editable)

    def _show_history(self, fit: Fit | None, trace_id: str) -> None:
        """A refit has no generations of its own, so the search before it stays on show."""
        if fit is not None and (len(fit.history) or trace_id != self._searched[0]):
            self._searched = trace_id, fit.history
        ending = f"RMSE {plain(fit.rmse, 4)}" if fit else ""
        self.panel.live.show_result(self._searched[1] if fit else None, "RMSE", ending)

    def _show_generation(self, snapshot: Snapshot[Model] | None) -> None:
        self._drawn = ()
        if snapshot is None:
            self.tables.show_interim(None)
            self._redraw()
        elif (editable := self.controller.editable) is not None:
            self.tables.show_interim(model := snapshot.model())
            self.plots.main.view.layer.show_handles(())
            self.plots.show_generation(model, snapshot.population, editable.x_range)

    def _show_others(self) -> None:
        document = self.services.document
        unit = document.trace_item.trace.x_unit if document.trace_item else None
        self.plots.show_others(
            [(trace.title, trace.trace) for trace in document.other_traces if trace.trace.x_unit == unit]
        )

    def _body_at(self, x: float, y: float) -> Handle | None:
        """A drag inside the chosen peak moves it."""
        editable, chosen = self.controller.editable, self.chosen_peak
        if editable is None or chosen is None or editable.peak_under(x, y) != chosen:
            return None
        return next(
            (handle for handle in self.plots.main.view.layer.handles if handle.name == f"apex {chosen}"), None
        )

    def use_tool(self, name: str) -> None:
        self.tools[name].setChecked(True)
        plot = self.plots.main
        plot.hint = _TOOLS[name][1]
        plot.view.spanned = {"Range": self._set_range, "Exclude": self._exclude}.get(name)
        plot.view.double_clicked = {"Peak": self._add_peak, "Baseline": self._add_handle}.get(name)
        plot.view.body_at = self._body_at if name == "Zoom" else None
        self.hinted.emit(plot.hint)
        self._redraw()

    def _set_range(self, low: float, high: float) -> None:
        self.controller.edit_model("Set Range", lambda editable: editable.with_range((low, high)))
        self.plots.main.view.zoom_to(self.plots.limits_of((low, high)))
        self.use_tool("Zoom")

    def _exclude(self, low: float, high: float) -> None:
        self.controller.edit_model("Exclude", lambda editable: editable.with_excluded(None, (low, high)))
        self.use_tool("Zoom")

    def _add_peak(self, x: float, y: float) -> None:
        self.controller.edit_model("Add Peak", lambda editable: editable.with_peak_at(x, y))

    def _add_handle(self, x: float, y: float) -> None:
        self.controller.edit_model(
            "Add Baseline Handle",
            lambda editable: editable.with_handles(np.vstack((editable.handles(), (x, y)))),
        )

    def _edit_peaks(self, text: str, change: Callable[[EditableModel, list[int]], FitSettings]) -> None:
        chosen, before = self.chosen_peaks, self.controller.item
        self.controller.edit_model(text, lambda editable: change(editable, chosen))
        if self.controller.item is not before:
            self.tables.results.clearSelection()
            self._choose_peak(None)

    def _click_peak(self, index: int | None) -> None:
        adding = QGuiApplication.keyboardModifiers() & Qt.KeyboardModifier.ControlModifier
        if adding and self.chosen_peak is not None:
            if index is not None:
                self.tables.results.toggle_row(index)
            return
        if len(self.chosen_peaks) > 1:
            self.tables.choose(None)
            self.chosen_peak = None
        self._choose_peak(index)

    def _choose_peak(self, index: int | None) -> None:
        if index != self.chosen_peak:
            self.chosen_peak = index
            self.tables.choose(index)
            self._show_selection()

    def _show_peak(self, index: int) -> None:
        """Choose it, and zoom to it."""
        if (editable := self.controller.editable) is not None and index < len(editable.fitted_peaks):
            self._choose_peak(index)
            peak = editable.fitted_peaks[index]
            reach = _WIDTHS_SHOWN * peak.fwhm
            self.plots.main.view.zoom_to(self.plots.limits_of((peak.position - reach, peak.position + reach)))

    def _show_selection(self) -> None:
        self._enable_peak_commands()
        self._redraw()

    def _choose_peak_at(self, x: float, y: float) -> None:
        if (editable := self.controller.editable) is not None and not self.services.preparation.jobs:
            self._click_peak(editable.peak_under(x, y))

    def _drag(self, text: str, change: Change, peak: int | None, x: float, y: float, finished: bool) -> None:
        """While the button is down the change is only drawn. Letting go makes it an edit."""
        start = self._drag_start = self._drag_start or self.controller.editable
        if start is None:
            return
        if peak is not None and peak != self.chosen_peak:
            self._choose_peak(peak)
        if finished:
            self.controller.edit_model(text, lambda _: change(start, x, y))
            self._drag_start, self._shown = None, self._shown[:1]
            self.refresh()
            return
        with contextlib.suppress(MsevoError):
            self._draw(dataclasses.replace(start, settings=change(start, x, y)))
