"""Where a segment's signal shows a peak by its curvature alone."""

import math

import numpy as np
import scipy  # its package `signal` is slow to import, and loads on first use

from msevo_core.arrays import Floats

_SMOOTHINGS = (0.07, 0.18)
"""Standard deviations, in peak widths. The first keeps close shoulders apart; the second finds weak ones."""
_CLEAR = 6.0
_LEAST = 0.25
"""As a share of the curvature at the top of a peak that is as high as the signal there."""
_CURVATURE_AT_THE_TOP = 8.0 * math.log(2.0)


def shoulders_of(y: Floats, variance: Floats, width: float, apexes: list[float]) -> list[int]:
    """The minima of the second derivative, apart from those of the apexes. Places and width are in points."""
    found: list[int] = []
    for share in _SMOOTHINGS:
        sd = max(share * width, 0.5)
        bends = -np.diff(scipy.ndimage.gaussian_filter1d(y, sd, mode="nearest"), 2)
        pulse = np.diff(
            scipy.ndimage.gaussian_filter1d(np.eye(1, 8 * math.ceil(sd) + 5, 4 * math.ceil(sd) + 2)[0], sd), 2
        )
        noise = np.sqrt(variance[1:-1] * (pulse @ pulse))
        least = np.maximum(_CLEAR * noise, _LEAST * _CURVATURE_AT_THE_TOP * np.abs(y[1:-1]) / width**2)
        places = (scipy.signal.find_peaks(bends, prominence=least)[0] + 1).tolist()
        for apex in apexes:
            nearest = min(places, key=lambda place: abs(place - apex), default=None)
            if nearest is not None and abs(nearest - apex) < 0.6 * width:
                places.remove(nearest)
        found += [place for place in places if all(abs(place - other) > 0.3 * width for other in found)]
    return found
