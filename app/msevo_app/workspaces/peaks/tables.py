"""The results of a fit, and its parameters with their bounds and padlocks."""

import functools
from collections.abc import Mapping
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QTabWidget

from msevo_app.widgets.cells import Cell
from msevo_app.widgets.table import TableView
from msevo_app.workspaces.base import Services
from msevo_app.workspaces.peaks import results
from msevo_app.workspaces.peaks.interim import InterimTable
from msevo_app.workspaces.peaks.runners_up import RunnersUpTable
from msevo_core import MsevoError
from msevo_core.components.purity import Purity
from msevo_core.deconvolution import Fit, Model, Parameter
from msevo_core.deconvolution.editing import EditableModel
from msevo_core.deconvolution.model.shapes import PARAMETER_LABELS
from msevo_core.deconvolution.report.columns import data_system
from msevo_core.formatting import counted


class PeakTables(QTabWidget):
    peak_chosen = Signal(object)
    selection_changed = Signal()

    def __init__(self, services: Services, edit: results.Edit) -> None:
        super().__init__(documentMode=True)
        self._theme, self._edit = services.theme, edit
        self.results, self.parameters = TableView("Results"), TableView("Parameters")
        self.addTab(self.results, "Results")
        self.addTab(self.parameters, "Parameters and Bounds")
        self.sums, self.data_system = TableView("Sums"), TableView("Data system")
        self.addTab(self.sums, "Sums")
        tab = self.addTab(self.data_system, "Data System")
        self.setTabToolTip(
            tab, "The peak table in the file. Both percentages are of the peaks that the two tables share."
        )
        self.runners_up = RunnersUpTable(services.reading, edit)
        tab = self.addTab(self.runners_up, "Runners-up")
        self.setTabToolTip(tab, "Other models of the chosen peak's cluster, with their scores.")
        self.interim, self._left = InterimTable(services.theme), 0
        self.setTabVisible(self.addTab(self.interim, "Best So Far"), False)
        self._owners: list[int | None] = []
        self._content: tuple[EditableModel, Fit | None, bool, bool] | None = None
        self._chosen: int | None = None
        self.purities: list[Purity | None] | None = None
        self._announcing = False
        self.results.row_chosen.connect(self._choose_result)
        self.parameters.row_chosen.connect(lambda row: self.peak_chosen.emit(self._owners[row]))
        self.results.selectionModel().selectionChanged.connect(self.selection_changed)
        self.currentChanged.connect(self._fill)
        self.small = QCheckBox()
        self.small.toggled.connect(self._fill)
        self.setCornerWidget(self.small)
        self.small.hide()

    def show_content(self, editable: EditableModel, fit: Fit | None, *, stale: bool, can_edit: bool) -> None:
        self._content = editable, fit, stale, can_edit
        self.show_interim(None)
        self.setTabText(0, "Results (out of date)" if stale else "Results")
        self.setTabVisible(self.indexOf(self.sums), bool(fit and fit.sums))
        self.setTabVisible(self.indexOf(self.data_system), bool(editable.trace.reported_peaks))
        self._fill()

    def show_interim(self, model: Model | None) -> None:
        """The best model of a search so far has a tab of its own, which comes and goes with it."""
        index, shown = self.indexOf(self.interim), model is not None
        if model is not None and self._content is not None:
            self.interim.show_model(self._content[0].trace, model)
        if shown and not self.isTabVisible(index):
            self._left = self.currentIndex()
            self.setTabVisible(index, True)
            self.setCurrentIndex(index)
        elif self.isTabVisible(index) and not shown:
            if self.currentIndex() == index:
                self.setCurrentIndex(self._left)
            self.setTabVisible(index, False)

    def choose(self, peak: int | None) -> None:
        self._chosen = peak
        if self._content and self.currentWidget() is self.runners_up:
            editable, fit, stale, can_edit = self._content
            self.runners_up.show_cluster(editable.trace, fit if can_edit and not stale else None, peak)
        if not (self._announcing and peak == self.results.chosen_row):
            self.results.choose_row(peak if self._rows_are_setups else None)
        current = self.parameters.chosen_row
        if current is None or current >= len(self._owners) or self._owners[current] != peak:
            self.parameters.choose_row(
                self._owners.index(peak) if peak is not None and peak in self._owners else None
            )

    @property
    def selected(self) -> list[int]:
        """The peaks whose rows are selected among the results."""
        return self.results.selected_rows() if self._rows_are_setups else []

    @property
    def _rows_are_setups(self) -> bool:
        """Not so once a peak was added or removed, until the fit catches up."""
        editable, fit = self._content[:2] if self._content else (None, None)
        return editable is not None and fit is not None and len(fit.peaks) == len(editable.settings.peaks)

    def _choose_result(self, row: int) -> None:
        if self._rows_are_setups:
            # The table is about to change its own selection, which Ctrl or Shift may be extending.
            self._announcing = True
            self.peak_chosen.emit(row)
            self._announcing = False

    def _fill(self) -> None:
        if self._content is None:
            return
        editable, fit, stale, can_edit = self._content
        edit = self._edit if can_edit and self._rows_are_setups else None
        fits = [(editable.trace, fit)] if fit else []
        trivial = results.trivial_peaks(fit)
        self.small.setVisible(bool(trivial) and self.currentWidget() is self.results)
        self.small.setText(
            f"Show {counted(len(trivial), 'peak')} under {results.TRIVIAL:g}%, "
            f"{sum(map(abs, trivial.values())):.2f}% in all"
        )
        if self.currentWidget() is self.results:
            folded = set() if self.small.isChecked() else set(trivial)
            results.show_peaks(self.results, self._theme, fits, edit, self.purities, folded)
        elif self.currentWidget() is self.sums:
            results.show_sums(self.sums, self._theme, fits, edit)
        elif self.currentWidget() is self.data_system:
            self.data_system.show_listing(data_system([(editable.trace, fit)]), self._theme)
        elif self.currentWidget() is self.parameters:
            self._fill_parameters(editable, None if stale else fit, can_edit)
        self.choose(self._chosen)

    def _fill_parameters(self, editable: EditableModel, fit: Fit | None, can_edit: bool) -> None:
        rows, self._owners = [], []
        if can_edit:
            for index, (peak, setup) in enumerate(zip(editable.peaks, editable.settings.peaks, strict=True)):
                errors = fit.peaks[index].errors if fit else {}
                rows += self._parameter_rows(index, peak.parameters, setup.parameters, errors)
            if editable.settings.peaks or fit or editable.settings.baseline_setup.parameters:
                given = editable.settings.baseline_setup.parameters
                rows += self._parameter_rows(
                    None, editable.baseline.parameters, given, fit.baseline.errors if fit else {}
                )
        self.parameters.fill(
            ["Peak", "Parameter", "Lock", "Value", "Error", "Lower bound", "Upper bound"], rows
        )

    def _parameter_rows(
        self,
        peak: int | None,
        values: Mapping[str, float],
        given: Mapping[str, Parameter],
        errors: Mapping[str, float],
    ) -> list[list[Cell]]:
        rows = []
        for name, value in values.items():
            parameter, error = given.get(name, Parameter()), errors.get(name)
            change = functools.partial(self._change, peak, name)
            colours = self._theme.colours
            padlock = (
                ("lock", colours.warning) if parameter.fixed else ("lock-open-variant-outline", colours.faint)
            )
            lock = functools.partial(change, "fixed", not parameter.fixed)
            rows.append(
                [
                    Cell("Baseline") if peak is None else results.number_cell(self._theme, peak),
                    Cell(PARAMETER_LABELS.get(name, name)),
                    Cell(
                        "fixed" if parameter.fixed else "",
                        decoration=self._theme.icon(*padlock),
                        tip="Click to fix or free.",
                        pressed=lock,
                    ),
                    Cell.entry(
                        value, functools.partial(change, "value"), "Where the fit starts, or stays if locked."
                    ),
                    Cell("" if not error else f"{error:.2g}", error or None),
                    Cell.entry(
                        parameter.low, functools.partial(change, "low"), "Type a bound, or delete it."
                    ),
                    Cell.entry(
                        parameter.high, functools.partial(change, "high"), "Type a bound, or delete it."
                    ),
                ]
            )
            self._owners.append(peak)
        return rows

    def _change(self, peak: int | None, name: str, field: str, value: Any) -> None:
        if field == "value" and value is None:
            raise MsevoError("A parameter needs a value; only its bounds can be left empty.")
        # A typed value is meant to hold, and the refit would otherwise take it straight back.
        changes = {"value": value, "fixed": True} if field == "value" else {field: value}
        self._edit("Change Parameter", lambda editable: editable.with_parameter(peak, name, **changes))
