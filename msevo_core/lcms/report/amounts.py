"""The report of amounts across LC-MS runs."""

import dataclasses
import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from msevo_core.data import Run, Sample, Source
from msevo_core.errors import MsevoError
from msevo_core.files import StrPath
from msevo_core.formatting import counted, listed
from msevo_core.lcms import ORIGINS, Amounts, QuantifySettings
from msevo_core.lcms.doubts import DOUBTS
from msevo_core.lcms.identities import DE_NOVO, OUR_SOURCES
from msevo_core.lcms.proteomics.proteins import ProteinStudy
from msevo_core.lcms.report import columns, figures, methods
from msevo_core.lcms.report.columns import LEGEND, PLACE
from msevo_core.lcms.report.proteins import protein_listing, protein_records, with_amounts, write_mztab
from msevo_core.lcms.result import FILLED
from msevo_core.lcms.study import Study
from msevo_core.reports.columns import DOUBT_MARK, Column, Listing
from msevo_core.reports.report import Chapter, Provenance, Report, settings_rows
from msevo_core.reports.tables import Table
from msevo_core.sequencing import SequenceSettings
from msevo_core.sequencing.fdr import USUAL_FDR
from msevo_core.sequencing.report import mztab
from msevo_core.sequencing.report.methods import of_search

TABLES = ("samples", "features", "long", "runs", "proteins")
_IN_PRINT = 25
_NO_PROTEINS = "There is no table of proteins until a FASTA file is given."


class AmountsReport(Report):
    """A report on the amounts of compounds across LC-MS runs. `save` writes a workbook or a text file.

    Parameters
    ----------
    amounts
        The result of `quantify`. Rows that most runs of every group lack are left out, unless its settings
        have `rows.all_rows`.
    sources
        The files that the runs came from.
    groups
        A group's name for each run, or none at all.
    table
        What a text file holds: "samples" (runs × compounds), "features" (compounds × runs), "long" (a row for
        each value) or "runs" (a summary of each run); or with proteins, "proteins".
    reference_group
        What fold changes are relative to; by default, the group that is named like a control.
    sequenced_with
        The settings that any de novo peptides were found with.
    proteins
        Those of a project's study. With them, `save` writes mzTab too.
    runs
        With them, the report draws the chromatograms of the features that differ most surely.
    """

    title = "LC-MS amounts"
    suffixes = (*Report.suffixes, mztab.SUFFIX)

    def __init__(
        self,
        amounts: Amounts,
        sources: Sequence[Source],
        groups: Sequence[str] = (),
        table: str = "samples",
        reference_group: str = "",
        sequenced_with: SequenceSettings | None = None,
        proteins: ProteinStudy | None = None,
        runs: Sequence[Run] = (),
    ) -> None:
        if table == "proteins" and not proteins:
            raise MsevoError(_NO_PROTEINS)
        self._proteins, self._runs = proteins, runs
        if table not in TABLES or len(groups) not in (0, len(amounts.names)):
            raise MsevoError(
                f"A report needs a group for each run or none, and one of the tables {', '.join(TABLES)}."
            )
        if groups:
            samples = zip(amounts.labels_of_runs or map(Sample, amounts.names), groups, strict=True)
            labels = tuple(dataclasses.replace(sample, group=group) for sample, group in samples)
            amounts = dataclasses.replace(amounts, labels_of_runs=labels)
        self._amounts, self._sources, self._table = amounts, sources, table
        self._study, self._sequenced_with = Study(amounts, reference_group), sequenced_with

    def save(self, path: StrPath) -> None:
        """With proteins, as mzTab too."""
        if Path(path).suffix.lower() != mztab.SUFFIX:
            super().save(path)
        elif self._proteins:
            write_mztab(
                Path(path),
                self._proteins,
                self._sources,
                self._sequenced_with or SequenceSettings(fixed="", variable=""),
            )
        else:
            raise MsevoError(_NO_PROTEINS)

    def sections(self) -> Iterator[Chapter]:
        amounts, study, found = self._amounts, self._study, self._study.differences
        listing = columns.compounds(study).without("compound")
        rows = sorted(listing.rows, key=np.nan_to_num(found.p_value, nan=2.0).item) if found else listing.rows
        rows = rows if found else sorted(rows, key=(-np.nansum(amounts.raw_areas, axis=1)).item)
        in_print = min(max(len(study.hits), _IN_PRINT), 4 * _IN_PRINT)
        table = Listing("", [*listing.columns, *columns.areas(amounts)], rows).printed(in_print=in_print)
        legend = f"{LEGEND} {DOUBT_MARK} in doubt." if amounts.doubts[study.shown].any() else LEGEND
        charts = itertools.chain(figures.of_differences(study), figures.of_hits(study, self._runs))
        if proteins := self._proteins:
            yield Chapter(
                f"Proteins of {proteins.proteins.label}",
                [protein_summary(proteins)],
                [protein_listing(proteins).without("variants").printed(in_print=4 * _IN_PRINT)],
            )
        yield Chapter(
            "Features" if self._proteins else "",
            [*summary_of(study), legend],
            [table],
            study.warnings,
            charts if study.hits else itertools.chain(charts, figures.of_amounts(study)),
        )

    def appendix(self) -> Iterator[Chapter]:
        if self._study.hits:
            yield Chapter("All features", charts=figures.of_amounts(self._study))

    def tables(self) -> list[Table]:
        return [self._table_of(name) for name in TABLES if name != "proteins" or self._proteins]

    def _table_of(self, name: str) -> Table:
        amounts = self._amounts
        if name == "proteins" and self._proteins:
            return with_amounts(self._proteins).table()
        if name == "features":
            listing, first = (
                self._compounds(),
                ("feature", *PLACE, "unevenly_split"),
            )
            by_run = (*columns.areas(amounts), *columns.origins(amounts))
            ordered = [*listing.only(*first).columns, *by_run, *listing.without(*first).columns]
            return Listing(listing.name, ordered, listing.rows).table()
        if name == "samples":
            return columns.by_sample(self._study)
        return (
            columns.each_value(self._study).table()
            if name == "long"
            else columns.run_details(amounts).table()
        )

    def _compounds(self) -> Listing[int]:
        listing, names = columns.compounds(self._study), self._proteins.names if self._proteins else {}
        further = [Column[int]("proteins", of=lambda row: names.get(row, []))] if self._proteins else []
        return dataclasses.replace(listing, columns=[*listing.columns, *further])

    def main_table(self) -> Table:
        return self._table_of(self._table)

    def provenance(self) -> Provenance:
        amounts = self._amounts
        settings = QuantifySettings(
            features=amounts.features[0].settings,
            linking=amounts.links.settings,
            normalisation=amounts.normalisation,
            rows=amounts.rows,
        )
        return Provenance(
            self._sources,
            [
                methods.of_features(amounts.features),
                methods.of_amounts(self._study),
                *self._further_methods(),
            ],
            {
                "": settings_rows(settings)
                + (settings_rows(self._sequenced_with, "sequence.") if self._sequenced_with else [])
            },
            [amounts.links.seed],
            [feature.version for feature in amounts.features],
        )

    def _further_methods(self) -> Iterator[str]:
        sources = dict.fromkeys(identity.source for identity in self._amounts.identities)
        if sources.keys() & OUR_SOURCES:
            yield "The MS/MS spectra of each feature were summed, and sequenced de novo."
        if self._proteins and sources.keys() & set(OUR_SOURCES) - {DE_NOVO}:
            yield of_search(self._proteins.proteins.label)
            yield f"Peptides were accepted up to a false discovery rate of {USUAL_FDR:.0%}."
        for source in sources:
            if source not in OUR_SOURCES:
                yield f"Peptides were taken from {source}, and matched to features by their precursors."
        if self._proteins:
            yield (
                "Proteins were grouped by parsimony. A group's amounts were fitted robustly to the "
                "logarithms of its "
                "unique peptides' areas, and were tested as the features were."
            )
        if self._amounts.settled:
            yield f"The user linked {counted(len(self._amounts.settled), 'row')} by hand."
        if found := self._study.differences:
            yield (
                f"To compare {listed(found.groups)}, each feature was tested by {found.test}. q-values "
                f"follow "
                "Benjamini and Hochberg."
            )

    def record(self) -> dict[str, Any]:
        amounts = self._amounts
        listing = self._compounds().without("feature")
        by_run = {
            "areas": amounts.areas,
            "area_errors": amounts.area_errors,
            "origins": np.array(ORIGINS)[amounts.origins],
            "doubts": np.array([doubt or None for doubt in DOUBTS])[amounts.doubts],
        }
        lists = (Column[int](key, of=values) for key, values in by_run.items())
        return {
            "runs": list(amounts.names),
            "features": Listing("", [*listing.columns, *lists], listing.rows).records(),
            "proteins": protein_records(self._proteins) if self._proteins else None,
            "compared": self._study.compared if self._study.differences else None,
            "design": self._study.design.record(),
            "hidden": self._study.hidden,
            "run_details": columns.run_details(amounts).records(),
            "normalisation": amounts.normalised_by,
            "warnings": list(self._study.warnings),
        }


