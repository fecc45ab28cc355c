"""A preview of a table, in which the user picks its columns and units and sees what they give."""

import dataclasses
from typing import Any

import numpy as np
from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QGridLayout,
    QLabel,
    QListWidget,
    QListWidgetItem,
    QWidget,
)

from msevo_app.plots.plot import Plot, padded
from msevo_app.theme import Theme
from msevo_app.widgets.cells import Cell
from msevo_app.widgets.form import SettingsForm
from msevo_app.widgets.table import TableView
from msevo_app.workspaces.base import column
from msevo_core import MsevoError
from msevo_core.data import Trace
from msevo_core.formatting import axis_title, counted, plain, titled
from msevo_core.readers import AmbiguousTable, ReadOptions
from msevo_core.readers.tables.preview import TablePreview

_ROWS, _CURVES = 50, 6
_CHOICES = {
    "decimal": "the decimal mark",
    "delimiter": "what parts the cells",
    "x_column": "the column of time or m/z",
    "x_unit": "whether the clock times start with minutes or with hours, under Unit of x",
}


class TableDialog(QDialog):
    def __init__(
        self, name: str, preview: TablePreview, doubt: str, others: int, theme: Theme, parent: QWidget
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle(f"Import {name}")
        self.options = ReadOptions()
        self._preview, self._theme, self._headings = preview, theme, list[str]()
        self.table, self.plot = TableView("The table as written"), Plot(theme, "What would be imported")
        self.table.setSortingEnabled(False)
        self._curves = [self.plot.curve() for _ in range(_CURVES)]
        self.form = SettingsForm(ReadOptions, ("decimal", "delimiter", "x_unit"))
        self.x_column, self.y_columns = QComboBox(), QListWidget()
        self.verdict = QLabel(wordWrap=True, textFormat=Qt.TextFormat.PlainText)
        self.for_all = QCheckBox(f"Do the same for the {counted(others, 'other unclear file')}")
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self.accept_button = buttons.addButton("Import", QDialogButtonBox.ButtonRole.AcceptRole)

        heading = f"In {name}, {doubt}." if doubt else f"Choose how to read {name}."
        side = column(
            self.form,
            QLabel("Time or m/z is in"),
            self.x_column,
            QLabel("Signal is in"),
            self.y_columns,
            stretched=self.y_columns,
        )
        side.setFixedWidth(270)
        grid = QGridLayout(self)
        grid.addWidget(QLabel(heading, wordWrap=True, textFormat=Qt.TextFormat.PlainText), 0, 0, 1, 2)
        grid.addWidget(self.table, 1, 0)
        grid.addWidget(self.plot, 2, 0)
        grid.addWidget(side, 1, 1, 2, 1)
        grid.addWidget(self.verdict, 3, 0, 1, 2)
        grid.addWidget(self.for_all, 4, 0)
        grid.addWidget(buttons, 4, 1)
        grid.setRowStretch(1, 1)
        grid.setRowStretch(2, 1)
        self.for_all.setVisible(others > 0)
        self.accept_button.setDefault(True)
        self.resize(860, 560)

        self.form.edited.connect(lambda name, value: self._change(**{name: value}))
        self.x_column.activated.connect(lambda index: self._change(x_column=index or None))
        self.y_columns.itemChanged.connect(self._choose_signals)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        self._change()

    def _choose_signals(self) -> None:
        rows = range(self.y_columns.count())
        self._change(
            y_columns=tuple(
                row + 1 for row in rows if self.y_columns.item(row).checkState() == Qt.CheckState.Checked
            )
        )

    def _change(self, **changes: Any) -> None:
        self.options = dataclasses.replace(self.options, **changes)
        self.form.show_settings(self.options)
        traces: list[Trace] = []
        try:
            self._show_cells(*self._preview.cells(self.options))
            traces = self._preview.traces(self.options)
            first = traces[0]
            start = (
                f"{plain(first.x[0], 7)} {first.x_unit}".strip() + f", {plain(first.y[0], 7)}"
                if first.x.size
                else "nothing"
            )
            ticks = (
                "" if self.options.y_columns else " With no signal ticked, all the other columns are taken."
            )
            self.verdict.setText(
                f"This gives {counted(len(traces), 'trace')}, and the first point is read as "
                f"({start}).{ticks}"
            )
        except AmbiguousTable as error:
            self.verdict.setText(f"Still to choose: {_CHOICES[error.option]}.")
        except MsevoError as error:
            self.verdict.setText(f"It cannot be read like this: {error}")
        self.accept_button.setEnabled(bool(traces))
        self._draw(traces[:_CURVES])

    def _show_cells(self, headings: list[str], rows: list[list[str]]) -> None:
        names = [
            f"{number}: {heading}" if heading else f"Column {number}"
            for number, heading in enumerate(headings, 1)
        ]
        padding = [""] * len(names)
        self.table.fill(
            names, [[Cell(text) for text in (row + padding)[: len(names)]] for row in rows[:_ROWS]]
        )
        if names == self._headings:
            return
        self._headings = names
        self.options = dataclasses.replace(self.options, x_column=None, y_columns=())
        self.x_column.clear()
        self.x_column.addItems(["Automatic", *names])
        with QSignalBlocker(self.y_columns):
            self.y_columns.clear()
            for name in names:
                QListWidgetItem(name, self.y_columns).setCheckState(Qt.CheckState.Unchecked)

    def _draw(self, traces: list[Trace]) -> None:
        points = [trace.points() for trace in traces]
        for index, curve in enumerate(self._curves):
            curve.setData(*(points[index] if index < len(points) else ([], [])))
            curve.setPen(self._theme.colours.of_series(index))
        x, y = (np.concatenate([np.zeros(0), *(pair[axis] for pair in points)]) for axis in (0, 1))
        self.plot.set_labels(
            axis_title(traces[0].x_unit) if traces else "",
            titled("Signal", traces[0].y_unit if traces else ""),
        )
        self.plot.view.start_at((padded(x, 0.02, 0.02), padded(y, 0.05, 0.05)))
