"""The results of a fit, and its parameters with their bounds and padlocks."""

import functools
from collections.abc import Callable, Mapping
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QTabWidget

from msevo_app.theme import Theme
from msevo_app.widgets.table import Cell, Table
from msevo_core import MsevoError
from msevo_core.deconvolution import Fit, FitSettings, Parameter
from msevo_core.deconvolution.draft import Draft
from msevo_core.deconvolution.shapes import PARAMETER_LABELS
from msevo_core.export.fits import peak_headings

Edit = Callable[[str, Callable[[Draft], FitSettings]], None]


class PeakTables(QTabWidget):
    peak_chosen = Signal(object)

    def __init__(self, theme: Theme, edit: Edit) -> None:
        super().__init__(documentMode=True)
        self._theme, self._edit = theme, edit
        self.results, self.parameters = Table("Results"), Table("Parameters")
        self.addTab(self.results, "Results")
        self.addTab(self.parameters, "Parameters and Bounds")
        self._owners: list[int | None] = []
        self._content: tuple[Draft, Fit | None, bool, bool] | None = None
        self._chosen: int | None = None
        self.results.row_chosen.connect(self._choose_result)
        self.parameters.row_chosen.connect(lambda row: self.peak_chosen.emit(self._owners[row]))
        self.currentChanged.connect(self._fill)

    def show_content(self, draft: Draft, fit: Fit | None, *, stale: bool, editable: bool) -> None:
        self._content = draft, fit, stale, editable
        self.setTabText(0, "Results (out of date)" if stale else "Results")
        self._fill()

    def choose(self, peak: int | None) -> None:
        self._chosen = peak
        self.results.choose_row(peak if self._rows_are_setups else None)
        current = self.parameters.chosen_row
        if current is None or current >= len(self._owners) or self._owners[current] != peak:
            self.parameters.choose_row(
                self._owners.index(peak) if peak is not None and peak in self._owners else None
            )

    @property
    def _rows_are_setups(self) -> bool:
        """Not so once a peak was added or removed, until the fit catches up."""
        draft, fit = self._content[:2] if self._content else (None, None)
        return draft is not None and fit is not None and len(fit.peaks) == len(draft.settings.peaks)

    def _choose_result(self, row: int) -> None:
        if self._rows_are_setups:
            self.peak_chosen.emit(row)

    def _fill(self) -> None:
        if self._content is None:
            return
        draft, fit, stale, editable = self._content
        if self.currentWidget() is self.results:
            self._fill_results(draft, fit)
        else:
            self._fill_parameters(draft, None if stale else fit, editable)
        self.choose(self._chosen)

    def _fill_results(self, draft: Draft, fit: Fit | None) -> None:
        headings = peak_headings(draft.trace)
        rows = [
            [
                self._peak_cell(index),
                *(Cell.number(getattr(peak, name), peak.errors.get(name)) for name in headings),
            ]
            for index, peak in enumerate(fit.peaks if fit else ())
        ]
        self.results.fill(["Peak", *headings.values()], rows)

    def _fill_parameters(self, draft: Draft, fit: Fit | None, editable: bool) -> None:
        rows, self._owners = [], []
        if editable:
            for index, (peak, setup) in enumerate(zip(draft.peaks, draft.settings.peaks, strict=True)):
                errors = fit.peaks[index].errors if fit else {}
                rows += self._parameter_rows(index, peak.parameters, setup.parameters, errors)
            if draft.settings.peaks or fit or draft.settings.baseline_setup.parameters:
                given = draft.settings.baseline_setup.parameters
                rows += self._parameter_rows(
                    None, draft.baseline.parameters, given, fit.baseline.errors if fit else {}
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
                    Cell("Baseline") if peak is None else self._peak_cell(peak),
                    Cell(PARAMETER_LABELS.get(name, name)),
                    Cell(
                        "fixed" * parameter.fixed,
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

    def _peak_cell(self, index: int) -> Cell:
        return Cell(str(index + 1), index + 1, decoration=self._theme.colours.of_series(index))

    def _change(self, peak: int | None, name: str, field: str, value: Any) -> None:
        if field == "value" and value is None:
            raise MsevoError("A parameter needs a value; only its bounds can be left empty.")
        # A typed value is meant to hold, and the refit would otherwise take it straight back.
        changes = {"value": value, "fixed": True} if field == "value" else {field: value}
        self._edit("Change Parameter", lambda draft: draft.with_parameter(peak, name, **changes))
