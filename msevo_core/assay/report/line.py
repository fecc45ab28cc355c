"""The report of `msevo calibrate`: that of an assay, with the command's own JSON and main table."""

import dataclasses
from collections.abc import Iterator
from typing import Any

from msevo_core.assay import Assay, Compound
from msevo_core.assay.flags import FLAGS
from msevo_core.assay.report import columns
from msevo_core.assay.report.concentrations import AssayReport
from msevo_core.deconvolution import Fit
from msevo_core.deconvolution.report.fits import FitReport
from msevo_core.deconvolution.results import flags as peak_flags
from msevo_core.reports.columns import Column, Listing
from msevo_core.reports.report import Provenance
from msevo_core.reports.tables import Table

_KEYS = {
    "file": "sample",
    "known": "given",
    "time": "position",
    "area": "area",
    "concentration": "concentration",
}


class LineReport(AssayReport):
    def __init__(self, assay: Assay) -> None:
        """The doubts about each sample and its fit join the warnings, as its row has no place for them."""
        results, (compound,) = columns.results(assay), assay.method.compounds
        self._fits = [(injection.signals[0], *injection.fits.values()) for injection in assay.injections]
        doubts = (
            f"{injection.name}: {text}"
            for injection, _, amount in results.rows
            for fit in injection.fits.values()
            for text in (*columns.meaning_of(amount).splitlines(), *_doubts(fit, compound), *fit.warnings)
        )
        super().__init__(dataclasses.replace(assay, warnings=(*assay.warnings, *dict.fromkeys(doubts))))
        renamed = [
            dataclasses.replace(column, key=_KEYS[column.key]) for column in results.only(*_KEYS).columns
        ]
        self._samples, self._compound = Listing("Calibration", renamed, results.rows), compound
        line = Listing("", [*columns.CURVE, Column("r_squared")], [assay.curves[compound.name]])
        (record,) = line.records()
        self._line = {
            key: record[key] for key in ("slope", "intercept", "slope_error", "intercept_error", "r_squared")
        }

    def main_table(self) -> Table:
        """Every row carries the line, so that the file stands alone."""
        table = self._samples.table()
        shared = {"unit": self._compound.unit, **self._line, "warnings": " ".join(self._assay.warnings)}
        return Table(table.name, [*table.columns, *shared], [[*row, *shared.values()] for row in table.rows])

    def provenance(self) -> Provenance:
        fits, line = FitReport(self._fits).provenance(), super().provenance()  # type: ignore[arg-type]
        settings = {label: [*line.settings[""], *rows] for label, rows in fits.settings.items()}
        return dataclasses.replace(fits, methods=[*fits.methods, *line.methods], settings=settings)

    def record(self) -> dict[str, Any]:
        return {
            "position": self._compound.time,
            "unit": self._compound.unit or None,
            "line": self._line,
            "samples": self._samples.records(),
            "warnings": list(self._assay.warnings),
        }


def _doubts(fit: Fit, compound: Compound) -> Iterator[str]:
    """With no shape learned from the standards, only its time and its own fit vouch for a peak."""
    time, window = compound.time or 0.0, compound.window or 0.0
    near = [peak for peak in fit.peaks if abs(peak.position - time) <= window]
    for peak in (peak for peak in near if peak.name == compound.name):
        if len(near) > 1:
            yield FLAGS["rival"].meaning
        if abs(peak.position - time) > window / 2.0:
            yield FLAGS["shifted"].meaning
        yield from (peak_flags.FLAGS[code].meaning for code in peak.flags)
