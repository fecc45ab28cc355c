"""One spectrum against one peptide, which the user may type and lock."""

import numpy as np
from PySide6.QtWidgets import QHBoxLayout, QLabel, QLineEdit, QVBoxLayout, QWidget

from msevo_app.theme import Theme
from msevo_app.workspaces.sequence.ladder import Ladder
from msevo_app.workspaces.sequence.plots import AnnotatedSpectrum
from msevo_core import MsevoError
from msevo_core.data import Spectrum
from msevo_core.sequencing import Identification, SequenceSettings
from msevo_core.sequencing.annotation import Ion, ions_of, precursor_match
from msevo_core.sequencing.evidence import centroids_of
from msevo_core.sequencing.notation import peptide_in
from msevo_core.sequencing.peptides import Peptide, modifications_in, with_fixed


class MatchViewer(QWidget):
    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self.line, self.verdict = (
            QLineEdit(placeholderText="Type a peptide, such as AC[+57.021]DEK"),
            QLabel(),
        )
        self.line.setAccessibleName("Peptide")
        self.ladder, self.plot = Ladder(theme), AnnotatedSpectrum(theme)
        self.locked: set[int] = set()
        self._spectrum: Spectrum | None = None
        self._found: Identification | None = None
        self._settings, self._peaks = SequenceSettings(), (np.zeros(0), np.zeros(0))
        row, layout = QHBoxLayout(), QVBoxLayout(self)
        row.setContentsMargins(6, 2, 6, 4)
        row.setSpacing(8)
        for widget in (QLabel("Peptide"), self.line, self.verdict):
            row.addWidget(widget, int(widget is self.line))
        self.verdict.setMinimumWidth(330)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        layout.addLayout(row)
        for part in (self.ladder, self.plot, self.plot.errors):
            layout.addWidget(part, int(part is self.plot))
        self.line.textChanged.connect(self._retyped)
        self.ladder.toggled.connect(self._toggle)
        theme.changed.connect(self._draw)

    def peptide(self) -> Peptide:
        """Empty if none is typed. A fixed modification need not be."""
        if not (text := self.line.text().strip()):
            return ()
        given = peptide_in(text)
        return given if self._is_found else with_fixed(given, modifications_in(self._settings.fixed))

    def show_match(
        self, spectrum: Spectrum | None, found: Identification | None, settings: SequenceSettings
    ) -> None:
        self._spectrum, self._found, self._settings = spectrum, found, settings
        self._peaks = centroids_of(spectrum) if spectrum else (np.zeros(0), np.zeros(0))
        self.line.setText(found.peptide if found else "")
        self._retyped()

    @property
    def _is_found(self) -> bool:
        return self._found is not None and self._found.peptide == self.line.text()

    def _retyped(self) -> None:
        self.locked = set(self._found.locked if self._found and self._is_found else ())
        self._draw()

    def _toggle(self, place: int) -> None:
        self.locked ^= {place}
        self._draw()

    def _draw(self) -> None:
        ions: list[Ion] = []
        try:
            peptide, verdict = self.peptide(), ""
        except MsevoError:
            peptide, verdict = (), "Not yet a peptide."
        if peptide and self._spectrum is not None:
            charge, excess, fits = precursor_match(peptide, self._spectrum, self._settings)
            ions = ions_of(peptide, *self._peaks, charge, self._settings)
            shown = len({ion.bond for ion in ions if ion.plain})
            verdict = f"{shown} of {len(peptide) - 1} bonds seen; "
            verdict += (
                f"the mass fits at {charge}+."
                if fits
                else f"{abs(excess):.3f} Da too {'light' if excess > 0.0 else 'heavy'}."
            )
        self.verdict.setText(verdict)
        self.ladder.show_peptide(
            peptide,
            ions,
            self._found.residue_confidence if self._found and self._is_found else (),
            self.locked,
        )
        self.plot.show_spectrum(*self._peaks, ions, self._settings.tolerances[1])
