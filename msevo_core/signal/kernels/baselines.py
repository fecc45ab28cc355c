"""A baseline as a taut string, which keeps under the signal but no further than the peaks can account for.

Davies and Kovac (2001) pull such a string through a tube of noise. Here the tube widens under each peak, so
the string runs straight there and follows the signal elsewhere. It changes only a little if the signal or a
peak does, and a linear drift does not bend it.
"""

import math

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.compiled import inlined, kernel

APEX, LEFT, RIGHT, HEIGHT, CERTAINTY = range(5)
"""The columns of a peak. Its half widths are in points; a dip has a negative height."""

_CORE, _DECADES, _CEILING = 0.9, 3.0, 3.0
"""A peak may be `_CEILING` times its height, and falls by `_DECADES` from `_CORE` widths to its reach."""
_STEPS, _OCTAVE = 56, 6
"""A flank is sampled at this many distances, which double in `_OCTAVE` steps."""
_LOOK_AHEAD, _TAIL_MARGIN = 2, 2.0
_PAST_A_NEIGHBOUR = 13
_HEAVIEST_TAIL = 2.0
_SPREAD = 0.05


@inlined
def _mean(sums: Floats, middle: int, half: int) -> float:
    half = min(half, middle, sums.size - 2 - middle)
    return (sums[middle + half + 1] - sums[middle - half]) / (2 * half + 1)


@kernel
def smoothed_near(y: Floats, places: Floats, lengths: Floats) -> tuple[Floats, Floats]:
    """A moving average, and its length: that of the places nearby, but too short to reach a narrow peak."""
    sums, out, points = np.zeros(y.size + 1), np.empty(y.size), np.full(y.size, lengths.max())
    sums[1:] = np.cumsum(y - y[0])
    for k in range(places.size):
        points[int(places[k] + 0.5)] = min(points[int(places[k] + 0.5)], max(lengths[k], 1.0))
    for i in range(1, y.size):
        points[i] = min(points[i], points[i - 1] + _SPREAD)
    for i in range(y.size - 1, -1, -1):
        points[i] = max(min(points[i], points[min(i + 1, y.size - 1)] + _SPREAD), 1.0)
        out[i] = y[0] + _mean(sums, i, int(0.5 * points[i] + 0.25))
    return out, points


@kernel
def allowances(y: Floats, noise: Floats, peaks: Floats, reaches: Floats, least_tails: Floats) -> Floats:
    """How far the baseline may lie under the signal (0) and over it (1), for each reach and each point."""
    out, sums = np.zeros((2, reaches.size, y.size)), np.zeros(y.size + 1)
    sums[1:] = np.cumsum(y - y[0])
    distances, levels, sds, tail = np.zeros((4, _STEPS))
    for peak in peaks:
        apex, width, rise = int(peak[APEX] + 0.5), peak[LEFT] + peak[RIGHT], abs(peak[HEIGHT])
        for way in (-1, 1):
            half = max(peak[RIGHT if way > 0 else LEFT], 0.35 * width, 0.7)
            room, lowest = y.size - 1 - apex if way > 0 else apex, np.inf
            for j in range(_STEPS):
                distances[j] = half * 2.0 ** (j / _OCTAVE)
                distance = min(distances[j], room)
                place, points = apex + way * int(distance + 0.5), max(width / 3.0, distance / 4.0, 1.0)
                level, sds[j] = _mean(sums, place, int(0.5 * points)), noise[place] / math.sqrt(points)
                levels[j] = lowest = min(lowest, level if peak[HEIGHT] > 0.0 else -level)
            # The outer flank of a cluster falls further than its peak rises above the valley.
            height = min(max(2.0 * (levels[0] - levels[2 * _OCTAVE]), rise), 2.0 * rise)
            for member in range(reaches.size):
                _follow_tail(distances, levels, sds, least_tails[member] * height * width, tail)
                row, j = out[int(peak[HEIGHT] < 0.0), member], 0
                rate = _DECADES * math.log(10.0) / (2.0 * half * (reaches[member] - _CORE))
                core, decay = height * math.exp(rate * 2.0 * half * _CORE), math.exp(-rate)
                for step in range(room + 1):
                    while j < _STEPS - 2 and distances[j + 1] < step:
                        j += 1
                    share = (step - distances[j]) / (distances[j + 1] - distances[j])
                    rest = tail[j] + (tail[j + 1] - tail[j]) * share
                    if step > 3.0 * half * reaches[member] and rest <= 0.0:
                        break
                    if step or way > 0:
                        row[apex + way * step] += peak[CERTAINTY] * (
                            min(rest, height * min(_HEAVIEST_TAIL * width / (step + 1e-9), 1.0) ** 2)
                            + min(core, _CEILING * height)
                        )
                    core *= decay
    return out


