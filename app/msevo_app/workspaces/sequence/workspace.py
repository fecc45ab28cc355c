"""The Sequence workspace: a table of spectra, and the chosen one against its peptide."""

import functools

import numpy as np
from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtWidgets import QDoubleSpinBox, QHBoxLayout, QTabWidget, QWidget

from msevo_app.desktop import ask_what_to_open
from msevo_app.widgets.table import TableView
from msevo_app.workspaces.base import Services, Workspace, split
from msevo_app.workspaces.sequence.controller import SequenceController
from msevo_app.workspaces.sequence.panel import SequencePanel
from msevo_app.workspaces.sequence.plots import FrontPlot
from msevo_app.workspaces.sequence.tables import SpectrumTable, show_candidates, show_proteins
from msevo_app.workspaces.sequence.viewer import MatchViewer
from msevo_core import MsevoError
from msevo_core.arrays import Floats
from msevo_core.evolution.islands import pareto_ranks
from msevo_core.progress import Snapshot
from msevo_core.sequencing import Identification
from msevo_core.sequencing.instruments import completed
from msevo_core.sequencing.peptides import proforma
from msevo_core.sequencing.project.analysis import SEQUENCE


class SequenceWorkspace(Workspace):
    title, page, place = "Sequence", "sequencing", 6
    analysis = SEQUENCE
    controller: SequenceController
    controller_type, start_label = SequenceController, "Sequence &All"

    def __init__(self, services: Services) -> None:
        super().__init__(services)
        theme = services.theme
        self.panel = SequencePanel(theme)
        self.viewer, self.front = MatchViewer(theme), FrontPlot(theme)
        self.spectra, self.candidates = SpectrumTable(theme), TableView("Candidates")
        self.least = QDoubleSpinBox(maximum=1.0, singleStep=0.1, prefix="Confidence ≥ ")
        self.least.setKeyboardTracking(False)
        self.least.setToolTip("Hides the less sure spectra. An export has them all.")
        self.fdr = QDoubleSpinBox(maximum=50.0, decimals=1, prefix="FDR ≤ ", suffix="%")
        self.fdr.setSpecialValueText("Any FDR")
        self.fdr.setKeyboardTracking(False)
        self.fdr.setToolTip(
            "The false discovery rate up to which peptides are accepted, shown and counted in proteins."
        )
        self.proteins = TableView("Proteins")
        self.tables = QTabWidget(documentMode=True)
        for table in (self.spectra, self.candidates, self.proteins):
            self.tables.addTab(table, table.accessibleName())
        limits = QWidget()
        layout = QHBoxLayout(limits)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.fdr)
        layout.addWidget(self.least)
        self.tables.setCornerWidget(limits)
        self._shown: tuple[object, ...] = ()
        self._found: Identification | None = None
        self._protein = ""
        self._peptides: frozenset[str] | None = None
        self.proteins.setToolTip("Double-click a protein, or press Enter, for its spectra.")
        below = split(Qt.Orientation.Horizontal, (self.tables, 660, 1), (self.front, 230, 0))
        self.lay_out([self.viewer], below, self.panel, 205)
        self._connect()

    def refresh(self) -> None:
        item, sequences = self.controller.item, self.controller.sequences
        self.enable(self.panel)
        if item is None:
            return
        if self.tables.currentWidget() is self.proteins or self._shown[:1] != (item.run,):
            self._peptides = None
        self.forget.setEnabled(
            self.forget.isEnabled() and bool(sequences.hits.label or sequences.proteins.label)
        )
        self.spectra.show_spectra(item.run, sequences, self.least.value(), self._peptides)
        with QSignalBlocker(self.fdr):
            self.fdr.setValue(100.0 * (sequences.fdr or 0.0))
        self.tables.setTabText(0, "Spectra" if self._peptides is None else f"Spectra of {self._protein}")
        if self.tables.currentWidget() is self.proteins:
            show_proteins(self.proteins, sequences, self.services.theme)
        index = self.spectra.spectrum
        outcome = None if index is None else sequences.outcome(index)
        self.panel.show_outcome(sequences, outcome)
        if not self.controller.searching_one:
            self.panel.show_search(outcome)
        if self._shown == (
            shown := (item.run, index, outcome, sequences.settings, self.services.theme.colours)
        ):
            return
        self._shown, self._found = shown, outcome if isinstance(outcome, Identification) else None
        found = self._found
        spectrum = None
        try:
            spectrum = None if index is None or item.missing else item.run.spectrum(index)
        except MsevoError as error:
            self.failed.emit(str(error))
        settings = completed(sequences.settings, spectrum) if spectrum else sequences.settings
        self.viewer.show_match(
            spectrum,
            found,
            found.applied if found and not sequences.is_stale(found) and not found.locked else settings,
        )
        show_candidates(self.candidates, found, self.services.theme)
        self.candidates.choose_row(0 if found else None)
        self._show_generation(None)

    def add_commands(self) -> None:
        add, controller = self.tool_bar.add, self.controller
        self.again = add(
            "Search A&gain",
            self._search_again,
            "F6",
            "refresh",
            "This spectrum alone, from the peptide shown and with its locked residues.",
        )
        self.keep = add(
            "&Keep This Peptide",
            functools.partial(self._search_again, whole=True),
            "",
            "lock-outline",
            "Make the peptide shown this spectrum's answer.",
        )
        self.hits = add(
            "Start from &Hits…",
            self._load_hits,
            "",
            "database-search-outline",
            "A FASTA file, or a table of spectrum and peptide.",
        )
        self.forget = add(
            "&Forget", controller.forget_hits, "", "database-off-outline", "The hits and the proteins."
        )
        self.map = add(
            "Choose &Proteins…",
            self._load_proteins,
            "",
            "dna",
            "A FASTA file, which Sequence All then searches too.",
        )

    def _connect(self) -> None:
        controller, panel = self.controller, self.panel
        controller.progressed.connect(self.refresh_if_shown)
        panel.live.shown.connect(self._show_generation)
        for signal in (
            self.spectra.row_chosen,
            self.least.valueChanged,
            self.tables.currentChanged,
        ):
            signal.connect(self.refresh_if_shown)
        self.fdr.valueChanged.connect(lambda percent: controller.set_fdr(round(percent / 100.0, 4) or None))
        self.proteins.activated.connect(self._open_protein)
        panel.suggested.clicked.connect(controller.use_suggestions)
        self.candidates.row_chosen.connect(self._show_candidate)

    def _search_again(self, whole: bool = False) -> None:
        peptide, locked = self.viewer.peptide(), set(self.viewer.locked)
        if (index := self.spectra.spectrum) is None or (whole and not peptide):
            raise MsevoError("Choose a spectrum, and type a peptide to keep.")
        self.panel.commit()
        self.panel.live.show_running()
        self.controller.sequence_one(
            index, proforma(peptide) if peptide else "", range(len(peptide)) if whole else locked
        )

    def _open_protein(self) -> None:
        if (row := self.proteins.chosen_row) is not None:
            group = self.controller.sequences.findings.groups[row]
            self._protein, self._peptides = group.name[-20:], frozenset(group.peptides)
            self.tables.setCurrentWidget(self.spectra)

    def _show_candidate(self, row: int) -> None:
        if self._found is not None:
            self.viewer.line.setText(self._found.candidates[row].peptide)

    def _show_generation(self, snapshot: Snapshot[Floats] | None) -> None:
        if snapshot is None:
            candidates = self._found.candidates if self._found else ()
            rows = np.reshape(
                [(candidate.psi, candidate.h, candidate.on_front) for candidate in candidates], (-1, 3)
            )
            self.front.show_scores(rows, rows[:, 2] > 0.0)
        else:
            scores = snapshot.model()[:, :2]
            self.front.show_scores(scores, pareto_ranks(scores, np.zeros(2)) == 0)

    def _load_hits(self) -> None:
        for path in ask_what_to_open(
            self,
            "Start from Hits",
            "Proteins or hits (*.fasta *.fa *.faa *.csv *.tsv *.txt *.xlsx);;All files (*)",
        ):
            self.controller.load_hits(path)

    def _load_proteins(self) -> None:
        for path in ask_what_to_open(
            self, "Choose Proteins", "Proteins (*.fasta *.fa *.faa *.gz);;All files (*)"
        ):
            self.controller.load_proteins(path)
