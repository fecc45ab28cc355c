"""A surveyed trace cut into segments that can be fitted apart, so that cost grows only with its length."""

import dataclasses
import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.deconvolution.detection.groups import Group
from msevo_core.deconvolution.detection.repair import Repaired
from msevo_core.deconvolution.model.scaled_trace import ScaledTrace
from msevo_core.deconvolution.rules import RULES
from msevo_core.signal.kernels.flanks import smoothed
from msevo_core.signal.maxima import Maximum

# A second maximum this high up a peak, and this near its apex in its widths, may be only a notch.
_TWIN_HEIGHT, _TWIN_DISTANCE, _TWIN_DEPTH = 0.75, 0.4, 0.15
_LEAST_PROMINENCE = 0.02
_LOW = 0.1


@dataclass(frozen=True, eq=False)
class Segment:
    """The signal of one cluster of peaks, above its baseline and pointing upward."""

    trace: Repaired
    points: slice
    sign: int
    signal: Floats
    floor: Floats
    deviations: Floats
    """Rows by which the floor may be off, each by one standard error and independently."""
    maxima: tuple[Maximum, ...]
    """Each is certainly a peak."""
    width: float
    """Of its narrowest peak, in points."""
    twins: tuple[Maximum, ...] = ()
    """Second maxima at the top of a peak. Each is a peak only if a fit says so."""
    cut: tuple[bool, bool] = (False, False)
    """Whether each end is a drop line to a neighbour."""
    drawn: bool = False
    """As its group's."""

    @cached_property
    def scaled(self) -> ScaledTrace:
        scaled = self.trace.scaled
        return scaled if self.sign > 0 else dataclasses.replace(scaled, y=-scaled.y, height=-scaled.height)

    @cached_property
    def x(self) -> Floats:
        return self.trace.scaled.x[self.points]

    @cached_property
    def steps(self) -> Floats:
        """Each point's weight in the trapezoidal rule."""
        halves = 0.5 * np.diff(self.x)
        return np.append(halves, 0.0) + np.append(0.0, halves)

    @cached_property
    def integral(self) -> float:
        return float(self.steps @ self.signal) * self.scaled.spacing * self.scaled.height

    @cached_property
    def x_range(self) -> tuple[float, float]:
        first, last = self.scaled.from_x(self.x[[0, -1]]).tolist()
        return first, last

    @cached_property
    def smooth(self) -> Floats:
        return smoothed(self.signal, 0, self.signal.size, round(self.width / 3.0))

    @cached_property
    def variance(self) -> Floats:
        """For each point, the variance of white noise that would mimic a peak as well as its real noise."""
        points, noise = max(self.width, 1.0), self.trace.noise
        return max(points * noise.of_mean(points) ** 2, noise.levels[0] ** 2) + noise.excess[self.points]

    def holds(self, index: float) -> bool:
        return self.points.start <= index <= self.points.stop - 1

    def local_index(self, index: float) -> int:
        """The segment's own point that is nearest to an index of the trace."""
        return min(max(round(index) - self.points.start, 0), self.signal.size - 1)

    def valley(self, one: float, other: float) -> int:
        """Its own lowest point between two indices of the trace."""
        first, last = self.local_index(one), self.local_index(other)
        return first + int(self.smooth[first : last + 1].argmin())


def join_segments(segments: Sequence[Segment], baseline: Floats) -> Segment:
    """One segment that has the signal and the maxima of several of one sign."""
    start, stop = (
        min(segment.points.start for segment in segments),
        max(segment.points.stop for segment in segments),
    )
    signal, rows = np.zeros(stop - start), []
    for segment in segments:
        part = slice(segment.points.start - start, segment.points.stop - start)
        # Two segments that were cut apart both have the point of the cut.
        signal[part] += segment.signal * np.where(
            np.arange(segment.signal.size) == 0, not segment.cut[0], 1.0
        )
        rows.append(np.pad(segment.deviations, ((0, 0), (part.start, signal.size - part.stop))))
    maxima = tuple(
        sorted(
            (maximum for segment in segments for maximum in segment.maxima), key=lambda maximum: maximum.index
        )
    )
    first, points = segments[0], slice(start, stop)
    width = min(segment.width for segment in segments)
    return Segment(
        first.trace,
        points,
        first.sign,
        signal=signal,
        floor=baseline[points],
        deviations=np.vstack(rows),
        maxima=maxima,
        width=width,
    )


