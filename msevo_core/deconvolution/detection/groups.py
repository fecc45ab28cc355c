"""From maxima to groups of peaks whose signal runs together."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.deconvolution.detection.floors import Floor
from msevo_core.deconvolution.detection.repair import Repaired
from msevo_core.deconvolution.rules import RULES
from msevo_core.signal.kernels.flanks import foot
from msevo_core.signal.maxima import Maximum

_ON_A_STEP = 2.5
_NEGLIGIBLE = 1e-5
"""Of a peak's height."""


@dataclass(frozen=True, eq=False)
class Group:
    points: slice
    sign: int
    """−1 if it hangs below its floor. `signal` is positive all the same."""
    maxima: tuple[Maximum, ...]
    floor: Floats
    """What lies beneath it at each of its points: the baseline, and for a rider its host's tail."""
    signal: Floats
    deviations: Floats
    """Rows by which the floor may be off, each by one standard error and independently."""
    drawn: bool = False
    """Whether its signal is a bump of the drawn baseline, whose corners are no shoulders."""

    def holds(self, index: float) -> bool:
        return self.points.start <= index <= self.points.stop - 1


def groups_above(
    trace: Repaired, y: Floats, floor: Floor, maxima: Sequence[Maximum], sign: int = 1
) -> list[Group]:
    """Each peak reaches as far as its signal stays off the floor. One with no height there is left out."""
    above, spans = sign * (floor.smooth - floor.curve), list[tuple[int, int, Maximum]]()
    for maximum in maxima:
        apex = round(maximum.index)
        height, sd = above[apex], trace.noise.of_mean(0.5 * maximum.width)
        if height > RULES.least_height * sd or not maximum.prominence:
            first, last = (foot(above, floor.covered, apex, way, _NEGLIGIBLE * height) for way in (-1, 1))
            spans.append(
                (max(min(int(first), apex - 2), 0), min(max(int(last), apex + 2), y.size - 1), maximum)
            )
    merged: list[tuple[int, int, list[Maximum]]] = []
    for first, last, maximum in sorted(spans, key=lambda span: span[0]):
        if merged and first < merged[-1][1]:
            merged[-1] = merged[-1][0], max(merged[-1][1], last), [*merged[-1][2], maximum]
        else:
            merged.append((first, last, [maximum]))
    groups = []
    for first, last, members in merged:
        points, members = slice(first, last + 1), sorted(members, key=lambda maximum: maximum.index)
        higher = all(top.prominence and above[round(top.index)] > _ON_A_STEP * top.rise for top in members)
        if (
            higher
            and first > 0
            and last < y.size - 1
            and not _is_on_a_tail(sign * floor.smooth, first, last, above)
        ):
            continue
        curve = floor.curve[points]
        groups.append(
            Group(
                points, sign, tuple(members), curve, sign * (y[points] - curve), floor.deviations[:, points]
            )
        )
    return groups


def _is_on_a_tail(smooth: Floats, first: int, last: int, above: Floats) -> bool:
    """If not, a maximum far above its floor is a ripple on top of a step, which is level beyond it."""
    high, low = (first, last) if smooth[first] > smooth[last] else (last, first)
    beyond = smooth[min(max(2 * high - low, 0), smooth.size - 1)]
    fall = smooth[high] - smooth[low]
    return bool(beyond - smooth[high] > 0.5 * fall and fall > above[first:last].max())


def group_in_floor(x: Floats, floor: Floor, broad: Maximum) -> Group:
    """A broad peak that lies beneath narrower ones."""
    points, curves = floor.bridged(x, broad)
    curve = curves.mean(axis=0)
    deviations = (curves - curve) / np.sqrt(len(curves))
    return Group(points, 1, (broad,), curve, floor.curve[points] - curve, deviations, drawn=True)
