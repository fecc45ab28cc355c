"""A form made from the description of some settings."""

from collections.abc import Sequence
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import QCheckBox, QComboBox, QFormLayout, QLineEdit, QWidget

from msevo_app.widgets.cells import typed_number
from msevo_core import MsevoError
from msevo_core.formatting import titled
from msevo_core.settings import Description, Settings, described


class ChoiceBox(QComboBox):
    def __init__(self) -> None:
        super().__init__()
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)

    def wheelEvent(self, event: QWheelEvent) -> None:
        """Scrolling past a setting must not change it."""
        event.ignore()


class SettingsForm(QWidget):
    edited = Signal(str, object)
    """A field's name and its new value. The form shows it only once it is given settings that have it."""
    failed = Signal(str)

    def __init__(
        self, kind: type[Settings], names: Sequence[str] | None = None, *, is_bound: bool = True
    ) -> None:
        """A workspace connects a bound form to its analysis's settings."""
        super().__init__()
        self.is_bound = is_bound
        self.editors: dict[str, QWidget] = {}
        self._descriptions: dict[str, Description] = {}
        self.settings: Settings = kind()
        self._rows = QFormLayout(self)
        self._rows.setContentsMargins(0, 0, 0, 0)
        self._rows.setVerticalSpacing(4)
        self._rows.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        fields = {name: (description, default) for name, description, default in described(kind)}
        for name in names or fields:
            description, default = fields[name]
            editor = self.editors[name] = self._editor(name, description, default)
            self._descriptions[name] = description
            editor.setToolTip(f"<p>{description.help}</p>")
            if isinstance(editor, QCheckBox):
                self._rows.addRow(editor)
            else:
                self._rows.addRow(titled(description.label, description.unit), editor)
        self.show_settings(self.settings)

    def show_settings(self, settings: Settings) -> None:
        self.settings = settings
        for name, editor in self.editors.items():
            value = getattr(settings, name)
            if isinstance(editor, QComboBox):
                editor.setCurrentIndex(editor.findData(value))
            elif isinstance(editor, QCheckBox):
                editor.setChecked(value)
            elif isinstance(editor, QLineEdit) and not editor.isModified():
                editor.setText(
                    "" if value is None else f"{value:.10g}" if isinstance(value, float) else str(value)
                )
            if only_for := self._descriptions[name].only_for:
                self._rows.setRowVisible(editor, getattr(settings, "engine", None) in only_for)

    def commit(self) -> None:
        """Take in what is typed but not yet entered, as a shortcut does not move the focus."""
        for editor in self.editors.values():
            if isinstance(editor, QLineEdit) and editor.isModified():
                editor.editingFinished.emit()

    def _editor(self, name: str, description: Description, default: Any) -> QWidget:
        if description.choices is not None:
            choice = ChoiceBox()
            for value, label in description.choices.items():
                choice.addItem(label, value)
            choice.view().setMinimumWidth(choice.view().sizeHintForColumn(0) + 30)
            choice.activated.connect(lambda: self._change(name, choice.currentData()))
            return choice
        if isinstance(default, bool):
            box = QCheckBox(description.label)
            box.clicked.connect(lambda: self._change(name, box.isChecked()))
            return box
        line = QLineEdit()
        line.setMinimumWidth(50)
        line.setPlaceholderText(description.empty if default in (None, "") else "")
        line.editingFinished.connect(lambda: self._typed(name, line, default))
        return line

    def _typed(self, name: str, line: QLineEdit, default: Any) -> None:
        if not line.isModified():
            return
        line.setModified(False)
        text, description = line.text().strip(), self._descriptions[name]
        if isinstance(default, str):
            self._change(name, text)
            return
        try:
            number = None if text.lower().startswith("auto") else typed_number(text)
        except MsevoError as error:
            self.show_settings(self.settings)
            self.failed.emit(str(error))
            return
        whole = number is not None and description.whole and number.is_integer()
        self._change(name, default if number is None else int(number) if whole else number)

    def _change(self, name: str, value: Any) -> None:
        if value != getattr(self.settings, name):
            self.edited.emit(name, value)
        self.show_settings(self.settings)