@inlined
def _follow_tail(distances: Floats, levels: Floats, sds: Floats, least: float, tail: Floats) -> None:
    """Fill in how far the flank has yet to fall. A fall counts for less once the flank has lost its bend."""
    trust, third = 1.0, _OCTAVE // 2
    tail[:] = 0.0
    for j in range(_STEPS - _OCTAVE - _LOOK_AHEAD):
        area = 0.0
        for k in range(j, max(j + _LOOK_AHEAD, _PAST_A_NEIGHBOUR) + 1):
            near, far = levels[k] - levels[k + third], levels[k + third] - levels[k + _OCTAVE]
            area = max(area, (near - far * math.sqrt(0.5) - sds[k + third]) * distances[k])
        trust = min(trust, area / least) if j > third else 1.0
        tail[j] = _TAIL_MARGIN * trust * (levels[j] - levels[j + 1])
    for j in range(_STEPS - 2, -1, -1):
        tail[j] += tail[j + 1]


@kernel
def taut_string(x: Floats, low: Floats, high: Floats) -> Floats:
    """The shortest path between two curves that meet at both ends, by Lee and Preparata's funnel."""
    out, chains = np.empty(x.size), np.empty((2, x.size), dtype=np.int64)
    heads, ends, anchor = np.zeros(2, dtype=np.int64), np.zeros(2, dtype=np.int64), 0
    walls = np.empty((2, x.size))
    walls[0], walls[1], out[0] = high, low, high[0]
    for i in range(1, x.size):
        for side in range(2):
            other, sign, level = 1 - side, 1.0 - 2.0 * side, walls[side, i]
            while ends[side] > heads[side]:
                last, alone = chains[side, ends[side] - 1], ends[side] - heads[side] == 1
                before = anchor if alone else chains[side, ends[side] - 2]
                start = out[anchor] if alone else walls[side, before]
                turn = (walls[side, last] - start) * (x[i] - x[before]) - (level - start) * (
                    x[last] - x[before]
                )
                if sign * turn < 0.0:
                    break
                ends[side] -= 1
            while ends[side] == heads[side] and ends[other] > heads[other]:
                corner, start = chains[other, heads[other]], out[anchor]
                turn = (walls[other, corner] - start) * (x[i] - x[anchor]) - (level - start) * (
                    x[corner] - x[anchor]
                )
                if corner == i or sign * turn < 0.0:
                    break
                anchor = _draw(x, anchor, corner, walls[other, corner], out)
                heads[other] += 1
            chains[side, ends[side]] = i
            ends[side] += 1
    for corner in chains[0, heads[0] : ends[0]]:
        anchor = _draw(x, anchor, corner, high[corner], out)
    return out


@inlined
def _draw(x: Floats, first: int, last: int, level: float, out: Floats) -> int:
    slope = (level - out[first]) / (x[last] - x[first])
    for i in range(first + 1, last + 1):
        out[i] = out[first] + slope * (x[i] - x[first])
    return last
