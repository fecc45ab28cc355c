"""What a set of peaks stands on. Where a tail ends is a matter of choice, so several baselines are drawn."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from msevo_core.arrays import Floats, Mask
from msevo_core.deconvolution.detection.repair import Repaired
from msevo_core.deconvolution.rules import RULES, ramp
from msevo_core.signal.kernels import baselines
from msevo_core.signal.kernels.flanks import foot, mean_near
from msevo_core.signal.maxima import Maximum

_SLACK = 0.5
"""Of the tube through which a baseline runs, in standard deviations of the smoothed noise."""


@dataclass(frozen=True, eq=False)
class Floor:
    curve: Floats
    deviations: Floats
    """Rows by which the curve may be off, each by one standard error and independently."""
    smooth: Floats
    """The signal, averaged over half the width of the peaks nearby."""
    covered: Mask
    """Where a peak may have signal."""

    def towards(self, points: slice, curves: Floats, share: float = 1.0) -> None:
        """Move this share of the way to other baselines. Half way, either may be right."""
        count = RULES.baselines
        step = curves.mean(axis=0) - self.curve[points]
        self.deviations[:count, points] *= 1.0 - share
        self.deviations[:count, points] += share * (curves - curves.mean(axis=0)) / math.sqrt(count)
        self.deviations[count, points] += math.sqrt(share * (1.0 - share)) * step
        self.curve[points] += share * step
        self.covered[points] |= step != 0.0

    def curves(self, points: slice) -> Floats:
        """The baselines of which it is the mean."""
        return self.curve[points] + self.deviations[: RULES.baselines, points] * math.sqrt(RULES.baselines)

    def bridged(self, x: Floats, base: Maximum) -> tuple[slice, Floats]:
        """The baselines around a bump of the floor, with that bump cut off."""
        reach = base.width
        points = slice(max(int(base.left - reach), 0), min(int(base.right + reach) + 2, x.size))
        curves, apex = self.curves(points), round(base.index) - points.start
        for curve in curves:
            bottom = np.full(curve.size, curve.min())
            bottom[[0, -1]] = curve[[0, -1]]
            hull = baselines.taut_string(x[points], bottom, curve)
            first, last = (
                foot(curve - hull, self.covered[points] | True, apex, way, 1e-12) for way in (-1, 1)
            )
            curve[first:last] = hull[first:last]
        return points, curves


def draw_floor(trace: Repaired, y: Floats, maxima: Sequence[Maximum], dips: Sequence[Maximum]) -> Floor:
    """The mean of a population of baselines, from strict to generous. Their spread is its error."""
    rows = sorted([*_rows(y, maxima), *(_row(dip, -dip.rise) for dip in dips)])
    peaks = np.array(rows or [(0.5 * y.size, 0.1 * y.size, 0.1 * y.size, 1e-300, 0.0)])
    smooth, points = smoothed_for(y, [*maxima, *dips])
    white = np.sqrt(4.0 * trace.noise.levels[0] ** 2 + trace.noise.excess)
    sds = white / np.sqrt(points)
    ends = [_end_level(smooth, peaks[end], end, white[end]) for end in (0, -1)]
    shares = np.linspace(0.0, 1.0, RULES.baselines)
    reaches, tails = (first * (last / first) ** shares for first, last in (RULES.reach, RULES.least_tail))
    under, over = baselines.allowances(y, white, peaks, reaches, tails)
    covered = under[-1] + over[-1] > 0.0
    lows, highs = (
        np.subtract(smooth - _SLACK * sds, under, out=under),
        np.add(smooth + _SLACK * sds, over, out=over),
    )
    lows[:, 0], lows[:, -1] = highs[:, 0], highs[:, -1] = ends
    curves = np.array(
        [baselines.taut_string(trace.scaled.x, low, high) for low, high in zip(lows, highs, strict=True)]
    )
    curve = curves.mean(axis=0)
    deviations = np.vstack(((curves - curve) / math.sqrt(len(curves)), np.zeros(y.size)))
    return Floor(curve, deviations, smooth, covered)


def _rows(y: Floats, maxima: Sequence[Maximum]) -> Iterator[tuple[float, ...]]:
    """A maximum is measured above its valleys, but in a cluster it rises from where its neighbours do."""
    rises = [top.rise for top in maxima]
    widths = [top.width * math.sqrt(top.rise / (top.prominence or top.rise or 1.0)) for top in maxima]
    pairs = list(itertools.pairwise(range(len(maxima))))
    for host, k in (*pairs, *((later, earlier) for earlier, later in reversed(pairs))):
        one, other = maxima[host].index, maxima[k].index
        if rises[host] > rises[k] and (share := ramp(abs(one - other) / widths[host], RULES.fused)):
            rise = min(y[round(other)] - y[round(one)], 0.0) + rises[host]
            rises[k] += share * max(rise - rises[k], 0.0)
            widths[k] += share * max(widths[host] - widths[k], 0.0) * (rise > maxima[k].rise)
    return map(_row, maxima, rises, widths)


def _row(top: Maximum, rise: float, width: float = 0.0) -> tuple[float, ...]:
    wider = width / top.width if width else 1.0
    return top.index, wider * (top.index - top.left), wider * (top.right - top.index), rise, top.certainty


def smoothed_for(y: Floats, maxima: Sequence[Maximum]) -> tuple[Floats, Floats]:
    """The signal, averaged over half the width of the peaks nearby; and over how many points that is."""
    places, widths = np.array(
        [(top.index, top.width) for top in maxima] or [(0.5 * y.size, 0.2 * y.size)]
    ).T.copy()
    return baselines.smoothed_near(y, places, 0.5 * widths)


def _end_level(smooth: Floats, nearest: Floats, end: int, sd: float) -> float:
    """Where the baseline meets an end of the trace. A peak that is cut off there gets its whole height."""
    apex, left, right, height, _ = nearest.tolist()
    width, room = left + right, smooth.size - 1 - apex if end else apex
    if height > 0.0 and room < RULES.cut_off * width:
        reach = RULES.surroundings * width
        around = smooth[max(int(apex - reach), 0) : int(apex + reach) + 1]
        level = min(float(np.quantile(around, 0.25)), smooth[end])
        nearest[baselines.HEIGHT] = max(smooth[round(apex)] - level, height)
        return level
    quarter = min(int(width / 4.0), int(room / 4.0))
    mean = mean_near(smooth, smooth.size - 1 - quarter if end else quarter, 2 * quarter)
    return min(max(mean, smooth[end] - sd), smooth[end] + sd)
