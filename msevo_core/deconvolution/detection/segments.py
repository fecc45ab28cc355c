"""A surveyed trace cut into segments that can be fitted apart, so that cost grows only with its length."""

import dataclasses
import functools
import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from msevo_core.arrays import Floats, Mask
from msevo_core.deconvolution.detection import grouping
from msevo_core.deconvolution.detection.baseline import BaselineEstimate
from msevo_core.deconvolution.detection.grouping import Group, stride_of
from msevo_core.deconvolution.detection.repair import Repaired
from msevo_core.deconvolution.detection.survey import Hint, Survey
from msevo_core.deconvolution.model.scaled_trace import ScaledTrace
from msevo_core.signal.kernels.flanks import smoothed
from msevo_core.signal.maxima import Maximum

MOST_MAXIMA = 8
"""In one segment. A larger group is cut at its deepest valley."""
_RESOLVED = 0.01
"""A valley under this share of the lower neighbour is as well served by a drop line as by a model."""
# A second maximum this high up a peak, and this near its apex in its widths, may be only a notch.
_TWIN_HEIGHT, _TWIN_DISTANCE, _TWIN_DEPTH = 0.75, 0.4, 0.15
_LEAST_PROMINENCE = 0.02
_FAR_APART, _LOW = 3.0, 0.1
_FURTHEST_EXTENSION = 3.0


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
    cut_off: tuple[bool, bool] = (False, False)
    """Whether the range ends on a flank there."""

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


@functools.lru_cache(maxsize=1)
def segments_of(trace: Repaired, survey: Survey, baseline: BaselineEstimate) -> tuple[Segment, ...]:
    """Above a baseline that has a formula, the peaks reach until the signal has come down to it."""
    groups = _with_riders_fused(survey.groups) if baseline.exact else survey.groups
    spans = np.array([(group.left.index, group.right.index) for group in groups]).reshape(-1, 2)
    free, segments = baseline.on_baseline.copy(), list[Segment]()
    for group in groups:
        apex = group.maxima[0].index
        rider = np.any(
            (spans[:, 0] < apex) & (spans[:, 1] > apex) & (np.ptp(spans, axis=1) >= group.signal.size)
        )
        whole = _segment_of(trace, group)
        if baseline.deviations is not None and not rider:
            points = group.points if group.by_hand else _extended(whole, baseline.curve, free)
            free[points] = False
            signal = group.sign * (trace.scaled.y[points] - baseline.curve[points])
            in_group = slice(group.left.index - points.start, group.right.index + 1 - points.start)
            signal[in_group] = group.signal + group.sign * (group.floor - baseline.curve[group.points])
            whole = dataclasses.replace(
                whole,
                points=points,
                signal=signal,
                floor=baseline.curve[points],
                deviations=baseline.deviations[:, points],
            )
        segments += [whole] if group.by_hand else _cut(whole)
    return tuple(segments)


def segment_around(
    trace: Repaired, hint: Hint, baseline: BaselineEstimate, others: Sequence[Segment]
) -> Segment:
    """For a peak that must be fitted where the survey has no group: what the others leave there."""
    reach, size = 2.0 * (hint.right - hint.left) + 3.0, baseline.curve.size
    points = slice(max(int(hint.index - reach), 0), min(int(hint.index + reach) + 1, size))
    left = trace.scaled.y - baseline.curve
    for other in others:
        left[other.points] -= other.sign * other.signal
    width = max(hint.right - hint.left, 1.0)
    deviations = np.full((1, points.stop - points.start), trace.noise.of_mean(width))
    return Segment(
        trace,
        points,
        hint.sign,
        signal=hint.sign * left[points],
        floor=baseline.curve[points],
        deviations=deviations,
        maxima=(),
        width=width,
    )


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


def _with_riders_fused(groups: Sequence[Group]) -> list[Group]:
    """A formula that is exact draws a tail better than any skim."""
    hosts: list[Group] = []
    for group in sorted(groups, key=lambda group: -group.signal.size):
        host = next((host for host in hosts if host.holds(group.maxima[0].index)), None)
        hosts = [other for other in hosts if other is not host]
        hosts.append(group if host is None else grouping.join_groups(host, host.maxima, [group]))
    return hosts


def _segment_of(trace: Repaired, group: Group) -> Segment:
    ramp = np.linspace(0.0, 1.0, group.signal.size)
    deviations = [
        group.left.error * (1.0 - ramp),
        group.right.error * ramp,
        4.0 * group.sag * ramp * (1.0 - ramp),
    ]
    found = [maximum for maximum in group.maxima if maximum.prominence > 0.0]
    # Beside a true maximum, a bump on a slope is a shoulder, which only a fit can judge.
    found = [maximum for maximum in found if not maximum.on_slope] or found
    heights = {
        maximum: group.signal[min(max(round(maximum.index) - group.left.index, 0), ramp.size - 1)]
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
    cut_off = group.left.cut_off, group.right.cut_off
    return Segment(
        trace,
        group.points,
        group.sign,
        signal=group.signal,
        floor=group.floor,
        deviations=np.array(deviations),
        maxima=tuple(maxima),
        width=width,
        twins=tuple(twins),
        cut_off=cut_off,
    )


def _remeasure_widths(group: Group, maxima: list[Maximum]) -> list[Maximum]:
    """Beside a neighbour, half the prominence is not half the height. A hidden side mirrors the other."""
    if len(maxima) < 2:
        return maxima
    start, size = group.left.index, group.signal.size
    smooth = smoothed(group.signal, 0, size, min(map(stride_of, maxima)) // 2)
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


def _extended(segment: Segment, curve: Floats, free: Mask) -> slice:
    trace, stride = segment.trace, max(round(segment.width / 2.0), 1)
    reach = int(
        _FURTHEST_EXTENSION * max((maximum.width for maximum in segment.maxima), default=segment.width)
    )
    start, stop = max(segment.points.start - reach, 0), min(segment.points.stop + reach, curve.size)
    above = segment.sign * (smoothed(trace.scaled.y, start, stop, stride) - curve[start:stop])
    open_ = free[start:stop] & (above > trace.noise.of_mean(stride))
    before = np.logical_and.accumulate(open_[: segment.points.start - start][::-1]).sum()
    after = np.logical_and.accumulate(open_[segment.points.stop - start :]).sum()
    return slice(segment.points.start - int(before), segment.points.stop + int(after))


def _cut(segment: Segment) -> Iterator[Segment]:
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
    if min(depths, default=math.inf) > (_RESOLVED if len(maxima) <= MOST_MAXIMA else 1e9):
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
            cut_off=(False, segment.cut_off[1]) if side else (segment.cut_off[0], False),
        )
        yield from _cut(dataclasses.replace(part, width=_width_of(part.maxima)))


def _far_apart(pair: Sequence[Maximum], heights: Sequence[float]) -> bool:
    """True if two maxima are too many widths apart for either's formula to cover the signal between."""
    widths = _FAR_APART if min(heights) > _LOW * max(heights) else 1.5 * _FAR_APART
    return pair[1].index - pair[0].index > widths * max(maximum.width for maximum in pair)


def _width_of(maxima: Sequence[Maximum]) -> float:
    """The narrowest width, with a floor: on a neighbour's flank a maximum looks narrower than it is."""
    tallest = max(maxima, key=lambda maximum: maximum.rise)
    return max(min(maximum.width for maximum in maxima), 0.4 * tallest.width, 1.0)
