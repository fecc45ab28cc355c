"""The report of an assay."""

import dataclasses
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.assay import Assay, Compound, Curve
from msevo_core.assay.changes import Change
from msevo_core.assay.method import HEIGHT, STANDARD
from msevo_core.assay.purity import Purity, is_only_profiled, purity_of
from msevo_core.assay.report import columns, impurities
from msevo_core.assay.report.injections import chapters_of
from msevo_core.assay.report.methods import methods_of
from msevo_core.assay.suitability import suitability_of
from msevo_core.formatting import counted, plain, titled
from msevo_core.reports.charts import FAINT, MODEL, Chart, Series, colour_of
from msevo_core.reports.columns import Listing
from msevo_core.reports.report import Chapter, Provenance, Report, settings_rows
from msevo_core.reports.tables import Table

_ABREAST = 6
_DECADES = 100.0
"""A curve whose standards span this factor is drawn on logarithmic axes."""


class AssayReport(Report):
    """A report on an assay. `save` writes a workbook, or a text file of samples × compounds.

    Parameters
    ----------
    assay
        The result of `assay`.
    changes
        A project's audit trail.
    """

    title, signatures = "Assay", ("Analyst", "Reviewer")

    def __init__(self, assay: Assay, changes: Sequence[Change] = ()) -> None:
        self._assay, self._purity, self._changes = (
            assay,
            purity_of(assay),
            Listing("Changes", impurities.CHANGE_COLUMNS, changes),
        )
        self._suitability = Listing("Suitability", impurities.SUITABILITY_COLUMNS, suitability_of(assay))
        self._analytes = [
            compound
            for compound in assay.method.compounds
            if compound.name not in assay.method.internal_standards
            and not is_only_profiled(compound, assay.method, assay.injections)
        ]

    def sections(self) -> Iterator[Chapter]:
        assay, amounts = self._assay, columns.concentrations(self._assay, self._analytes)
        unknowns = [row for row in amounts.rows if assay.injections[row].type != STANDARD]
        sizes = counted(len(self._analytes), "compound"), counted(len(amounts.rows), "injection")
        line = f"{' in '.join(sizes)}, with standard errors."
        if verdict := impurities.verdict(assay, self._purity):
            yield Chapter(f"Verdict: {verdict[0]}", verdict[1:])
        if self._analytes:
            yield Chapter("", [line], [dataclasses.replace(amounts, rows=unknowns or amounts.rows).printed()])
        if purity := self._purity:
            yield from self._profile(purity)
        if self._suitability.rows:
            yield Chapter("System suitability", tables=[self._suitability.printed()])
        results = columns.results(assay).only("file", "compound", "recovery", "carry_over")
        checked = [
            row
            for row in results.rows
            if row.injection.type != STANDARD and (row.amount.recovery, row.amount.carry_over) != (None, None)
        ]
        checks: list[Listing[Any]] = [dataclasses.replace(results, rows=checked), columns.replicates(assay)]
        if (tables := [listing.printed() for listing in checks if listing.rows]) or assay.warnings:
            yield Chapter("Checks", tables=tables, warnings=assay.warnings)
        if assay.additions:
            lines = (self._addition_chart(*key, curve) for key, curve in assay.additions.items())
            yield Chapter("Standard additions", tables=[columns.additions(assay).printed()], charts=lines)
        if calibrated := [compound for compound in self._analytes if compound.name in assay.curves]:
            charts = (
                chart
                for compound in calibrated
                for chart in self._charts(compound, assay.curves[compound.name])
            )
            yield Chapter(
                "Curves",
                tables=[dataclasses.replace(columns.curves(assay), rows=calibrated).printed()],
                charts=charts,
            )

    @staticmethod
    def _profile(purity: Purity) -> Iterator[Chapter]:
        """A few injections at a time, so that the table fits a page."""
        settings, rows = purity.assay.method.profile, purity.rows
        lines = [
            f"{impurities.LEGEND} Reported from {plain(settings.reporting_threshold)}%."
            + (f" Excluded: {settings.exclude} {purity.assay.time_unit}." if settings.exclude else "")
            + ("" if purity.has_limits else " No limit was set.")
        ]
        parts = [
            impurities.profile(purity, rows[first : first + _ABREAST], spreads=False).printed()
            for first in range(0, len(rows), _ABREAST)
        ]
        yield Chapter("Impurity profile", lines, parts)
        if purity.spreads:
            whole = impurities.profile(purity, ())
            place, spreads = whole.columns[:1], whole.columns[5:]
            parts = [
                Listing("", [*place, *spreads[first : first + _ABREAST]], whole.rows).printed()
                for first in range(0, len(spreads), _ABREAST)
            ]
            yield Chapter("Replicates", tables=parts)

    def appendix(self) -> Iterator[Chapter]:
        results = columns.results(self._assay).only(
            "compound", "file", "known", "area", "concentration", "recovery", "flags"
        )
        if standards := [
            row
            for compound in self._analytes
            for row in columns.results(self._assay, compound.name).rows
            if row.injection.is_standard_of(compound.name)
        ]:
            yield Chapter(
                "Standards read back", tables=[dataclasses.replace(results, rows=standards).printed()]
            )
        yield from chapters_of(self._assay, self._purity)
        if self._changes.rows:
            yield Chapter("Changes since it was first measured", list(map(_sentence, self._changes.rows)))

    def tables(self) -> list[Table]:
        assay, replicates = self._assay, columns.replicates(self._assay).without("files")
        further: list[Listing[Any]] = [self._suitability, self._changes]
        profile = (
            [impurities.profile(self._purity).table(), impurities.each_peak(self._purity).table()]
            if self._purity
            else []
        )
        return [
            *([] if self._analytes else profile),
            columns.concentrations(assay, self._analytes).table(),
            columns.results(assay).table(),
            columns.curves(assay, in_full=True).without("form", "equation").table(),
            *(listing.table() for listing in (replicates, columns.additions(assay)) if listing.rows),
            *(profile if self._analytes else []),
            *(listing.table() for listing in further if listing.rows),
        ]

    def provenance(self) -> Provenance:
        assay = self._assay
        method = (
            dataclasses.replace(assay.as_method(), entries={}, stored={})
            if self._purity
            else dataclasses.replace(assay.method, entries={}, stored={})
        )
        return Provenance(
            [injection.source for injection in assay.injections],
            [methods_of(assay)],
            {"": [row for row in settings_rows(method) if row[1] != ""]},
            [assay.seed],
            [assay.version],
        )

    def record(self) -> dict[str, Any]:
        assay, count = self._assay, len(self._assay.method.compounds)
        results = columns.results(assay).without("file", "type").records()
        curves = {
            name: Listing("", columns.CURVE, [curve]).records()[0] for name, curve in assay.curves.items()
        }
        profiles = impurities.sample_records(self._purity) if self._purity else [{}] * len(assay.injections)
        return {
            "compounds": [
                record | {"curve": curves.get(record["name"])}
                for record in columns.curves(assay).without("form", "equation").records()
            ],
            "samples": [
                record | {"results": results[row * count : (row + 1) * count]} | profiles[row]
                for row, record in enumerate(columns.concentrations(assay, ()).records())
            ],
            "replicates": columns.replicates(assay).without("n", "deviation").records(),
            "additions": columns.additions(assay).without("equation").records(),
            "suitability": self._suitability.records(),
            "verdict": next(iter(impurities.verdict(assay, self._purity)), "").lower() or None,
            "changes": self._changes.records(),
            "warnings": list(assay.warnings),
            "seed": assay.seed,
            "version": assay.version,
        }

    def _charts(self, compound: Compound, curve: Curve) -> Iterator[Chart]:
        across, x, log = titled("Concentration", compound.unit), drawn_amounts(curve), spans_decades(curve)
        shown = curve.amounts > 0.0 if log else slice(None)
        series = [
            Series.line(x, curve.response(x), MODEL),
            Series.dots(curve.amounts[shown], curve.responses[shown], colour_of(0)),
        ]
        yield Chart(compound.name, across, response_title(self._assay, compound), series, 0.46, log, log)
        errors = [
            Series.line(x[[0, -1]], (0.0, 0.0), FAINT),
            Series.dots(curve.amounts, 100.0 * curve.read_back(), colour_of(0)),
        ]
        yield Chart(f"{compound.name}: residuals", across, "Read back (% off)", errors, 0.46, log)

    def _addition_chart(self, sample: str, name: str, curve: Curve) -> Chart:
        compound = self._assay.method.compound_named(name)
        x = drawn_additions(curve)
        series = [
            Series.line(x, curve.response(x), MODEL),
            Series.dots(curve.amounts, curve.responses, colour_of(0)),
        ]
        return Chart(
            titled(name, sample),
            titled("Added", compound.unit),
            response_title(self._assay, compound),
            series,
            0.46,
        )


