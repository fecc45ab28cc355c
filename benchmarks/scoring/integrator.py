"""A plain integrator, as the peer of deconvolution: maxima, straight baselines and perpendicular drops."""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.signal import detrend, find_peaks, peak_widths

from msevo_core.arrays import Floats


@dataclass
class _Peak:
    """In points."""

    apex: int
    width: float
    start: int
    end: int
    next_valley: int


def integrate(x: Floats, y: Floats) -> list[dict[str, float]]:
    smooth, noise = _smoothed(y)
    found = []
    for group in _fused(_peaks(smooth, noise, np.ptp(y))):
        corners = _lower_hull(sorted({group[0].start, *(peak.end for peak in group)}), smooth)
        above = y - np.interp(x, x[corners], smooth[corners])
        for peak in group:
            span = slice(peak.start, peak.end + 1)
            found.append({"position": x[peak.apex], "area": np.trapezoid(above[span], x[span])})
    return found


def _smoothed(y: Floats) -> tuple[Floats, float]:
    """By a twelfth of the width of the tallest peaks; and the noise of its quieter stretches."""
    apexes, properties = find_peaks(y, prominence=0.002 * np.ptp(y))
    width = float(np.median(peak_widths(y, apexes[np.argsort(-properties["prominences"])][:8])[0]))
    smooth, length = gaussian_filter1d(y, max(width / 12.0, 0.3)), 2 * max(int(width), 3)
    stretches = detrend(smooth[: y.size - y.size % length].reshape(-1, length))
    return smooth, max(float(np.quantile(stretches.std(axis=1), 0.25)), 1e-7 * np.ptp(y))


def _peaks(smooth: Floats, noise: float, span: float) -> list[_Peak]:
    apexes = find_peaks(smooth, prominence=max(12.0 * noise, 1e-4 * span))[0]
    between = [int(left + smooth[left:right].argmin()) for left, right in itertools.pairwise(apexes)]
    sides = itertools.pairwise([0, *between, smooth.size - 1])
    peaks = []
    for apex, width, (left, right) in zip(
        map(int, apexes), peak_widths(smooth, apexes)[0].clip(min=2.0), sides, strict=False
    ):
        start = apex - _reach(smooth[left : apex + 1][::-1], width, noise)
        peaks.append(_Peak(apex, width, start, apex + _reach(smooth[apex : right + 1], width, noise), right))
    return peaks


def _reach(flank: Floats, width: float, noise: float) -> int:
    """How far from its apex a flank goes on falling."""
    ahead = max(int(width / 2.0), 1)
    for place in range(ahead, flank.size - 1 - ahead, max(ahead // 3, 1)):
        if flank[place] - flank[place + ahead] <= max(noise, 0.001 * (flank[0] - flank[place])):
            return place
    return flank.size - 1


def _fused(peaks: list[_Peak]) -> list[list[_Peak]]:
    """Peaks whose feet nearly meet form a group, and are divided at their valley."""
    groups = [[peak] for peak in peaks[:1]]
    for before, peak in itertools.pairwise(peaks):
        if peak.start - before.end > 0.5 * min(before.width, peak.width):
            groups.append([])
        else:
            before.end = peak.start = before.next_valley
        groups[-1].append(peak)
    return groups


def _lower_hull(points: list[int], levels: Floats) -> list[int]:
    """The corners of a baseline that passes above none of these points."""
    corners = points[:1]
    while (last := corners[-1]) != points[-1]:
        later = (point for point in reversed(points) if point > last)
        corners.append(min(later, key=lambda corner: (levels[corner] - levels[last]) / (corner - last)))
    return corners
