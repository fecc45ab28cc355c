"""Peaks where nothing was measured. There no point holds the model down, so an area can be of any size."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from msevo_core.deconvolution.detection.gaps import gaps_in
from msevo_core.deconvolution.model.scaled_trace import ScaledTrace
from msevo_core.deconvolution.model.shapes import Peak, span_of
from msevo_core.deconvolution.result import LeftOut
from msevo_core.deconvolution.results.clusters import FittedClusters
from msevo_core.deconvolution.settings import FitSettings

_MUCH_OF_A_TOP = 0.2


def without_excluded_peaks(fitted: FittedClusters, settings: FitSettings) -> FittedClusters:
    """Such a peak has had its share of the signal, so a flank that shows does not go to a neighbour."""
    kept = {index for index, setup in enumerate(settings.peaks) if setup.kept}
    clusters, left_out = [], list(fitted.left_out)
    for cluster in fitted.clusters:
        gone = [
            k
            for k, peak in enumerate(cluster.peaks)
            if cluster.setups[k] not in kept
            and any(low <= peak.position <= high for low, high in settings.excluded)
        ]
        left_out += [LeftOut(span_of(cluster.peaks[k]), "removed") for k in gone]
        if reported := [k for k in range(len(cluster.peaks)) if k not in gone]:
            clusters.append(cluster.only(reported))
    return dataclasses.replace(fitted, clusters=clusters, left_out=left_out)


def partly_unmeasured(scaled: ScaledTrace, peaks: Sequence[Peak]) -> list[bool]:
    """For each peak, whether points are missing or excluded across much of its width at half height."""
    lows, highs = (scaled.from_x(scaled.x[gaps_in(scaled.x)[0] + side]) for side in (0, 1))

    def hidden(peak: Peak) -> float:
        left, right = peak.reach(0.5)
        overlaps = np.minimum(highs, peak.position + right) - np.maximum(lows, peak.position - left)
        return float(overlaps.clip(0.0).sum())

    return [bool(lows.size) and hidden(peak) > _MUCH_OF_A_TOP * peak.fwhm for peak in peaks]
