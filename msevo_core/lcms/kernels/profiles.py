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
    levels, own, smooth = np.empty((3, size)), np.empty((3, size)), np.empty((3, size))
    under, ceiling = (
        levels_of(points.intensity, indices_at(points, first, stop, lighter[0], reach)),
        np.full(size, np.inf),
    )
    for k in range(3):
        level = levels_of(points.intensity, indices_at(points, first, stop, masses[k], reach))
        for i in range(size):
            levels[k, i], own[k, i] = level[i], max(level[i] - lighter[k + 1] * under[i], 0.0)
        calm = smoothed(own[k], smoothing_for(width) / 2.0)
        for i in range(size):
            smooth[k, i] = calm[i]
            if shares[k] >= _LEADING:
                ceiling[i] = min(ceiling[i], (calm[i] + floor) / shares[k])
    total, measured, taken = np.zeros(size), np.zeros(size), np.zeros(size)
    for i in range(size):
        for k in range(3):
            if (
                levels[k, i] > 0.0
                and smooth[k, i] < _EXCESS * shares[k] * ceiling[i] + _EXCESS_FLOORS * floor
            ):
                total[i] += own[k, i]
                measured[i] += shares[k]
            taken[i] += levels[k, i] - own[k, i]
        if measured[i] < _LEADING:
            total[i] = measured[i] = 0.0
        else:
            total[i] /= measured[i]
    for i in range(1, size - 1):
        if measured[i] == 0.0 and min(total[i - 1], total[i + 1]) > _DROPOUT * floor / shares.max():
            total[i] = np.nan
    return levels, total, measured, taken
