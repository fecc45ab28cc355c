"""The table of every workspace: it sorts by value, and copies full precision into a spreadsheet."""

import heapq
import itertools
import re
from collections.abc import Callable, Sequence, Set
from typing import Any

import numpy as np
from PySide6.QtCore import (
    QItemSelectionModel,
    QModelIndex,
    Qt,
    QTimer,
    Signal,
)
from PySide6.QtGui import QKeyEvent, QKeySequence, QPainter, QPaintEvent
from PySide6.QtWidgets import QAbstractItemDelegate, QAbstractItemView, QTableView, QWidget

from msevo_app.desktop import copy_table
from msevo_app.faults import shielded
from msevo_app.theme import Theme
from msevo_app.widgets.cells import Cell, LazyRows
from msevo_app.widgets.table_model import Index, TableModel
from msevo_core.arrays import Floats
from msevo_core.reports import tables
from msevo_core.reports.columns import Listing

_PADDING, _ICON, _ROOM_TO_TYPE, _WIDEST = 14, 24, 90, 260
_MEASURED_ROWS, _SAMPLED_ROWS, _MEASURED_TEXTS = 100, 16, 3


def explain_if_empty(view: QAbstractItemView, words: str) -> None:
    if words and not view.model().rowCount():
        with QPainter(view.viewport()) as painter:
            painter.setPen(view.palette().placeholderText().color())
            painter.drawText(view.viewport().rect(), Qt.AlignmentFlag.AlignCenter, words)


