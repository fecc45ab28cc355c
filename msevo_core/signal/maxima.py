"""A quick survey of the maxima that stand clear of the noise, whatever their widths."""

import bisect
from dataclasses import dataclass

import numpy as np
import scipy  # its package `signal` is slow to import, and loads on first use

from msevo_core.arrays import Floats
from msevo_core.signal.noise import local_noise, quiet_noise, resolution
from msevo_core.signal.smoothing import bin_means

# Prominence runs from a crest to a trough, which in smoothed white noise seldom lie 6 sd apart.
_CLEAR_OF_WHITE_NOISE = 6.5
_CLEAR_OF_WANDER = 7.5
# Where peaks leave no quiet stretch they pass for wander. Those near a towering one count anyway.
_TOWERING = 50.0
_SHARE_OF_TOWERING = 0.03
_FEWEST_POINTS = 16


@dataclass(frozen=True)
class Maximum:
    """Places are fractional indices. `left` and `right` are where half the prominence is lost."""

    index: float
    left: float
    right: float
    prominence: float

    @property
    def width(self) -> float:
        return self.right - self.left


def find_maxima(y: Floats) -> list[Maximum]:
    """In order of place. Each is measured at the finest smoothing at which it stands clear."""
    found: list[Maximum] = []
    white = np.maximum(local_noise(y), 0.5 * resolution(y))
    level, step = y, 1
    while step == 1 or level.size >= _FEWEST_POINTS:
        places = [maximum.index for maximum in found]
        for maximum in _clear_maxima(level, step, white):
            if bisect.bisect(places, maximum.left) == bisect.bisect(places, maximum.right):
                found.append(maximum)
        found.sort(key=lambda maximum: maximum.index)
        level, white, step = bin_means(level, 2), bin_means(white, 2) / np.sqrt(2.0), 2 * step
    return found


def typical_width(maxima: list[Maximum]) -> float:
    """A median in which tall peaks count for more, since small ones on a flank look too narrow."""
    widths = np.array([maximum.width for maximum in maxima])
    order = np.argsort(widths)
    weights = np.cumsum(np.sqrt([maximum.prominence for maximum in maxima])[order])
    return float(widths[order][np.searchsorted(weights, weights[-1] / 2)])


def _clear_maxima(y: Floats, step: int, white: Floats) -> list[Maximum]:
    smooth = np.convolve(np.pad(y, 1, mode="edge"), [0.25, 0.5, 0.25], mode="valid")
    # Taking out the least prominence that can pass spares measuring every ripple's width.
    crests, found = scipy.signal.find_peaks(
        smooth, prominence=_CLEAR_OF_WHITE_NOISE * white + 1e-9 * np.ptp(y), width=0.0
    )
    if crests.size == 0:
        return []
    prominences = found["prominences"]
    lags = 2 ** np.log2(np.clip(found["widths"] / 1.5, 1.0, max(y.size / 40.0, 1.0))).astype(int)
    wander = {lag: quiet_noise(y, lag) for lag in set(lags.tolist())}
    needed = _CLEAR_OF_WANDER * np.array([wander[lag] for lag in lags])
    if prominences.max() > _TOWERING * np.median(white) * np.sqrt(step):
        needed = np.minimum(needed, _SHARE_OF_TOWERING * prominences.max())
    places = np.column_stack((crests, found["left_ips"], found["right_ips"])) * step + (step - 1) / 2
    return [Maximum(*row) for row in np.column_stack((places, prominences))[prominences > needed].tolist()]
