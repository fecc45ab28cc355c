"""The tables of the LC-MS workspace: the amounts in all runs, and the runs."""

import dataclasses
import functools
import html
from collections.abc import Callable, Mapping

from PySide6.QtGui import QColor

from msevo_app.theme import Theme
from msevo_app.widgets.cells import Cell
from msevo_app.widgets.table import TableView
from msevo_core.formatting import MISSING
from msevo_core.lcms.project.lcms_set import RUN_LABELS, LcmsSet
from msevo_core.lcms.project.stored import RUN_FEATURES
from msevo_core.lcms.report import columns
from msevo_core.lcms.report.columns import PLACE
from msevo_core.reports.columns import Column, Listing, decimals

_OF_FEATURE, _OF_RUN = ("area", "time", "origin"), ("factor", "time_scatter")


def colours_of_runs(runs: LcmsSet, theme: Theme) -> dict[str, QColor]:
    """By group; or while there are none, by run."""
    groups = [runs.setup.groups.get(key, "") for key in runs.members]
    numbers = [sorted(set(groups)).index(group) for group in groups] if any(groups) else range(len(groups))
    return {key: theme.colours.of_series(number) for key, number in zip(runs.members, numbers, strict=True)}


def fill_amounts(table: TableView, runs: LcmsSet, theme: Theme) -> None:
    if (study := runs.study) is None:
        table.fill((), ())
        return
    amounts = study.amounts

    def with_others(place: int, cell: Cell) -> Cell:
        others = ", ".join(identity.peptide for identity in amounts.peptides.get(study.shown[place], ())[1:])
        return dataclasses.replace(cell, tip=others and f"Also: {html.escape(others)}")

    listing = columns.compounds(study).only(
        *PLACE, "compound", "name", "peptide", "log2_fold_change", "q_value"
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
    set_label: Callable[[list[str], str, str], None],
) -> None:
    """`rows` has the chosen feature, in each run that it is linked to."""
    lines, details = [], runs.amounts and columns.run_details(runs.amounts).only(*_OF_RUN)
    colours = colours_of_runs(runs, theme)

    def edit(number: int, label: str, text: str) -> None:
        chosen = table.selected_rows()
        set_label([runs.members[row] for row in (chosen if number in chosen else [number])], label, text)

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
        sample, tip = runs.sample(key), "Select some rows and type, to label them all."
        labels = (
            Cell(getattr(sample, label), tip=tip, worded=functools.partial(edit, number, label))
            for label in RUN_LABELS
        )
        lines.append([Cell(runs.title(key), decoration=colours[key]), *labels, *cells])
    of_feature = "Area as measured", "Time (min)", "Origin"
    table.fill(
        ("Run", *map(str.capitalize, RUN_LABELS), *of_feature, "Features", "Factor", "Scatter (min)"), lines
    )
