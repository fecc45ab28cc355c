"""A row for each run, with the doubtful ones on top."""

import dataclasses
import html
from collections.abc import Sequence

from PySide6.QtCore import Signal

from msevo_app.theme import Theme
from msevo_app.widgets.cells import Cell
from msevo_app.widgets.table import TableView
from msevo_app.workspaces.align.scene import Scene, ShownRun, Standing
from msevo_core.alignment.report.columns import MEASURES, alignment_columns
from msevo_core.alignment.result import Alignment
from msevo_core.reports.columns import Column, Listing

_LEAST_REASON = 80


class RunTable(TableView):
    run_chosen = Signal(str)

    def __init__(self, theme: Theme) -> None:
        super().__init__("Runs")
        self._theme = theme
        self.horizontalHeader().setStretchLastSection(True)
        self.keys: list[str] = []
        self._shown: tuple[object, ...] = ()
        self.row_chosen.connect(lambda row: self.run_chosen.emit(self.keys[row]))

    def show_runs(self, scene: Scene, chosen: str) -> None:
        runs = scene.runs
        if (state := (self._theme.colours, *runs.values())) != self._shown:
            self._shown, unit = state, scene.unit(chosen)
            self.keys = sorted(runs, key=lambda key: _doubt(runs[key]))
            numbers = {key: number for number, key in enumerate(runs, 1)}
            measures = Listing("", alignment_columns(unit), ()).only(*MEASURES, "reason").columns
            headings = ["#", "Run", "Verdict", *(column.title for column in measures)]
            self.fill(
                headings,
                [[Cell.number(numbers[key]), *self._cells(runs[key], measures)] for key in self.keys],
            )
            self.setColumnWidth(len(headings) - 1, _LEAST_REASON)
        self.choose_row(self.keys.index(chosen))

    def _cells(self, run: ShownRun, measures: Sequence[Column[Alignment]]) -> list[Cell]:
        theme, colours = self._theme, self._theme.colours
        icon = {
            Standing.UNTRUSTED: theme.icon("alert", colours.error),
            Standing.OUT_OF_DATE: theme.icon("clock-alert-outline", colours.warning),
            Standing.UNALIGNED: theme.icon("circle-outline", colours.faint),
            Standing.PARTLY_TRUSTED: theme.icon("alert", colours.warning),
            Standing.TRUSTED: theme.icon("check-circle-outline", colours.series[2]),
            Standing.REFERENCE: theme.icon("target"),
        }[run.standing]
        cells = [Cell(run.title), Cell(run.standing.value, decoration=icon)]
        if (found := run.alignment) is None or run.standing in (Standing.OUT_OF_DATE, Standing.REFERENCE):
            return [*cells, *[Cell()] * len(measures)]
        *numbers, reason = (Cell.of_column(column, found, theme) for column in measures)
        return [*cells, *numbers, dataclasses.replace(reason, tip=f"<p>{html.escape(found.reason)}</p>")]


def _doubt(run: ShownRun) -> tuple[int, float]:
    found = run.alignment
    stray = (found.error or 0.0) / found.peak_width if found and found.peak_width else 0.0
    return list(Standing).index(run.standing), -stray
