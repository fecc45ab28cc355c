"""Looking things up among a run's centroids."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from msevo_core.arrays import Floats, Ints
from msevo_core.compiled import borrowing, inlined, kernel

Levels = NDArray[np.float32]

_POINTS_A_BIN = 2
_STRONG = 100.0
"""In multiples of the weak points' intensity."""
SATURATION_SHIFT, STEEPEST = 30e-6, 10.0
"""From one scan to the next, a strong ion's m/z may move by this share, and its intensity by this factor."""


class Centroids(NamedTuple):
    """Scan after scan, and within each by rising m/z."""

    starts: Ints
    mz: Floats
    intensity: Levels
    entries: NDArray[np.int32]
    """Bins of m/z × scans: how many of the scan's points lie below the bin. A bisection of each scan would
    spend its time waiting for memory."""
    bins_a_unit: float
    strong: float
    """From this intensity on, an ion may saturate the detector, which moves its m/z."""


def indexed(starts: Ints, mz: Floats, intensity: Levels) -> Centroids:
    bins = mz.size // (_POINTS_A_BIN * starts.size) + 1
    bins_a_unit = bins / float(mz.max(initial=1.0))
    weak = float(np.quantile(intensity[:: intensity.size // 10_000 + 1], 0.1)) if intensity.size else 0.0
    return Centroids(
        starts, mz, intensity, _entries(starts, mz, bins, bins_a_unit), bins_a_unit, _STRONG * weak
    )


@kernel
def _entries(starts: Ints, mz: Floats, bins: int, bins_a_unit: float) -> NDArray[np.int32]:
    entries = np.empty((bins, starts.size - 1), dtype=np.int32)
    for scan in range(starts.size - 1):
        index = starts[scan]
        for row in range(bins):
            while index < starts[scan + 1] and mz[index] * bins_a_unit < row:
                index += 1
            entries[row, scan] = index - starts[scan]
    return entries


@borrowing
def first_from(points: Centroids, scan: int, mz: float) -> int:
    row = int(min(max(mz * points.bins_a_unit, 0.0), len(points.entries) - 1.0))
    index = points.starts[scan] + points.entries[row, scan]
    while index < points.starts[scan + 1] and points.mz[index] < mz:
        index += 1
    return index


@borrowing
def tallest_near(points: Centroids, scan: int, mz: float, reach: float) -> int:
    """Or −1."""
    index, tallest, found = first_from(points, scan, mz - reach), 0.0, -1
    while index < points.starts[scan + 1] and points.mz[index] <= mz + reach:
        if points.intensity[index] > tallest:
            found, tallest = index, points.intensity[index]
        index += 1
    return found


@borrowing
def continuation(points: Centroids, index: int, scan: int, reach: float) -> int:
    """The point of this scan that carries on a strong one of the scan beside it, or −1."""
    if index < 0 or points.intensity[index] < points.strong:
        return -1
    mz, level = points.mz[index], points.intensity[index]
    found = tallest_near(points, scan, mz, reach + SATURATION_SHIFT * mz)
    return found if found >= 0 and level / STEEPEST < points.intensity[found] < STEEPEST * level else -1


@kernel
def indices_at(
    points: Centroids, first: int, stop: int, mz: float, reach: float, traced: bool = False
) -> Ints:
    """In each scan the tallest point within reach, or −1. A strong ion is followed out of that reach;
    anywhere, if these scans are known to be `traced` as one ion."""
    found = np.empty(stop - first, dtype=np.int64)
    for i in range(found.size):
        found[i] = tallest_near(points, first + i, mz, reach)
    _follow(points, found, first, 1, reach, traced)
    _follow(points, found[::-1], stop - 1, -1, reach, traced)
    return found


@inlined
def _follow(points: Centroids, found: Ints, scan: int, step: int, reach: float, traced: bool) -> None:
    """Down its flank, or over a top from which it comes back. Any other way leads to another ion."""
    i = 1
    while i < found.size:
        start = i
        while i < found.size and found[i] < 0:
            found[i] = continuation(points, found[i - 1], scan + step * i, reach)
            if found[i] < 0:
                break
            i += 1
        if i > start and not traced and (i == found.size or found[i] < 0):
            for j in range(i - 1, start - 1, -1):
                if points.intensity[found[j]] > points.intensity[found[start - 1]]:
                    found[start:i] = -1
                    break
        i += 1


@inlined
def levels_of(intensity: Levels, indices: Ints) -> Floats:
    levels = np.zeros(indices.size)
    for i in range(indices.size):
        if indices[i] >= 0:
            levels[i] = intensity[indices[i]]
    return levels


@kernel
def smoothed(values: Floats, sd: float) -> Floats:
    reach = int(2.5 * sd + 0.5)
    bell, result = np.empty(2 * reach + 1), np.empty(values.size)
    for step in range(reach + 1):
        bell[reach - step] = bell[reach + step] = math.exp(-0.5 * (step / sd) ** 2)
    for i in range(values.size):
        total, weight = 0.0, 0.0
        for j in range(max(i - reach, 0), min(i + reach + 1, values.size)):
            share = bell[np.uint64(j - i + reach)]
            total += share * values[np.uint64(j)]
            weight += share
        result[i] = total / weight
    return result


@kernel
def smoothing_for(width: float) -> float:
    """The standard deviation that smooths noise but keeps peaks of this FWHM apart."""
    return max(0.2 * width, 0.6)


@kernel
def noise_left(sd: float) -> float:
    """The share of white noise that such smoothing leaves."""
    return min(1.0 / math.sqrt(2.0 * math.sqrt(math.pi) * sd), 1.0)


@kernel
def image(
    points: Centroids, first_scans: Ints, stop_scans: Ints, low: float, high: float, rows: int
) -> Levels:
    """Columns × rows: the tallest point of these scans, in equal steps of m/z."""
    pixels, scale = np.zeros((first_scans.size, rows), dtype=np.float32), rows / (high - low)
    for column in range(first_scans.size):
        line = pixels[column]
        for scan in range(first_scans[column], stop_scans[column]):
            for index in range(
                np.uint64(first_from(points, scan, low)), np.uint64(first_from(points, scan, high))
            ):
                row = np.uint64(min(int((points.mz[index] - low) * scale), rows - 1))
                line[row] = max(line[row], points.intensity[index])
    return pixels


@kernel
def wanderings(points: Centroids, scans: Ints, offset: float) -> Floats:
    """For each point of these scans, moved by the offset, that four scans around have too: m/z and stray."""
    found, count = np.empty(((points.starts[scans + 1] - points.starts[scans]).sum(), 2)), 0
    for scan in scans:
        start, stop = points.starts[scan], points.starts[scan + 1]
        for index in range(start, stop):
            mz, room, farthest = points.mz[index], 1.0, 0.0
            for other in (index - 1, index + 1):
                if start <= other < stop:
                    room = min(room, abs(points.mz[other] - mz))
            mz += offset
            for near in (scan - 2, scan - 1, scan + 1, scan + 2):
                above, nearest = first_from(points, near, mz), np.inf
                for other in range(
                    max(above - 1, points.starts[near]), min(above + 1, points.starts[near + 1])
                ):
                    nearest = min(nearest, abs(points.mz[other] - mz))
                farthest = max(farthest, nearest)
            if farthest < 0.3 * room:
                found[count, 0], found[count, 1] = mz, farthest
                count += 1
    return found[:count]
