"""Sharing out a profile's measured signal among the peaks that were fitted to it."""

import math

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.compiled import kernel

_MISFIT, _FOOT = 0.03, 0.1
"""How far real peaks are from the model: a share of the signal nearby, or of that share of the top."""
_POINTS_A_MISFIT = 5.0
"""A misfit of shape is smooth, so more points than this across a peak say no more about it."""
_SHARING_DOUBT, _LIMITS_DOUBT = 0.15, 0.008
"""As shares: of the signal in which two peaks overlap, and of an area."""


@kernel
def weights(signal: Floats, variance: Floats, width: float, height: float) -> Floats:
    """The roots of each point's weight in a fit: for its noise, and for a misfit of the signal nearby."""
    result, reach = np.empty(signal.size), round(0.75 * width)
    for i in range(signal.size):
        nearby = max(signal[max(i - reach, 0) : i + reach + 1].max(), _FOOT * height)
        result[i] = 1.0 / math.sqrt(
            variance[i] + max(width / _POINTS_A_MISFIT, 1.0) * (_MISFIT * nearby) ** 2
        )
    return result


@kernel
def apportion(
    time: Floats,
    curve: Floats,
    others: Floats,
    residuals: Floats,
    variance: Floats,
    start: int,
    end: int,
    raised: bool,
) -> tuple[float, float]:
    """A peak's area and its error. `others` is all else that the points hold.

    It has its curve, and within its limits its share of what the fit leaves, so a lone peak has just the
    measured area.
    """
    area, noise, overlap, span = 0.0, 0.0, 0.0, 0.0
    for i in range(time.size):
        step = (time[min(i + 1, time.size - 1)] - time[max(i - 1, 0)]) / 2.0
        share = 1.0 if others[i] <= 0.0 else curve[i] / (curve[i] + others[i])
        area, overlap = area + curve[i] * step, overlap + curve[i] * (1.0 - share) * step
        if start <= i <= end:
            area, span = area + share * residuals[i] * step, span + share * step
            noise += (share * step) ** 2 * variance[i]
    # A baseline that is raised above zero rests on a quarter as many points as the peak.
    baseline = raised * span**2 * min(variance[start], variance[end]) * 4.0 / (end - start + 4.0)
    return area, math.sqrt(noise + baseline + (_SHARING_DOUBT * overlap) ** 2 + (_LIMITS_DOUBT * area) ** 2)


@kernel
def explained(time: Floats, level: Floats, residuals: Floats, apex: float, fwhm: float) -> float:
    """R² within one and a half widths of the apex."""
    count, total, squares, misses = 0, 0.0, 0.0, 0.0
    for i in range(time.size):
        if abs(time[i] - apex) <= 1.5 * fwhm:
            count, total = count + 1, total + level[i]
            squares, misses = squares + level[i] ** 2, misses + residuals[i] ** 2
    spread = squares - total**2 / max(count, 1)
    return max(1.0 - misses / spread, 0.0) if spread > 0.0 else 0.0
