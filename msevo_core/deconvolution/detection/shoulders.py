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
_SIZES, _VISIBILITIES = (0.5, 1.3, 3.0, 7.0), (0.0, 1.0, 1.0, 1.5)
"""By a shoulder's curvature over the least that counts: how plain it is, as `kernels.apexes` has it."""
_CURVATURE_AT_THE_TOP = 8.0 * math.log(2.0)


def shoulders_of(y: Floats, variance: Floats, width: float, apexes: list[float]) -> dict[int, float]:
    """The minima of the second derivative, apart from those of the apexes, with how plain each is."""
    found: dict[int, float] = {}
    for share in _SMOOTHINGS:
        sd = max(share * width, 0.5)
        bell = np.exp(-0.5 * (np.arange(-(reach := math.ceil(4.0 * sd)), reach + 1.0) / sd) ** 2)
        pulse = np.diff(bell / bell.sum(), 2, prepend=(0.0, 0.0), append=(0.0, 0.0))
        bends = -np.convolve(np.concatenate((np.full(reach, y[0]), y, np.full(reach, y[-1]))), pulse, "valid")
        noise = np.sqrt(variance[1:-1] * (pulse @ pulse))
        least = np.maximum(_CLEAR * noise, _LEAST * _CURVATURE_AT_THE_TOP * np.abs(y[1:-1]) / width**2)
        tops, measures = scipy.signal.find_peaks(bends, prominence=_SIZES[0] * least)
        places = dict(zip((tops + 1).tolist(), (measures["prominences"] / least[tops]).tolist(), strict=True))
        for apex in apexes:
            nearest = min(places, key=lambda place: abs(place - apex), default=None)
            if nearest is not None and abs(nearest - apex) < 0.6 * width:
                del places[nearest]
        for place, size in places.items():
            same = next((other for other in found if abs(place - other) <= 0.3 * width), place)
            found[same] = max(found.get(same, 0.0), float(np.interp(size, _SIZES, _VISIBILITIES)))
    return found
