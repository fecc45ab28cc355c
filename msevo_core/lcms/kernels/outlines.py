"""Where a peak of an elution profile begins and ends, and what it stands on. No model has a say in that.

Each function works in scans. A peak's outline is found in the same way whether it is being detected or
filled in, so that the two kinds of area can be compared.
"""

import math
from typing import NamedTuple

import numpy as np

from msevo_core.arrays import Floats, Ints, Records
from msevo_core.compiled import inlined, kernel
from msevo_core.lcms.kernels import profiles
from msevo_core.lcms.kernels.points import (
    Centroids,
    indices_at,
    levels_of,
    noise_left,
    smoothed,
    smoothing_for,
)
from msevo_core.lcms.kernels.traces import half_height, next_hill

TOP, LEFT, RIGHT, HEIGHT, START, END, COLUMNS = range(7)
"""Of a component: its apex, where it is at half height, its height over the baseline, and its limits."""
APEX, WIDTH, PROMINENCE, OVER_BACKGROUND, OVER_LIMIT, POINTS, CLOSED, TRAITS = range(8)
"""Of a peak that is screened. Its prominence is in standard errors, and its points are for each scan."""

_LEVELLED, _FOOT = 0.15, 0.75
"""A flank has levelled off where it falls by less than this share in a width. The limit is so many on."""
_OVER_FRONT, _TAIL = 3.0, 0.02
"""A tail goes on while it is so many times the level before the peak, and has this share of its height."""
_CLEAR, _FALL, _BEND = 3.0, 0.05, 0.01
"""A fall must exceed so many times its noise, and this share of the height, or of the steepest slope."""
_MOST_COMPONENTS = 3


class Outline(NamedTuple):
    """One hill of a profile. `signal` and the arrays after it span the whole profile."""

    components: Floats
    """The hill; then any neighbours that it is not resolved from."""
    first: int
    last: int
    """Of the stretch that they cover."""
    prominence: float
    closed: bool
    """Whether the signal falls on both sides."""
    signal: Floats
    """Over the baseline."""
    baseline: Floats
    variance: Floats
    smooth: Floats
    noise: Floats
    """The standard deviation of the smoothed signal."""


@kernel
def outline(
    found: profiles.Profile, noise_terms: tuple[float, float, float], width: float, typical: float, at: float
) -> Outline:
    """Of the hill at scan `at`. `width` is the FWHM to smooth for, and `typical` that of the run's peaks."""
    sd, variance = (
        smoothing_for(width),
        profiles.variances(found, noise_terms, width) + _flicker(found.total, found.measured, at, width),
    )
    noise = np.sqrt(variance) * noise_left(sd)
    # What is left of a lighter compound's isotopes is noise, and must not make hills.
    clear = np.maximum(found.total - np.where(found.taken > found.total, 2.0 * np.sqrt(variance), 0.0), 0.0)
    smooth = smoothed(clear, sd)
    hills, valleys = _hills(smooth, noise, typical)
    hill = min(max(int(np.searchsorted(valleys, at, side="right")) - 1, 0), len(hills) - 1)
    low = high = hill
    while low > 0 and hills[low - 1, END] == hills[low, START]:
        low -= 1
    while high + 1 < len(hills) and hills[high, END] == hills[high + 1, START]:
        high += 1
    baseline, low, high = _baseline(smooth, hills, low, hill, high)
    kept = np.array([k for k in (hill, hill - 1, hill + 1) if low <= k <= high])
    components = hills[kept]
    for k in range(kept.size):
        component = components[k]
        top, start, end = int(component[TOP]), int(component[START]), int(component[END])
        component[HEIGHT] = smooth[top] - baseline[top]
        component[LEFT], component[RIGHT] = _half_height(smooth - baseline, top, start, end)
    top, start, end = int(hills[hill, TOP]), int(hills[hill, START]), int(hills[hill, END])
    rise = smooth[top] - max((smooth[start] + smooth[end]) / 2.0, baseline[top])
    doubt = math.sqrt(
        noise[top] ** 2 + (min(noise[start], noise[top]) ** 2 + min(noise[end], noise[top]) ** 2) / 4.0
    )
    fall = smooth[top] - max(smooth[start], smooth[end])
    return Outline(
        components,
        int(components[:, START].min()),
        int(components[:, END].max()),
        rise / doubt,
        fall > _CLEAR * noise[top] + _FALL * components[0, HEIGHT],
        found.total - baseline,
        baseline,
        variance,
        smooth,
        noise,
    )


@inlined
def _flicker(level: Floats, measured: Floats, at: float, width: float) -> float:
    """The variance of a background ion that keeps dropping out of the scans, away from the peak."""
    squares, count = 0.0, 1
    for i in range(1, level.size):
        if abs(i - at) > width:
            count += 1
            if measured[i] == 0.0 or measured[i - 1] == 0.0:
                squares += (level[i] - level[i - 1]) ** 2
    return squares / count


@inlined
def _hills(smooth: Floats, noise: Floats, typical: float) -> tuple[Floats, Floats]:
    """A component for each, and the scans at which their stretches begin."""
    hills, valleys = np.zeros((smooth.size, COLUMNS)), np.zeros(smooth.size)
    count, start, lowest = 0, 0, smooth.min()
    while start < smooth.size:
        top, stop = next_hill(smooth, noise, start, lowest, typical)
        end = min(stop, smooth.size - 1)
        left, right = half_height(smooth, top, start, end + 1)
        reach = max(round(right - left), 2)
        hills[count, TOP], valleys[count] = top, start
        first = _limit(smooth, noise, math.floor(left), start, -1, reach, np.inf)
        tail = max(_OVER_FRONT * (smooth[first] + noise[first]), _TAIL * smooth[top])
        hills[count, START], hills[count, END] = (
            first,
            _limit(smooth, noise, math.ceil(right), end, 1, reach, tail),
        )
        count, start = count + 1, stop
    return hills[:count], valleys[:count]


