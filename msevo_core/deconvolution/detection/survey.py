"""What a trace holds, before anything is fitted: groups of peaks, dips, humps and their baseline.

The peaks are taken off the signal in layers, the smallest first. So a small peak is skimmed off the tail that
it rides on, and whether the noise hides it makes no difference to the baseline of a large one.
"""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.deconvolution.detection.dips import find_dips, seen_between_dips
from msevo_core.deconvolution.detection.floors import Floor, draw_floor, smoothed_for
from msevo_core.deconvolution.detection.groups import Group, group_in_floor, groups_above
from msevo_core.deconvolution.detection.humps import humps_among, stands_free, washes_among
from msevo_core.deconvolution.detection.marks import Hint
from msevo_core.deconvolution.detection.repair import Repaired
from msevo_core.deconvolution.detection.skims import skimmed
from msevo_core.deconvolution.detection.steps import with_step
from msevo_core.deconvolution.rules import RULES, ramp
from msevo_core.signal.kernels.flanks import foot
from msevo_core.signal.maxima import Maximum, find_maxima, typical_width

_FUSED = 0.2
"""Two small peaks whose valley is this high are skimmed together, or not at all."""
_TOP_REACH, _NEGLIGIBLE_TOP = 0.7, 0.03
"""A peak is on a bump if it is within this share of their two widths, and has this share of its height."""
_LEAST_WIDTH = 0.7
"""Of its neighbour's or the usual width: a small peak on a flank looks narrower than it is."""