def segment_of(trace: Repaired, group: Group, *, by_hand: bool = False) -> Segment:
    found = [maximum for maximum in group.maxima if maximum.prominence > 0.0]
    # Beside a true maximum, a bump on a slope is a shoulder, which only a fit can judge.
    found = [maximum for maximum in found if by_hand or not maximum.on_slope] or found
    heights = {
        maximum: group.signal[min(max(round(maximum.index) - group.points.start, 0), group.signal.size - 1)]
        for maximum in found
    }
    twins = [maximum for maximum in found if any(_is_twin(maximum, other, heights) for other in found)]
    # A maximum that is barely one is only a shoulder, too.
    barely = [maximum for maximum in found if maximum.prominence < _LEAST_PROMINENCE * heights[maximum]]
    maxima = (
        [maximum for maximum in found if maximum not in twins and maximum not in barely]
        or [max(found, key=heights.__getitem__)]
        if found
        else []
    )
    maxima = _remeasure_widths(group, maxima)
    width = _width_of(maxima or group.maxima)
    width = max(
        min([width, *(abs(twin.index - maximum.index) for twin in twins for maximum in maxima)]), 0.4 * width
    )
    ramp = np.linspace(0.0, 1.0, group.signal.size)
    ends = (trace.noise.of_mean(width, end) for end in (group.points.start, group.points.stop - 1))
    deviations = np.vstack((group.deviations, next(ends) * (1.0 - ramp), next(ends) * ramp))
    return Segment(
        trace,
        group.points,
        group.sign,
        signal=group.signal,
        floor=group.floor,
        deviations=deviations,
        maxima=tuple(maxima),
        width=width,
        twins=tuple(twins),
        drawn=group.drawn,
    )


def _remeasure_widths(group: Group, maxima: list[Maximum]) -> list[Maximum]:
    """Beside a neighbour, half the prominence is not half the height. A hidden side mirrors the other."""
    if len(maxima) < 2:
        return maxima
    start, size = group.points.start, group.signal.size
    smooth = smoothed(group.signal, 0, size, int(min(maximum.width for maximum in maxima) / 4.0))
    apexes = [min(max(round(maximum.index) - start, 0), size - 1) for maximum in maxima]
    valleys = [0, *(a + int(smooth[a : b + 1].argmin()) for a, b in itertools.pairwise(apexes)), size - 1]
    measured = []
    for maximum, apex, first, last in zip(maxima, apexes, valleys, valleys[1:], strict=False):
        low = np.flatnonzero(smooth[first : last + 1] < 0.5 * smooth[apex]) + first
        before, after = (
            apex - low[low < apex].max(initial=-size),
            low[low > apex].min(initial=2 * size) - apex,
        )
        either = min(before - 0.5, after - 0.5, 1.5 * max(apex - first, last - apex), 1.5 * maximum.width)
        left, right = (
            max(min(side - 0.5, 2.0 * either) if side < size else either, 0.5) for side in (before, after)
        )
        left, right = max(maximum.index - left, 0.0), min(maximum.index + right, start + size - 1.0)
        measured.append(dataclasses.replace(maximum, left=float(left), right=float(right)))
    return measured


def _is_twin(maximum: Maximum, other: Maximum, heights: dict[Maximum, float]) -> bool:
    return (
        maximum.prominence < min(0.5 * other.prominence, _TWIN_DEPTH * heights[maximum])
        and heights[maximum] > _TWIN_HEIGHT * heights[other]
        and abs(maximum.index - other.index) < _TWIN_DISTANCE * other.width
    )


def cut_at_valleys(segment: Segment) -> Iterator[Segment]:
    maxima = segment.maxima
    valleys = [segment.valley(one.index, other.index) for one, other in itertools.pairwise(maxima)]
    heights = [max(segment.smooth[segment.local_index(maximum.index)], 1e-300) for maximum in maxima]
    depths = [
        segment.smooth[valley] / min(heights[k : k + 2]) if 2 < valley < segment.signal.size - 3 else math.inf
        for k, valley in enumerate(valleys)
    ]
    depths = [
        min(depth, 0.0) if depth < math.inf and _far_apart(maxima[k : k + 2], heights[k : k + 2]) else depth
        for k, depth in enumerate(depths)
    ]
    if min(depths, default=math.inf) > (RULES.resolved_valley if len(maxima) <= RULES.most_maxima else 1e9):
        yield segment
        return
    k = int(np.argmin(depths))
    for side, half in enumerate((slice(0, valleys[k] + 1), slice(valleys[k], segment.signal.size))):
        points = slice(segment.points.start + half.start, segment.points.start + half.stop)
        part = dataclasses.replace(
            segment,
            points=points,
            signal=segment.signal[half],
            floor=segment.floor[half],
            deviations=segment.deviations[:, half],
            maxima=maxima[k + 1 :] if side else maxima[: k + 1],
            twins=tuple(twin for twin in segment.twins if points.start <= twin.index < points.stop),
            cut=(True, segment.cut[1]) if side else (segment.cut[0], True),
        )
        yield from cut_at_valleys(dataclasses.replace(part, width=_width_of(part.maxima)))


def _far_apart(pair: Sequence[Maximum], heights: Sequence[float]) -> bool:
    """True if two maxima are too many widths apart for either's formula to cover the signal between."""
    distance = pair[1].index - pair[0].index
    if min(heights) > _LOW * max(heights):
        return distance > RULES.resolved_distance * max(maximum.width for maximum in pair)
    return distance > 1.5 * RULES.resolved_distance * pair[int(heights[1] > heights[0])].width


def _width_of(maxima: Sequence[Maximum]) -> float:
    """The narrowest width, with a floor: on a neighbour's flank a maximum looks narrower than it is."""
    tallest = max(maxima, key=lambda maximum: maximum.rise)
    return max(min(maximum.width for maximum in maxima), 0.4 * tallest.width, 1.0)
