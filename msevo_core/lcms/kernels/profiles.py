"""A compound's elution profile: the sum of its first three isotopes."""

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.compiled import kernel
from msevo_core.lcms.kernels.points import Centroids, indices_at, levels_of, smoothed, smoothing_for

_LEADING = 0.15
"""Only an isotope with this share of the sum can show that another is too tall."""
_EXCESS, _EXCESS_FLOORS = 1.35, 2.0
_DROPOUT = 5.0


@kernel
def profile(
    points: Centroids,
    first: int,
    stop: int,
    masses: Floats,
    shares: Floats,
    lighter: Floats,
    reach: float,
    floor: float,
    width: float,
) -> tuple[Floats, Floats, Floats, Floats]:
    """Each isotope's trace, their sum, the share of that sum which was measured, and what was taken from it.

    `lighter` is the m/z of a compound whose later isotopes fall on these, and its three ratios to them.
    An isotope that a scan lacks, or that another ion covers, is replaced by its share of the others. A scan
    without any gives zero; or NaN amid a tall peak, where it must be a dropout.
    """
    size = stop - first
    levels, unclaimed, smooth = np.empty((3, size)), np.empty((3, size)), np.empty((3, size))
    under, ceiling = np.zeros(size), np.full(size, np.inf)
    if lighter[0] > 0.0:
        under = levels_of(points.intensity, indices_at(points, first, stop, lighter[0], reach))
    for k in range(3):
        level = levels_of(points.intensity, indices_at(points, first, stop, masses[k], reach))
        for i in range(size):
            levels[k, i], unclaimed[k, i] = level[i], max(level[i] - lighter[k + 1] * under[i], 0.0)
        smooth_isotope = smoothed(unclaimed[k], smoothing_for(width) / 2.0)
        for i in range(size):
            smooth[k, i] = smooth_isotope[i]
            if shares[k] >= _LEADING:
                ceiling[i] = min(ceiling[i], (smooth_isotope[i] + floor) / shares[k])
    total, measured, taken = np.zeros(size), np.zeros(size), np.zeros(size)
    for i in range(size):
        one, other = smooth[0, i] * shares[1], smooth[1, i] * shares[0]
        if min(shares[0], shares[1]) >= _LEADING and max(one, other) < _EXCESS * min(one, other):
            ceiling[i] = smooth[0, i] / shares[0]  # two that agree outvote a third that was not recorded
        for k in range(3):
            if (
                levels[k, i] > 0.0
                and smooth[k, i] < _EXCESS * shares[k] * ceiling[i] + _EXCESS_FLOORS * floor
            ):
                total[i] += unclaimed[k, i]
                measured[i] += shares[k]
            taken[i] += levels[k, i] - unclaimed[k, i]
        if measured[i] < _LEADING:
            total[i] = measured[i] = 0.0
        else:
            total[i] /= measured[i]
    for i in range(1, size - 1):
        if measured[i] == 0.0 and min(total[i - 1], total[i + 1]) > _DROPOUT * floor / shares.max():
            total[i] = np.nan
    return levels, total, measured, taken


@kernel
def variances(
    level: Floats, measured: Floats, limit: float, noise: tuple[float, float, float], width: float
) -> tuple[Floats, Floats]:
    """Of each point: from noise, and from a misfit of shape as large as the signal nearby."""
    scatter, nearby, reach, least = (
        np.empty(level.size),
        np.empty(level.size),
        round(0.75 * width),
        level.min(),
    )
    for i in range(level.size):
        # By its neighbours too: a point weighted by its own level counts more the lower noise has put it.
        expected = 0.4 * level[i] + 0.3 * (level[max(i - 1, 0)] + level[min(i + 1, level.size - 1)])
        variance = noise[0] + expected * (noise[1] + noise[2] * expected) + (0.2 * limit) ** 2
        scatter[i] = variance / max(measured[i], 0.1) if measured[i] > 0.0 else variance + (0.6 * limit) ** 2
        top = least
        for j in range(max(i - reach, 0), min(i + reach + 1, level.size)):
            top = max(top, level[j])
        nearby[i] = (top - least) ** 2
    return scatter, nearby


@kernel
def gradient(values: Floats) -> Floats:
    """As `numpy.gradient`, which takes twenty times as long on so few points."""
    result = np.empty(values.size)
    for i in range(values.size):
        before, after = max(i - 1, 0), min(i + 1, values.size - 1)
        result[i] = (values[after] - values[before]) / (after - before)
    return result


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
