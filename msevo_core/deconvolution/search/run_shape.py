"""Learning from a run's own lone peaks what one of its peaks looks like."""

import functools
import math

import numpy as np

from msevo_core.deconvolution.detection.segments import Segment
from msevo_core.deconvolution.kernels.profiles import WIDTH
from msevo_core.deconvolution.kernels.shapes.emg import EMG
from msevo_core.deconvolution.kernels.shapes.pearson import PEARSON
from msevo_core.deconvolution.model.genotype import ALIKE, NO_PEAKS
from msevo_core.deconvolution.search import initial_population
from msevo_core.deconvolution.search.evidence import TOLERANCE, ModelEvidence, RunShape
from msevo_core.deconvolution.settings import FitSettings

_FEWEST, _MOST = 3, 7
_STRONG = 40.0
"""In standard deviations of the noise."""
_SHARE_OF_TALLEST = 0.01
_NARROWEST_SPREAD = 0.5
"""As a share of the spread that is assumed where nothing is known."""


@functools.lru_cache(maxsize=1)
def run_shape_of(segments: tuple[Segment, ...]) -> RunShape:
    """The median form of the strong, lone peaks. If they are too few, what is usual in chromatography."""
    usual, settings = RunShape(), FitSettings()
    lone = sorted(filter(_is_lone_and_strong, segments), key=lambda segment: -segment.signal.max())[:_MOST]
    lone = [segment for segment in lone if segment.signal.max() > _SHARE_OF_TALLEST * lone[0].signal.max()]
    if len(lone) < _FEWEST:
        return usual
    misfits, forms = [], []
    for segment in lone:
        evidence = ModelEvidence(segment, settings, {}, usual)
        fits = [
            evidence.refine(
                initial_population.add_peaks_at_apexes(
                    evidence.problem, NO_PEAKS.but(widths=ALIKE), shape, evidence.apex_widths
                )
            )
            for shape in (PEARSON, EMG)
        ]
        left, right, *wings = fits[0].genotype.peaks[0, WIDTH:].tolist()
        misfits.append(min(evidence.misfit(fit)[0] for fit in fits))
        forms.append((math.log(right / left), *wings))
    form = np.median(forms, axis=0)
    spread = np.maximum(
        2.0 * np.median(np.abs(forms - form), axis=0), _NARROWEST_SPREAD * np.array(usual.spread)
    )
    return RunShape(max(float(np.median(misfits)), TOLERANCE), tuple(form.tolist()), tuple(spread.tolist()))


def _is_lone_and_strong(segment: Segment) -> bool:
    damaged = any(segment.cut_off) or segment.trace.saturated[segment.points].any()
    return (
        len(segment.maxima) == 1
        and not (damaged or segment.twins)
        and segment.signal.max() > _STRONG * math.sqrt(segment.variance.min())
    )
