"""The figures of the report."""

from collections.abc import Iterator

import numpy as np

from msevo_core.data import Trace
from msevo_core.deconvolution import Fit
from msevo_core.deconvolution.model.outlines import formula_outline, measured_outline
from msevo_core.deconvolution.settings import DECONVOLVE
from msevo_core.formatting import axis_title, titled
from msevo_core.reports.charts import FAINT, INK, MODEL, Chart, Series, colour_of


def of_fit(trace: Trace, fit: Fit) -> Iterator[Chart]:
    (x, y), baseline = trace.points(fit.settings.x_range), fit.baseline.curve
    dense, modelled = np.linspace(*fit.x_range, 3000), fit.settings.method == DECONVOLVE
    shapes = [
        Series.shape(
            *(formula_outline(peak, fit.baseline, fit.x_range) if modelled else measured_outline(peak, x, y)),
            colour_of(index),
        )
        for index, peak in enumerate(fit.peaks)
    ]
    apexes = np.clip([peak.position for peak in fit.peaks], *fit.x_range)
    dense = np.sort(np.append(dense, apexes))
    series = [
        (Series.dots if x.size < 150 else Series.line)(x, y, INK, "measured"),
        *([Series.line(dense, fit.curve(dense), MODEL, "model")] if modelled else []),
        Series.line(dense, baseline(dense), FAINT, "baseline"),
        Series.texts(apexes, np.interp(apexes, x, y), [str(number + 1) for number in range(apexes.size)]),
        *shapes,
    ]
    across = axis_title(trace.x_unit)
    yield Chart(f"Fit of {trace.label}", across, titled("Signal", trace.y_unit), series)
    if modelled:
        yield Chart("Residuals", across, trace.y_unit, [Series.line(x, y - fit.curve(x), INK)], aspect=0.19)