def summary_of(study: Study) -> list[str]:
    amounts, rows, found = study.amounts, study.shown, study.differences
    lines = [f"{counted(rows.size, 'feature')} in {counted(len(amounts.names), 'run')}."]
    causes = {"rare": "that most runs of every group lack", "in_blanks": "that the blanks have"}
    if hidden := [f"{count:,} {causes[cause]}" for cause, count in study.hidden.items() if count]:
        lines[0] += f" Hidden: {listed(hidden)}."
    if found is not None and np.isfinite(found.q_value).any():
        lines.append(
            f"{np.count_nonzero(found.q_value <= 0.05):,} differ between {listed(found.groups)}, with q ≤ "
            f"0.05."
        )
    lines += [study.design.sentence()] if len(amounts.names) > 1 else []
    measured = np.isfinite(amounts.raw_areas[rows][:, ~amounts.blanks])
    if measured.shape[1] > 1 and (everywhere := measured.all(axis=1)).any():
        filled, doubtful = (amounts.origins[rows] == FILLED).mean(), (amounts.doubts[rows] > 0).mean()
        lines += [
            f"{everywhere.mean():.0%} are in all runs, with a median CV of "
            f"{np.median(amounts.spreads[rows][everywhere]):.0%}. "
            f"{filled:.0%} of the cells are filled in, and {doubtful:.0%} are in doubt.",
        ]
    if amounts.peptides:
        lines.append(f"{len(amounts.peptides):,} have a peptide.")
    return lines


def protein_summary(found: ProteinStudy) -> str:
    tests, alone = found.differences, sum(group.count == 1 for group in found.groups)
    differing = (
        f" {np.count_nonzero(tests.q_value <= 0.05):,} differ, with q ≤ 0.05."
        if tests and np.isfinite(tests.q_value).any()
        else ""
    )
    return (
        f"{counted(len(found.groups), 'protein group')}, {alone:,} of them from one peptide.{differing}"
        + f" In no protein: {counted(found.unplaced, 'peptide')}." * bool(found.unplaced)
    )
