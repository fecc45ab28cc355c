"""Filters whose width changes along a spectrum. Every reach is in points, one for each point."""

import numpy as np

from msevo_core.arrays import Floats, Ints
from msevo_core.compiled import kernel

_SNIP_STEPS = 14


@kernel
def smoothed(y: Floats, reach: Floats) -> Floats:
    """Two passes of a moving average, whose outermost points count in part."""
    for _ in range(2):
        sums, result = np.zeros(y.size + 1), np.empty(y.size)
        for i in range(y.size):
            sums[i + 1] = sums[i] + y[i]
        for i in range(y.size):
            far = min(reach[i], float(min(i, y.size - 1 - i)))
            whole = int(far)
            part, total = far - whole, sums[i + whole + 1] - sums[i - whole]
            if part > 0.0:
                total += part * (y[i - whole - 1] + y[i + whole + 1])
            result[i] = total / (2.0 * far + 1.0)
        y = result
    return y


@kernel
def snip(y: Floats, reach: Floats) -> Floats:
    """Clipping with a shrinking window (Ryan et al. 1988; Morháč 2009), in geometric steps."""
    level, clipped, last = y.copy(), np.empty(y.size), y.size - 1
    for step in range(_SNIP_STEPS):
        share = 0.76**step
        for i in range(y.size):
            far = min(int(share * reach[i]) + 1, i, last - i)
            clipped[i] = min(level[i], 0.5 * (level[np.uint64(i - far)] + level[np.uint64(i + far)]))
        level, clipped = clipped, level
    return level


@kernel
def valley_peaks(y: Floats, reach: Floats) -> tuple[Floats, Floats]:
    """The place of each maximum that is the highest within reach, between points; and its valley depth."""
    tops, count = np.empty(y.size, dtype=np.int64), 0
    for i in range(1, y.size - 1):
        if y[i - 1] < y[i] >= y[i + 1]:
            far, highest = int(reach[i] + 0.5), True
            for j in range(max(i - far, 0), min(i + far + 1, y.size)):
                highest &= y[j] < y[i] or (j >= i and y[j] == y[i])
            tops[count] = i
            count += highest
    valleys = np.full(count + 1, np.inf)
    for k in range(count + 1):
        for j in range(tops[k - 1] if k else 0, tops[k] + 1 if k < count else y.size):
            valleys[k] = min(valleys[k], y[j])
    places, depths = np.empty(count), np.empty(count)
    for k in range(count):
        top = left = right = tops[k]
        depths[k] = y[top] - max(valleys[k], valleys[k + 1])
        # The centre of its upper part, which noise and saturation move less than they move its top.
        cut = y[top] - 0.4 * depths[k]
        while left > 0 and y[left - 1] > cut:
            left -= 1
        while right < y.size - 1 and y[right + 1] > cut:
            right += 1
        moment, weight = 0.0, 0.0
        for j in range(left, right + 1):
            moment, weight = moment + j * (y[j] - cut), weight + y[j] - cut
        places[k] = moment / weight if weight > 0.0 else top
    return places, depths


@kernel
def extremes(y: Floats, firsts: Ints, stops: Ints) -> Floats:
    """Two rows: the highest and the lowest of each slice, or of the nearest point if it is empty."""
    found = np.empty((2, firsts.size))
    for k in range(firsts.size):
        high = low = y[min(firsts[k], y.size - 1)]
        for j in range(firsts[k], stops[k]):
            high, low = max(high, y[j]), min(low, y[j])
        found[0, k], found[1, k] = high, low
    return found
