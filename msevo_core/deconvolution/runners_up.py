"""The models that come closest to the fitted one, for one cluster of a fit."""

import dataclasses
from dataclasses import dataclass

from msevo_core.data import Trace
from msevo_core.deconvolution.detection.segmentation import Segmentation
from msevo_core.deconvolution.model.constraints import PeakSetup
from msevo_core.deconvolution.model.genotype import ALIKE
from msevo_core.deconvolution.model.scaled_trace import scale_trace
from msevo_core.deconvolution.model.shapes import Peak
from msevo_core.deconvolution.result import Fit
from msevo_core.deconvolution.search.run_shape import RunShape
from msevo_core.deconvolution.search.segment_search import SegmentSearch
from msevo_core.deconvolution.settings import DECONVOLVE, FitSettings
from msevo_core.evolution.settings import SearchSettings


@dataclass(frozen=True)
class RunnerUp:
    """One model of a cluster of peaks.

    Attributes
    ----------
    peaks
        The cluster's peaks in this model, in order of position.
    score
        What the default search minimises: χ², plus a cost for each peak and parameter. Lower is better.
    settings
        Those of the whole fit with this model in place. `refit` takes them.
    """

    peaks: tuple[Peak, ...]
    score: float
    settings: FitSettings


def runners_up(trace: Trace, fit: Fit, peak: int) -> list[RunnerUp]:
    """Find the other models of one peak's cluster: with one peak more or fewer, and in each other shape.

    Parameters
    ----------
    trace, fit
        A trace and its fit.
    peak
        An index of `fit.peaks`. It says which cluster is meant.

    Returns
    -------
    list of RunnerUp
        First the fitted model, and then the others from the best to the worst. It is empty if the fit only
        integrates, or if the peak does not stand clear of the noise.
    """
    given = fit.resumed()
    if given.method != DECONVOLVE:
        return []
    settings = dataclasses.replace(given, peak_count=len(given.peaks), search=SearchSettings())
    segmentation = Segmentation(scale_trace(trace, settings), settings)
    segment = next(
        (segment for segment in segmentation.segments if peak in segmentation.given_in(segment).setups), None
    )
    if segment is None:
        return []
    start = segmentation.given_in(segment)
    search = SegmentSearch(
        segment,
        settings,
        start,
        RunShape(segmentation).tolerance_for(segment),
        (fit.seed,),
        count_given=True,
        unreported=segmentation.unreported_in(segment),
    )
    others = [
        (fitted.position, setup)
        for index, (fitted, setup) in enumerate(zip(fit.peaks, given.peaks, strict=True))
        if index not in start.setups
    ]
    found = []
    for model, score in search.neighbours():
        peaks = [
            segment.scaled.peak(int(code), row) for code, row in zip(model.shapes, model.peaks, strict=True)
        ]
        placed = list(others)
        for model_peak, index in zip(peaks, model.setups.tolist(), strict=True):
            setup = PeakSetup.of(model_peak, keeping=given.peaks[index] if index >= 0 else None)
            placed.append((model_peak.position, dataclasses.replace(setup, similar=model.widths == ALIKE)))
        setups = tuple(setup for _, setup in sorted(placed, key=lambda pair: pair[0]))
        adopted = dataclasses.replace(given, peaks=setups, peak_count=len(setups))
        found.append(RunnerUp(tuple(peaks), score, adopted))
    return found
