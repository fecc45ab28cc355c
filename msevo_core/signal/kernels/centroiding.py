"""From a profile spectrum to a list of peaks."""

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.compiled import kernel

_GAP_STEPS = 2.5
"""Files leave out stretches of zeros, so a step this many times its neighbour ends a peak."""
_VALLEY = 0.8
"""Two maxima are two peaks if the signal between them falls under this share of the lower."""


@kernel
def centroided(mz: Floats, intensity: Floats) -> tuple[Floats, Floats]:
    """Each peak's mean m/z above a threshold, and the sum of its points."""
    size, count = mz.size, 0
    joined = np.zeros(size + 1, dtype=np.bool_)
    for i in range(1, size):
        before, after = (
            mz[i - 1] - mz[i - 2] if i > 1 else np.inf,
            mz[i + 1] - mz[i] if i + 1 < size else np.inf,
        )
        joined[i] = mz[i] - mz[i - 1] < min(_GAP_STEPS * min(before, after), 0.5)
    smooth = 2.0 * intensity
    for i in range(1, size):
        if joined[i]:
            smooth[i] += intensity[i - 1]
            smooth[i - 1] += intensity[i]
    centres, sums, start = np.empty(size), np.empty(size), 0
    while start < size:
        top, valley, stop = start, start, start + 1
        while stop < size and joined[stop] and (intensity[stop] > 0.0 or intensity[stop - 1] <= 0.0):
            if valley > top and smooth[valley] < _VALLEY * min(smooth[top], smooth[stop]):
                stop = valley + 1
                break
            if smooth[stop] > smooth[top]:
                top = valley = stop
            elif smooth[stop] < smooth[valley]:
                valley = stop
            stop += 1
        threshold, moment, weight, total = 0.3 * intensity[start:stop].max(), 0.0, 0.0, 0.0
        for i in range(start, stop):
            above = max(intensity[i] - threshold, 0.0)
            moment, weight, total = moment + above * mz[i], weight + above, total + max(intensity[i], 0.0)
        if weight > 0.0:
            centres[count], sums[count] = moment / weight, total
            count += 1
        start = stop
    return centres[:count].copy(), sums[:count].copy()
