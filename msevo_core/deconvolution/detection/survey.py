"""What a trace holds, before anything is fitted: groups of peaks, dips, humps and their baseline."""

import dataclasses
import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.deconvolution.detection.dips import Dip, find_dips
from msevo_core.deconvolution.detection.grouping import (
    Boundary,
    Group,
    Grouping,
    MarkedPoint,
    Marks,
    join_groups,
    stride_of,
)
from msevo_core.deconvolution.detection.repair import Repaired
from msevo_core.signal.kernels.flanks import smoothed
from msevo_core.signal.maxima import Maximum, find_maxima, typical_width

_HUMP_WIDTHS, _NEAREST, _COMPARABLE = 8.0, 4, 0.3
_LOW_HUMP_WIDTHS, _LOW = 5.0, 0.02
_LEAST_HEIGHT = 4.0
"""Above its own baseline, in standard deviations of the noise at its scale."""
# The baseline near a dip, and in it, is unknown to these shares of its depth.
_DOUBT_BESIDE_DIP, _DOUBT_IN_DIP = 0.05, 0.2
# What is far narrower than the run's peaks is noise, unless it is this many times higher still.
_NARROW, _LEAST_FOR_NARROW = 0.2, 2.5
_ON_A_STEP, _ON_A_BEND = 12.0, 2.5
_SPAN_OF_BASE, _WIDEST_BASE, _TILTED = 0.5, 10.0, 0.3
"""A broad maximum under a group that spans this share of its width is only that group's base."""
_LEAST_BROAD_PEAK = 0.25
"""A broad maximum under narrow peaks is a peak too, if it has this share of their height."""


@dataclass(frozen=True)
class Hint:
    """One of the user's peaks, in points of the trace."""

    index: float
    left: float
    right: float
    sign: int
    start: MarkedPoint | None = None
    end: MarkedPoint | None = None

    def as_maximum(self, prominence: float) -> Maximum:
        return Maximum(self.index, self.left, self.right, prominence, prominence)


@dataclass(frozen=True, eq=False)
class Survey:
    groups: tuple[Group, ...]
    """In order of their first point."""
    baseline: Floats
    dips: tuple[slice, ...]
    humps: tuple[slice, ...]


def survey_of(
    trace: Repaired, hints: Sequence[Hint] = (), *, both_ways: bool = False, rider_height: float = 0.0
) -> Survey:
    """Dips are measured as downward peaks with `both_ways`, or where a hint points down."""
    if not any(hint.start or hint.end for hint in hints):
        survey = _unhinted(trace, both_ways, rider_height)
        spans = np.reshape(
            [(group.left.index, group.right.index, group.sign) for group in survey.groups], (-1, 3)
        ).T
        if all(
            np.any((spans[0] <= hint.index) & (hint.index <= spans[1]) & (spans[2] == hint.sign))
            for hint in hints
        ):
            return survey
    return _hinted(trace, hints, both_ways, rider_height)


# A drag seldom changes what the survey would find.
@functools.lru_cache(maxsize=1)
def _unhinted(trace: Repaired, both_ways: bool, rider_height: float) -> Survey:
    return _hinted(trace, (), both_ways, rider_height)


def _hinted(trace: Repaired, hints: Sequence[Hint], both_ways: bool, rider_height: float) -> Survey:
    surveyor, y = _Surveyor(trace, rider_height), trace.scaled.y
    upward, downward = ([hint for hint in hints if hint.sign == sign] for sign in (1, -1))
    maxima = find_maxima(y, trace.noise, on_slopes=True)
    wanted = [hint.as_maximum(0.0) for hint in downward]
    dips = find_dips(y, trace.noise, maxima, wanted)
    filled, doubt = y.copy(), np.zeros(y.size)
    for dip in dips:
        filled[dip.points], length = dip.level, dip.level.size
        beside = doubt[max(dip.points.start - length, 0) : dip.points.stop + length]
        np.maximum(beside, _DOUBT_BESIDE_DIP * dip.depth, out=beside)
    if dips:
        maxima = find_maxima(filled, trace.noise, on_slopes=True)
        maxima = [maximum for maximum in maxima if filled[round(maximum.index)] == y[round(maximum.index)]]
    groups, remainder, humps = surveyor.peaks(filled, maxima, upward, doubt)
    groups = [_widen_errors_in_dips(group, dips) for group in groups]
    for dip in list(dips):
        in_dip = [hint for hint in downward if dip.points.start <= hint.index < dip.points.stop]
        if both_ways or in_dip:
            groups.append(surveyor.group_from_dip(dip, in_dip))
            dips.remove(dip)
    groups.sort(key=lambda group: group.left.index)
    return Survey(
        tuple(groups), _baseline(remainder, groups), tuple(dip.points for dip in dips), tuple(humps)
    )


