"""A table that is filled in like a spreadsheet."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from PySide6.QtCore import QEvent, QLocale, Qt
from PySide6.QtGui import QGuiApplication, QKeyEvent, QKeySequence
from PySide6.QtWidgets import (
    QAbstractItemView,
    QCompleter,
    QLineEdit,
    QStyledItemDelegate,
    QWidget,
)

from msevo_app.faults import shielded
from msevo_app.widgets.table import TableView
from msevo_app.widgets.table_model import Index
from msevo_core import MsevoError

Entries = Mapping[tuple[int, int], str]
"""Text by row and column."""

_FILL_DOWN = QKeySequence("Ctrl+D")


class _Delegate(QStyledItemDelegate):
    def __init__(self, sheet: "Sheet") -> None:
        super().__init__(sheet)
        self._sheet = sheet

    def createEditor(self, parent: QWidget, option: Any, index: Index) -> QWidget:
        line = QLineEdit(parent, frame=False)
        if choices := self._sheet.choices.get(index.column()):
            line.setCompleter(completer := QCompleter(list(choices), line))
            completer.setCaseSensitivity(Qt.CaseSensitivity.CaseInsensitive)
            completer.setCompletionMode(QCompleter.CompletionMode.InlineCompletion)
        return line

    @shielded
    def setModelData(self, editor: QWidget, model: Any, index: Index) -> None:
        if isinstance(editor, QLineEdit) and (editor.isModified() or editor.text() != index.data()):
            # Typing fills every chosen row, but for their names.
            rows = {
                other.row() for other in self._sheet.selectedIndexes() if other.column() == index.column()
            }
            rows = (
                rows if index.row() in rows and (index.column() or not self._sheet.grows) else {index.row()}
            )
            self._sheet.enter({(row, index.column()): editor.text() for row in rows})


class Sheet(TableView):
    """However many cells change at once, `take` is called once, so that they make one step to undo."""

    def __init__(self, name: str, take: Callable[[Entries], None], *, grows: bool = False) -> None:
        """If it `grows`, a paste may run past its last row."""
        super().__init__(name)
        self._take, self._model.grows = take, grows
        self.grows = grows
        self.choices: Mapping[int, Sequence[str]] = {}
        """By column, the words that typing completes."""
        self.setSortingEnabled(False)
        self.setShowGrid(True)
        self.setTabKeyNavigation(True)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectItems)
        self.setItemDelegate(_Delegate(self))
        self.addAction("Paste", self.paste)
        self.addAction("Fill Down", self.fill_down)

    def enter(self, entries: Entries) -> None:
        model = self._model
        last = len(model.rows) - 1
        editable = {
            (row, column): text.strip()
            for (row, column), text in entries.items()
            if column < len(model.headings)
            and (row <= last or model.grows)
            and model.rows[min(row, last)][column].editable
        }
        try:
            if editable:
                self._take(editable)
        except MsevoError as error:
            self.failed.emit(str(error))

    def paste(self) -> None:
        """One value fills the whole selection."""
        block = [line.split("\t") for line in QGuiApplication.clipboard().text().splitlines()]
        if not (block and (places := self._selected())):
            return
        top, left = min(places)
        if len(block) == len(block[0]) == 1:
            self.enter(dict.fromkeys(places, block[0][0]))
            return
        if block[0][0] == self._model.headings[left]:
            del block[0]
        self.enter(
            {
                (top + down, left + across): text
                for down, row in enumerate(block)
                for across, text in enumerate(row)
            }
        )

    def fill_down(self) -> None:
        """The top of the selection into the rest; or into a single row, what is above it."""
        places = self._selected()
        rows = {row for row, _ in places}
        top = min(rows, default=0) - (len(rows) == 1)
        if top >= 0:
            self.enter({(row, column): self._text(top, column) for row, column in places if row != top})

    def copy(self) -> None:
        if not (places := self._selected()):
            return
        rows, columns = (sorted(set(axis)) for axis in zip(*places, strict=True))
        QGuiApplication.clipboard().setText(
            "\n".join("\t".join(self._text(row, column) for column in columns) for row in rows)
        )

    def choose_row(self, row: int | None) -> None:
        if row != self.currentIndex().row():
            super().choose_row(row)
        self.chosen_row = row

    def event(self, event: QEvent) -> bool:
        # The window has Paste too, for importing a table.
        if (
            event.type() == QEvent.Type.ShortcutOverride
            and isinstance(event, QKeyEvent)
            and event.matches(QKeySequence.StandardKey.Paste)
        ):
            event.accept()
            return True
        return super().event(event)

    @shielded
    def keyPressEvent(self, event: QKeyEvent) -> None:
        editing = self.state() == QAbstractItemView.State.EditingState
        if event.matches(QKeySequence.StandardKey.Paste):
            self.paste()
        elif QKeySequence(event.keyCombination()) == _FILL_DOWN:
            self.fill_down()
        elif event.key() == Qt.Key.Key_Delete:
            self.enter(dict.fromkeys(self._selected(), ""))
        elif event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter) and not editing:
            self._move_down(self.currentIndex())
        else:
            super().keyPressEvent(event)

    def _selected(self) -> list[tuple[int, int]]:
        return [(index.row(), index.column()) for index in self.selectedIndexes()]

    def _text(self, row: int, column: int) -> str:
        cell = self._model.rows[row][column]
        return (
            cell.text
            if cell.value is None
            else f"{cell.value:.15g}".replace(".", QLocale.system().decimalPoint())
        )
