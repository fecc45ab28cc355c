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
_FILLED = 3
_QUANTILES = np.array([0.1, 0.25, 0.45])


def find_dips(y: Floats, noise: Noise, peak_width: float) -> tuple[list[Maximum], Floats]:
    """The minima that lie well below the low parts of the signal on both sides, of which one is level.

    Also the signal with them filled in. A dip would pass for the baseline beside another, or beside a peak.
    """
    dips, y, filled = [], y.copy(), y.copy()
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
            for signal, reach in ((y, gap), (filled, _FILLED * gap)):
                inside = signal[max(bottom - reach, 0) : bottom + reach + 1]
                np.maximum(inside, smooth[bottom - first] + depth, out=inside)
    return dips, filled


def seen_between_dips(
    maxima: list[Maximum], dips: list[Maximum], filled: Floats, noise: Noise
) -> list[Maximum]:
    """A stretch between two deep dips passes for one broad maximum. The peaks on it take its place."""

    def is_in_a_dip(index: float) -> bool:
        return any(abs(index - dip.index) < _FILLED * dip.width for dip in dips)

    def rises_from_dips(top: Maximum) -> bool:
        around = filled[max(int(top.left - top.width), 0) : int(top.right + top.width) + 1]
        return bool(filled[round(top.index)] - around.min() < 0.5 * top.prominence)

    false = list(filter(rises_from_dips, maxima)) if len(dips) > 1 else []
    if not false:
        return maxima
    outside = [top for top in maxima if not any(other.left < top.index < other.right for other in false)]
    inside = [
        top
        for top in find_maxima(filled, noise)
        if any(other.left < top.index < other.right for other in false) and not is_in_a_dip(top.index)
    ]
    return sorted([*outside, *inside], key=lambda top: top.index)


def _without_peaks(y: Floats, width: float) -> Floats:
    """Cut off at its running median. Beside tall peaks, a dip would be only the bottom of their valley."""
    stride = max(int(width / 2.0), 1)
    medians = scipy.ndimage.median_filter(y[::stride], int(4.0 * _VIEW) + 1, mode="mirror")
    return np.minimum(y, np.interp(np.arange(y.size), stride * np.arange(medians.size), medians))