class _Surveyor:
    def __init__(self, trace: Repaired, rider_height: float) -> None:
        self._scaled, self._noise, self._rider_height = trace.scaled, trace.noise, rider_height

    def peaks(
        self, y: Floats, maxima: list[Maximum], hints: Sequence[Hint], doubt: Floats
    ) -> tuple[list[Group], Floats, list[slice]]:
        """The groups, the signal without them, and the humps that were left in it."""
        usual = typical_width(maxima) if maxima else 0.0
        while True:
            groups, remainder, humps = self._peaks_at(y, maxima, hints)
            # Whatever is not a peak after all may have cut a neighbour's flank short.
            false = {maximum for group in groups for maximum in self._too_low(group, doubt, usual)} & set(
                maxima
            )
            if not false:
                break
            maxima = [maximum for maximum in maxima if maximum not in false]
        if strays := [hint for hint in hints if not any(group.holds(hint.index) for group in groups)]:
            added = [hint.as_maximum(0.0) for hint in strays]
            groups, remainder, humps = self._peaks_at(y, maxima + added, hints)
        return groups, remainder, humps

    def group_from_dip(self, dip: Dip, hints: Sequence[Hint]) -> Group:
        """A dip as a group of downward peaks."""
        start, end = dip.points.start, dip.points.stop - 1
        depths = np.zeros(self._scaled.y.size)
        depths[dip.points] = dip.level - self._scaled.y[dip.points]
        maxima = find_maxima(depths, self._noise) or [hint.as_maximum(dip.depth) for hint in hints]
        maxima = maxima or [Maximum(float(depths.argmax()), start, end, dip.depth)]
        error = self._noise.of_mean(stride_of(maxima[0]))
        left, right = Boundary(start, start, dip.level[0], error), Boundary(end, end, dip.level[-1], error)
        return Group(
            tuple(_marked(maxima, hints)[0]),
            left,
            right,
            floor=dip.level,
            signal=depths[dip.points],
            sag=0.0,
            sign=-1,
        )

    def _peaks_at(
        self, y: Floats, maxima: list[Maximum], hints: Sequence[Hint]
    ) -> tuple[list[Group], Floats, list[slice]]:
        too_broad = self._humps_among(maxima, maxima)
        narrow, marks = _marked([maximum for maximum in maxima if maximum not in too_broad], hints)
        grouping = Grouping(self._scaled.x, y, self._noise, marks, self._rider_height)
        groups = grouping.subtract_groups(narrow)
        # A broad maximum shows only now, if narrow ones stood on it.
        strays = [hint.index for hint in hints if not any(group.holds(hint.index) for group in groups)]
        broad, humps, bases = [], [], {}
        left = find_maxima(grouping.remainder, self._noise) if narrow else []
        too_broad = self._humps_among(left, narrow)
        for maximum in left:
            near = (
                group
                for group in groups
                if group.left.index < maximum.right and group.right.index > maximum.left
            )
            on_top = [
                group
                for group in near
                if any(maximum.left < top.index < maximum.right for top in group.maxima)
            ]
            height = max((group.signal.max() for group in on_top), default=0.0)
            wide = [
                group
                for group in on_top
                if group.signal.size > _SPAN_OF_BASE * maximum.width
                and maximum.width < _WIDEST_BASE * max(maximum.width for maximum in group.maxima)
            ]
            wide = [group for group in wide if np.ptp(group.floor) > _TILTED * maximum.prominence]
            if any(maximum.left < index < maximum.right for index in strays):
                broad.append(maximum)
            elif maximum in too_broad:
                humps.append(maximum)
            elif wide and not any(maximum in marks for group in wide for maximum in group.maxima):
                broad.append(maximum)
                bases[maximum] = wide
            elif maximum.prominence > _LEAST_BROAD_PEAK * height > 0.0:
                broad.append(maximum)
        broad, more_marks = _marked(broad, [hint for hint in hints if hint.index in strays])
        marks.update(more_marks)
        for base in grouping.subtract_groups(broad):
            tops = list(dict.fromkeys(top for maximum in base.maxima for top in bases.get(maximum, ())))
            tops = [top for top in tops if top in groups]
            groups = [group for group in groups if group not in tops]
            broad_maxima = [maximum for maximum in base.maxima if maximum not in bases]
            if broad_maxima or tops:
                groups = grouping.add_and_fuse(join_groups(base, broad_maxima, tops), groups)
        tallest = max((maximum.prominence for maximum in narrow), default=0.0)
        spans = [
            slice(max(round(hump.left), 0), round(hump.right) + 1)
            for hump in humps
            if hump.prominence > 0.01 * tallest
        ]
        return groups, grouping.remainder, spans

    def _humps_among(self, maxima: list[Maximum], peaks: list[Maximum]) -> set[Maximum]:
        """Those far broader than the tall peaks near them, though peaks may widen with their time."""
        places, widths, heights = np.reshape(
            [(peak.index, peak.width, peak.prominence) for peak in peaks], (-1, 3)
        ).T
        origin, humps = self._scaled.start / self._scaled.spacing, set()
        for maximum in maxima:
            if (
                maximum.width > _LOW_HUMP_WIDTHS * widths.min(initial=np.inf)
                and maximum.prominence < heights.max()
            ):
                tall = np.flatnonzero(
                    (
                        heights
                        > max(_COMPARABLE * maximum.prominence, min(maximum.prominence, _LOW * heights.max()))
                    )
                    & (places != maximum.index)
                )
                near = tall[np.argsort(np.abs(places[tall] - maximum.index))[:_NEAREST]]
                growth = np.maximum((maximum.index + origin) / np.maximum(places[near] + origin, 1.0), 1.0)
                growth = growth if np.all(places[near] < maximum.index) else np.ones(near.size)
                low = maximum.prominence < _LOW * heights[near].max(initial=0.0)
                if maximum.width > (_LOW_HUMP_WIDTHS if low else _HUMP_WIDTHS) * (widths[near] * growth).max(
                    initial=0.0
                ):
                    humps.add(maximum)
        return humps

    def _too_low(self, group: Group, doubt: Floats, usual_width: float) -> list[Maximum]:
        low = []
        for maximum in group.maxima:
            apex, stride = round(maximum.index), stride_of(maximum)
            if group.holds(apex):
                at = apex - group.left.index
                height = smoothed(group.signal, at, at + 1, stride)[0]
                least = _LEAST_HEIGHT * self._noise.of_mean(stride)
                least *= _LEAST_FOR_NARROW if maximum.width < _NARROW * usual_width else 1.0
                # A ripple at the top of a step or a bend stands far above the line to its boundary.
                too_high = (_ON_A_BEND if maximum.on_slope else _ON_A_STEP) * maximum.rise
                if height < max(least, doubt[apex]) or (
                    len(group.maxima) == 1
                    and height > too_high > 0.0
                    and not (group.left.cut_off or group.right.cut_off)
                ):
                    low.append(maximum)
        return low


