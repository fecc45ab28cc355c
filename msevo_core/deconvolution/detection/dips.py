"""Minima below the baseline: water dips, injection upsets and downward peaks. A valley is none."""

import dataclasses

import numpy as np
import scipy

from msevo_core.arrays import Floats
from msevo_core.deconvolution.rules import RULES, ramp
from msevo_core.signal.kernels.flanks import smoothed
from msevo_core.signal.maxima import Maximum, find_maxima
from msevo_core.signal.pyramid import Noise

_VIEW = 8.0
"""The baseline on either side is judged over this many widths."""
_QUANTILES = np.array([0.1, 0.25, 0.45])


def find_dips(y: Floats, noise: Noise, peak_width: float) -> list[Maximum]:
    """The minima that lie well below the low parts of the signal on both sides, of which one is level."""
    dips, y = [], y.copy()
    for minimum in sorted(
        find_maxima(-_without_peaks(y, peak_width), noise), key=lambda minimum: y[round(minimum.index)]
    ):
        bottom, gap = round(minimum.index), int(minimum.width) + 1
        view, points = int(_VIEW * max(minimum.width, peak_width)), max(gap // 2, 1)
        first, stop = max(bottom - view, 0), min(bottom + view, y.size)
        if min(bottom - first, stop - bottom) < gap + max(gap, 3):
            continue
        smooth, stride = smoothed(y, first, stop, points), max(points // 2, 1)
        sides = smooth[: bottom - first - gap : stride], smooth[bottom - first + gap :: stride]
        (low, level, high), other = (
            np.sort(side)[(_QUANTILES * side.size).astype(int)].tolist() for side in sides
        )
        depth, sd = min(level, other[1]) - smooth[bottom - first], noise.of_mean(points, bottom)
        unevenness = min(high - low, other[2] - other[0])
        least = max(RULES.dip_depth * sd, RULES.dip_over_unevenness * unevenness)
        if certainty := ramp(depth / least, RULES.dip_certainty):
            dips.append(dataclasses.replace(minimum, prominence=depth, rise=depth, certainty=certainty**3))
            # Filled in, so that it does not pass for the baseline beside the next.
            inside = y[max(bottom - gap, 0) : bottom + gap + 1]
            np.maximum(inside, smooth[bottom - first] + depth, out=inside)
    return dips


def _without_peaks(y: Floats, width: float) -> Floats:
    """Cut off at its running median. Beside tall peaks, a dip would be only the bottom of their valley."""
    stride = max(int(width / 2.0), 1)
    medians = scipy.ndimage.median_filter(y[::stride], int(4.0 * _VIEW) + 1, mode="mirror")
    return np.minimum(y, np.interp(np.arange(y.size), stride * np.arange(medians.size), medians))
