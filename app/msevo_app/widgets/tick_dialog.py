"""Choosing some of a project's items."""

from collections.abc import Callable, Container, Mapping

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QLabel,
    QListWidget,
    QListWidgetItem,
    QVBoxLayout,
    QWidget,
)

_STATES = {True: Qt.CheckState.Checked, False: Qt.CheckState.Unchecked}


class TickDialog(QDialog):
    def __init__(
        self,
        parent: QWidget,
        title: str,
        text: str,
        verb: str,
        titles: Mapping[str, str],
        ticked: Container[str],
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.list = QListWidget()
        self.list.setSelectionMode(QListWidget.SelectionMode.ExtendedSelection)
        self._rows = {key: QListWidgetItem(title, self.list) for key, title in titles.items()}
        for key, row in self._rows.items():
            row.setCheckState(_STATES[key in ticked])
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self.go = buttons.addButton(verb, QDialogButtonBox.ButtonRole.AcceptRole)
        for label, state in (("All", True), ("None", False)):
            button = buttons.addButton(label, QDialogButtonBox.ButtonRole.ResetRole)
            button.clicked.connect(lambda _=False, state=state: self._tick_all(state))
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        self.list.itemChanged.connect(self._tick_selected)
        layout = QVBoxLayout(self)
        for widget in (QLabel(text, wordWrap=True, textFormat=Qt.TextFormat.PlainText), self.list, buttons):
            layout.addWidget(widget)
        self.go.setDefault(True)
        self.resize(440, 380)

    def ask(self, then: Callable[[list[str]], None], fewest: int = 1) -> None:
        """Returns at once. `then` is given the keys that were ticked."""

        def enable() -> None:
            self.go.setEnabled(len(self._ticked()) >= fewest)

        enable()
        self.list.itemChanged.connect(enable)
        self.accepted.connect(lambda: then(self._ticked()))
        self.open()

    def _ticked(self) -> list[str]:
        return [key for key, row in self._rows.items() if row.checkState() == Qt.CheckState.Checked]

    def _tick_all(self, state: bool) -> None:
        for row in self._rows.values():
            row.setCheckState(_STATES[state])

    def _tick_selected(self, changed: QListWidgetItem) -> None:
        if changed.isSelected():
            with QSignalBlocker(self.list):
                for row in self.list.selectedItems():
                    row.setCheckState(changed.checkState())