@inlined
def _limit(smooth: Floats, noise: Floats, scan: int, bound: int, step: int, reach: int, level: float) -> int:
    """Down a flank until it levels off below `level`, and a little further; but not past the bound."""
    while scan != bound:
        lowest = smooth[scan]
        for ahead in range(1, min(reach, abs(bound - scan)) + 1):
            lowest = min(lowest, smooth[scan + step * ahead])
        if smooth[scan] <= level and smooth[scan] - lowest <= 2.0 * noise[scan] + _LEVELLED * lowest:
            break
        scan += step
    return scan + step * min(round(_FOOT * reach), abs(bound - scan))


@inlined
def _baseline(smooth: Floats, hills: Floats, low: int, hill: int, high: int) -> tuple[Floats, int, int]:
    """The line under hills that touch, from `low` to `high`; and those of them that share it with `hill`."""
    while True:
        first, last = int(hills[low, START]), int(hills[high, END])
        left, right = smooth[first], smooth[last]
        # The end of a tail, or of a profile in which the signal has not levelled off, is no baseline.
        if first == 0:
            left = min(left, right)
        if last == smooth.size - 1 or right < 2.0 * _TAIL * smooth[int(hills[high, TOP])]:
            right = min(left, right)
        line = left + (right - left) * (np.arange(smooth.size) - first) / max(last - first, 1)
        deepest, depth = -1, 0.0
        for k in range(low, high):
            valley = int(hills[k, END])
            if line[valley] - smooth[valley] > depth:
                deepest, depth = k, line[valley] - smooth[valley]
        if deepest < 0:
            return line, low, high
        low, high = (low, deepest) if hill <= deepest else (deepest + 1, high)


@inlined
def _half_height(signal: Floats, top: int, start: int, end: int) -> tuple[float, float]:
    """A side that a neighbour holds up is taken to mirror the other."""
    half, reaches = signal[top] / 2.0, np.full(2, np.inf)
    for side, bound in enumerate((start, end)):
        scan, step = top, 2 * side - 1
        while scan != bound and signal[scan] > half:
            scan += step
        if signal[scan] <= half < signal[top]:
            reaches[side] = abs(scan - top) - (half - signal[scan]) / (signal[scan - step] - signal[scan])
    fallback = min(reaches.min(), max((end - start) / 2.0, 0.5))
    reaches = np.where(reaches < np.inf, reaches, fallback)
    return top - reaches[0], top + reaches[1]


@kernel
def bends(found: Outline, width: float) -> Floats:
    """Where the hill bends downwards. One peak does so once, however it tails; a shoulder adds a bend."""
    start, end = int(found.components[0, START]), int(found.components[0, END])
    slope = np.zeros(found.smooth.size)
    slope[1:-1] = (found.smooth[2:] - found.smooth[:-2]) / 2.0
    least = _CLEAR * found.noise / smoothing_for(width) + _BEND * np.abs(slope[start : end + 1]).max()
    places, falls, count = np.empty(end - start + 2), np.empty(end - start + 2), 0
    crest = trough = start
    for i in range(start + 1, end + 2):
        falling = slope[crest] - slope[trough] > least[crest]
        if falling and (i > end or slope[i] - slope[trough] > least[trough]):
            places[count], falls[count] = (crest + trough) / 2.0, slope[crest] - slope[trough]
            count, crest, trough = count + 1, min(i, end), min(i, end)
        elif i <= end and not falling and slope[i] > slope[crest]:
            crest = trough = i
        elif i <= end and slope[i] < slope[trough]:
            trough = i
    return places[np.argsort(-falls[:count])[:_MOST_COMPONENTS]]


@kernel
def screen(
    points: Centroids,
    targets: Records,
    reaches: Floats,
    noise: tuple[float, float, float],
    widths: Floats,
    typical: float,
    scans: Ints,
) -> Floats:
    """The traits of the hill at each target's scan, which tell whether it is worth fitting."""
    traits = np.zeros((len(targets), TRAITS))
    for k in range(len(targets)):
        first, row = targets[k]["first"], traits[k]
        found = profiles.profile(points, targets[k], reaches[k], widths[k])
        outlined = outline(found, noise, widths[k], typical, scans[k] - first)
        hill = outlined.components[0]
        top, fwhm = int(hill[TOP]), hill[RIGHT] - hill[LEFT]
        reach = max(round(min(fwhm, typical) / 2.0), 1)
        near = found.isotopes[:, max(top - reach, 0) : top + reach + 1]
        row[APEX], row[WIDTH], row[PROMINENCE] = first + top, fwhm, outlined.prominence
        row[OVER_BACKGROUND] = hill[HEIGHT] / max(outlined.baseline[top], 1e-30)
        row[OVER_LIMIT], row[POINTS] = hill[HEIGHT] / found.limit, np.count_nonzero(near) / near.shape[1]
        row[CLOSED] = outlined.closed
    return traits


@kernel
def integrals(
    points: Centroids, time: Floats, limits: Ints, masses: Floats, reaches: Floats, sd: float
) -> Floats:
    """For each ion, its plain area between two scans, over the lower end; and the whole area there."""
    areas = np.zeros((masses.size, 2))
    for k in range(masses.size):
        first, stop = limits[k]
        if stop - first > 1:
            level = levels_of(points.intensity, indices_at(points, first, stop, masses[k], reaches[k]))
            smooth, whole = smoothed(level, sd), np.trapezoid(level, time[first:stop])
            areas[k] = whole - min(smooth[0], smooth[-1]) * (time[stop - 1] - time[first]), whole
    return areas
