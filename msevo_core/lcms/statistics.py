"""What a run's ions and peaks are like, as measured from it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from msevo_core.arrays import Floats
from msevo_core.tolerance import Tolerance

_GENTLE = 6.0
_STEPS_A_PEAK = 7.0


@dataclass(frozen=True)
class RunStatistics:
    tolerance: Tolerance
    width: float
    """Of a typical peak at half its height, in scans."""
    noise: tuple[float, float, float]
    """A profile's variance is these times 1, its level, and the square of that."""
    shape: str = "emg"


def noise_of(profiles: Sequence[Floats], width: float) -> tuple[float, float, float]:
    """From fourth differences, in which a smooth peak all but cancels."""
    step = max(round(width / _STEPS_A_PEAK), 1)
    (level, miss), (_, nearest) = _differences(profiles, step), _differences(profiles, 1)
    if level.size < 10:
        return 0.0, 0.0, 0.05**2
    # Noise that an instrument has smoothed is larger between distant scans, and averages out less.
    miss *= np.clip(np.median(np.abs(miss)) / (np.median(np.abs(nearest)) + 1e-30), 1.0, math.sqrt(step))
    terms = np.array([np.ones(level.size), level, level**2])
    sizes = np.array([np.median(miss**2 / term) for term in terms]) + 1e-30
    for _ in range(60):
        variance = sizes @ terms
        # Clipped, so that a spike or the edge of a cover does not pass for noise.
        sizes *= (terms @ (np.minimum(miss**2, 9.0 * variance) / variance**2)) / (terms @ (1.0 / variance))
        sizes += 1e-30
    constant, linear, square = sizes.tolist()
    return constant, linear, square


def _differences(profiles: Sequence[Floats], step: int) -> tuple[Floats, Floats]:
    """The levels, and the fourth differences scaled to a standard deviation."""
    long = (profile for profile in profiles if profile.size > 4 * step)
    windows = np.vstack([np.zeros((0, 5)), *(sliding_window_view(y, 4 * step + 1)[:, ::step] for y in long)])
    # Across a peak that is a few scans wide, the differences would measure its shape.
    windows = windows[_GENTLE * windows.min(axis=1) > windows.max(axis=1)]
    return windows @ (0.0, 0.25, 0.5, 0.25, 0.0), windows @ (1.0, -4.0, 6.0, -4.0, 1.0) / math.sqrt(70.0)
