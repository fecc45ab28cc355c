"""Redrawing segments between the starts and ends that the user has marked. No other segment changes."""

import dataclasses
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.deconvolution.detection.groups import Group
from msevo_core.deconvolution.detection.repair import Repaired
from msevo_core.deconvolution.detection.segments import Segment, segment_of
from msevo_core.signal.kernels.flanks import mean_near
from msevo_core.signal.maxima import Maximum

MarkedPoint = tuple[int, float | None]
"""A point at which the user starts or ends a peak, and the baseline's level there if that is given too."""


@dataclass(frozen=True)
class Hint:
    """One of the user's peaks, in points of the trace."""

    index: float
    left: float
    right: float
    sign: int
    start: MarkedPoint | None = None
    end: MarkedPoint | None = None

    @property
    def span(self) -> tuple[float, float]:
        return self.start[0] if self.start else self.index, self.end[0] if self.end else self.index

    def in_signal(self, y: Floats) -> Maximum:
        """As high as the signal around it varies."""
        reach = 2.0 * (self.right - self.left) + 2.0
        return self.as_maximum(
            float(np.ptp(y[max(int(self.index - reach), 0) : int(self.index + reach) + 1])) + 1e-300
        )

    def as_maximum(self, rise: float) -> Maximum:
        """It has no prominence, as the signal need not have a maximum there."""
        return Maximum(
            self.index, min(self.left, self.index - 0.5), max(self.right, self.index + 0.5), 0.0, rise
        )


def redrawn(
    trace: Repaired, segments: list[Segment], homes: dict[Hint, Segment], baseline: Floats, straight: bool
) -> list[Segment]:
    """`homes` has the segment of each of the user's peaks. With `straight`, lines replace the `baseline`."""
    sets: list[set[Segment]] = []
    for hint, home in homes.items():
        if hint.start or hint.end:
            first, last = hint.span
            taken = {home} | {
                segment
                for segment in segments
                if segment.sign == hint.sign
                and any(first <= maximum.index <= last for maximum in segment.maxima)
            }
            taken |= {homes[other] for other in homes if hint.end and other.start == hint.end}
            sets = [other for other in sets if not other & taken] + [
                taken.union(*(other for other in sets if other & taken))
            ]
    for taken in sets:
        segments = [segment for segment in segments if segment not in taken]
        hints = [hint for hint, home in homes.items() if home in taken]
        segments += _pieces(trace, taken, segments, hints, baseline, straight)
    return segments


def _pieces(
    trace: Repaired,
    taken: set[Segment],
    others: Sequence[Segment],
    hints: Sequence[Hint],
    baseline: Floats,
    straight: bool,
) -> Iterator[Segment]:
    x, y, floor, sign = trace.scaled.x, trace.scaled.y.copy(), baseline.copy(), hints[0].sign
    ordered = sorted(taken, key=lambda segment: (-segment.signal.size, segment.points.start))
    for segment in reversed(ordered):
        floor[segment.points] = segment.floor
    for segment in others:
        if segment.signal.size < ordered[0].signal.size:
            y[segment.points] -= segment.sign * segment.signal
    starts, ends = {hint.start for hint in hints}, {hint.end for hint in hints}
    # Two marks at one point are a drop line, which leaves the baseline alone.
    levels = {
        mark[0]: mean_near(y, mark[0], round(ordered[0].width / 4.0)) if mark[1] is None else mark[1]
        for mark in starts | ends
        if mark and not (mark in starts & ends and mark[1] is None)
    }
    first = min(*(segment.points.start for segment in taken), *levels, x.size)
    last = max(*(segment.points.stop - 1 for segment in taken), *levels, 0)
    maxima = _one_for_each_mark(
        sorted((top for segment in taken for top in segment.maxima), key=lambda top: top.index), hints
    )
    for low, high in itertools.pairwise(sorted({first, last, *levels})):
        points, inside = slice(low, high + 1), tuple(top for top in maxima if low <= top.index < high)
        if straight and levels:
            line = np.interp(x[points], x[[low, high]], [levels.get(end, floor[end]) for end in (low, high)])
            baseline[points] = line if inside else y[points]
        if inside and high - low > 1:
            curve = (baseline if straight and levels else floor)[points].copy()
            group = Group(points, sign, inside, curve, sign * (y[points] - curve), np.zeros((0, curve.size)))
            yield segment_of(trace, group, by_hand=True)


def _one_for_each_mark(maxima: list[Maximum], hints: Sequence[Hint]) -> list[Maximum]:
    """A marked peak is one maximum, however many lie between its marks that no other peak stands on."""
    for hint in hints:
        first, last = hint.start[0] if hint.start else hint.left, hint.end[0] if hint.end else hint.right
        near = [top for top in maxima if first <= top.index <= last]
        between = [
            top
            for top in near
            if not any(other is not hint and top.left <= other.index <= top.right for other in hints)
        ]
        if (hint.start or hint.end) and between:
            left, right = min(top.left for top in between), max(top.right for top in between)
            whole = dataclasses.replace(max(between, key=lambda top: top.prominence), left=left, right=right)
            maxima = [*(top for top in maxima if top not in between), whole]
        elif not near:
            maxima = [*maxima, hint.as_maximum(0.0)]
    return sorted(maxima, key=lambda top: top.index)
