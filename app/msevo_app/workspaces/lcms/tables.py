"""The tables of the LC-MS workspace: one run's features, the amounts in all runs, and the runs."""

import functools
import math
from collections.abc import Callable, Mapping

import numpy as np

from msevo_app.theme import Theme
from msevo_app.widgets.table import Cell, LazyRows, Table
from msevo_core.arrays import Floats, Records
from msevo_core.export.features import MARKS
from msevo_core.formatting import MISSING, fixed, plain, rounded
from msevo_core.lcms import ORIGINS, Amounts
from msevo_core.lcms.amounts import UNEVEN
from msevo_core.project.lcms_set import LcmsSet

_PLACE = {"mz": "m/z", "charge": "Charge", "time": "Time (min)"}
_FEATURES = _PLACE | {
    "area": "Area",
    "height": "Height",
    "fwhm": "FWHM (min)",
    "quality": "Fit quality",
    "isotopes": "Isotopes",
    "origin": "Origin",
}


def fill_features(table: Table, features: Records) -> None:
    def row(index: int) -> list[Cell]:
        each = features[index]
        return [
            *_place(each),
            _area(each["area"], each["area_error"]),
            Cell(rounded(each["height"], 0.1 * each["height"]), float(each["height"])),
            _decimal(each["fwhm"], 3),
            _decimal(each["quality"], 2, "R² of the fit near the apex."),
            Cell.number(int(each["isotopes"])),
            Cell(ORIGINS[each["origin"]]),
        ]

    names = list(_FEATURES)
    table.fill(
        list(_FEATURES.values()), LazyRows(len(features), row, lambda at: features[names[at]].astype(float))
    )


def fill_amounts(table: Table, amounts: Amounts | None, theme: Theme) -> None:
    if amounts is None:
        table.fill(list(_PLACE.values()), [])
        return
    areas, origins, spreads = amounts.areas, amounts.origins, 100.0 * amounts.spreads

    def row(index: int) -> list[Cell]:
        cells = [
            Cell(rounded(area, error) + MARKS[origin], area, tip=ORIGINS[origin].capitalize())
            if math.isfinite(area)
            else Cell(MISSING, tip="Not found")
            for area, error, origin in zip(
                areas[index].tolist(), amounts.area_errors[index], origins[index], strict=True
            )
        ]
        spread = _decimal(spreads[index], 0)
        if amounts.unevenly_split[index]:
            spread = Cell(
                spread.text, spread.value, decoration=theme.icon("alert", theme.colours.warning), tip=UNEVEN
            )
        return [*_place(amounts.compounds[index]), spread, *cells]

    def values(column: int) -> Floats:
        return [*(amounts.compounds[name].astype(float) for name in _PLACE), spreads, *areas.T][column]

    table.fill([*_PLACE.values(), "CV (%)", *amounts.names], LazyRows(len(areas), row, values))


def fill_runs(
    table: Table, runs: LcmsSet, rows: Mapping[str, int], theme: Theme, set_group: Callable[[str, str], None]
) -> None:
    """`rows` has the chosen feature, in each run that it is linked to."""
    lines, amounts = [], runs.amounts
    for number, key in enumerate(runs.members):
        found, cells = runs.features(key), [Cell()] * 6
        if found is not None:
            cells[3] = Cell.number(len(runs.project.features[key]))
        if found is not None and key in rows:
            each = found.table[rows[key]]
            time = _decimal(each["time"] if np.isfinite(each["area"]) else math.nan, 3)
            cells[:3] = _area(each["area"], each["area_error"]), time, Cell(ORIGINS[each["origin"]])
        if amounts is not None and key in runs.setup.linked:
            column = runs.setup.linked.index(key)
            scatter = amounts.links.placements[column].scatter
            cells[4] = _decimal(amounts.factors[column], 3, "Normalising divides its areas by this.")
            cells[5] = Cell(
                plain(scatter, 2), scatter, tip="How far its features lie from the others', once aligned."
            )
        group = Cell(
            runs.setup.groups.get(key, ""),
            tip="Double-click to name it.",
            worded=functools.partial(set_group, key),
        )
        lines.append([Cell(runs.title(key), decoration=theme.colours.of_series(number)), group, *cells])
    headings = (
        "Run",
        "Group",
        "Area as measured",
        "Time (min)",
        "Origin",
        "Features",
        "Factor",
        "Scatter (min)",
    )
    table.fill(headings, lines)


def _place(record: np.void) -> list[Cell]:
    return [_decimal(record["mz"], 4), Cell.number(int(record["charge"])), _decimal(record["time"], 3)]


def _decimal(value: float, decimals: int, tip: str = "") -> Cell:
    return Cell(fixed(value, decimals), float(value), tip=tip) if math.isfinite(value) else Cell(MISSING)


def _area(area: float, error: float) -> Cell:
    return Cell.number(*(float(each) if math.isfinite(each) else None for each in (area, error)))
