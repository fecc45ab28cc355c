"""The rows of a fit's peaks and of their sums."""

import functools
from collections.abc import Callable, Sequence

from msevo_app.theme import Theme
from msevo_app.widgets.table import Cell, LazyRows
from msevo_core.data import Trace
from msevo_core.deconvolution import Fit, FitSettings
from msevo_core.deconvolution.editing import EditableModel
from msevo_core.deconvolution.results.flags import FLAGS
from msevo_core.export.fit_tables import members_of
from msevo_core.export.fits import classical_figures, flags_of, peak_headings
from msevo_core.formatting import fixed

Edit = Callable[[str, Callable[[EditableModel], FitSettings]], None]
Content = tuple[list[str], Sequence[Sequence[Cell]]]

_BEFORE_THE_NAME = 4


def number_cell(theme: Theme, index: int) -> Cell:
    return Cell(str(index + 1), index + 1, decoration=theme.colours.of_series(index))


def peak_rows(theme: Theme, trace: Trace, fit: Fit | None, edit: Edit | None) -> Content:
    """With `edit`, a name can be typed."""
    peaks, headings = fit.peaks if fit else (), peak_headings(trace)

    def row(index: int) -> list[Cell]:
        peak = peaks[index]
        numbers = [Cell.number(getattr(peak, name), peak.errors.get(name)) for name in headings]
        rename = functools.partial(_label, edit, "Name Peak", [index], "name") if edit else None
        doubts = Cell(
            flags_of(peak),
            decoration=theme.icon("alert", theme.colours.warning) if peak.flags else None,
            tip="\n".join(FLAGS[code].meaning for code in peak.flags),
        )
        return [
            number_cell(theme, index),
            *numbers[:_BEFORE_THE_NAME],
            Cell(peak.name, tip="Double-click to type a name.", worded=rename),
            doubts,
            *(Cell(text, value) for value, text in classical_figures(trace, peak).values()),
            *numbers[_BEFORE_THE_NAME:],
        ]

    titles = list(headings.values())
    columns = [
        "Peak",
        *titles[:_BEFORE_THE_NAME],
        "Name",
        "Flags",
        *classical_figures(trace, None),
        *titles[_BEFORE_THE_NAME:],
    ]
    return columns, LazyRows(len(peaks), row)


def sum_rows(trace: Trace, fit: Fit | None, edit: Edit | None) -> Content:
    rows = [
        [
            Cell(
                each.name,
                tip="Double-click to rename this sum. Delete its name to remove it.",
                worded=functools.partial(_label, edit, "Name Sum", each.peaks, "group") if edit else None,
            ),
            Cell(members_of(each)),
            Cell.number(each.area, each.area_error),
            Cell(fixed(each.area_percent, 2), each.area_percent),
        ]
        for each in (fit.sums if fit else ())
    ]
    return ["Sum", "Peaks", peak_headings(trace)["area"], "Area %"], rows


def _label(edit: Edit, step: str, peaks: Sequence[int], field: str, text: str) -> None:
    edit(step, lambda editable: editable.with_labels(peaks, **{field: text}))
