"""The side of the Engines workspace, where the grid is made."""

import functools
import re
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QFormLayout, QLineEdit, QMenu, QPushButton, QWidget

from msevo_app.theme import Theme
from msevo_app.widgets.cells import typed_number
from msevo_app.widgets.form import ChoiceBox, SettingsForm
from msevo_app.workspaces.search_panel import SidePanel, labelled
from msevo_core import MsevoError
from msevo_core.evolution.settings import ENGINE_LABELS, PUBLISHED, SearchSettings
from msevo_core.study import GRIDS, Grid
from msevo_core.study.grid import FACTORS, SEED, factors_of, label_of

_PRESETS = {
    "quick": "Quick: ten seeds",
    "published": "Published",
    "published-ga": "Published GAs",
    "published-de": "Published DE",
}


class ValuesForm(QWidget):
    """Several values for each setting of one family of engines."""

    edited = Signal(str, str, object)
    failed = Signal(str)

    def __init__(self, family: str) -> None:
        super().__init__()
        self._family, self._grid, self._rows = family, Grid(), QFormLayout(self)
        self._rows.setContentsMargins(0, 0, 0, 0)
        self._rows.setVerticalSpacing(4)
        self.editors = {name: self._editor(name) for name in factors_of(family)}
        for name, editor in self.editors.items():
            self._rows.addRow("Bounds" if name == "constrained" else FACTORS[name].label, editor)

    def show_grid(self, grid: Grid) -> None:
        self._grid = grid
        for name, editor in self.editors.items():
            given = getattr(grid, self._family).get(name, ())
            if isinstance(editor, QPushButton):
                values = given or (getattr(SearchSettings(), name),)
                editor.setText(
                    label_of(name, values[0])
                    if len(values) == 1
                    else "Both"
                    if name == "constrained"
                    else f"{len(values)} kinds"
                )
                for action in editor.menu().actions():
                    action.setChecked(action.data() in values)
            elif not editor.isModified():
                editor.setText(" ".join(label_of(name, level) for level in given))
                editor.setCursorPosition(0)
            self._rows.setRowVisible(editor, not set(FACTORS[name].only_for).isdisjoint(grid.engines))

    def commit(self) -> None:
        for name, editor in self.editors.items():
            if isinstance(editor, QLineEdit):
                self._typed(name, editor)

    def _editor(self, name: str) -> QLineEdit | QPushButton:
        description = FACTORS[name]
        if description.limits is not None:
            default = 1 if name == SEED else getattr(SearchSettings(), name)
            line = QLineEdit(placeholderText=description.empty if default is None else str(default))
            line.setMinimumWidth(50)
            line.setToolTip(f"<p>{description.help} Put a space between values.</p>")
            line.editingFinished.connect(lambda: self._typed(name, line))
            return line
        button = QPushButton()
        button.setToolTip(f"<p>{description.help}</p>")
        button.setMenu(menu := QMenu(button))
        for value in description.choices or (True, False):
            action = menu.addAction(label_of(name, value))
            action.setCheckable(True)
            action.setData(value)
        menu.triggered.connect(functools.partial(self._ticked, name, menu))
        return button

    def _ticked(self, name: str, menu: QMenu, _: object) -> None:
        self.edited.emit(
            self._family, name, tuple(action.data() for action in menu.actions() if action.isChecked())
        )
        self.show_grid(self._grid)

    def _typed(self, name: str, line: QLineEdit) -> None:
        if line.isModified():
            line.setModified(False)
            try:
                self.edited.emit(self._family, name, _numbers(line.text(), FACTORS[name].whole))
            except MsevoError as error:
                self.failed.emit(str(error))
            self.show_grid(self._grid)


class EnginesPanel(SidePanel):
    def __init__(self, theme: Theme) -> None:
        super().__init__(theme, "Run Study")
        self.preset = ChoiceBox()
        self.preset.setPlaceholderText("Your own")
        for name, label in _PRESETS.items():
            self.preset.addItem(label, name)
        self.engines = {name: QCheckBox(ENGINE_LABELS[name]) for name in PUBLISHED}
        self.success, self.values = (
            SettingsForm(Grid),
            {family: ValuesForm(family) for family in ("ga", "de")},
        )
        self.add_page("Engines", labelled("Grid", self.preset), *self.engines.values(), self.success)
        self.add_page("GAs", self.values["ga"])
        self.add_page("DE", self.values["de"])
        self.setSizes([400, 245])

    def show_grid(self, grid: Grid) -> None:
        self.preset.setCurrentIndex(
            self.preset.findData(next((name for name in GRIDS if GRIDS[name] == grid), ""))
        )
        for name, box in self.engines.items():
            box.setChecked(name in grid.engines)
        for form in self.values.values():
            form.show_grid(grid)

    def commit(self) -> None:
        super().commit()
        for form in self.values.values():
            form.commit()


def _numbers(text: str, whole: bool) -> tuple[Any, ...]:
    """A comma parts them, unless it can be a decimal mark."""
    parts = re.split(r"[\s;,]+" if whole or "." in text else r",?[\s;]+|,$", text.strip())
    numbers = (number for part in parts if (number := typed_number(part)) is not None)
    return tuple(int(number) if whole and number.is_integer() else number for number in numbers)
