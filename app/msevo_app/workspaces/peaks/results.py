"""The tables of a fit's peaks and of their sums."""

import dataclasses
import functools
from collections.abc import Callable, Sequence, Set

from msevo_app.theme import Theme
from msevo_app.widgets.cells import Cell
from msevo_app.widgets.table import TableView
from msevo_core.components.purity import Purity
from msevo_core.components.report.columns import PURITY
from msevo_core.deconvolution import Fit
from msevo_core.deconvolution.editing import EditableModel
from msevo_core.deconvolution.report import columns
from msevo_core.deconvolution.report.columns import SUITABILITY, WIDTHS, Fitted
from msevo_core.deconvolution.settings import FitSettings

Edit = Callable[[str, Callable[[EditableModel], FitSettings]], None]

TRIVIAL, _FEW = 0.1, 10
_SHOWN = (
    "peak",
    "position",
    "height",
    "area",
    "area_percent",
    "name",
    "flags",
    *SUITABILITY,
    "start",
    "end",
    *WIDTHS,
)


def number_cell(theme: Theme, index: int) -> Cell:
    return Cell(str(index + 1), index + 1, decoration=theme.colours.of_series(index))


def trivial_peaks(fit: Fit | None) -> dict[int, float]:
    """In a long table, those that would bury the rest, each with its percentage. A named one never is."""
    peaks = fit.peaks if fit and len(fit.peaks) > _FEW else ()
    return {
        index: peak.area_percent
        for index, peak in enumerate(peaks)
        if peak.area_percent is not None and abs(peak.area_percent) < TRIVIAL and not peak.name
    }


def show_peaks(
    table: TableView,
    theme: Theme,
    fits: Fitted,
    edit: Edit | None,
    purities: Sequence[Purity | None] | None,
    folded: Set[int],
) -> None:
    """With `edit`, a name can be typed."""

    def named(index: int, cell: Cell) -> Cell:
        rename = functools.partial(_label, edit, "Name Peak", [index], "name") if edit else None
        return dataclasses.replace(cell, tip="Double-click to type a name.", worded=rename)

    peaks = columns.peaks(fits).only(*_SHOWN)
    if purities is not None:
        shown, purity = list(peaks.columns), PURITY.within(lambda row: purities[row.number - 1])
        shown.insert(_SHOWN.index("name"), purity)
        peaks = dataclasses.replace(peaks, columns=shown)
    table.show_listing(peaks, theme, folded, peak=lambda index, _: number_cell(theme, index), name=named)


def show_sums(table: TableView, theme: Theme, fits: Fitted, edit: Edit | None) -> None:
    sums = columns.sums(fits)

    def named(index: int, cell: Cell) -> Cell:
        rename = (
            functools.partial(_label, edit, "Name Sum", sums.rows[index].part.peaks, "group")
            if edit
            else None
        )
        tip = "Double-click to rename this sum. Delete its name to remove it."
        return dataclasses.replace(cell, tip=tip, worded=rename)

    table.show_listing(sums, theme, name=named)


def _label(edit: Edit, step: str, peaks: Sequence[int], field: str, text: str) -> None:
    edit(step, lambda editable: editable.with_labels(peaks, **{field: text}))
