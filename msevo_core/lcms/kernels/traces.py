"""Mass traces, and their hills: the stretches between valleys that noise cannot explain."""

import numpy as np
from numpy.typing import NDArray

from msevo_core.arrays import Floats, Ints
from msevo_core.compiled import borrowing, inlined, kernel
from msevo_core.lcms.kernels.points import (
    Centroids,
    continuation,
    noise_left,
    smoothed,
    smoothing_for,
    tallest_near,
)

PointIndices = NDArray[np.int32]

MZ, HEIGHT, BOUNDARY_LEVEL, FIRST, STOP, APEX, WIDTH, COLUMNS = range(8)
"""Of a hill. Its boundary level is that of its higher end. The last four are in scans."""

_MEMORY = 0.8
"""The weight that a trace's m/z keeps from scan to scan, so that it can follow a new compound."""
_PLATEAU = 3.0
"""In typical widths."""
_VALLEY_NOISES, _VALLEY_SHARE = 3.0, 0.15
_FOOT = 0.01
"""As a share of a hill's height."""


@kernel
def link(points: Centroids, share: float, da: float, max_gap: int) -> tuple[PointIndices, PointIndices]:
    """For each point the next of its trace, or −1. And for each the length of the trace it starts, or 0."""
    following, lengths = np.full(points.mz.size, -1, dtype=np.int32), np.zeros(points.mz.size, dtype=np.int32)
    room = (max_gap + 2) * (points.starts[1:] - points.starts[:-1]).max() + 1
    # The open traces by rising m/z: m/z, weight, first point, last point, last scan.
    traces, renewed, count = np.empty((room, 5)), np.empty((room, 5)), 0
    for scan in range(points.starts.size - 1):
        index, stop, kept = points.starts[scan], points.starts[scan + 1], 0
        for k in range(count + 1):
            mz = traces[k, 0] if k < count else np.inf
            reach, taken = share * mz + da if k < count else 0.0, -1
            if k < count and points.intensity[int(traces[k, 3])] >= points.strong:
                reach += _saturation_shift(points, int(traces[k, 2]), int(traces[k, 3]), scan, mz, reach)
            end = min(mz + reach, (mz + traces[k + 1, 0]) / 2.0) if k + 1 < count else mz + reach
            while index < stop and points.mz[index] <= end:
                if points.mz[index] < mz - reach:
                    new = renewed[kept]
                    new[0], new[1], new[2], new[3], new[4] = (
                        points.mz[index],
                        points.intensity[index],
                        index,
                        index,
                        scan,
                    )
                    lengths[index] = 1
                    kept += 1
                elif taken < 0 or points.intensity[index] > points.intensity[taken]:
                    taken = index
                index += 1
            if taken >= 0:
                trace = traces[k]
                trace[1] = _MEMORY * trace[1] + points.intensity[taken]
                trace[0] += (points.mz[taken] - mz) * points.intensity[taken] / trace[1]
                following[int(trace[3])] = taken
                lengths[int(trace[2])] += 1
                trace[3], trace[4] = taken, scan
            if k < count and scan - traces[k, 4] <= max_gap:
                for column in range(5):
                    renewed[kept, column] = traces[k, column]
                kept += 1
        traces, renewed, count = renewed, traces, kept
    return following, lengths


@borrowing
def _saturation_shift(points: Centroids, head: int, last: int, scan: int, mz: float, reach: float) -> float:
    """How far a trace's ion has moved, if out of reach: away as it grows, or back to where it began."""
    moved = continuation(points, last, scan, reach)
    if moved < 0 or tallest_near(points, scan, mz, reach) >= 0:
        return 0.0
    back = abs(points.mz[moved] - points.mz[head]) < abs(mz - points.mz[head])
    return abs(points.mz[moved] - mz) if back or points.intensity[moved] > points.intensity[last] else 0.0


@kernel
def traced_signal(points: Centroids, following: PointIndices, heads: Ints) -> float:
    """Of the traces that start at these points; as a sum of roots, so that weak ions count too."""
    total = 0.0
    for index in heads:
        while index >= 0:
            total, index = total + np.sqrt(points.intensity[index]), following[index]
    return total


