"""The report of an assay."""

import dataclasses
from collections.abc import Iterator
from typing import Any

import numpy as np

from msevo_core.assay import Assay, Compound, Curve
from msevo_core.assay.method import STANDARD
from msevo_core.assay.report import columns
from msevo_core.formatting import counted, listed, titled
from msevo_core.reports.charts import FAINT, MODEL, Chart, Series, colour_of
from msevo_core.reports.columns import Listing
from msevo_core.reports.report import Chapter, Provenance, Report, paragraph, settings_rows
from msevo_core.reports.tables import Table

_WEIGHTS = {"uniform": "equal weights", "1/x": "weights of 1/x", "1/x2": "weights of 1/x²"}


class AssayReport(Report):
    """A report on an assay. `save` writes a workbook, or a text file of samples × compounds.

    Parameters
    ----------
    assay
        The result of `assay`.
    """

    title = "Assay"

    def __init__(self, assay: Assay) -> None:
        self._assay = assay
        self._analytes = [
            compound
            for compound in assay.method.compounds
            if compound.name not in assay.method.internal_standards
        ]

    def sections(self) -> Iterator[Chapter]:
        assay, amounts = self._assay, columns.concentrations(self._assay, self._analytes)
        unknowns = [row for row in amounts.rows if assay.injections[row].type != STANDARD]
        sizes = counted(len(self._analytes), "compound"), counted(len(amounts.rows), "injection")
        line = f"{' in '.join(sizes)}, with standard errors."
        yield Chapter("", [line], [dataclasses.replace(amounts, rows=unknowns or amounts.rows).printed()])
        results = columns.results(assay).only("file", "compound", "recovery", "carry_over")
        checked = [
            row
            for row in results.rows
            if row.injection.type != STANDARD and (row.amount.recovery, row.amount.carry_over) != (None, None)
        ]
        checks: list[Listing[Any]] = [dataclasses.replace(results, rows=checked), columns.replicates(assay)]
        if (tables := [listing.printed() for listing in checks if listing.rows]) or assay.warnings:
            yield Chapter("Checks", tables=tables, warnings=assay.warnings)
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

    def tables(self) -> list[Table]:
        assay, replicates = self._assay, columns.replicates(self._assay).without("files")
        return [
            columns.concentrations(assay, self._analytes).table(),
            columns.results(assay).table(),
            columns.curves(assay, in_full=True).without("equation").table(),
            *([replicates.table()] if replicates.rows else []),
        ]

    def provenance(self) -> Provenance:
        assay = self._assay
        method = dataclasses.replace(assay.method, entries={}, stored={})
        return Provenance(
            [injection.source for injection in assay.injections],
            [self._methods()],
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
        return {
            "compounds": [
                record | {"curve": curves.get(record["name"])}
                for record in columns.curves(assay).without("equation").records()
            ],
            "samples": [
                record | {"results": results[row * count : (row + 1) * count]}
                for row, record in enumerate(columns.concentrations(assay, ()).records())
            ],
            "replicates": columns.replicates(assay).without("n", "deviation").records(),
            "warnings": list(assay.warnings),
            "seed": assay.seed,
            "version": assay.version,
        }

    def _charts(self, compound: Compound, curve: Curve) -> Iterator[Chart]:
        across, x = titled("Concentration", compound.unit), np.linspace(0.0, curve.amounts.max(), 50)
        series = [
            Series.line(x, curve.response(x), MODEL),
            Series.dots(curve.amounts, curve.responses, colour_of(0)),
        ]
        yield Chart(compound.name, across, response_title(self._assay, compound), series, 0.46)
        zero = Series.line(x[[0, -1]], (0.0, 0.0), FAINT)
        yield Chart(
            f"{compound.name}: residuals",
            across,
            "Read back (% off)",
            [zero, Series.dots(*residuals_of(curve), colour_of(0))],
            0.46,
        )

    def _methods(self) -> str:
        assay = self._assay
        kinds = (
            f"{curve.settings.model} with {_WEIGHTS[curve.settings.weighting]}"
            f"{' and no intercept' if curve.settings.through_origin else ''}"
            for curve in assay.curves.values()
        )
        corrected = sum(any(amount.corrected for amount in amounts.values()) for amounts in assay.amounts)
        internal = listed(sorted(assay.method.internal_standards))
        sentences = (
            assay.profiles
            and (
                f"In msevo {assay.version}, each compound's peak shape was taken from its standards and "
                "fitted to every injection, with a small shift and stretch, to share the measured area "
                "among overlapping peaks."
            ),
            corrected
            and f"In {counted(corrected, 'injection')}, areas are from a separate fit of that chromatogram.",
            internal and f"Areas were divided by that of the internal standard ({internal}).",
            assay.curves and f"The least-squares calibration was {listed(kinds, 'or')}.",
            any(map(assay.excluded, assay.method.names))
            and "The standards that were left out are named under Checks.",
            "The standard error of a concentration combines the scatter of the standards, or the error "
            "of its own area if that is larger, with the uncertainty of the curve.",
            "The LOD and LOQ are 3.3 and 10 times the residual standard deviation at the weakest "
            "standard, over the slope.",
        )
        return paragraph(*sentences)


def residuals_of(curve: Curve) -> tuple[list[float], list[float]]:
    """How far each standard reads back from its concentration, in percent."""
    pairs = [
        (x, curve.amount(y))
        for x, y in zip(curve.amounts.tolist(), curve.responses.tolist(), strict=True)
        if x
    ]
    return [x for x, _ in pairs], [
        np.nan if found is None else 100.0 * (found / x - 1.0) for x, found in pairs
    ]


def response_title(assay: Assay, compound: Compound) -> str:
    return (
        f"Relative to {compound.internal_standard}"
        if compound.internal_standard
        else titled("Area", assay.area_units[compound.name])
    )
