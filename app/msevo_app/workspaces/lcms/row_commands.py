"""What can be done with the rows of amounts: naming, relinking and passing them on."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtWidgets import QHBoxLayout, QToolButton, QWidget

from msevo_app.desktop import ask_what_to_open
from msevo_app.widgets.command_bar import CommandBar
from msevo_app.workspaces.lcms.controller import LcmsController


class RowCommands(QWidget):
    """Buttons for the corner of the tables. They are in the Analysis menu too."""

    def __init__(
        self,
        bar: CommandBar,
        controller: LcmsController,
        selected: Callable[[], list[int]],
        of_proteins: Callable[[], bool],
    ) -> None:
        super().__init__()
        self._controller, self._selected = controller, selected
        self.sequence = bar.add(
            "Sequence", controller.sequence, tip="Read each feature's peptide from its MS/MS spectra."
        )
        self.proteins = bar.add(
            "Proteins…", self._search_proteins, tip="Search a FASTA file, and compare its proteins' amounts."
        )
        self.imported = bar.add(
            "Import Peptides…",
            lambda: self._import("Peptides", "*.mzTab", controller.import_peptides),
            tip="From a search engine, as mzTab or a table.",
        )
        self.targets = bar.add(
            "Import Targets…",
            lambda: self._import("Targets", "", controller.import_targets),
            tip="Name rows from a list of compounds, by formula or by m/z and time.",
        )
        self.sheet = bar.add(
            "Import Sheet…",
            lambda: self._import("a Sample Sheet", "", controller.import_sheet),
            tip="Each run's group, subject, batch, order of injection and type.",
        )
        self.merge = bar.add(
            "Merge", lambda: controller.merge(selected()), tip="Make one row of the selected rows of an ion."
        )
        self.swap = bar.add(
            "Swap",
            lambda: controller.swap(selected()),
            tip="Exchange the two selected rows' peaks in the run on show.",
        )
        self.send = bar.add(
            "To Biomarkers",
            lambda: controller.send_to_biomarkers(proteins=of_proteins()),
            tip="Look for a panel that tells the groups apart: of proteins, if their table is on show.",
        )
        self.buttons, layout = {}, QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 4, 0)
        layout.setSpacing(2)
        self.imports = QToolButton(autoRaise=True, popupMode=QToolButton.ToolButtonPopupMode.InstantPopup)
        self.imports.setText("Import")
        self.imports.addActions([self.sheet, self.targets, self.imported])
        layout.addWidget(self.imports)
        for action in (self.sequence, self.proteins, self.merge, self.swap, self.send):
            button = self.buttons[action] = QToolButton(autoRaise=True)
            button.setDefaultAction(action)
            layout.addWidget(button)

    def enable(self) -> None:
        runs, count = self._controller.runs, len(self._selected())
        ready = runs.amounts is not None and not self._controller.searching
        self.sequence.setEnabled(
            ready and any(runs.project.runs[key].run.has_fragments for key in runs.setup.linked)
        )
        self.proteins.setEnabled(self.sequence.isEnabled())
        self.imported.setEnabled(ready)
        self.merge.setEnabled(ready and count > 1)
        self.swap.setEnabled(ready and count == 2)
        self.send.setEnabled(ready)

    def _import(self, what: str, further: str, take: Callable[[Path], None]) -> None:
        kinds = f"Tables ({further} *.csv *.tsv *.txt *.xlsx);;All files (*)"
        for path in ask_what_to_open(self, f"Import {what}", kinds):
            take(path)

    def _search_proteins(self) -> None:
        for path in ask_what_to_open(
            self, "Search Proteins", "Proteins (*.fasta *.fa *.faa *.gz);;All files (*)"
        ):
            self._controller.search_proteins(path)
