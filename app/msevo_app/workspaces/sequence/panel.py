"""The side of the Sequence workspace."""

import numpy as np
from PySide6.QtWidgets import QPushButton

from msevo_app.theme import Theme
from msevo_app.widgets.form import SettingsForm
from msevo_app.workspaces.search_panel import SearchPanel, labelled
from msevo_core.formatting import counted
from msevo_core.sequencing import Identification, SequenceSettings
from msevo_core.sequencing.many import Answer
from msevo_core.sequencing.project.stored import Sequences
from msevo_core.sequencing.suggestions import SUGGESTIONS, pending

_OF_SEARCH = ("method", "objectives", "islands", "population", "generations", "score_file")
_OF_SPECTRA = (
    "instrument",
    "precursor_tolerance",
    "fragment_tolerance",
    "enzyme",
    "fixed",
    "variable",
    "isotope_errors",
)
_MARKS = {"J": "J is I or L.", "(": "No ion shows the order within round brackets."}


class SequencePanel(SearchPanel):
    def __init__(self, theme: Theme) -> None:
        super().__init__(theme, "Sequence All")
        self.forms = [SettingsForm(SequenceSettings, names) for names in (_OF_SPECTRA, _OF_SEARCH)]
        self.suggested = QPushButton("Search with the Suggested Modifications")
        self.add_page("Spectra", self.suggested, self.forms[0])
        self.add_page("Search", self.forms[1], labelled("Seed", self.seed))
        self.live.replay.how_to_watch = "Press Search Again to watch the search of this spectrum."
        self.setSizes([275, 210, 160])

    def show_search(self, found: Answer | None) -> None:
        if isinstance(found, Identification):
            ending = f"Ψ {found.candidates[0].psi:.1f}"
            self.live.show_result(np.reshape(found.history, (-1, 2)), "Ψ", ending)
        else:
            self.live.show_result(None, "Ψ")

    def show_outcome(self, sequences: Sequences, found: Answer | None) -> None:
        suggestions = pending(sequences.suggestions, sequences.settings)
        lines, warnings = [], [SUGGESTIONS[key].sentence for key in suggestions]
        self.suggested.setVisible(bool(suggestions))
        if found is None and sequences.answers and sequences.fdr:
            lines.append(
                "Press Sequence All if you have just chosen the proteins, or raise the FDR to see more "
                "spectra."
            )
        elif found is None:
            lines.append("Press Sequence All, or type a peptide to see how it matches.")
        elif isinstance(found, str):
            warnings.append(f"Skipped: {found}")
        else:
            lines.append(f"{found.marked}, {found.charge}+")
            lines.append(
                f"Confidence {found.confidence:.2f}. It explains {found.explained:.0%} of the intensity."
            )
            if found.isotope_error:
                lines.append(f"The precursor is off by {counted(abs(found.isotope_error), 'isotope')}.")
            if found.change:
                lines.append(f"From {found.start}, with {found.change}.")
            lines += [meaning for sign, meaning in _MARKS.items() if sign in found.marked]
            if sequences.is_stale(found):
                warnings.append(
                    "Out of date: the settings, hits or proteins have changed. Press Sequence All."
                )
            warnings += found.warnings
        if sequences.fdr and sequences.answers:
            accepted = sum(map(sequences.findings.accepts, sequences.answers))
            lines.append(f"{accepted:,} of {counted(len(sequences.answers), 'peptide')} accepted.")
        if sequences.searched.label:
            lines.append(f"Searching {sequences.searched.label}.")
        if sequences.hits.label:
            lines.append(f"Starting from {sequences.hits.label}.")
        self.notes.show_notes("\n".join(lines), [*warnings, *sequences.hits.warnings[:5]])
