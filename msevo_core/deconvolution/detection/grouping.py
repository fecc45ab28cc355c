"""From maxima to groups of peaks, each on a straight baseline between two peak boundaries.

The smallest maximum is taken first. If its flank runs into a neighbour's, the two are fused. Otherwise it is
taken off the signal, so that a larger peak's tail can then be followed beneath it.
"""

import bisect
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.deconvolution.detection.skims import exponential_skim
from msevo_core.signal.kernels.flanks import mean_near, smoothed, walk
from msevo_core.signal.maxima import Maximum
from msevo_core.signal.pyramid import Noise

# A rider lies this many of its own widths from its host's apex, and is this much lower or narrower.
_RIDER_DISTANCE, _RIDER_HEIGHT, _RIDER_WIDTH = 4.0, 0.05, 0.2
_DEEPEST_FLANK = 2.0
"""How far one boundary may lie below the other, in prominences of the peak."""
_ON_A_TAIL = 0.3
"""A lone peak whose boundaries differ by this share of its height may stand on a curved tail."""
_FUSING_PEDESTAL = 0.02
_DEEPEST_CUT = 0.15
"""However unsure its ends, a baseline passes no higher above a valley than this share of a peak there."""
_NEAR, _FAR_OUT = 3.0, 5.0
"""From a maximum, in its widths."""
# A flank is cut off if the range ends within this many widths, while it still falls by this share a stride.
_NEAR_THE_EDGE, _CUT_OFF = 3.0, 0.05


@dataclass(frozen=True)
class Boundary:
    """One end of a group. Its baseline goes through `level` at `anchor`, which may lie further out."""

    index: int
    anchor: int
    level: float
    error: float
    cut_off: bool = False


@dataclass(frozen=True, eq=False)
class Group:
    maxima: tuple[Maximum, ...]
    left: Boundary
    right: Boundary
    floor: Floats
    """What lies beneath it at each of its points: the baseline, and for a rider its host's tail."""
    signal: Floats
    """What rises above that."""
    sag: float
    """How far the baseline beneath it would bend, to judge by the slopes on either side."""
    sign: int = 1
    """−1 if it hangs below its floor. `signal` is positive all the same."""
    by_hand: bool = False
    """Whether the user has marked where one of its peaks starts or ends."""

    @property
    def points(self) -> slice:
        return slice(self.left.index, self.right.index + 1)

    def holds(self, index: float) -> bool:
        return self.left.index <= index <= self.right.index


MarkedPoint = tuple[int, float | None]
"""A point at which the user starts or ends a peak, and the baseline's level there if that is given too."""
Marks = dict[Maximum, tuple[MarkedPoint | None, MarkedPoint | None]]


def stride_of(maximum: Maximum) -> int:
    return max(round(maximum.width / 2.0), 1)


def _is_unresolved(maximum: Maximum, neighbour: Maximum) -> bool:
    gap = max(maximum.left - neighbour.right, neighbour.left - maximum.right)
    return gap < maximum.width + min(neighbour.width, 2.0 * maximum.width)


def _is_slight(height: float, width: float, hosts: Sequence[Maximum]) -> bool:
    host = max(hosts, key=lambda maximum: maximum.rise)
    # The tallest of a fused cluster looks as wide as all of it.
    sharing = sum(host.left <= maximum.index <= host.right for maximum in hosts)
    return height < _RIDER_HEIGHT * host.rise or width < _RIDER_WIDTH * host.width / sharing


def join_groups(base: Group, maxima: Sequence[Maximum], tops: list[Group]) -> Group:
    """Groups whose boundaries were set too high, with the base left under them and its maxima."""
    left = min((group.left for group in (base, *tops)), key=lambda boundary: boundary.index)
    right = max((group.right for group in (base, *tops)), key=lambda boundary: boundary.index)
    floor, signal = np.zeros((2, right.index + 1 - left.index))
    for group in (*tops, base):
        points = slice(group.left.index - left.index, group.right.index + 1 - left.index)
        floor[points] = group.floor
        signal[points] += group.signal
    every = sorted(
        [*maxima, *(maximum for top in tops for maximum in top.maxima)], key=lambda maximum: maximum.index
    )
    return Group(tuple(every), left, right, floor, signal, base.sag)


