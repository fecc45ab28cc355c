"""Estimates of noise, and tests of whether something is only noise."""

import math

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.signal.smoothing import bin_means, moving_average

_LOWER_QUARTILE_OF_HALF_NORMAL = 0.3186
_MEAN_OF_HALF_NORMAL = 0.7979
_LOCAL_POINTS, _FEWEST_COUNTS = 21, 30
# White noise passes each test of `is_white` but for about 1 time in 2,000.
_WHITE_LIMIT = 3.3


def quiet_noise(y: Floats, lag: int = 1) -> float:
    """The standard deviation of the noise between points `lag` apart, judged where no peak is."""
    bends = np.abs(y[2 * lag :] - 2.0 * y[lag:-lag] + y[: -2 * lag])
    quartile = np.partition(bends, bends.size // 4)[bends.size // 4]
    return float(quartile) / (_LOWER_QUARTILE_OF_HALF_NORMAL * math.sqrt(6.0))


def local_noise(y: Floats, order: int = 4) -> Floats:
    """The point-to-point noise around each point. Differences of a high, even order hardly see a peak."""
    if y.size <= order:
        return np.zeros(y.size)
    roughness = np.abs(np.diff(y, order)).take(np.arange(y.size) - order // 2, mode="clip")
    return moving_average(roughness, _LOCAL_POINTS) / (
        _MEAN_OF_HALF_NORMAL * math.sqrt(math.comb(2 * order, order))
    )


def resolution(y: Floats) -> float:
    """The smallest step between two values: one count, for a detector that counts."""
    steps = np.diff(np.unique(y))
    return max(float(steps.min()), count_on_a_drift(y)) if steps.size else 0.0


def count_on_a_drift(y: Floats) -> float:
    """Counts less a smooth baseline have no common values, but still change by a count or hardly at all."""
    steps = np.abs(np.diff(y))
    usual = np.partition(steps, steps.size // 2)[steps.size // 2]
    if (jumps := steps[steps > 30.0 * usual]).size < _FEWEST_COUNTS:
        return 0.0
    count = float(np.partition(jumps, jumps.size // 4)[jumps.size // 4])
    off = np.abs(steps[steps > 0.25 * count] / count - 1.0)
    whole = np.count_nonzero(off < 0.05)
    return count if whole >= max(_FEWEST_COUNTS, 0.8 * np.count_nonzero(off < 0.75)) else 0.0


def autocorrelation(residuals: Floats) -> float:
    """Between neighbouring points."""
    return float(residuals[1:] @ residuals[:-1]) / max(float(residuals @ residuals), 1e-300)


def is_white(residuals: Floats) -> bool:
    """Whether residuals of equal variance lack runs, short or long."""
    if autocorrelation(residuals) * math.sqrt(residuals.size) > _WHITE_LIMIT:
        return False
    variance = max(float(residuals @ residuals) / residuals.size, 1e-300)
    for size in (4, 16, 64):
        count = residuals.size // size
        if count >= 6:
            means = bin_means(residuals, size)
            ratio = size * float(means @ means) / (means.size * variance)
            # Wilson and Hilferty: the cube root of χ²/n is nearly normal.
            if ratio ** (1 / 3) > 1.0 - 2.0 / (9 * count) + _WHITE_LIMIT * math.sqrt(2.0 / (9 * count)):
                return False
    return True
