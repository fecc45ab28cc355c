"""The tables of the LC-MS workspace: the amounts in all runs, and the runs."""

import dataclasses
import functools
import html
from collections.abc import Callable, Mapping

from msevo_app.theme import Theme
from msevo_app.widgets.table import Cell, TableView
from msevo_core.formatting import MISSING
from msevo_core.lcms.project.lcms_set import LcmsSet
from msevo_core.lcms.project.stored import RUN_FEATURES
from msevo_core.lcms.report import columns
from msevo_core.lcms.report.columns import PLACE
from msevo_core.reports.columns import Column, Listing, decimals

_OF_FEATURE, _OF_RUN = ("area", "time", "origin"), ("factor", "time_scatter")


def fill_amounts(table: TableView, runs: LcmsSet, theme: Theme) -> None:
    if (amounts := runs.amounts) is None:
        table.fill((), ())
        return

    def with_others(row: int, cell: Cell) -> Cell:
        others = ", ".join(identity.peptide for identity in amounts.peptides.get(row, ())[1:])
        return dataclasses.replace(cell, tip=others and f"Also: {html.escape(others)}")

    listing = columns.compounds(amounts, runs.differences).only(
        *PLACE, "compound", "peptide", "log2_fold_change", "q_value"
    )
    spread = Column[int]("cv", "CV", 100.0 * amounts.spreads, "%", decimals(0))
    table.show_listing(
        Listing("", [*listing.columns, spread, *columns.areas(amounts)], listing.rows),
        theme,
        peptide=with_others,
    )


def fill_runs(
    table: TableView,
    runs: LcmsSet,
    rows: Mapping[str, int],
    theme: Theme,
    set_group: Callable[[str, str], None],
) -> None:
    """`rows` has the chosen feature, in each run that it is linked to."""
    lines, details = [], runs.amounts and columns.run_details(runs.amounts, runs.groups).only(*_OF_RUN)
    for number, key in enumerate(runs.members):
        found, cells = runs.features(key), [Cell()] * 6
        if found is not None:
            cells[3] = Cell.number(len(RUN_FEATURES.of(runs.project)[key]))
        if found is not None and key in rows:
            chosen = columns.features(found.table).only(*_OF_FEATURE)
            cells[:3] = (Cell.of_column(column, rows[key], theme) for column in chosen.columns)
            cells[1] = cells[1] if cells[0].value is not None else Cell(MISSING)
        if details and key in runs.setup.linked:
            cells[4:] = (
                Cell.of_column(column, runs.setup.linked.index(key), theme) for column in details.columns
            )
        group = Cell(
            runs.setup.groups.get(key, ""),
            tip="Double-click to name it.",
            worded=functools.partial(set_group, key),
        )
        lines.append([Cell(runs.title(key), decoration=theme.colours.of_series(number)), group, *cells])
    table.fill(
        ("Run", "Group", "Area as measured", "Time (min)", "Origin", "Features", "Factor", "Scatter (min)"),
        lines,
    )
