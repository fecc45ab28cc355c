"""Which of a model's peaks stand on the maxima of the signal, and how the others show in it.

An apex is a row of its position, the lowest and highest position that its peak may take, that peak's least
height, and the most that its half widths may be.
"""

import numpy as np

from msevo_core.arrays import Floats, Ints, Mask
from msevo_core.compiled import kernel
from msevo_core.deconvolution.kernels import profiles
from msevo_core.deconvolution.kernels.profiles import HEIGHT, POSITION, SLOTS, WIDTH

PLACE, LOW, HIGH, LEAST_HEIGHT, WIDEST, COLUMNS = range(6)
UNSEEN, SHOULDER, FAINT, ON_AN_APEX = 0.0, 1.0, 2.0, 3.0
"""How plainly a peak shows. A faint one has a maximum that only the noise hides. One that fills the valley
between two taller ones counts as a shoulder, and a slight shoulder as part of one."""

_CLEAR = 6.0
"""In standard errors."""
# In FWHM: how near a peak must be to a top of the model, and to a dip in the signal's curvature.
_ON_A_TOP, _ON_A_SHOULDER = 0.3, 0.6
_WIDEST_VALLEY = 2.8


@kernel
def claims(peaks: Floats, apexes: Floats) -> Ints:
    """For each peak the index of its apex, or −1. The nearest pairs are made first."""
    claimed, taken = np.full(len(peaks), -1), np.zeros(len(apexes), dtype=np.bool_)
    for _ in range(min(len(peaks), len(apexes))):
        least, peak, apex = np.inf, 0, 0
        for k in range(len(peaks)):
            for j in range(len(apexes) if claimed[k] < 0 else 0):
                distance = abs(peaks[k, POSITION] - apexes[j, PLACE]) / (apexes[j, HIGH] - apexes[j, LOW])
                distance += peaks[k, HEIGHT] < apexes[j, LEAST_HEIGHT]
                if not (taken[j] or distance >= least):
                    least, peak, apex = distance, k, j
        claimed[peak], taken[apex] = apex, True
    return claimed


@kernel
def confine(peaks: Floats, apexes: Floats, free: Mask, widths_too: bool, low: Floats, high: Floats) -> None:
    """Narrow the bounds of each free peak to those of its apex."""
    claimed = claims(peaks, apexes)
    for k in range(len(peaks)):
        if claimed[k] >= 0 and free[k]:
            apex, first = apexes[claimed[k]], SLOTS * k
            low[first + POSITION], high[first + POSITION] = apex[LOW], apex[HIGH]
            low[first + HEIGHT] = apex[LEAST_HEIGHT]
            for index in range(first + WIDTH, first + WIDTH + 2 * widths_too):
                high[index] = min(high[index], max(apex[WIDEST], low[index]))


@kernel
def visibility(
    shapes: Ints,
    peaks: Floats,
    widths: Floats,
    apexes: Floats,
    shoulders: Floats,
    x: Floats,
    root_weights: Floats,
) -> Floats:
    """Of each peak, in order of position. A shoulder is a row of its position and its visibility."""
    kind = np.where(claims(peaks, apexes) >= 0, ON_AN_APEX, UNSEEN)
    total, taken = profiles.sum_peaks(shapes, peaks, x), np.zeros(len(shoulders), dtype=np.bool_)
    for k in range(len(peaks)):
        if kind[k] == ON_AN_APEX:
            continue
        position, curve, top, squares = peaks[k, POSITION], np.zeros(x.size), False, 0.0
        profiles.add_peak(shapes[k], peaks[k], x, curve)
        for i in range(1, x.size - 1):
            squares += (curve[i] * root_weights[i]) ** 2
            if total[i - 1] < total[i] >= total[i + 1] and abs(x[i] - position) < _ON_A_TOP * widths[k]:
                top = True
                for apex in apexes:
                    top = top and not apex[LOW] <= x[i] <= apex[HIGH]
        if top and squares > _CLEAR**2:
            kind[k] = FAINT
        for j in range(len(shoulders)):
            if not taken[j] and abs(shoulders[j, 0] - position) < _ON_A_SHOULDER * widths[k]:
                kind[k], taken[j] = max(kind[k], shoulders[j, 1]), True
                break
    for k in range(1, len(peaks) - 1):
        lower = peaks[k, HEIGHT] < min(peaks[k - 1, HEIGHT], peaks[k + 1, HEIGHT])
        span = 2.0 * (peaks[k + 1, POSITION] - peaks[k - 1, POSITION]) / (widths[k - 1] + widths[k + 1])
        if lower:
            kind[k] = max(kind[k], min(kind[k - 1], kind[k + 1], SHOULDER, 2.0 * (_WIDEST_VALLEY - span)))
    return kind
