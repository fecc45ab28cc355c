"""Following a peak's flank down to the baseline."""

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.compiled import kernel

# As shares of the flank's steepest fall. A tail is never concave, so a concave baseline may bend more.
_LEVEL, _CONCAVE, _PAST_THE_FLANK = 0.001, 0.01, 0.3
_STRAIGHT = 0.15
"""Far from its peak, a tail loses more of its slope than this from one view to the next."""
_CLEAR_TAIL, _LOWEST_TAIL = 20.0, 2e-5
_STRIDES_AHEAD, _LAGS_WALKED, _LONGEST_FLANK = 3, 4, 8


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
def walk(y: Floats, start: int, limit: int, stride: int, noise: float) -> tuple[int, bool]:
    """From a point on a flank towards `limit`: where the signal reaches the baseline, and whether it does.

    There it is level, rising or straight, and stays so for a few strides; a shoulder does not.
    `noise` is that of a mean over one stride.
    """
    way, steepest = 1 if limit > start else -1, 0.0
    falls, at = np.empty(_STRIDES_AHEAD + 1), start
    while way * (limit - at) > stride:
        # A long tail falls slowly, so the further out, the longer the view.
        lag = max(min(abs(at - start) // _LAGS_WALKED, abs(limit - at) // falls.size), stride)
        seen = min(way * (limit - at) // lag, falls.size)
        for k in range(seen):
            here = at + way * k * lag
            falls[k] = mean_near(y, here, stride) - mean_near(y, here + way * lag, stride)
        ahead = falls[:seen]
        steepest = max(steepest, ahead[0])
        slack = max(_LEVEL * steepest, noise)
        steepens = min(ahead.max() - max(ahead[0], 0.0), ahead.sum()) > max(_CONCAVE * steepest, 5.0 * noise)
        # However low a tail is, it has not ended while it still decays, far above the noise.
        decays = seen == falls.size and ahead[0] > max(_CLEAR_TAIL * noise, _LOWEST_TAIL * steepest)
        for k in range(1, seen):
            decays = decays and 0.3 * ahead[k - 1] < ahead[k] < 0.93 * ahead[k - 1]
        if not (steepens or decays) and steepest > 0.0:
            if ahead[0] < slack:
                return at, True
            if seen > 2 and ahead[0] - ahead[1:].mean() < max(slack, _STRAIGHT * ahead[0] * (lag > stride)):
                # An overloaded peak's flank is straight too, but not for long.
                far = at + way * _LONGEST_FLANK * lag
                goes_on = way * (limit - far) >= lag and (
                    mean_near(y, far, stride) - mean_near(y, far + way * lag, stride) > 0.6 * ahead[0]
                )
                if goes_on or ahead[0] < _PAST_THE_FLANK * steepest:
                    return at, True
        at += way * max(stride // 3, 1)
    return limit, False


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
