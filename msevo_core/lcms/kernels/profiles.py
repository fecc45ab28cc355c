"""A compound's elution profile: the sum of its first three isotopes."""

from typing import NamedTuple

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.compiled import inlined, kernel
from msevo_core.lcms.kernels.points import Centroids, indices_at, levels_of, smoothed, smoothing_for

_LEADING = 0.15
"""Only an isotope with this share of the sum can show that another is too tall."""
_EXCESS, _EXCESS_FLOORS = 1.35, 2.0
_DROPOUT = 5.0
_PATTERN_DOUBT, _RATIO_DOUBT, _TALL = 0.12, 0.015, 0.2
"""The errors of an isotope's ratio, as assumed and as measured; and the height above which it is measured."""
UNRESOLVED = 20e-6
"""Two ions this much further apart than the tolerance can still give one centroid."""


class Profile(NamedTuple):
    isotopes: Floats
    """Three rows, as measured."""
    total: Floats
    measured: Floats
    """The share of each point of the total that was measured, and not inferred from the other isotopes."""
    taken: Floats
    """What was put down to the later isotopes of a lighter compound."""
    doubt: float
    """The relative error of that."""
    limit: float
    """A total of zero means less than this."""


@kernel
def profile(points: Centroids, target: np.void, reach: float, width: float) -> Profile:
    """`target` is a `result.PROFILE`.

    An isotope that a scan lacks, or that another ion covers, is replaced by its share of the others. A scan
    without any gives zero, unless it lies amid a tall peak, where it must be a dropout.
    """
    first, stop, shares, floor = target["first"], target["stop"], target["shares"], target["floor"]
    size, lighter = stop - first, target["lighter"]
    levels, unclaimed, smooth = np.empty((3, size)), np.empty((3, size)), np.empty((3, size))
    under, ceiling, doubt = np.zeros(size), np.full(size, np.inf), _RATIO_DOUBT
    if lighter[0] > 0.0:
        under = levels_of(points.intensity, indices_at(points, first, stop, lighter[0], reach))
    for k in range(3):
        mz = target["masses"][k]
        found = indices_at(points, first, stop, mz, reach)
        levels[k] = unclaimed[k] = levels_of(points.intensity, found)
        if lighter[0] > 0.0:
            tallest = indices_at(points, first, stop, mz, reach + UNRESOLVED * mz)
            level = levels_of(points.intensity, tallest)
            ratio = _ratio_to(under, level)
            if not ratio < (1.0 + 2.0 * _PATTERN_DOUBT) * lighter[k + 1]:
                ratio, doubt = lighter[k + 1], _PATTERN_DOUBT if k == 0 else doubt
            for i in range(size):
                # Where the two have a centroid each, neither holds any of the other.
                if found[i] < 0 or found[i] == tallest[i]:
                    levels[k, i], unclaimed[k, i] = level[i], max(level[i] - ratio * under[i], 0.0)
        smooth_isotope = smoothed(unclaimed[k], smoothing_for(width) / 2.0)
        for i in range(size):
            smooth[k, i] = smooth_isotope[i]
            if shares[k] >= _LEADING:
                ceiling[i] = min(ceiling[i], (smooth_isotope[i] + floor) / shares[k])
    total, measured, taken = np.zeros(size), np.zeros(size), np.zeros(size)
    for i in range(size):
        one, other = smooth[0, i] * shares[1], smooth[1, i] * shares[0]
        if min(shares[0], shares[1]) >= _LEADING and max(one, other) < _EXCESS * min(one, other):
            ceiling[i] = smooth[0, i] / shares[0]  # two that agree outvote a third that was not recorded
        for k in range(3):
            # What is left of a far larger signal is too noisy to tell that another isotope is too tall.
            room = _EXCESS_FLOORS * floor + _PATTERN_DOUBT * (levels[k, i] - unclaimed[k, i])
            if levels[k, i] > 0.0 and smooth[k, i] < _EXCESS * shares[k] * ceiling[i] + room:
                total[i] += unclaimed[k, i]
                measured[i] += shares[k]
            taken[i] += levels[k, i] - unclaimed[k, i]
        if measured[i] < _LEADING:
            total[i] = measured[i] = 0.0
        else:
            total[i] /= measured[i]
    limit = floor / shares.max()
    for i in range(1, size - 1):
        if measured[i] == 0.0 and min(total[i - 1], total[i + 1]) > _DROPOUT * limit:
            total[i] = (total[i - 1] + total[i + 1]) / 2.0
    return Profile(levels, total, measured, taken, doubt, limit)


@inlined
def _ratio_to(under: Floats, level: Floats) -> float:
    """Of an ion to a lighter one, where that is tall; on the side of its apex on which the ratio is lower."""
    top, least = int(under.argmax()), np.inf
    for step in (-1, 1):
        i, ours, theirs = top, 0.0, 0.0
        while 0 <= i < under.size and under[i] > _TALL * under[top]:
            ours, theirs, i = ours + level[i], theirs + under[i], i + step
        if abs(i - top) > 2:
            least = min(least, ours / theirs)
    return least


@kernel
def variances(found: Profile, noise: tuple[float, float, float], width: float) -> Floats:
    """Of each point of the total."""
    level, result = found.total + found.taken, np.empty(found.total.size)
    for i in range(level.size):
        # By its neighbours too: a point weighted by its own level counts more the lower noise has put it.
        expected = 0.4 * level[i] + 0.3 * (level[max(i - 1, 0)] + level[min(i + 1, level.size - 1)])
        variance = noise[0] + expected * (noise[1] + noise[2] * expected) + (0.2 * found.limit) ** 2
        share = found.measured[i]
        result[i] = variance / max(share, 0.1) if share > 0.0 else variance + (0.6 * found.limit) ** 2
        # An error in the lighter compound's pattern is the same in every scan of a peak.
        result[i] += noise[2] * found.taken[i] ** 2 + width * (found.doubt * found.taken[i]) ** 2
    return result