class TableView(QTableView):
    row_chosen = Signal(int)
    """By its place in the rows as given, however they are sorted."""
    failed = Signal(str)

    def __init__(self, name: str, if_empty: str = "") -> None:
        """`if_empty` says how to fill it."""
        super().__init__()
        self.if_empty = if_empty
        self.setAccessibleName(name)
        self._model = TableModel(self)
        self.chosen_row: int | None = None
        self._announcing = False
        self._edited = 0, 0
        self.setModel(self._model)
        self.setAlternatingRowColors(True)
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.setTabKeyNavigation(False)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setHorizontalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 5)
        header = self.horizontalHeader()
        header.setHighlightSections(False)
        header.setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        self.setSortingEnabled(True)
        header.sortIndicatorChanged.connect(lambda: self.choose_row(self.chosen_row))
        self._model.failed.connect(self.failed)
        self._widening = QTimer(self, singleShot=True, interval=0)
        self._widening.timeout.connect(self._widen)
        for signal in (
            header.sortIndicatorChanged,
            self.verticalScrollBar().valueChanged,
            self._model.modelReset,
            self._model.dataChanged,
        ):
            signal.connect(lambda: self._widening.start())
        self.clicked.connect(self._press)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        self.addAction("Copy", self.copy)

    def fill(
        self, headings: Sequence[str], rows: Sequence[Sequence[Cell]], folded: Set[int] = frozenset()
    ) -> None:
        """The `folded` rows are not shown until they are chosen."""
        self._model.folded = folded
        self._model.fill(headings, rows)
        extremes = []
        if isinstance(rows, LazyRows) and rows.values is not None and rows:
            sizes = [np.abs(rows.values(k)) for k in rows.quick[:_MEASURED_ROWS]]
            extremes = [rows[int(np.nan_to_num(size).argmax())] for size in sizes]
            extremes += [rows[int(np.where(size > 0.0, size, np.inf).argmin())] for size in sizes]
        rows = [
            *rows[:: len(rows) // (_SAMPLED_ROWS if isinstance(rows, LazyRows) else _MEASURED_ROWS) + 1],
            *rows[-1:],
            *extremes,
        ]
        for column, heading in enumerate(headings):
            cells = [row[column] for row in rows]
            roomy = _ROOM_TO_TYPE * any(cell.editable for cell in cells[:1])
            width = max(self._width_of(cells), self._width_of([Cell(heading)]), roomy)
            self.setColumnWidth(column, width + _PADDING)

    def show_listing(
        self,
        listing: Listing[Any],
        theme: Theme,
        folded: Set[int] = frozenset(),
        /,
        **extras: Callable[[int, Cell], Cell],
    ) -> None:
        """By a column's key, `extras` can add to its cell in a row, such as a way to edit it."""
        columns, rows = listing.for_people().columns, listing.rows

        def cells(place: int) -> list[Cell]:
            made = {column: Cell.of_column(column, rows[place], theme) for column in columns}
            return [
                extras[column.key](place, cell) if column.key in extras else cell
                for column, cell in made.items()
            ]

        def order(place: int) -> Floats:
            if isinstance(given := columns[place].of, np.ndarray) and given.dtype.kind in "fiu":
                return given[np.asarray(rows, dtype=int)].astype(float)
            values = [tables.cell_of(columns[place].value(row)) for row in rows]
            if any(isinstance(value, str) for value in values):
                return np.unique([str(value or "") for value in values], return_inverse=True)[1].astype(float)
            return np.array(values, dtype=float)

        quick = [place for place, column in enumerate(columns) if isinstance(column.of, np.ndarray)]
        self.fill([column.title for column in columns], LazyRows(len(rows), cells, order, quick), folded)

    def show_values(self, table: tables.Table | None, digits: int = 3) -> None:
        """One that is made for export."""
        headings, rows = (table.columns, table.rows) if table else ((), ())
        cells = [[Cell.of(value, digits if at else 6) for at, value in enumerate(row)] for row in rows]
        self.fill(
            [re.sub(r"^[a-z](?=[a-z])", lambda first: first[0].upper(), heading) for heading in headings],
            cells,
        )

    def selected_rows(self) -> list[int]:
        return [self._model.order[index.row()] for index in self.selectionModel().selectedRows()]

    def touched_rows(self) -> list[int]:
        """Those with any cell selected."""
        return sorted({self._model.order[index.row()] for index in self.selectedIndexes()})

    def choose_row(self, row: int | None) -> None:
        """Without announcing it."""
        if self._announcing and row == self.chosen_row:
            return  # the click that chose it has yet to select it, perhaps beside others
        self.chosen_row = row
        self._unfold(row)
        if row is None or row >= len(self._model.rows):
            self.clearSelection()
        elif not self.selectionModel().isRowSelected(place := self._model.order.index(row)):
            # Not by `setCurrentIndex`, which adds to the selection while Ctrl is held for some shortcut.
            flags, index = (
                QItemSelectionModel.SelectionFlag,
                self._model.index(place, max(self.currentIndex().column(), 0)),
            )
            self.selectionModel().setCurrentIndex(index, flags.ClearAndSelect | flags.Rows)
            # Once the rows are laid out, which a table that was just filled or shown has not done.
            QTimer.singleShot(0, self, lambda: self.scrollTo(self.currentIndex()))

    def toggle_row(self, row: int) -> None:
        """Add it to the selection, or take it out."""
        self._unfold(row)
        flags = QItemSelectionModel.SelectionFlag
        self.selectionModel().select(
            self._model.index(self._model.order.index(row), 0), flags.Toggle | flags.Rows
        )

    def _widen(self) -> None:
        """Nothing in view is cut short, though the columns were measured on a sample of the rows."""
        model, first = self._model, max(self.rowAt(0), 0)
        rows = [
            model.rows[row]
            for row in model.order[
                first : first + self.viewport().height() // self.verticalHeader().defaultSectionSize() + 1
            ]
        ]
        for column, cells in enumerate(itertools.islice(zip(*rows, strict=True), _MEASURED_ROWS)):
            width = min(self._width_of(cells), _WIDEST) + _PADDING
            self.setColumnWidth(column, max(width, self.columnWidth(column)))

    def _width_of(self, cells: Sequence[Cell]) -> int:
        longest = heapq.nlargest(_MEASURED_TEXTS, {cell.text for cell in cells}, key=len)
        width = max(map(self.fontMetrics().horizontalAdvance, longest), default=0)
        return width + _ICON * any(cell.decoration is not None for cell in cells)

    def _unfold(self, row: int | None) -> None:
        if row in (model := self._model).folded:
            selected, model.folded = self.selected_rows(), model.folded - {row}
            model.fill(model.headings, model.rows)
            for other in selected:
                self.toggle_row(other)

    def sort_by(self, heading: str) -> None:
        self.sortByColumn(list(self._model.headings).index(heading), Qt.SortOrder.AscendingOrder)

    def show_column(self, column: int) -> None:
        if (
            not 0
            <= (left := self.columnViewportPosition(column))
            <= self.viewport().width() - self.columnWidth(column)
        ):
            self.horizontalScrollBar().setValue(
                self.horizontalScrollBar().value() + left - self.viewport().width() // 2
            )

    def copy(self) -> None:
        """The selected rows, or all if at most one is. An error gets a column of its own."""
        places = sorted(index.row() for index in self.selectionModel().selectedRows())
        model = self._model
        every = [*model.order, *sorted(model.folded)]
        rows = [
            model.rows[row]
            for row in ([model.order[place] for place in places] if len(places) > 1 else every)
        ]
        headings: list[str] = []
        columns: list[list[tables.Cell]] = []
        for heading, *cells in zip(model.headings, *rows, strict=True):
            headings.append(heading)
            columns.append([cell.text.strip("–") if cell.value is None else cell.value for cell in cells])
            if any(cell.error is not None for cell in cells):
                headings.append(f"{heading} error")
                columns.append([cell.error for cell in cells])
        copy_table(tables.Table("", headings, zip(*columns, strict=True)))

    @shielded
    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        explain_if_empty(self, self.if_empty)

    @shielded
    def currentChanged(self, current: Index, previous: Index) -> None:
        super().currentChanged(current, previous)
        self._announce(current)

    @shielded
    def keyPressEvent(self, event: QKeyEvent) -> None:
        current = self.currentIndex()
        if event.matches(QKeySequence.StandardKey.Copy):
            self.copy()
        elif event.key() == Qt.Key.Key_Space and current.isValid() and self._model.cell(current).pressed:
            self._press(current)
        elif event.key() == Qt.Key.Key_Delete and current.isValid() and self._model.cell(current).editable:
            self._model.setData(current, "")
        elif event.key() == Qt.Key.Key_Delete:
            event.ignore()
        else:
            super().keyPressEvent(event)

    @shielded
    def commitData(self, editor: QWidget) -> None:
        self._edited = self.currentIndex().row(), self.currentIndex().column()
        super().commitData(editor)

    @shielded
    def closeEditor(self, editor: QWidget, hint: QAbstractItemDelegate.EndEditHint) -> None:
        super().closeEditor(editor, hint)
        if hint == QAbstractItemDelegate.EndEditHint.SubmitModelCache:
            self._move_down(self._model.index(*self._edited))

    def _move_down(self, start: QModelIndex) -> None:
        if (below := start.siblingAtRow(start.row() + 1)).isValid():
            self.setCurrentIndex(below)

    def _announce(self, index: Index) -> None:
        if index.isValid() and (row := self._model.order[index.row()]) != self.chosen_row:
            self.chosen_row, self._announcing = row, True
            self.row_chosen.emit(row)
            self._announcing = False

    def _press(self, index: Index) -> None:
        self._announce(index)
        if (pressed := self._model.cell(index).pressed) is not None:
            pressed()
