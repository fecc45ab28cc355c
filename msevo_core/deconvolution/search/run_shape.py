"""Learning from a run's own lone peaks how far one of its peaks may be from a formula."""

import math

from msevo_core.deconvolution.detection.segmentation import Segmentation
from msevo_core.deconvolution.detection.segments import Segment
from msevo_core.deconvolution.kernels.shapes.pearson import PEARSON
from msevo_core.deconvolution.model.genotype import ALIKE, NO_PEAKS
from msevo_core.deconvolution.rules import RULES, ramp
from msevo_core.deconvolution.search import initial_population
from msevo_core.deconvolution.search.evidence import ModelEvidence
from msevo_core.deconvolution.settings import FitSettings

_MOST = 6
_STRONG = 40.0
"""In standard deviations of the noise."""
_AUTOMATIC = FitSettings()


class RunShape:
    """It only decides what counts as a shoulder, and so moves no other area."""

    def __init__(self, segmentation: Segmentation) -> None:
        lone = sorted(
            filter(_is_lone_and_strong, segmentation.segments), key=lambda segment: -segment.signal.max()
        )
        self._lone, self._exact = lone[:_MOST], segmentation.baseline_estimate.exact
        self._misfits: dict[Segment, float] = {}

    def tolerance_for(self, segment: Segment) -> float:
        """As a share of the height: the most that two other peaks both need, so that no one peak sets it."""
        if self._exact:
            return RULES.least_tolerance
        needs = [
            RULES.over_lone_misfit
            * self._misfit(other)
            * ramp(other.signal.max() / max(segment.signal.max(), 1e-300), RULES.lone_height)
            for other in self._lone
            if other is not segment
        ]
        return max([RULES.tolerance, *sorted(needs)[:-1]])

    def _misfit(self, segment: Segment) -> float:
        if segment not in self._misfits:
            evidence = ModelEvidence(segment, _AUTOMATIC, {}, RULES.tolerance)
            start = initial_population.add_peaks_at_apexes(
                evidence.problem, NO_PEAKS.but(widths=ALIKE), PEARSON, evidence.apex_widths
            )
            self._misfits[segment] = evidence.misfit(evidence.refine(start))
        return self._misfits[segment]


def _is_lone_and_strong(segment: Segment) -> bool:
    damaged = segment.twins or segment.trace.saturated[segment.points].any()
    return (
        len(segment.maxima) == 1
        and not damaged
        and segment.signal.max() > _STRONG * math.sqrt(segment.variance.min())
    )
