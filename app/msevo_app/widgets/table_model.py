"""Rows of cells as Qt reads them, sorted by value."""

from collections.abc import Callable, Sequence, Set
from typing import Any

import numpy as np
from PySide6.QtCore import (
    QAbstractTableModel,
    QModelIndex,
    QPersistentModelIndex,
    Qt,
    Signal,
)
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QTableView

from msevo_app.faults import shielded
from msevo_app.widgets.cells import Cell, LazyRows, typed_number
from msevo_core import MsevoError
from msevo_core.formatting import MISSING

Index = QModelIndex | QPersistentModelIndex
Role = Qt.ItemDataRole


class TableModel(QAbstractTableModel):
    grows = False

    failed = Signal(str)

    def __init__(self, parent: QTableView) -> None:
        super().__init__(parent)
        self.headings: Sequence[str] = ()
        self.rows: Sequence[Sequence[Cell]] = ()
        self.order: list[int] = []
        self.folded: Set[int] = frozenset()
        self._sorting = -1, Qt.SortOrder.AscendingOrder

    def fill(self, headings: Sequence[str], rows: Sequence[Sequence[Cell]]) -> None:
        # A reset would lose the current cell and the scroll position, so it is kept for a change of shape.
        reshaped = (len(rows) - len(self.folded), list(headings)) != (len(self.order), list(self.headings))
        # A row that typing adds must not take the editor away.
        grown = self.grows and list(headings) == list(self.headings) and len(rows) > len(self.rows)
        if grown:
            self.beginInsertRows(QModelIndex(), len(self.rows), len(rows) - 1)
        elif reshaped:
            self.beginResetModel()
        self.headings, self.rows = headings, rows
        column, direction = self._sorting
        self.order = list(range(len(rows)))
        if 0 <= column < len(headings) and isinstance(rows, LazyRows) and rows.values is not None:
            sign = -1.0 if direction == Qt.SortOrder.DescendingOrder else 1.0
            self.order = np.argsort(sign * rows.values(column), kind="stable").tolist()
        elif 0 <= column < len(headings):
            keys = [(row[column].value is None, row[column].value or 0.0, row[column].text) for row in rows]
            self.order.sort(key=keys.__getitem__, reverse=direction == Qt.SortOrder.DescendingOrder)
        self.order = [row for row in self.order if row not in self.folded] if self.folded else self.order
        if grown:
            self.endInsertRows()
        if reshaped and not grown:
            self.endResetModel()
        elif self.order:
            self.dataChanged.emit(self.index(0, 0), self.index(len(self.order) - 1, len(headings) - 1))

    def cell(self, index: Index) -> Cell:
        return self.rows[self.order[index.row()]][index.column()]

    @shielded
    def sort(self, column: int, order: Qt.SortOrder = Qt.SortOrder.AscendingOrder) -> None:
        self._sorting = column, order
        self.fill(self.headings, self.rows)

    def rowCount(self, parent: Index | None = None) -> int:
        return len(self.order)

    def columnCount(self, parent: Index | None = None) -> int:
        return len(self.headings)

    def headerData(
        self, section: int, orientation: Qt.Orientation, role: int = Role.DisplayRole
    ) -> str | None:
        return (
            self.headings[section] if role == _DISPLAY and orientation == Qt.Orientation.Horizontal else None
        )

    def flags(self, index: Index) -> Qt.ItemFlag:
        return _EDITABLE if self.cell(index).editable else _SELECTABLE

    def data(self, index: Index, role: int = Role.DisplayRole) -> Any:
        reader = _READERS.get(role)
        return reader(self.cell(index)) if reader else None

    @shielded
    def setData(self, index: Index, value: Any, role: int = Role.EditRole) -> bool:
        cell = self.cell(index)
        try:
            if cell.typed is not None and value != cell.text:
                cell.typed(typed_number(value))
            elif cell.worded is not None and value != cell.text:
                cell.worded(value.strip())
        except MsevoError as error:
            self.failed.emit(str(error))
        return True


_DISPLAY = int(Role.DisplayRole)
_SELECTABLE = Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsSelectable
_EDITABLE = _SELECTABLE | Qt.ItemFlag.ItemIsEditable
_CENTRED = Qt.AlignmentFlag.AlignCenter
_READERS: dict[int, Callable[[Cell], Any]] = {
    _DISPLAY: lambda cell: cell.text,
    int(Role.EditRole): lambda cell: cell.text,
    int(Role.DecorationRole): lambda cell: cell.decoration,
    int(Role.ToolTipRole): lambda cell: cell.tip or None,
    int(Role.TextAlignmentRole): lambda cell: (
        _CENTRED
        if (cell.value is not None or cell.text == MISSING) and not isinstance(cell.decoration, QColor)
        else None
    ),
}
