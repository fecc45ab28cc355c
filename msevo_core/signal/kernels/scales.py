"""One level of a Gaussian pyramid: the next level, its noise, and its apexes."""

import math

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.compiled import inlined, kernel

REACH = 6
"""An apex belongs to the finest level at which it has come down within this many points."""

LOWER_QUARTILE_OF_HALF_NORMAL = 0.3186
_CLIP, _SD_OF_CLIPPED_NORMAL = 2.5, 0.9546
_COMPLETE = 0.8
# A narrow apex with less than this share of a broad one's prominence is only the top of that one.
_LEAST_SHARE, _BROAD_REACH = 0.15, 16 * REACH


@kernel
def halved(y: Floats) -> Floats:
    """Smoothed by (¼, ½, ¼), at every second point."""
    out = np.empty((y.size + 1) // 2)
    for i in range(out.size):
        out[i] = 0.25 * (y[max(2 * i - 1, 0)] + 2.0 * y[2 * i] + y[min(2 * i + 1, y.size - 1)])
    return out


@kernel
def robust_sd(deviations: Floats) -> float:
    """Of values about zero, of which only the smaller half need be noise."""
    sizes = np.sort(np.abs(deviations))
    sd = sizes[sizes.size // 4] / LOWER_QUARTILE_OF_HALF_NORMAL
    for _ in range(2):
        squares, count = 0.0, 0
        while count < sizes.size and sizes[count] <= _CLIP * sd:
            squares += sizes[count] ** 2
            count += 1
        sd = math.sqrt(squares / count) / _SD_OF_CLIPPED_NORMAL
    return sd


@inlined
def _saddle(y: Floats, apex: int, reach: int) -> int:
    """The higher of the lowest points on either side, short of any point above the apex."""
    left = right = apex
    for i in range(apex - 1, max(apex - reach, 0) - 1, -1):
        # Of two apexes that are exactly as high, the first is the higher.
        if y[i] > y[apex] or (y[i] == y[apex] and left != apex):
            break
        left = i if y[i] < y[left] else left
    for i in range(apex + 1, min(apex + reach + 1, y.size)):
        if y[i] > y[apex]:
            break
        right = i if y[i] < y[right] else right
    return left if y[left] > y[right] else right


@inlined
def _crossing(y: Floats, apex: int, way: int, level: float) -> float:
    i = apex
    while y[i + way] > level:
        i += way
    return i + way * (y[i] - level) / (y[i] - y[i + way])


@kernel
def find_apexes(y: Floats, least: Floats) -> Floats:
    """Rows of apex, left and right half-prominence points, prominence, and prominence in a far wider view.

    The prominence must exceed `least` at the saddle.
    """
    found, count = np.empty((y.size // 2 + 1, 5)), 0
    for first in range(1, y.size - 1):
        if not y[first - 1] < y[first] >= y[first + 1]:
            continue
        last = first
        while last + 2 < y.size and y[last + 1] == y[first]:
            last += 1
        apex = (first + last) // 2
        saddle = _saddle(y, apex, 2 * REACH)
        prominence = y[apex] - y[saddle]
        if prominence <= least[saddle] or y[apex] - y[_saddle(y, apex, REACH)] < _COMPLETE * prominence:
            continue
        rise = y[apex] - y[_saddle(y, apex, _BROAD_REACH)]
        if prominence < _LEAST_SHARE * rise:
            continue
        bend, half = y[apex - 1] - 2.0 * y[apex] + y[apex + 1], y[apex] - 0.5 * prominence
        row = found[count]
        row[0] = apex + (0.5 * (y[apex - 1] - y[apex + 1]) / bend if bend < 0.0 else 0.0)
        row[1], row[2], row[3] = _crossing(y, apex, -1, half), _crossing(y, apex, 1, half), prominence
        row[4] = rise
        count += 1
    return found[:count]


@kernel
def detrended(y: Floats) -> Floats:
    """Less the running median of its slope. That levels a ramp, and makes no apex of a step or a corner."""
    slopes, out = np.diff(y), np.zeros(y.size)
    window, size = np.empty(4 * REACH + 2), 0
    for i in range(-2 * REACH, slopes.size):
        if i + 2 * REACH < slopes.size:
            place = size
            while place > 0 and window[place - 1] > slopes[i + 2 * REACH]:
                window[place] = window[place - 1]
                place -= 1
            window[place], size = slopes[i + 2 * REACH], size + 1
        if i > 2 * REACH:
            place, size = np.searchsorted(window[:size], slopes[i - 2 * REACH - 1]), size - 1
            for j in range(place, size):
                window[j] = window[j + 1]
        if i >= 0:
            out[i + 1] = out[i] + slopes[i] - window[size // 2]
    return out
