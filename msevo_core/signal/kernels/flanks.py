"""Following a peak's flank down to the baseline."""

import numpy as np

from msevo_core.arrays import Floats, Mask
from msevo_core.compiled import kernel


@kernel
def mean_near(y: Floats, middle: int, points: int) -> float:
    """Of about this many points. The window shrinks at the ends, so that it stays centred."""
    middle = min(max(middle, 0), y.size - 1)
    half = min(points // 2, middle, y.size - 1 - middle)
    return y[middle - half : middle + half + 1].mean()


@kernel
def smoothed(y: Floats, start: int, stop: int, points: int) -> Floats:
    """`mean_near` at each point from start to stop."""
    first, last = max(start - points // 2, 0), min(stop + points // 2, y.size)
    sums = np.zeros(last - first + 1)
    for i in range(first, last):
        sums[i - first + 1] = sums[i - first] + (y[i] - y[start])
    out = np.empty(stop - start)
    for i in range(start, stop):
        half = min(points // 2, i, y.size - 1 - i)
        out[i - start] = y[start] + (sums[i + half + 1 - first] - sums[i - half - first]) / (2 * half + 1)
    return out


@kernel
def foot(above: Floats, allowed: Mask, apex: int, way: int, least: float) -> int:
    """The first point from the apex at which the signal has come down to `least`, or may go no further."""
    i = apex
    while 0 <= i + way < above.size and above[i] > least and allowed[i]:
        i += way
    return i


@kernel
def outline(x: Floats, y: Floats, levels: Floats) -> Floats:
    """The apex's place and height, then how far before and after it y falls to each share of that height.

    A level that it does not fall to gives NaN.
    """
    out, top = np.full(2 + 2 * levels.size, np.nan), y.argmax()
    out[0], out[1] = x[top], y[top]
    bend = y[top - 1] - 2.0 * y[top] + y[top + 1] if 0 < top < y.size - 1 else 0.0
    if bend < 0.0:
        shift = 0.5 * (y[top - 1] - y[top + 1]) / bend
        out[0] += 0.5 * shift * (x[top + 1] - x[top - 1])
        out[1] -= 0.5 * bend * shift**2
    for k in range(levels.size if y[top] > 0.0 else 0):
        level = levels[k] * out[1]
        for side in range(2):
            way, i = 2 * side - 1, top
            while 0 <= i + way < y.size and y[i + way] > level:
                i += way
            if 0 <= i + way < y.size and y[i] > level:
                place = x[i] + (x[i + way] - x[i]) * (y[i] - level) / (y[i] - y[i + way])
                out[2 + 2 * k + side] = way * (place - out[0])
    return out