@kernel
def hills(
    points: Centroids,
    following: PointIndices,
    heads: Ints,
    width: float,
    min_scans: int,
    share: float,
    da: float,
) -> Floats:
    """Of the traces that start at these points."""
    scan_count, sd = points.starts.size - 1, smoothing_for(width)
    level, mz = np.zeros(scan_count), np.zeros(scan_count)
    found, count, margin = np.empty((heads.size + 1, COLUMNS)), 0, int(2.0 * sd) + 1
    for head in heads:
        index, scan = head, np.searchsorted(points.starts, head, side="right") - 1
        first = max(scan - margin, 0)
        while index >= 0:
            while points.starts[scan + 1] <= index:
                scan += 1
            level[scan], mz[scan], index = points.intensity[index], points.mz[index], following[index]
        stop = min(scan + 1 + margin, scan_count)
        heights, masses = level[first:stop], mz[first:stop]
        smooth = smoothed(_bridged(heights), sd)
        noise = 1.25 * noise_left(sd) * smoothed(np.abs(heights - smooth), 2.0 * sd)
        start, baseline = 0, smooth.min()
        while start < heights.size:
            top, end = next_hill(smooth, noise, start, baseline, width)
            left, right = half_height(smooth, top, start, end)
            near = slice(max(int(2.0 * left) - top, start), min(int(2.0 * right) - top + 2, end))
            if np.count_nonzero(heights[near]) >= min_scans:
                if count == len(found):
                    found = np.concatenate((found, found))
                row = found[count]
                row[MZ], row[HEIGHT] = (masses[near] * heights[near]).sum() / heights[near].sum(), smooth[top]
                if smooth[top] > points.strong:
                    reach = share * row[MZ] + da
                    row[MZ] = _unsaturated(
                        masses[start:end], heights[start:end], top - start, row[MZ], reach, points.strong
                    )
                row[FIRST], row[STOP], row[WIDTH] = first + start, first + end, right - left
                row[BOUNDARY_LEVEL], row[APEX] = (
                    max(smooth[start : top + 1].min(), smooth[top:end].min()),
                    first + top,
                )
                count += 1
            start = end
        heights[:] = 0.0
    return found[:count]


@inlined
def _unsaturated(masses: Floats, heights: Floats, top: int, mz: float, reach: float, strong: float) -> float:
    """The m/z of a hill's feet, if both differ alike from that of its top."""
    weights = np.where(heights < max(strong, _FOOT * heights.max()), np.sqrt(heights), 0.0)
    before, after = weights[:top].sum(), weights[top:].sum()
    if before == 0.0 or after == 0.0:
        return mz
    left, right = (masses[:top] * weights[:top]).sum() / before, (masses[top:] * weights[top:]).sum() / after
    shift = mz - (left + right) / 2.0
    return mz - shift if abs(shift) > max(0.5 * reach, abs(left - right)) else mz


@inlined
def half_height(smooth: Floats, top: int, start: int, stop: int) -> tuple[float, float]:
    """Where a hill has fallen half way to its baseline, or where it ends."""
    half, left, right = (smooth[top] + smooth[start:stop].min()) / 2.0, top, top
    while left > start and smooth[left] > half:
        left -= 1
    while right + 1 < stop and smooth[right] > half:
        right += 1
    inward_left = (half - smooth[left]) / (smooth[left + 1] - smooth[left]) if smooth[left] < half else 0.0
    inward_right = (
        (half - smooth[right]) / (smooth[right - 1] - smooth[right]) if smooth[right] < half else 0.0
    )
    return left + inward_left, right - inward_right


@inlined
def _bridged(level: Floats) -> Floats:
    """A single scan that lacks the ion is no valley."""
    result = level.copy()
    for i in range(1, level.size - 1):
        if level[i] == 0.0:
            result[i] = min(level[i - 1], level[i + 1])
    return result


@inlined
def next_hill(smooth: Floats, noise: Floats, start: int, baseline: float, width: float) -> tuple[int, int]:
    """Its top, and its end."""
    top = valley = start
    for i in range(start + 1, smooth.size):
        depth = min(smooth[top], smooth[i]) - smooth[valley]
        # Between two ordinary peaks that far apart, the signal would fall lower: this is one broad top.
        flat = i - top > _PLATEAU * width and 2.0 * smooth[valley] > max(smooth[top], smooth[i]) + baseline
        if (
            valley > top
            and not flat
            and depth > _VALLEY_NOISES * noise[valley] + _VALLEY_SHARE * smooth[valley]
        ):
            return top, valley
        if smooth[i] > smooth[top]:
            top = valley = i
        elif smooth[i] < smooth[valley]:
            valley = i
    return top, smooth.size
