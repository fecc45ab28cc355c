"""The report of amounts across LC-MS runs."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from msevo_core.data import Source
from msevo_core.differences import Differences
from msevo_core.errors import MsevoError
from msevo_core.formatting import counted, listed
from msevo_core.lcms import ORIGINS, Amounts, QuantifySettings
from msevo_core.lcms.groups import differences_of
from msevo_core.lcms.identities import DE_NOVO
from msevo_core.lcms.report import columns, figures, methods
from msevo_core.lcms.report.columns import LEGEND, PLACE
from msevo_core.lcms.result import FILLED
from msevo_core.reports.columns import DOUBT_MARK, Column, Listing
from msevo_core.reports.report import Chapter, Provenance, Report, settings_rows
from msevo_core.reports.tables import Table
from msevo_core.sequencing import SequenceSettings

TABLES = ("samples", "features", "long", "runs")


class AmountsReport(Report):
    """A report on the amounts of compounds across LC-MS runs. `save` writes a workbook or a text file.

    Parameters
    ----------
    amounts
        The result of `quantify`.
    sources
        The files that the runs came from.
    groups
        A group's name for each run, or none at all.
    table
        What a text file holds: "samples" (runs × compounds), "features" (compounds × runs), "long" (a row for
        each value) or "runs" (a summary of each run).
    reference_group
        What fold changes are relative to; by default, the first group.
    sequenced_with
        The settings that any de novo peptides were found with.
    """

    title = "LC-MS amounts"

    def __init__(
        self,
        amounts: Amounts,
        sources: Sequence[Source],
        groups: Sequence[str] = (),
        table: str = "samples",
        reference_group: str = "",
        sequenced_with: SequenceSettings | None = None,
    ) -> None:
        if table not in TABLES or len(groups) not in (0, len(amounts.names)):
            raise MsevoError(
                f"A report needs a group for each run or none, and one of the tables {', '.join(TABLES)}."
            )
        self._amounts, self._sources, self._table = amounts, sources, table
        self._groups = groups or [""] * len(amounts.names)
        self._differences, self._sequenced_with = (
            differences_of(amounts, self._groups, reference_group),
            sequenced_with,
        )

    def sections(self) -> Iterator[Chapter]:
        amounts, found = self._amounts, self._differences
        listing = columns.compounds(amounts, found).without("compound")
        rows = (
            np.argsort(np.nan_to_num(found.p_value, nan=2.0), kind="stable").tolist()
            if found
            else listing.rows
        )
        table = Listing("", [*listing.columns, *columns.areas(amounts)], rows).printed()
        legend = f"{LEGEND} {DOUBT_MARK} an unsure link or fill." if amounts.doubts else LEGEND
        charts = (*figures.of_differences(found), *figures.of_amounts(amounts))
        yield Chapter("", [*summary_of(amounts, found), legend], [table], amounts.warnings, charts)

    def tables(self) -> list[Table]:
        return [self._table_of(name) for name in TABLES]

    def _table_of(self, name: str) -> Table:
        amounts = self._amounts
        if name == "features":
            listing, first = (
                columns.compounds(amounts, self._differences),
                ("feature", *PLACE, "unevenly_split"),
            )
            by_run = (*columns.areas(amounts), *columns.origins(amounts))
            ordered = [*listing.only(*first).columns, *by_run, *listing.without(*first).columns]
            return Listing(listing.name, ordered, listing.rows).table()
        if name == "samples":
            return columns.by_sample(amounts, self._groups)
        return (
            columns.each_value(amounts).table()
            if name == "long"
            else columns.run_details(amounts, self._groups).table()
        )

    def main_table(self) -> Table:
        return self._table_of(self._table)

    def provenance(self) -> Provenance:
        amounts = self._amounts
        settings = QuantifySettings(
            features=amounts.features[0].settings,
            linking=amounts.links.settings,
            normalisation=amounts.normalisation,
        )
        return Provenance(
            self._sources,
            [methods.of_features(amounts.features), methods.of_amounts(amounts), *self._further_methods()],
            {
                "": settings_rows(settings)
                + (settings_rows(self._sequenced_with, "sequence.") if self._sequenced_with else [])
            },
            [amounts.links.seed],
            [feature.version for feature in amounts.features],
        )

    def _further_methods(self) -> Iterator[str]:
        for source in dict.fromkeys(identity.source for identity in self._amounts.identities):
            yield (
                "The MS/MS spectra of each feature were summed, and sequenced de novo."
                if source == DE_NOVO
                else f"Peptides were taken from {source}, and matched to features by their precursors."
            )
        if self._amounts.settled:
            yield f"The user linked {counted(len(self._amounts.settled), 'row')} by hand."
        if found := self._differences:
            yield (
                f"The groups {listed(found.groups)} were compared by {found.test} of log areas, without the "
                "values that were not found. q-values follow Benjamini and Hochberg."
            )

    def record(self) -> dict[str, Any]:
        amounts = self._amounts
        listing = columns.compounds(amounts, self._differences).without("feature")
        by_run = {
            "areas": amounts.areas,
            "area_errors": amounts.area_errors,
            "origins": np.array(ORIGINS)[amounts.origins],
        }
        lists = (Column[int](key, of=values) for key, values in by_run.items())
        return {
            "runs": list(amounts.names),
            "features": Listing("", [*listing.columns, *lists], listing.rows).records(),
            "compared": list(self._differences.groups) if self._differences else None,
            "run_details": columns.run_details(amounts, self._groups).records(),
            "normalisation": amounts.normalisation.by,
            "warnings": list(amounts.warnings),
        }


def summary_of(amounts: Amounts, found: Differences | None = None) -> list[str]:
    lines = [f"{counted(len(amounts.compounds), 'feature')} in {counted(len(amounts.names), 'run')}."]
    everywhere = np.isfinite(amounts.raw_areas).all(axis=1)
    if len(amounts.names) > 1 and everywhere.any():
        filled = (amounts.origins == FILLED).sum() / np.isfinite(amounts.raw_areas).sum()
        lines.append(
            f"{everywhere.mean():.0%} are in all runs, with a median CV of "
            f"{np.median(amounts.spreads[everywhere]):.0%}. {filled:.0%} of the values are filled in."
        )
    if amounts.peptides:
        lines.append(f"{len(amounts.peptides):,} have a peptide.")
    if found is not None and np.isfinite(found.q_value).any():
        lines.append(
            f"{np.count_nonzero(found.q_value <= 0.05):,} differ between {listed(found.groups)}, with "
            "q ≤ 0.05."
        )
    return lines
