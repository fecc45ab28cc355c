"""The figures of the report."""

from collections.abc import Iterator, Mapping

import numpy as np

from msevo_core.data import Run
from msevo_core.reports.charts import FAINT, INK, MODEL, Chart, Series, colour_of
from msevo_core.sequencing import Identification
from msevo_core.sequencing.annotation import ions_of
from msevo_core.sequencing.evidence import centroids_of
from msevo_core.sequencing.notation import peptide_in

_SPECTRA = 3


def of_peptides(run: Run, found: Mapping[int, Identification]) -> Iterator[Chart]:
    confidences = np.sort([result.confidence for result in found.values()])[::-1]
    counts = Series.line(np.append(confidences.repeat(2), 0.0), np.arange(1, 2 * len(found) + 2) // 2, INK)
    yield Chart("Spectra at or above each confidence", "Confidence", "Spectra", [counts], aspect=0.28)
    drawn = 0 if run.points.missing else _SPECTRA
    for index in sorted(found, key=lambda scan: -found[scan].confidence)[:drawn]:
        best, (mz, intensity) = found[index], centroids_of(run.spectrum(index))
        ions = ions_of(peptide_in(best.peptide), mz, intensity, best.charge, best.settings)
        series = [Series.sticks(mz, intensity, FAINT)]
        for from_end, colour, name in ((False, colour_of(0), "b and a ions"), (True, MODEL, "y ions")):
            side = [ion for ion in ions if ion.from_end == from_end]
            named = [ion for ion in side if ion.plain]
            series += [
                Series.sticks([ion.mz for ion in side], [ion.intensity for ion in side], colour, name),
                Series.texts(
                    [ion.mz for ion in named],
                    [ion.intensity for ion in named],
                    [ion.name for ion in named],
                    colour,
                ),
            ]
        title = (
            f"Scan {run.shown_number(index)}: {best.marked}, {best.charge}+, confidence {best.confidence:.2f}"
        )
        yield Chart(title, "m/z", "Intensity", series, aspect=0.32)
