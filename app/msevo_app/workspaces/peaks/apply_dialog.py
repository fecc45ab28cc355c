"""Choosing the traces that get this trace's set-up."""

from collections.abc import Sequence

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QLabel,
    QListWidget,
    QListWidgetItem,
    QVBoxLayout,
    QWidget,
)

from msevo_core.project import TraceItem


class ApplyDialog(QDialog):
    def __init__(self, source: TraceItem, others: Sequence[TraceItem], parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Apply to Many")
        self._others = others
        text = f"Give these traces a new fit, with the range, model, bounds and locks of {source.title}."
        self.list = QListWidget()
        for other in others:
            QListWidgetItem(other.title, self.list).setCheckState(Qt.CheckState.Checked)
        self.buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self.fit = self.buttons.addButton("Fit", QDialogButtonBox.ButtonRole.AcceptRole)
        for label, state in (("All", Qt.CheckState.Checked), ("None", Qt.CheckState.Unchecked)):
            button = self.buttons.addButton(label, QDialogButtonBox.ButtonRole.ResetRole)
            button.clicked.connect(lambda _=False, state=state: self._tick_all(state))
        self.buttons.accepted.connect(self.accept)
        self.buttons.rejected.connect(self.reject)
        self.list.itemChanged.connect(lambda: self.fit.setEnabled(bool(self.targets)))
        layout = QVBoxLayout(self)
        for widget in (
            QLabel(text, wordWrap=True, textFormat=Qt.TextFormat.PlainText),
            self.list,
            self.buttons,
        ):
            layout.addWidget(widget)
        self.fit.setDefault(True)
        self.resize(440, 380)

    @property
    def targets(self) -> list[TraceItem]:
        return [
            each
            for row, each in enumerate(self._others)
            if self.list.item(row).checkState() == Qt.CheckState.Checked
        ]

    def _tick_all(self, state: Qt.CheckState) -> None:
        for row in range(self.list.count()):
            self.list.item(row).setCheckState(state)