def _marked(maxima: list[Maximum], hints: Sequence[Hint]) -> tuple[list[Maximum], Marks]:
    """A marked peak is one maximum, however many lie between its marks."""
    marks: Marks = {}
    for hint in hints:
        if hint.start is None and hint.end is None:
            continue
        first = hint.start[0] if hint.start else hint.left
        last = hint.end[0] if hint.end else hint.right
        between = [
            maximum
            for maximum in maxima
            if first <= maximum.index <= last
            and not any(other is not hint and maximum.left <= other.index <= maximum.right for other in hints)
        ] or [
            hint.as_maximum(
                max((maximum.prominence for maximum in maxima if first <= maximum.index <= last), default=0.0)
            )
        ]
        top = max(between, key=lambda maximum: maximum.prominence)
        whole = dataclasses.replace(
            top,
            left=min(maximum.left for maximum in between),
            right=max(maximum.right for maximum in between),
        )
        maxima = [*(maximum for maximum in maxima if maximum not in between), whole]
        marks[whole] = hint.start, hint.end
    return maxima, marks


def _widen_errors_in_dips(group: Group, dips: list[Dip]) -> Group:
    """A peak that rises out of a dip may have begun anywhere below the baseline."""
    left, right = (
        dataclasses.replace(
            boundary,
            error=max(
                [
                    boundary.error,
                    *(
                        _DOUBT_IN_DIP * dip.depth
                        for dip in dips
                        if dip.points.start <= boundary.index < dip.points.stop
                    ),
                ]
            ),
        )
        for boundary in (group.left, group.right)
    )
    return dataclasses.replace(group, left=left, right=right)


def _baseline(remainder: Floats, groups: list[Group]) -> Floats:
    """Between the groups it follows the signal, smoothed as much as the peaks are wide."""
    maxima = [maximum for group in groups for maximum in group.maxima]
    width = typical_width(maxima) if maxima else remainder.size / 20.0
    points = max(round(width), 3)
    baseline = smoothed(smoothed(remainder, 0, remainder.size, points), 0, remainder.size, points)
    for group in sorted(groups, key=lambda group: group.signal.size):
        baseline[group.points] = group.floor
    return baseline
