"""A preview of a table of samples, in which the user sees each column's role and can change it."""

import dataclasses
import html
from collections import Counter
from pathlib import Path
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QFormLayout,
    QGridLayout,
    QLabel,
    QPushButton,
    QWidget,
)

from msevo_app.desktop import ask_what_to_open
from msevo_app.widgets.cells import Cell, LazyRows
from msevo_app.widgets.form import ChoiceBox, SettingsForm
from msevo_app.widgets.table import TableView
from msevo_core import MsevoError
from msevo_core.formatting import counted, listed
from msevo_core.readers import AmbiguousTable, TableLayout
from msevo_core.readers.options import ReadOptions
from msevo_core.readers.studies.roles import GROUP, PEAK, ROLES, UNUSED, ColumnRole
from msevo_core.readers.studies.sample_tables import COLUMNS, ROWS, RoleAssignment, SampleTable
from msevo_core.readers.studies.samples import listing_in
from msevo_core.settings import AUTO

_EXAMPLES, _GROUPS_NAMED = 4, 8


class RolesDialog(QDialog):
    def __init__(self, table: SampleTable, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle(f"Import {table.path.name}")
        self._table, self.table_layout, self._columns = table, TableLayout(), list[tuple[ColumnRole, str]]()
        self.table, self.role, self.sheet, self.direction = (
            TableView("Columns"),
            *(ChoiceBox() for _ in range(3)),
        )
        self.table.setSortingEnabled(False)
        self.table.horizontalHeader().setStretchLastSection(True)
        self.role.addItems([role.capitalize() for role in ROLES])
        for title in ("", *table.sheets):
            self.sheet.addItem(title or "The largest", title)
        for value, label in ((AUTO, "Automatic"), (ROWS, "Rows"), (COLUMNS, "Columns")):
            self.direction.addItem(label, value)
        self.metadata, self.form = (
            QPushButton("Choose…", autoDefault=False),
            SettingsForm(ReadOptions, ("decimal",)),
        )
        self.verdict = QLabel(wordWrap=True, textFormat=Qt.TextFormat.PlainText)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self.accept_button = buttons.addButton("Import", QDialogButtonBox.ButtonRole.AcceptRole)

        side = QWidget()
        side.setFixedWidth(290)
        rows = QFormLayout(side)
        rows.addRow("Selected columns are", self.role)
        rows.addRow("Samples are in", self.direction)
        rows.addRow("Sheet", self.sheet)
        rows.addRow("Metadata", self.metadata)
        rows.addRow(self.form)
        rows.setRowVisible(self.sheet, len(table.sheets) > 1)
        grid = QGridLayout(self)
        grid.addWidget(
            QLabel("This looks like a table of samples. Select columns to change their role."), 0, 0, 1, 2
        )
        grid.addWidget(self.table, 1, 0)
        grid.addWidget(side, 1, 1)
        grid.addWidget(self.verdict, 2, 0, 1, 2)
        grid.addWidget(buttons, 3, 1)
        grid.setRowStretch(1, 1)
        grid.setColumnStretch(0, 1)
        self.accept_button.setDefault(True)
        self.resize(1000, 560)

        self.table.row_chosen.connect(
            lambda row: self.role.setCurrentIndex(ROLES.index(self._columns[row][1]))
        )
        self.role.activated.connect(lambda index: self._give_role(ROLES[index]))
        self.sheet.activated.connect(lambda: self._change(sheet=self.sheet.currentData(), roles={}))
        self.direction.activated.connect(
            lambda: self._change(samples_in=self.direction.currentData(), roles={})
        )
        self.metadata.clicked.connect(self._choose_metadata)
        self.form.edited.connect(self._set_option)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        self._change()

    @property
    def options(self) -> ReadOptions:
        return self._table.options

    def _set_option(self, name: str, value: Any) -> None:
        self._table.options = dataclasses.replace(self.options, **{name: value})
        self.form.show_settings(self.options)
        self._change()

    def _choose_metadata(self) -> None:
        paths = ask_what_to_open(self, "Labels for the Samples", "All files (*)")
        self.metadata.setText(paths[0].name.replace("&", "&&") if paths else "Choose…")
        self._change(metadata=Path(paths[0]) if paths else None)

    def _give_role(self, role: str) -> None:
        headings = [self._columns[row][0].heading for row in self.table.selected_rows()]
        shared = role in (PEAK, UNUSED)
        kept = {name: given for name, given in self.table_layout.roles.items() if shared or given != role}
        self._change(roles=kept | dict.fromkeys(headings if shared else headings[:1], role))

    def _change(self, **changes: Any) -> None:
        self.table_layout, reading = dataclasses.replace(self.table_layout, **changes), None
        self.accept_button.setEnabled(False)
        try:
            self.verdict.setText(self._outcome(reading := self._table.assign_roles(self.table_layout)))
            self.accept_button.setEnabled(True)
        except AmbiguousTable as error:
            advice = "Choose the decimal mark" if error.option == "decimal" else "Give one the role Group"
            self.verdict.setText(f"{advice}: {error.question}.")
        except MsevoError as error:
            self.verdict.setText(f"It cannot be read like this: {error}")
        # The labels come first, as they would be lost among thousands of peaks.
        roles = (
            [(column, reading.role_of(column)) for column in reading.columns if any(column.cells)]
            if reading
            else []
        )
        columns = self._columns = sorted(roles, key=lambda column: column[1] == PEAK)
        faults = reading.faults if reading else {}

        def row(index: int) -> list[Cell]:
            column, role = columns[index]
            why = f": {faults[column]}" if column in faults else ""
            return [
                Cell(column.heading[:40], tip=f"<p>{html.escape(column.heading)}</p>"),
                Cell(role.capitalize() + why),
                Cell(" | ".join(cell[:24] for cell in column.cells[:_EXAMPLES])),
            ]

        self.table.fill(["Column", "Role", "First values"], LazyRows(len(columns), row))
        self.table.setColumnWidth(0, 170)

    def _outcome(self, reading: RoleAssignment) -> str:
        if listing_in(reading, self._table.path) is not None:
            samples, kind = reading.samples(), "a spectrum file each"
        else:
            found = reading.sample_set()
            samples, kind = list(found.samples), counted(len(found.columns), "peak")
        sizes = Counter(sample.group or "without a group" for sample in samples).most_common()
        groups = listed(f"{count} {name}" for name, count in sizes[:_GROUPS_NAMED])
        if GROUP not in reading.labels:
            groups = (
                "no groups yet. Give a column the role Group, choose metadata, or type them after importing"
            )
        return " ".join((f"{counted(len(samples), 'sample')} with {kind}: {groups}.", *reading.remarks))