class Grouping:
    def __init__(self, x: Floats, y: Floats, noise: Noise, marks: Marks, rider_height: float = 0.0) -> None:
        """A maximum under `rider_height` of a fused neighbour's is skimmed off it, however close it is."""
        self._x, self._noise, self._marks, self._rider_height = x, noise, marks, rider_height
        self.remainder = y.copy()
        """The signal without the groups that have been taken off it."""

    def subtract_groups(self, maxima: Sequence[Maximum]) -> list[Group]:
        waiting = [[maximum] for maximum in sorted(maxima, key=lambda maximum: maximum.index)]
        groups: list[Group] = []
        for maximum in sorted(maxima, key=lambda maximum: maximum.rise):
            place = bisect.bisect(waiting, maximum.index, key=lambda members: members[0].index) - 1
            members = waiting.pop(place)
            before, after = (
                waiting[place - 1] if place else [],
                waiting[place] if place < len(waiting) else [],
            )
            if isinstance(ends := self._find_boundaries(members, before, after), list):
                ends += members
                ends.sort(key=lambda maximum: maximum.index)
            else:
                for group in self._make_groups(members, *ends):
                    groups = self.add_and_fuse(group, groups)
        return groups

    def add_and_fuse(self, host: Group, groups: list[Group]) -> list[Group]:
        """Add `host` to the groups, fused with any that stand well up on it and are not riders."""
        fused = []
        first, last = host.left.index, host.right.index
        for group in [group for group in groups if group.left.index < last and group.right.index > first]:
            top = max(group.maxima, key=lambda maximum: maximum.rise)
            if host.holds(top.index) and not any(
                maximum in self._marks for maximum in (*group.maxima, *host.maxima)
            ):
                height, pedestal = group.signal.max(), host.signal[round(top.index) - host.left.index]
                width = np.count_nonzero(group.signal > 0.5 * height) / len(group.maxima)
                slight = (
                    _is_slight(height, width, host.maxima) or height < self._rider_height * host.signal.max()
                )
                # On a broad, level pedestal both its boundaries are level, and it is better off as it is.
                tilt = abs(group.floor[-1] - group.floor[0])
                fused += [group] if min(pedestal, tilt) > _FUSING_PEDESTAL * height and not slight else []
        return (
            [*(group for group in groups if group not in fused), join_groups(host, host.maxima, fused)]
            if fused
            else [*groups, host]
        )

    def _find_boundaries(
        self, members: list[Maximum], before: list[Maximum], after: list[Maximum]
    ) -> tuple[Boundary, Boundary] | list[Maximum]:
        """The boundaries of these maxima, or the neighbours that they are fused with."""
        sides = ((members[0], before, -1), (members[-1], after, 1))
        (left, left_fused), (right, right_fused) = (self._find_boundary(*side) for side in sides)
        if not (left_fused or right_fused):
            return self._clip_boundary_at_step(members, left, right)
        uphill = before if left_fused and (not right_fused or left.level > right.level) else after
        near, far = (left, right) if uphill is before else (right, left)
        touch = self._tangent(near, members[-1 if uphill is before else 0], far)
        if touch is None or not self._rides_on(uphill, members, near, touch):
            return uphill
        if left_fused and right_fused and touch is far:
            return after if uphill is before else before
        return (near, touch) if uphill is before else (touch, near)

    def _clip_boundary_at_step(
        self, members: list[Maximum], left: Boundary, right: Boundary
    ) -> tuple[Boundary, Boundary]:
        """Move a boundary up if its flank has run down a step, far further than the peak is high."""
        top = max(members, key=lambda maximum: maximum.rise)
        lowest = max(left.level, right.level) - _DEEPEST_FLANK * top.rise
        if (
            top.on_slope
            or top in self._marks
            or left.cut_off
            or right.cut_off
            or min(left.level, right.level) >= lowest
        ):
            return left, right
        stride = stride_of(top)
        above = (
            np.flatnonzero(smoothed(self.remainder, left.index, right.index + 1, stride) >= lowest)
            + left.index
        )
        if not (above.size and top.rise):
            return left, right
        if left.level < lowest:
            return self._boundary_at(min(int(above[0]), int(members[0].left)), stride), right
        return left, self._boundary_at(max(int(above[-1]), math.ceil(members[-1].right)), stride)

    def _find_boundary(self, maximum: Maximum, neighbours: list[Maximum], way: int) -> tuple[Boundary, bool]:
        """The boundary of one flank, and whether it meets the neighbour's flank short of the baseline."""
        stride, end = stride_of(maximum), self.remainder.size - 1 if way > 0 else 0
        neighbour = neighbours[0 if way > 0 else -1] if neighbours else None
        mark = self._marks.get(maximum, (None, None))[way > 0]
        facing = self._marks.get(neighbour, (None, None))[way < 0] if neighbour else None
        if mark is not None:
            # Two marks at one point are a drop line.
            index, level = mark
            boundary = (
                self._boundary_at(index, stride) if level is None else Boundary(index, index, level, 0.0)
            )
            return boundary, mark == facing and level is None
        limit = end if neighbour is None else self._valley(maximum, neighbour)
        if neighbour is not None and _is_unresolved(maximum, neighbour):
            return self._boundary_at(limit, stride), True
        at, reaches_baseline = self._walk(maximum, limit)
        if neighbour is None and not reaches_baseline:
            return self._boundary_at_edge(maximum, end), False
        if neighbour is not None and facing is None and abs(limit - at) < 2 * stride:
            theirs, _ = self._walk(neighbour, limit)
            if abs(theirs - limit) < 2 * stride_of(neighbour):
                return self._boundary_at(limit, stride), True
            limit = theirs
        # A stride further out, what the noise hid of the tail is gone too.
        index = at + way * min(stride, abs(limit - at))
        room = min(abs(limit - index), 2 * stride)
        rise = mean_near(self.remainder, index + way * room, stride) - mean_near(
            self.remainder, index, stride
        )
        level = abs(rise) < 4.0 * self._noise.of_mean(stride, index)
        room = room if level else 0
        anchor, points = index + way * (room // 2), max(room, stride // 2)
        # A signal that is still falling may be the peak's tail, or may be the baseline.
        error = math.hypot(self._noise.of_mean(points, index), 0.0 if level else min(rise, 0.0))
        return Boundary(index, anchor, mean_near(self.remainder, anchor, points), error), False

    def _walk(self, maximum: Maximum, limit: int) -> tuple[int, bool]:
        stride = stride_of(maximum)
        start = (
            min(math.floor(maximum.right), limit)
            if limit > maximum.index
            else max(math.ceil(maximum.left), limit)
        )
        return walk(self.remainder, start, limit, stride, self._noise.of_mean(stride))

    def _valley(self, one: Maximum, other: Maximum) -> int:
        first, last = sorted((round(one.index), round(other.index)))
        points = min(stride_of(one), stride_of(other))
        return first + int(smoothed(self.remainder, first, last + 1, points).argmin())

    def _boundary_at(self, index: int, stride: int) -> Boundary:
        points = stride // 2
        return Boundary(
            index, index, mean_near(self.remainder, index, points), self._noise.of_mean(points, index)
        )

    def _boundary_at_edge(self, maximum: Maximum, end: int) -> Boundary:
        stride, way = stride_of(maximum), 1 if end else -1
        anchor = end - way * min(stride // 4, abs(end - round(maximum.index)) // 2)
        boundary = self._boundary_at(anchor, stride)
        fall = mean_near(self.remainder, anchor - way * stride, stride) - boundary.level
        near = abs(end - maximum.index) < _NEAR_THE_EDGE * max(maximum.width, 2.0)
        cut_off = near and fall > max(_CUT_OFF * maximum.prominence, 4.0 * boundary.error)
        return Boundary(
            end, anchor, boundary.level, math.hypot(boundary.error, 0.5 * fall * (not cut_off)), cut_off
        )

    def _tangent(self, near: Boundary, outermost: Maximum, far: Boundary) -> Boundary | None:
        """Where a line from `near` touches the signal beyond a maximum; `far`, if not before that."""
        stride, way = stride_of(outermost), 1 if far.index > near.index else -1
        first, last = sorted((round(outermost.index) + way, far.index))
        if way * (far.index - outermost.index) < 2:
            return far
        rises = smoothed(self.remainder, first, last + 1, stride) - near.level
        runs = np.maximum(np.abs(self._x[first : last + 1] - self._x[near.anchor]), 1e-9)
        touch = first + int((rises / runs).argmin())
        if outermost.left <= touch <= outermost.right:
            return None
        return far if abs(touch - far.index) < stride else self._boundary_at(touch, stride)

    def _rides_on(self, hosts: list[Maximum], members: list[Maximum], near: Boundary, far: Boundary) -> bool:
        host, top = (max(maxima, key=lambda maximum: maximum.rise) for maxima in (hosts, members))
        left, right = sorted((near, far), key=lambda boundary: boundary.index)
        if any(maximum in self._marks for maximum in members):
            return False
        above = smoothed(self.remainder, left.index, right.index + 1, stride_of(top)) - self._line(
            left, right
        )
        # On a flank a maximum looks narrower than it is, so it is measured above the skim.
        height, width = above.max(), np.count_nonzero(above > 0.5 * above.max()) / len(members)
        if height < self._rider_height * host.rise:
            return True
        distance = min(abs(maximum.index - host.index) for maximum in members)
        return bool(
            _is_slight(height, width, hosts)
            and distance > max(_RIDER_DISTANCE * width, 0.7 * above.size / len(members))
        )

    def _line(self, left: Boundary, right: Boundary) -> Floats:
        x, first, last = self._x[left.index : right.index + 1], self._x[left.anchor], self._x[right.anchor]
        return left.level + (right.level - left.level) * (x - first) / max(last - first, 1e-9)

    def _make_groups(self, members: list[Maximum], left: Boundary, right: Boundary) -> Iterator[Group]:
        """The baseline never cuts through the signal: where it would, it is anchored there too."""
        if left.cut_off != right.cut_off and (left.level > right.level) == left.cut_off:
            level = min(left.level, right.level)
            left, right = (
                Boundary(boundary.index, boundary.anchor, level, boundary.error, boundary.cut_off)
                for boundary in (left, right)
            )
        if not members or right.index - left.index < 2:
            return
        stride, points = min(map(stride_of, members)), slice(left.index, right.index + 1)
        floor = self._line(left, right)
        above = smoothed(self.remainder, points.start, points.stop, stride) - floor
        lowest = left.index + 1 + int(above[1:-1].argmin())
        nearest = min(members, key=lambda maximum: abs(maximum.index - lowest))
        doubt = min(2.0 * max(left.error, right.error), _DEEPEST_CUT * nearest.rise or math.inf)
        slack = 3.0 * self._noise.of_mean(stride, lowest) + doubt
        by_hand = any(maximum in self._marks for maximum in members)
        if above[lowest - left.index] < -slack and not by_hand:
            boundary = self._boundary_at(lowest, stride)
            yield from self._make_groups(
                [member for member in members if member.index < lowest], left, boundary
            )
            yield from self._make_groups(
                [member for member in members if member.index >= lowest], boundary, right
            )
            return
        if not by_hand and (nearer := self._clip_boundaries_to_maxima(members, left, right, above)):
            yield from self._make_groups(members, *nearer)
            return
        group = Group(
            tuple(members),
            left,
            right,
            floor,
            self.remainder[points] - floor,
            self._sag(left, right, stride),
            by_hand=by_hand,
        )
        if len(members) == 1 and not by_hand and abs(left.level - right.level) > _ON_A_TAIL * above.max():
            group = self._skim_curved_tail(group, above)
        self.remainder[group.left.index + 1 : group.right.index] = group.floor[1:-1]
        yield group

    def _clip_boundaries_to_maxima(
        self, members: list[Maximum], left: Boundary, right: Boundary, above: Floats
    ) -> tuple[Boundary, Boundary] | None:
        """If most of the area lies far out, a flank has followed a bend of the baseline or a pedestal."""
        first, last = members[0], members[-1]
        width, half = max(member.width for member in members), 0.5 * above.sum()
        if not (half > 0.0 and all(member.rise for member in members)):
            return None
        before = max(round(first.index - _FAR_OUT * width) - left.index, 0)
        after = round(last.index + _FAR_OUT * width) + 1 - left.index
        ahead, behind = above[:before].sum(), above[after:].sum()
        if ahead + behind <= half:
            return None
        if ahead > 0.25 * half:
            left = self._boundary_at(round(first.index - _NEAR * width), stride_of(first))
        if behind > 0.25 * half:
            right = self._boundary_at(round(last.index + _NEAR * width), stride_of(last))
        return left, right

    def _skim_curved_tail(self, group: Group, above: Floats) -> Group:
        apex, height = group.left.index + int(above.argmax()), float(above.max())
        width, noise = int(np.count_nonzero(above > 0.5 * height)), self._noise.of_mean(1.0, apex)
        if (skim := exponential_skim(self._x, self.remainder, apex, width, height, noise)) is None:
            return group
        points, floor, error = skim
        signal = self.remainder[points] - floor
        if signal.sum() < group.signal.sum():
            return group
        first, last = points.start, points.stop - 1
        left, right = Boundary(first, first, floor[0], error), Boundary(last, last, floor[-1], error)
        return Group(group.maxima, left, right, floor, signal, error)

    def _sag(self, left: Boundary, right: Boundary, stride: int) -> float:
        length = right.anchor - left.anchor
        chord, step = (right.level - left.level) / max(length, 1), max(length // 4, 1)
        turns = []
        for boundary, way in ((left, -1), (right, 1)):
            outside = min(max(boundary.anchor + way * step, 0), self.remainder.size - 1)
            turns.append(
                mean_near(self.remainder, outside, stride)
                - boundary.level
                - chord * (outside - boundary.anchor)
            )
        # One side alone may be a neighbour's flank, so the smaller turn counts, if both go the same way.
        turn = min(turns, key=abs) if turns[0] * turns[1] > 0.0 else 0.0
        return 0.8 * math.sqrt(max(turn**2 - 4.0 * self._noise.of_mean(stride) ** 2, 0.0))
