"""The table of spectra, and that of one spectrum's candidates."""

import functools

from msevo_app.theme import Theme
from msevo_app.widgets.table import TableView
from msevo_core.data import Run
from msevo_core.reports.columns import Column, Listing, decimals
from msevo_core.sequencing import Identification
from msevo_core.sequencing.project.stored import Sequences
from msevo_core.sequencing.report import columns

_SHOWN = (
    "scan",
    "precursor_mz",
    "charge",
    "confidence",
    "q_value",
    "origin",
    "marked",
    "mass_error_ppm",
    "protein",
    "note",
    "title",
)


class SpectrumTable(TableView):
    def __init__(self, theme: Theme) -> None:
        super().__init__("Spectra")
        self._theme = theme
        self._shown: tuple[object, ...] = ()
        self.indices: list[int] = []

    @property
    def spectrum(self) -> int | None:
        return None if self.chosen_row is None else self.indices[self.chosen_row]

    def show_spectra(
        self, run: Run, sequences: Sequences, least: float, peptides: frozenset[str] | None
    ) -> None:
        """The MS/MS spectra of at least this confidence, and within the false discovery rate; perhaps only
        those of some peptides."""
        if self._shown == (shown := (run, sequences, least, peptides, self._theme.colours)):
            return
        chosen, self._shown = self.spectrum if self._shown[:1] == (run,) else None, shown

        answers = sequences.answers
        indices = self.indices = [
            index
            for index in run.msms_scans.tolist()
            if (sequences.findings.accepts(index) or not answers)
            and (not least or (index in answers and answers[index].confidence >= least))
            and (peptides is None or (index in answers and answers[index].peptide in peptides))
        ]
        listing = columns.spectra(run, indices, sequences.outcome, sequences.findings)
        further: list[Column[int]] = [
            # In place of the listing's, so that sorting a growing batch decodes no record.
            Column(
                "confidence",
                "Confidence",
                lambda index: answers[index].confidence if index in answers else None,
                format=decimals(2),
            ),
            Column(
                "protein",
                "Protein" if sequences.proteins.label else "",
                functools.partial(_proteins, sequences),
            ),
            Column("note", "Note", functools.partial(_note, sequences)),
        ]
        keys = (key for key in _SHOWN if key != "origin" or sequences.searched.label)
        self.show_listing(Listing("", [*listing.columns, *further], indices).only(*keys), self._theme)
        self.choose_row(indices.index(chosen) if chosen in indices else 0 if indices else None)


def _note(sequences: Sequences, index: int) -> str:
    if not isinstance(found := sequences.outcome(index), Identification):
        return f"Skipped: {found}" if found else ""
    notes = ("out of date" * sequences.is_stale(found), "locked" * bool(found.locked), found.change)
    return ", ".join(filter(None, notes))


def _proteins(sequences: Sequences, index: int) -> str:
    if index not in sequences.answers or not sequences.proteins.label:
        return ""
    if not (places := sequences.findings.places(index)):
        return "new"
    first, *others = sequences.findings.names(index)
    return " ".join(filter(None, (first, places[0].change, f"and {len(others)} more" if others else "")))


def show_proteins(table: TableView, sequences: Sequences, theme: Theme) -> None:
    table.show_listing(Listing("", columns.PROTEIN, sequences.findings.groups), theme)


def show_candidates(table: TableView, found: Identification | None, theme: Theme) -> None:
    table.show_listing(Listing("", columns.CANDIDATE, found.candidates if found else ()), theme)
