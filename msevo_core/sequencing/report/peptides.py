"""The report of sequenced spectra."""

import dataclasses
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from msevo_core.data import Run
from msevo_core.files import StrPath
from msevo_core.formatting import counted
from msevo_core.reports.columns import Column, Listing
from msevo_core.reports.report import Chapter, Provenance, Report, by_settings, settings_rows
from msevo_core.reports.tables import Table
from msevo_core.sequencing import Identification, Proteins
from msevo_core.sequencing.fdr import check_rate
from msevo_core.sequencing.grouping import Findings, ProteinGroup
from msevo_core.sequencing.notation import peptide_in
from msevo_core.sequencing.peptides import modifications_in
from msevo_core.sequencing.report import columns, figures, methods, mztab
from msevo_core.sequencing.result import DATABASE, DE_NOVO, VARIANT, representative


class PeptideReport(Report):
    """A report on sequenced spectra. `save` writes a workbook, a text file or mzTab.

    Parameters
    ----------
    run
        The spectra.
    outcomes
        By the index of a spectrum: its identification, or the reason that it has none.
    fdr
        The false discovery rate up to which peptides are marked as accepted. None accepts all.
    proteins
        From `read_proteins`. They are grouped by the accepted peptides.
    """

    title = "Peptides"
    suffixes = (*Report.suffixes, mztab.SUFFIX)

    def __init__(
        self,
        run: Run,
        outcomes: Mapping[int, Identification | str],
        fdr: float | None = None,
        proteins: Proteins | None = None,
    ) -> None:
        check_rate(fdr)
        self._run, self._outcomes = run, outcomes
        self._found = {
            index: outcome for index, outcome in outcomes.items() if isinstance(outcome, Identification)
        }
        self._fdr, self._proteins = fdr, proteins or Proteins()
        self._findings = Findings(self._found, fdr, self._proteins)
        self.suggestions: list[str] = []
        self._not_msms = sorted(set(range(len(run))) - set(run.msms_scans.tolist()))
        self.omissions = [
            f"{spectrum_label(run, index)}: {outcome}"
            for index, outcome in outcomes.items()
            if isinstance(outcome, str)
        ]

    def save(self, path: StrPath) -> None:
        """As mzTab too."""
        if Path(path).suffix.lower() == mztab.SUFFIX:
            mztab.write_mztab(Path(path), self._run, self._outcomes, self._findings)
        else:
            super().save(path)

    def sections(self) -> Iterator[Chapter]:
        run, found = self._run, self._found
        lines = [
            f"{counted(len(found), 'peptide')}. J is I or L; no ion shows the order within round brackets."
        ]
        if self._fdr:
            lines.append(
                f"Accepted at a false discovery rate of {100.0 * self._fdr:g}%: "
                f"{len(self._findings.accepted):,}."
            )
        if any(result.proteins for result in found.values()):
            origins = Counter(answer.origin for answer in self._findings.accepted.values())
            lines.append(
                f"Of the database: {origins[DATABASE]:,}; variants: {origins[VARIANT]:,}; de novo: "
                f"{origins[DE_NOVO]:,}."
            )
        lines += self.suggestions
        if self._not_msms:
            lines.append(f"Left out: {counted(len(self._not_msms), 'scan')} other than MS/MS.")
        yield Chapter(
            run.source.name,
            lines,
            [
                self._spectra(found)
                .only(
                    "scan",
                    "title",
                    "marked",
                    "charge",
                    "confidence",
                    "q_value",
                    *["origin"] * bool(self._proteins.label),
                    "change",
                )
                .printed()
            ],
            [
                f"Scan {run.shown_number(index)}: {text}"
                for index, result in found.items()
                for text in result.warnings
            ],
            figures.of_peptides(run, found),
        )
        if self._proteins.label:
            yield Chapter(
                f"Proteins of {self._proteins.label}",
                [f"In no protein: {counted(len(self._findings.new_peptides), 'peptide')}."],
                [Listing("", columns.PROTEIN, self._findings.groups).printed()],
            )

    def tables(self) -> list[Table]:
        numbered = [
            (index, candidate) for index, found in self._found.items() for candidate in found.candidates
        ]
        of_candidate = (column.within(lambda row: row[1]) for column in columns.CANDIDATE)
        candidates = Listing("Candidates", [Column("index", of=lambda row: row[0]), *of_candidate], numbered)
        mapped = (
            (group.name, group.coverage, peptide, place.start + 1, place.stop, place.kind, place.change)
            for group in self._findings.groups
            for peptide, place in group.peptides.items()
        )
        proteins = Table(
            "Proteins", ("protein", "coverage", "peptide", "from", "to", "match", "change"), mapped
        )
        return [
            self._spectra(self._outcomes).table(),
            candidates.table(),
            *(
                [proteins, Listing("Protein groups", columns.PROTEIN, self._findings.groups).table()]
                if self._proteins.label
                else []
            ),
        ]

    def provenance(self) -> Provenance:
        found = list(self._found.values())
        rows = {settings: settings_rows(settings) for settings in {result.settings for result in found}}
        return Provenance(
            [self._run.source],
            [methods.of_peptides(found, self._fdr, self._proteins.label)] if found else [],
            by_settings(
                (f"scan {self._run.shown_number(index)}", rows[result.settings])
                for index, result in self._found.items()
            ),
            [result.seed for result in found],
            [result.version for result in found],
        )

    def record(self) -> dict[str, Any]:
        first = representative(self._found.values())
        return {
            "spectra": [
                record | _details(found)
                for record, found in zip(
                    self._spectra(self._found).records(), self._found.values(), strict=True
                )
            ],
            "not_msms": self._not_msms,
            "settings": first and dataclasses.asdict(first.settings),
            "seed": first and first.seed,
            "fdr": self._fdr,
            "suggestions": self.suggestions,
            "proteins": [_protein_record(protein) for protein in self._findings.groups],
            "new_peptides": self._findings.new_peptides if self._proteins.label else None,
        }

    def _spectra(self, indices: Iterable[int]) -> Listing[int]:
        return columns.spectra(self._run, list(indices), self._outcomes.get, self._findings)


def _details(found: Identification) -> dict[str, Any]:
    """What only JSON can hold."""
    best, *others = Listing("", columns.CANDIDATE, found.candidates).records()
    return best | {"alternatives": others, "seconds": found.seconds, "sites": _sites(found)}


def _protein_record(covered: ProteinGroup) -> dict[str, Any]:
    return {
        **Listing("", columns.PROTEIN, [covered]).records()[0],
        "peptides": list(covered.peptides),
        "variants": [
            {"peptide": peptide, "kind": place.kind, "change": place.change}
            for peptide, place in covered.peptides.items()
            if place.change
        ],
    }


def _sites(found: Identification) -> list[dict[str, Any]]:
    """The residues with a variable modification, and the chance that each is right as it stands."""
    rules = modifications_in(found.settings.fixed)
    return [
        {
            "place": place + 1,
            "residue": residue.letter,
            "shift": residue.shift,
            "confidence": found.residue_confidence[place],
        }
        for place, residue in enumerate(peptide_in(found.peptide))
        if abs(
            residue.shift
            - sum(rule.shift for rule in rules if not rule.end and residue.letter in rule.letters)
        )
        > 0.01
        and residue.shift
    ]


def spectrum_label(run: Run, index: int) -> str:
    return f"{run.source.name}, scan {run.shown_number(index)}" + (
        f" ({title})" if (title := run.title_of(index)) else ""
    )
