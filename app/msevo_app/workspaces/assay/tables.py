"""The tables of results."""

import dataclasses
import functools
import html
from collections.abc import Callable

from msevo_app.theme import Theme
from msevo_app.widgets.cells import Cell
from msevo_app.widgets.table import TableView
from msevo_core.assay import Assay, Compound
from msevo_core.assay.method import STANDARD
from msevo_core.assay.report import columns
from msevo_core.formatting import MISSING, rounded
from msevo_core.reports.columns import Column, Listing, decimals

FIRST_COMPOUND = 2


def show_results(table: TableView, assay: Assay | None, theme: Theme) -> None:
    if assay is None:
        table.fill((), ())
        return

    def completed(name: str, row: int, cell: Cell) -> Cell:
        amount = assay.amounts[row][name]
        number = amount.area if name in assay.method.internal_standards else amount.concentration
        text = MISSING if number is None else rounded(number, amount.error or 0.0)
        remark = (
            theme.icon("information-outline", theme.colours.faint)
            if amount.flags and number is not None
            else None
        )
        tip = f"<p>{html.escape(cell.text)}<br>{html.escape(columns.meaning_of(amount))}</p>".replace(
            "\n", "<br>"
        )
        return dataclasses.replace(
            cell, text=text, error=amount.error, tip=tip, decoration=cell.decoration or remark
        )

    extras = {f"of {name}": functools.partial(completed, name) for name in assay.method.names}
    table.show_listing(columns.concentrations(assay, assay.method.compounds), theme, **extras)


def show_details(
    table: TableView,
    assay: Assay | None,
    compound: Compound | None,
    theme: Theme,
    toggle: Callable[[int], None],
) -> None:
    if assay is None or compound is None:
        table.fill((), ())
        return
    results = columns.results(assay, compound.name)
    spreads = {
        assay.injections[row]: found.rsd
        for found in assay.replicates()
        if found.compound == compound.name
        for row in found.rows
    }

    def tick(row: int, _: Cell) -> Cell:
        injection, name, amount = results.rows[row]
        if injection.type != STANDARD or amount.known is None or name in assay.method.internal_standards:
            return Cell()
        icon = theme.icon("checkbox-blank-outline" if "excluded" in amount.flags else "checkbox-marked")
        return Cell(
            decoration=icon,
            tip="Click to leave it out, or to put it back.",
            pressed=functools.partial(toggle, row),
        )

    further: list[Column[columns.Result]] = [
        Column("in_curve", "In curve", lambda row: "excluded" not in row.amount.flags),
        Column("rsd", "RSD", lambda row: spreads.get(row.injection), "%", decimals(1)),
    ]
    keys = (
        "file",
        "in_curve",
        "time",
        "area",
        "height",
        "concentration",
        "recovery",
        "qualifier_ratio",
        "rsd",
        "carry_over",
        "flags",
    )
    table.show_listing(
        Listing("", [*results.columns, *further], results.rows).only(*keys), theme, in_curve=tick
    )
