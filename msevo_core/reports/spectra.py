"""The report of one spectrum, as it was measured."""

from collections.abc import Iterator
from typing import Any

from msevo_core.data import Source, Spectrum
from msevo_core.data.spectrum import OPTICAL
from msevo_core.formatting import axis_title, counted
from msevo_core.reports.charts import INK, Chart, Series
from msevo_core.reports.report import Chapter, Provenance, Report
from msevo_core.reports.tables import Table


class SpectrumReport(Report):
    title = "Spectrum"

    def __init__(self, spectrum: Spectrum, source: Source, name: str) -> None:
        self._spectrum, self._source, self._name = spectrum, source, name
        self._optical = self._spectrum.level == OPTICAL

    def sections(self) -> Iterator[Chapter]:
        spectrum = self._spectrum
        series = (Series.sticks if spectrum.centroided else Series.line)(spectrum.mz, spectrum.intensity, INK)
        chart = Chart(spectrum.title, axis_title("nm" if self._optical else "m/z"), "Intensity", [series])
        line = counted(spectrum.mz.size, "point") + (
            "." if spectrum.time is None or spectrum.end_time else f", at {spectrum.time:.3f} min."
        )
        yield Chapter(f"{self._source.name}, {self._name}", [line], charts=[chart])

    def tables(self) -> list[Table]:
        rows = zip(*self.record().values(), strict=True)
        return [Table("Spectrum", ("wavelength (nm)" if self._optical else "m/z", "intensity"), rows)]

    def provenance(self) -> Provenance:
        return Provenance([self._source])

    def record(self) -> dict[str, Any]:
        return {"mz": self._spectrum.mz.tolist(), "intensity": self._spectrum.intensity.tolist()}
