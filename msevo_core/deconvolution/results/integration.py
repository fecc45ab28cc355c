"""Plain integration, as a data system does it: no model, only drop lines and skims."""

import dataclasses

import numpy as np

from msevo_core.deconvolution.detection.segmentation import Segmentation
from msevo_core.deconvolution.detection.segments import Segment
from msevo_core.deconvolution.kernels.profiles import POSITION
from msevo_core.deconvolution.model.genotype import NO_SETUP
from msevo_core.deconvolution.results import flags
from msevo_core.deconvolution.results.apportioning import assign_areas
from msevo_core.deconvolution.results.classical import Suitability, drop_lines, sketched_from, spans_of
from msevo_core.deconvolution.results.measurement import Measured
from msevo_core.signal.kernels.flanks import smoothed

_HIGH_VALLEY = 0.1
"""A drop line that is this share of a peak's height makes its area doubtful."""


def integrated(
    segmentation: Segmentation, segment: Segment, suitability: Suitability
) -> tuple[Measured, list[int]]:
    """Integrate a segment between drop lines. Also returns which of its peaks are reported.

    Each peak is drawn as a bi-Gaussian of its measured size.
    """
    scaled, x = segment.scaled, segment.x
    positions, indices, reported = zip(*_peaks_in(segmentation, segment), strict=True)
    setups = [segmentation.settings.peaks[index] if index >= 0 else None for index in indices]
    edges = drop_lines(segment, positions, setups, None)
    smooth = smoothed(segment.signal, 0, x.size, round(segment.width / 8.0))
    shares, peaks = np.zeros((len(positions), x.size)), []
    for k, span in enumerate(spans_of(segment, segment.signal, edges)):
        points = slice(edges[k], edges[k + 1] + 1)
        shares[k, points] = 1.0
        peak, measures = sketched_from(scaled, x[points], smooth[points])
        height = measures[1]
        doubts = list(flags.of_signal(segment, peak, None))
        valleys = [
            smooth[edge] for edge in edges[k : k + 2] if 0 < edge < x.size - 1 or segment.cut[edge > 0]
        ]
        doubts += ["overlap"] if max(valleys, default=0.0) > _HIGH_VALLEY * height > 0.0 else []
        peaks.append(dataclasses.replace(peak, flags=tuple(doubts), **span, **suitability.of(measures)))
    shares /= shares.sum(axis=0)
    areas = np.array([peak.drop_area for peak in peaks]) / (scaled.spacing * scaled.height)
    peaks, covariance = assign_areas(
        segment, peaks, shares, areas, np.zeros((len(peaks), 0)), np.zeros(len(peaks))
    )
    peaks = [
        dataclasses.replace(peak, area=peak.drop_area or 0.0, flags=flags.in_order(peak.flags))
        for peak in peaks
    ]
    measured = Measured(
        segment.x_range,
        widths="free",
        weighting="uniform",
        peaks=tuple(peaks),
        setups=indices,
        area_covariance=covariance,
        integral=segment.integral,
    )
    return measured, [k for k, shown in enumerate(reported) if shown]


def _peaks_in(segmentation: Segmentation, segment: Segment) -> list[tuple[float, int, bool]]:
    """The position and set-up of each, and whether it is reported: the maxima, and the user's other peaks."""
    given, gone = segmentation.given_in(segment), segmentation.unreported_in(segment)
    waiting = dict(zip(given.setups.tolist(), given.peaks[:, POSITION].tolist(), strict=True))
    peaks = []
    for maximum in sorted(segment.maxima, key=lambda maximum: -maximum.prominence):
        place = segment.scaled.place(maximum.index)
        nearest = min(waiting, key=lambda index: abs(waiting[index] - place), default=NO_SETUP)
        if (
            maximum in gone
            or nearest == NO_SETUP
            or abs(waiting[nearest] - place) > max(maximum.width, segment.width)
        ):
            peaks.append((place, NO_SETUP, maximum not in gone and not segmentation.only_given))
        else:
            peaks.append((waiting.pop(nearest), nearest, True))
    settings = segmentation.settings
    peaks += [
        (place, index, True)
        for index, place in waiting.items()
        if segmentation.only_given or settings.peaks[index].kept
    ]
    return sorted(peaks)
