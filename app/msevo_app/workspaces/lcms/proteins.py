"""A study's proteins, the chosen one's peptides, and the chosen peptide's spectrum."""

import numpy as np
from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QSplitter

from msevo_app.theme import Theme
from msevo_app.widgets.table import TableView
from msevo_app.workspaces.sequence.viewer import MatchViewer
from msevo_core import MsevoError
from msevo_core.lcms.fragments import spectra_of
from msevo_core.lcms.project.lcms_set import LcmsSet
from msevo_core.lcms.proteomics.proteins import ProteinStudy
from msevo_core.lcms.report import columns
from msevo_core.lcms.report.proteins import with_amounts
from msevo_core.reports.columns import Column, Listing
from msevo_core.sequencing import SequenceSettings
from msevo_core.sequencing.instruments import completed


class ProteinTables(QSplitter):
    peptide_chosen = Signal(int)
    """With its row among the amounts."""

    def __init__(self, theme: Theme) -> None:
        super().__init__(Qt.Orientation.Horizontal, childrenCollapsible=False)
        self.setAccessibleName("Proteins")
        self._theme, self.proteins, self.peptides = theme, TableView("Proteins"), TableView("Peptides")
        self._found: ProteinStudy | None = None
        self._order, self._rows = list[int](), list[int]()
        self.addWidget(self.proteins)
        self.addWidget(self.peptides)
        self.setSizes([560, 330])
        self.proteins.row_chosen.connect(self._open)
        self.peptides.row_chosen.connect(lambda place: self.peptide_chosen.emit(self._rows[place]))

    def show_proteins(self, found: ProteinStudy | None) -> None:
        if found is self._found:
            return
        chosen, self._found, self._rows = self.proteins.chosen_row or 0, found, []
        self.peptides.fill((), ())
        if not (found and found.groups):
            self.proteins.fill((), ())
            return
        listing = with_amounts(found)
        self._order = list(listing.rows)
        self.proteins.show_listing(listing, self._theme)
        self.proteins.choose_row(chosen := min(chosen, len(self._order) - 1))
        self._show_peptides(chosen)

    def _open(self, place: int) -> None:
        self._show_peptides(place)
        if self._rows:
            self.peptides.choose_row(0)
            self.peptide_chosen.emit(self._rows[0])

    def _show_peptides(self, place: int) -> None:
        assert self._found is not None
        self._rows, measured = self._found.rows[self._order[place]], self._found.measured[self._order[place]]
        used = Column[int](
            "used",
            "In amount",
            lambda row: "yes" if row in measured else "no",
            help="Shared peptides and variants are not.",
        )
        shown = columns.compounds(self._found.study).only("charge", "log2_fold_change", "peptide").columns
        self.peptides.show_listing(Listing("", [used, *shown], self._rows), self._theme)


def show_fragments(viewer: MatchViewer, runs: LcmsSet, row: int | None) -> None:
    """The row's strongest MS/MS spectrum in any run, against its peptide."""
    amounts, best = runs.amounts, []
    if amounts is not None and row is not None:
        for key, found, cell in zip(
            runs.setup.linked, amounts.features, amounts.cells[row].tolist(), strict=True
        ):
            run = runs.project.runs[key].run
            indices = (
                spectra_of(run, found.table[cell : cell + 1], found.statistics.tolerance)[0]
                if cell >= 0
                else np.zeros(0, int)
            )
            best += [(run.scans["total"][index], key, index) for index in indices.tolist()]
    try:
        spectrum = runs.project.runs[max(best)[1]].run.spectrum(max(best)[2]) if best else None
    except MsevoError:
        spectrum = None
    settings = runs.setup.sequenced_with or SequenceSettings()
    viewer.show_match(spectrum, None, completed(settings, spectrum) if spectrum else settings)
    if amounts is not None and row in amounts.peptides:
        viewer.line.setText(amounts.peptides[row][0].peptide)
