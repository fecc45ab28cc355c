"""What a data system reports of a peak: its start and end, its area by drop lines, and its suitability."""

import dataclasses
import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from msevo_core.arrays import Floats, Mask, stretches_of
from msevo_core.deconvolution.detection.segments import Segment
from msevo_core.deconvolution.kernels import profiles
from msevo_core.deconvolution.model.constraints import PeakSetup
from msevo_core.deconvolution.model.genotype import Genotype
from msevo_core.deconvolution.model.scaled_trace import ScaledTrace
from msevo_core.deconvolution.model.shapes import Peak
from msevo_core.deconvolution.results import flags
from msevo_core.deconvolution.results.apportioning import fill_missing, shares_of
from msevo_core.signal.kernels.flanks import outline, smoothed

LEVELS = np.array([0.5, 0.1, 0.05])
"""The shares of its height at which a peak's width is measured."""
_PLATE_FACTOR = 5.54
_NOISE_WIDTHS, _FEWEST_FOR_NOISE = 5.0, 10


class Suitability:
    """Plate count, tailing factor and signal-to-noise ratio, by USP <621> and Ph. Eur. 2.2.46."""

    def __init__(self, scaled: ScaledTrace, on_baseline: Mask, is_time: bool) -> None:
        self._scaled, self._is_time, self._quiet = scaled, is_time, stretches_of(on_baseline)

    def of(self, measures: Floats) -> dict[str, Any]:
        """From an `outline` at LEVELS, in the scaled trace's units."""
        apex, height, left, right, _, _, front, back = measures.tolist()
        time, width = apex + self._scaled.start / self._scaled.spacing, left + right
        noise = self._noise_range(apex, width) if width > 0.0 else 0.0
        return {
            "plates": _PLATE_FACTOR * (time / width) ** 2 if self._is_time and width > 0.0 < time else None,
            "tailing": (front + back) / (2.0 * front) if front > 0.0 < back else None,
            "signal_to_noise": 2.0 * height / noise if noise > 1e-12 else None,
        }

    def _noise_range(self, apex: float, width: float) -> float:
        """In the nearest five widths of baseline, each stretch less its drift. Zero without so much."""
        index, end = np.searchsorted(self._scaled.x, (apex, apex + width)).tolist()
        wanted = max(math.ceil(_NOISE_WIDTHS * (end - index)), _FEWEST_FOR_NOISE)
        stretches = self._quiet[np.diff(self._quiet)[:, 0] >= max(end - index, _FEWEST_FOR_NOISE)]
        low = high = 0.0
        for first, stop in stretches[np.abs(stretches - index).min(axis=1).argsort()].tolist():
            points = min(max(wanted, _FEWEST_FOR_NOISE), stop - first)
            # Where there is room, keep off the ends, which may hold the last of a tail.
            margin = min((stop - first - points) // 2, points)
            start = min(max(index - points // 2, first + margin), stop - points - margin)
            y, u = self._scaled.y[start : start + points], np.arange(points) - 0.5 * (points - 1)
            noise = y - y.mean() - u * (u @ y) / (u @ u)
            low, high, wanted = min(low, noise.min()), max(high, noise.max()), wanted - points
            if wanted <= 0:
                return float(high - low)
        return 0.0


def drop_lines(
    segment: Segment, positions: Sequence[float], setups: Sequence[PeakSetup | None], curves: Floats | None
) -> list[int]:
    """The segment's points at which its peaks start, and the last one ends.

    Between two peaks that is the user's mark; else the valley; else where the second's curve takes over.
    """
    x, scaled, edges = segment.x, segment.scaled, [0]
    apexes = np.minimum(np.searchsorted(x, positions), x.size - 1).tolist()
    for k, (first, last) in enumerate(itertools.pairwise(apexes)):
        one, other = setups[k : k + 2]
        mark = (one and one.end) or (other and other.start)
        edge = first + int(segment.smooth[first : last + 1].argmin())
        if mark:
            edge = int(np.abs(x - scaled.to_x(mark.position)).argmin())
        elif edge in (first, last) and curves is not None:
            edge = min(first + np.count_nonzero(curves[k, first:last] > curves[k + 1, first:last]), last)
        elif edge in (first, last):
            edge = (first + last) // 2
        edges.append(max(int(edge), edges[-1]))
    return [*edges, x.size - 1]


def spans_of(segment: Segment, signal: Floats, edges: list[int]) -> list[dict[str, Any]]:
    scaled = segment.scaled
    sums = np.concatenate(([0.0], np.cumsum(0.5 * (signal[1:] + signal[:-1]) * np.diff(segment.x))))
    areas = (np.diff(sums[edges]) * scaled.spacing * scaled.height).tolist()
    places, levels = (
        scaled.from_x(segment.x[edges]).tolist(),
        (segment.floor[edges] * segment.trace.scaled.height).tolist(),
    )
    return [
        {"drop_area": area, "start": places[k], "end": places[k + 1], "levels": (levels[k], levels[k + 1])}
        for k, area in enumerate(areas)
    ]


def sketched_from(scaled: ScaledTrace, x: Floats, signal: Floats) -> tuple[Peak, Floats]:
    """A bi-Gaussian as high and as wide as the signal, and the signal's `outline`."""
    measures = outline(x, signal, LEVELS)
    apex, height, left, right, front, back = measures[:6].tolist()
    # A half width that a neighbour hides is taken to be like the other.
    fallback = np.nanmax([left, right, 0.25 * (x[-1] - x[0]) * math.isnan(left) * math.isnan(right), 0.5])
    left, right = (scaled.spacing * float(half if half > 0.0 else fallback) for half in (left, right))
    peak = Peak.sketched(
        "bigaussian", scaled.start + scaled.spacing * apex, height * scaled.height, left, right
    )
    return dataclasses.replace(
        peak, asymmetry=back / front if front > 0.0 < back else peak.asymmetry
    ), measures


def as_measured(segment: Segment, peak: Peak, share: Floats) -> Peak:
    """For a peak that no formula draws: the height and width of its signal, and no model area."""
    signal = smoothed(share * segment.signal, 0, share.size, round(segment.width / 8.0))
    if (flat := np.flatnonzero(segment.trace.saturated[segment.points] & (share > 0.5))).size:
        signal[flat[flat.size // 2]] = np.nextafter(signal.max(), np.inf)
    sketch, _ = sketched_from(segment.scaled, segment.x, signal)
    errors = {name: peak.errors[name] for name in ("position", "height", "area") if name in peak.errors}
    return dataclasses.replace(sketch, area=peak.area, errors=errors, flags=peak.flags)


def described(
    segment: Segment,
    genotype: Genotype,
    peaks: Sequence[Peak],
    setups: Sequence[PeakSetup | None],
    suitability: Suitability,
) -> list[Peak]:
    """Fitted peaks with their classical figures, and with the flags that the signal calls for."""
    x = segment.x
    curves, shares = shares_of(genotype, x)
    signal = fill_missing(segment, curves)
    misfit = smoothed(signal - curves.sum(axis=0), 0, x.size, round(segment.width / 8.0))
    spans = spans_of(segment, signal, drop_lines(segment, genotype.peaks[:, 0].tolist(), setups, curves))
    out = []
    for k, (peak, span) in enumerate(zip(peaks, spans, strict=True)):
        peak_misfit = misfit * shares[k]
        # Lines between few points widen a peak. The model shows by how much.
        measures = outline(x, curves[k] + peak_misfit, LEVELS)
        if peak.model_area is not None:
            measures += profiles.outline(genotype.shapes[k], genotype.peaks[k], LEVELS) - outline(
                x, curves[k], LEVELS
            )
        doubts = [
            *peak.flags,
            *flags.of_signal(segment, peak, peak_misfit),
            *flags.of_neighbours(peak, peaks[max(k - 1, 0) : k + 2]),
            *flags.of_errors(peak, peaks[k + 1] if k + 1 < len(peaks) else None),
        ]
        if len(peaks) > len(segment.maxima):
            doubts = [code for code in doubts if code != "notched"]
        figures = suitability.of(measures)
        if "saturated" in doubts and peak.model_area is None:
            # Its height is only the least that it can be, and so are the figures that rest on that.
            errors = {name: error for name, error in peak.errors.items() if name != "height"}
            figures = {"errors": errors, "signal_to_noise": figures["signal_to_noise"]}
        out.append(dataclasses.replace(peak, flags=flags.in_order(doubts), **span, **figures))
    return out