def _sentence(change: Change) -> str:
    reason = f" Reason: {change.reason}" if change.reason else ""
    values = f"{change.before or 'nothing'} → {change.after or 'nothing'}"
    return f"{change.when}, {change.account}, {change.action}. {change.subject}: {values}.{reason}"


def spans_decades(curve: Curve) -> bool:
    return bool(curve.amounts.max() >= _DECADES * curve.lowest)


def drawn_amounts(curve: Curve) -> Floats:
    """Where to draw it. On logarithmic axes, only where it is above zero."""
    if not spans_decades(curve):
        return np.linspace(0.0, curve.amounts.max(), 50)
    x = np.geomspace(curve.lowest, curve.amounts.max(), 50)
    return x[curve.response(x) > 0.1 * curve.responses[curve.amounts > 0.0].min()]


def drawn_additions(curve: Curve) -> Floats:
    """The ends of a line through additions, which reaches back to a response of zero."""
    return np.array([min(curve.amount(0.0) or 0.0, 0.0), curve.amounts.max()])


def response_title(assay: Assay, compound: Compound) -> str:
    return (
        f"Relative to {compound.internal_standard}"
        if compound.internal_standard
        else titled("Height" if compound.integration == HEIGHT else "Area", assay.area_units[compound.name])
    )