class Survey:
    def __init__(
        self, trace: Repaired, skimming: bool, hints: Sequence[Hint] = (), humps: Sequence[Maximum] = ()
    ) -> None:
        """With `skimming`, larger and nearer peaks are skimmed. `hints` and `humps` are peaks too."""
        self._trace, self._skimming, y = trace, skimming, trace.scaled.y
        self._origin = trace.scaled.start / trace.scaled.spacing
        found = find_maxima(y, trace.noise, on_slopes=True)
        dips, filled = find_dips(y, trace.noise, typical_width(found) if found else 0.0)
        found = seen_between_dips(found, dips, filled, trace.noise)
        self._washes = set(washes_among(found, y))
        left_out = self._washes.union(humps_among(found, found, self._origin))
        self.humps = [maximum for maximum in found if maximum in left_out]
        self._maxima = [maximum for maximum in found if maximum not in left_out]
        self._usual_width = typical_width(self._maxima) if self._maxima else 0.0
        wide = list(humps_among(dips, self._maxima, self._origin))
        self.dips = [dip for dip in dips if dip not in wide]
        for hint in hints:
            (self._maxima if hint.sign > 0 else self.dips).append(hint.in_signal(y))
        self._maxima.sort(key=lambda maximum: maximum.index)
        self.groups: list[Group] = []
        """Those of the upward peaks, in the order in which they were taken off."""
        self._remainder = y.copy()
        self.floor = self._take_off_peaks()
        for hump in humps:
            self.groups.append(group_in_floor(trace.scaled.x, self.floor, hump))
        self.humps = [
            hump for hump in self.humps if not any(hump.left < peak.index < hump.right for peak in humps)
        ]

    def baseline(self) -> Floats:
        curve = self.floor.curve.copy()
        for group in self.groups:
            curve[group.points] = group.floor
        return curve

    def above_formula(self, curve: Floats, deviations: Floats, exact: bool) -> tuple[list[Group], Floor]:
        """The groups on a baseline formula. One that is `exact` draws a tail better than any skim."""
        y, covered, riders = self._trace.scaled.y.copy(), np.full(curve.size, exact), []
        for group in reversed(self.groups):
            if covered[round(group.maxima[0].index)] and not exact:
                riders.append(group)
                y[group.points] -= group.signal
            covered[group.points] = True
        maxima = [maximum for group in self.groups if group not in riders for maximum in group.maxima]
        floor = Floor(
            curve, deviations, smoothed_for(y, [*maxima, *self.dips])[0], covered | self.floor.covered
        )
        return [*riders, *groups_above(self._trace, y, floor, maxima)], floor

    def _take_off_peaks(self) -> Floor:
        """Returns the floor of the last layer."""
        share, waiting = RULES.skimmed_height if self._skimming else RULES.rider_height, self._maxima
        tallest = max((maximum.rise for maximum in waiting), default=0.0)
        for power in range(RULES.layers - 1, 0, -1):
            small = [maximum for maximum in waiting if maximum.rise < share**power * tallest]
            while small:
                floor = draw_floor(self._trace, self._remainder, small, self.dips)
                hosts = [maximum for maximum in waiting if maximum not in small]
                if len(riders := list(self._riders_among(small, hosts, floor, share))) == len(small):
                    self._take_off(floor, small, hosts)
                    waiting = hosts
                    break
                small = riders
        floor = draw_floor(self._trace, self._remainder, waiting, self.dips)
        self._take_off(floor, waiting, [])
        return floor

    def _riders_among(
        self, small: list[Maximum], hosts: list[Maximum], floor: Floor, share: float
    ) -> Iterator[Maximum]:
        """Those far enough from any larger peak, by their widths above the floor."""
        above = floor.smooth - floor.curve
        places, widths, heights = np.array([(host.index, host.width, host.rise) for host in hosts]).T
        least_widths = _LEAST_WIDTH * np.minimum(widths, self._usual_width)
        for cluster in _clusters(above, small):
            apex = max((round(maximum.index) for maximum in cluster), key=above.__getitem__)
            left, right = (foot(above, floor.covered, apex, way, 0.5 * above[apex]) for way in (-1, 1))
            width = max(right - left - 1, 1) / max(
                sum(left <= maximum.index <= right for maximum in cluster), 1
            )
            near = np.abs(apex - places) < RULES.rider_distance * np.maximum(width, least_widths)
            if not near.any() or (self._skimming and above[apex] < share * heights[near].max()):
                yield from cluster

    def _take_off(self, floor: Floor, maxima: list[Maximum], others: list[Maximum]) -> None:
        trace, y = self._trace, self._remainder
        broad = self._lower_to_bases(floor, maxima, others)
        for group in groups_above(trace, y, floor, maxima):
            self.groups.append(group := with_step(trace, skimmed(trace, group, y), y, floor.curve))
            y[group.points] = group.floor
        self.groups += [group_in_floor(trace.scaled.x, floor, maximum) for maximum in broad]

    def _lower_to_bases(self, floor: Floor, maxima: list[Maximum], others: list[Maximum]) -> list[Maximum]:
        """A bump of the floor is the base of the peaks on it, or a hump, or a broad peak. Returns those."""
        bumps = find_maxima(floor.curve, self._trace.noise) if maxima else []
        bumps = [
            bump
            for bump in bumps
            if not any(bump.left - other.width < other.index < bump.right + other.width for other in others)
        ]
        humps, broad = list(humps_among(bumps, self._maxima, self._origin)), []
        for bump in bumps:
            tops = [
                top
                for top in maxima
                if abs(top.index - bump.index) < _TOP_REACH * (bump.width + top.width)
                and top.rise > _NEGLIGIBLE_TOP * bump.prominence
            ]
            height, share = bump.prominence / max((top.rise for top in tops), default=np.inf), 0.0
            if tops:
                width = min(tops[-1].right - tops[0].left, 3.0 * typical_width(tops))
                share = ramp(bump.width / width, RULES.base_width) * ramp(height, RULES.base_height)
                share *= ramp(bump.width / typical_width(tops), RULES.widest_base)
            if share:
                points, curves = floor.bridged(self._trace.scaled.x, bump)
                # The corner of a step falls much further on one side than on the other.
                share *= ramp(
                    float(np.max(floor.curve[points] - curves[-1])) / bump.prominence, RULES.base_depth
                )
                floor.towards(points, curves, share)
            if share < 0.5 and not others:
                same = [hump for hump in self.humps if hump.left < bump.index < hump.right]
                if same and not tops and self._washes.isdisjoint(same) and stands_free(bump, floor.curve):
                    self.humps = [hump for hump in self.humps if hump not in same]
                    broad.append(bump)
                elif bump in humps:
                    self.humps = [*(hump for hump in self.humps if hump not in same), bump]
                elif height > RULES.broad_height:
                    broad.append(bump)
        return broad


def _clusters(above: Floats, maxima: Sequence[Maximum]) -> Iterator[list[Maximum]]:
    cluster = [maxima[0]]
    for one, other in itertools.pairwise(maxima):
        between = above[round(one.index) : round(other.index) + 1]
        if between.min() <= _FUSED * min(between[0], between[-1]):
            yield cluster
            cluster = []
        cluster.append(other)
    yield cluster
