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
    confidences = np.sort([each.confidence for each in found.values()])[::-1]
    counts = Series.line(np.append(confidences.repeat(2), 0.0), np.arange(1, 2 * len(found) + 2) // 2, INK)
    yield Chart("Spectra at or above each confidence", "Confidence", "Spectra", [counts], aspect=0.28)
    drawn = 0 if run.points.missing else _SPECTRA
    for index in sorted(found, key=lambda each: -found[each].confidence)[:drawn]:
        own, (mz, intensity) = found[index], centroids_of(run.spectrum(index))
        ions = ions_of(peptide_in(own.peptide), mz, intensity, own.charge, own.settings)
        series = [Series.sticks(mz, intensity, FAINT)]
        for from_end, colour, name in ((False, colour_of(0), "b and a ions"), (True, MODEL, "y ions")):
            side = [ion for ion in ions if ion.from_end == from_end]
            named = [each for each in side if each.plain]
            series += [
                Series.sticks([e.mz for e in side], [e.intensity for e in side], colour, name),
                Series.texts(
                    [e.mz for e in named], [e.intensity for e in named], [e.name for e in named], colour
                ),
            ]
        title = (
            f"Scan {run.shown_number(index)}: {own.marked}, {own.charge}+, confidence {own.confidence:.2f}"
        )
        yield Chart(title, "m/z", "Intensity", series, aspect=0.32)
