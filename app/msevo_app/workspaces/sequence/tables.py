"""The table of spectra, and that of one spectrum's candidates."""

import json

import numpy as np

from msevo_app.theme import Theme
from msevo_app.widgets.table import Cell, LazyRows, Table
from msevo_core.arrays import Floats
from msevo_core.data import Run
from msevo_core.formatting import fixed
from msevo_core.project.peptides import Sequences
from msevo_core.sequencing import Identification
from msevo_core.sequencing.proteins import changes_in

_HEADINGS = (
    "Scan",
    "m/z",
    "Charge",
    "Confidence",
    "q-value",
    "Peptide",
    "Error (ppm)",
    "Protein",
    "Note",
    "Title",
)
_KEYS = {2: "charge", 3: "confidence", 5: "marked", 6: "mass_error", 8: "change"}
_CONFIDENCE, _Q_VALUE, _PROTEIN = 3, 4, 7


class SpectrumTable(Table):
    def __init__(self, theme: Theme) -> None:
        super().__init__("Spectra")
        self._theme = theme
        self._shown: tuple[object, ...] = ()
        self.indices: list[int] = []

    @property
    def spectrum(self) -> int | None:
        return None if self.chosen_row is None else self.indices[self.chosen_row]

    def show_spectra(self, run: Run, sequences: Sequences, least: float) -> None:
        """The MS/MS spectra of at least this confidence, and within the false discovery rate."""
        if self._shown == (shown := (run, sequences, least, self._theme.colours)):
            return
        chosen, self._shown = self.spectrum if self._shown[:1] == (run,) else None, shown

        def values(column: int, indices: list[int]) -> Floats:
            if column < 2:
                return (
                    run.scans["precursor_mz"][indices]
                    if column
                    else np.array([run.shown_number(index) for index in indices], dtype=float)
                )
            if column == _Q_VALUE:
                return np.array([sequences.q_values.get(index, np.nan) for index in indices])
            if column not in _KEYS:
                texts = [_proteins(sequences, k) if column == _PROTEIN else run.title_of(k) for k in indices]
                return np.unique(texts, return_inverse=True)[1].astype(float)
            records = (json.loads(sequences.records.get(str(index), "0")) for index in indices)
            found = [each[_KEYS[column]] if isinstance(each, dict) else np.nan for each in records]
            return (
                np.unique(found, return_inverse=True)[1].astype(float)
                if _KEYS[column] in ("marked", "change")
                else np.array(found)
            )

        every = run.msms_scans
        every = every[list(map(sequences.accepts, every.tolist()))] if sequences.fdr else every
        indices = self.indices = (
            every[values(_CONFIDENCE, every.tolist()) >= least] if least else every
        ).tolist()
        self.fill(
            _HEADINGS,
            LazyRows(
                len(indices),
                lambda row: self._row(run, sequences, indices[row]),
                lambda column: values(column, indices),
            ),
        )
        self.setColumnHidden(_PROTEIN, not sequences.proteins.label)
        self.choose_row(indices.index(chosen) if chosen in indices else 0 if indices else None)

    def _row(self, run: Run, sequences: Sequences, index: int) -> list[Cell]:
        found, mz = sequences.outcome(index), float(run.scans["precursor_mz"][index])
        first, title = (
            [Cell.number(run.shown_number(index)), Cell(fixed(mz, 4), mz) if mz > 0.0 else Cell()],
            Cell(run.title_of(index)[:80]),
        )
        if not isinstance(found, Identification):
            charge = int(run.scans["charge"][index])
            return [
                *first,
                Cell(str(charge), charge) if charge else Cell(),
                *(Cell() for _ in range(5)),
                Cell(f"Skipped: {found}" if found else ""),
                title,
            ]
        notes = [
            "out of date" if sequences.is_stale(found) else "",
            "locked" if found.locked else "",
            found.change,
        ]
        sign = self._theme.icon("alert", self._theme.colours.warning) if found.warnings else None
        return [
            *first,
            Cell(str(found.charge), found.charge),
            Cell(fixed(found.confidence, 2), found.confidence),
            Cell(fixed(sequences.q_values[index], 3), sequences.q_values[index]),
            Cell(found.marked),
            Cell(fixed(found.mass_error, 1), found.mass_error),
            Cell(_proteins(sequences, index)),
            Cell(", ".join(filter(None, notes)), decoration=sign, tip=" ".join(found.warnings)),
            title,
        ]


def _proteins(sequences: Sequences, index: int) -> str:
    if index not in sequences.answers or not (proteins := sequences.proteins).label:
        return ""
    if not (places := proteins.places_of(peptide := sequences.answers[index][0])):
        return "new"
    first, *others = proteins.names_of(peptide)
    return " ".join(filter(None, (first, places[0].change, f"and {len(others)} more" if others else "")))


def show_proteins(table: Table, sequences: Sequences) -> None:
    accepted = (peptide for index, (peptide, _) in sequences.answers.items() if sequences.accepts(index))
    rows = [
        [Cell(name), Cell(f"{coverage:.0%}", coverage), Cell.number(len(own)), Cell(changes_in(own))]
        for name, coverage, own in sequences.proteins.covered_by(accepted)
    ]
    table.fill(("Protein", "Coverage", "Peptides", "Variants"), rows)


def show_candidates(table: Table, found: Identification | None) -> None:
    rows = [
        [
            Cell(each.peptide),
            Cell(fixed(each.psi, 1), each.psi),
            Cell(fixed(each.h, 2), each.h),
            Cell(fixed(each.delta, 4), each.delta),
            Cell("yes" if each.on_front else ""),
        ]
        for each in (found.candidates if found else ())
    ]
    table.fill(("Peptide", "Ψ", "H", "Δ (Da)", "Pareto front"), rows)
