"""Plain integration, as a data system does it: no model, only drop lines and skims."""

import dataclasses
import math

import numpy as np

from msevo_core.deconvolution.detection.layout import Segmentation
from msevo_core.deconvolution.detection.sections import Segment
from msevo_core.deconvolution.kernels.profiles import POSITION
from msevo_core.deconvolution.model.genotype import NO_SETUP
from msevo_core.deconvolution.model.shapes import Peak
from msevo_core.deconvolution.results import flags
from msevo_core.deconvolution.results.classical import LEVELS, Suitability, drop_lines, spans_of
from msevo_core.deconvolution.results.measurement import Measured
from msevo_core.deconvolution.results.sharing import with_areas
from msevo_core.signal.kernels.flanks import outline, smoothed

_HIGH_VALLEY = 0.1
"""A drop line that is this share of a peak's height makes its area doubtful."""


def integrated(
    layout: Segmentation, section: Segment, suitability: Suitability
) -> tuple[Measured, list[int]]:
    """Integrate a section between drop lines. Also returns which of its peaks are reported.

    Each peak is drawn as a bi-Gaussian of its measured size.
    """
    scaled, x = section.scaled, section.x
    positions, indices, reported = zip(*_peaks_in(layout, section), strict=True)
    setups = [layout.settings.peaks[index] if index >= 0 else None for index in indices]
    edges = drop_lines(section, positions, setups, None)
    smooth = smoothed(section.signal, 0, x.size, round(section.width / 8.0))
    shares, peaks = np.zeros((len(positions), x.size)), []
    for k, span in enumerate(spans_of(section, section.signal, edges)):
        points = slice(edges[k], edges[k + 1] + 1)
        shares[k, points] = 1.0
        measures = outline(x[points], smooth[points], LEVELS)
        apex, height, left, right, front, back = measures[:6].tolist()
        # A half width that a neighbour hides is taken to be like the other.
        fallback = np.nanmax(
            [left, right, 0.25 * (x[points][-1] - x[points][0]) * math.isnan(left) * math.isnan(right), 0.5]
        )
        left, right = (
            scaled.spacing * float(half_width if half_width > 0.0 else fallback)
            for half_width in (left, right)
        )
        peak = Peak.sketched(
            "bigaussian", scaled.start + scaled.spacing * apex, height * scaled.height, left, right
        )
        doubts = list(flags.of_signal(section, peak, None))
        valleys = [
            smooth[edge] for edge in edges[k : k + 2] if 0 < edge < x.size - 1 or section.cut[edge > 0]
        ]
        doubts += ["overlap"] if max(valleys, default=0.0) > _HIGH_VALLEY * height > 0.0 else []
        asymmetry = back / front if front > 0.0 < back else peak.asymmetry
        peaks.append(
            dataclasses.replace(
                peak, asymmetry=asymmetry, flags=tuple(doubts), **span, **suitability.of(measures)
            )
        )
    shares /= shares.sum(axis=0)
    areas = np.array([peak.drop_area for peak in peaks]) / (scaled.spacing * scaled.height)
    peaks, covariance = with_areas(
        section, peaks, shares, areas, np.zeros((len(peaks), 0)), np.zeros(len(peaks))
    )
    peaks = [
        dataclasses.replace(peak, area=peak.drop_area or 0.0, flags=flags.in_order(peak.flags))
        for peak in peaks
    ]
    measured = Measured(
        section.x_range,
        widths="free",
        weighting="uniform",
        peaks=tuple(peaks),
        setups=indices,
        area_covariance=covariance,
        integral=section.integral,
    )
    return measured, [k for k, shown in enumerate(reported) if shown]


def _peaks_in(layout: Segmentation, section: Segment) -> list[tuple[float, int, bool]]:
    """The position and set-up of each, and whether it is reported: the maxima, and the user's other peaks."""
    given, gone = layout.given_in(section), layout.unreported_in(section)
    waiting = dict(zip(given.setups.tolist(), given.peaks[:, POSITION].tolist(), strict=True))
    peaks = []
    for maximum in sorted(section.maxima, key=lambda maximum: -maximum.prominence):
        place = section.scaled.place(maximum.index)
        nearest = min(waiting, key=lambda index: abs(waiting[index] - place), default=NO_SETUP)
        if (
            maximum in gone
            or nearest == NO_SETUP
            or abs(waiting[nearest] - place) > max(maximum.width, section.width)
        ):
            peaks.append((place, NO_SETUP, maximum not in gone and not layout.only_given))
        else:
            peaks.append((waiting.pop(nearest), nearest, True))
    settings = layout.settings
    peaks += [
        (place, index, True)
        for index, place in waiting.items()
        if layout.only_given or settings.peaks[index].kept
    ]
    return sorted(peaks)
