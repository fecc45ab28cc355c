"""Values, derivatives and measures of the peak shapes.

A peak is a row of SLOTS numbers: apex position, apex height, then its shape's own parameters.
Derivatives by a width are taken by its logarithm.
"""

import math

import numpy as np

from msevo_core.arrays import Floats, Ints
from msevo_core.compiled import inlined, kernel
from msevo_core.deconvolution.kernels import emg, pearson
from msevo_core.deconvolution.kernels.special import exp

GAUSSIAN, BIGAUSSIAN, EMG, EMG2, LORENTZIAN, PSEUDO_VOIGT, PEARSON = range(7)
SLOTS = 6
POSITION, HEIGHT, WIDTH = 0, 1, 2

_LN2 = math.log(2.0)
NEGLIGIBLE = 1e-11
"""A share of a peak's height that not even a certified fit would notice."""


@inlined
def slots_used(shape: int) -> int:
    if shape == PEARSON:
        return 6
    if shape == EMG2:
        return 5
    return 3 if shape in (GAUSSIAN, LORENTZIAN) else 4


@inlined
def is_width(shape: int, slot: int) -> bool:
    return slot >= WIDTH and not ((shape == PSEUDO_VOIGT and slot == 3) or (shape == PEARSON and slot >= 4))


@inlined
def _bell_sides(shape: int, peak: Floats) -> tuple[float, float]:
    return peak[2], peak[3] if shape == BIGAUSSIAN else peak[2]


@inlined
def _tails(shape: int, peak: Floats) -> tuple[float, float]:
    shortest = emg.SHORTEST_TAIL * peak[2]
    if shape == EMG:
        return 0.0, max(peak[3], shortest)
    return max(peak[3], shortest), max(peak[4], shortest)


@inlined
def _lorentzian_share(shape: int, peak: Floats) -> float:
    return peak[3] if shape == PSEUDO_VOIGT else 1.0


@inlined
def first_at_or_above(x: Floats, value: float) -> int:
    low, high = 0, x.size
    while low < high:
        middle = (low + high) >> 1
        below = x[np.uint64(middle)] < value
        low = middle + 1 if below else low
        high = high if below else middle
    return low


@inlined
def support(shape: int, peak: Floats, x: Floats, level: float) -> tuple[int, int]:
    """The slice of sorted x outside which the peak is under this share of its height."""
    if shape == PEARSON:
        return (
            first_at_or_above(x, peak[0] - pearson.reach(peak[2], peak[4], level)),
            first_at_or_above(x, peak[0] + pearson.reach(peak[3], peak[5], level)),
        )
    if shape >= LORENTZIAN:
        return 0, x.size
    left, right = _bell_sides(shape, peak)
    tails = -math.log(level)
    left, right = math.sqrt(2.0 * tails) * left, math.sqrt(2.0 * tails) * right
    if shape >= EMG:
        left_tail, right_tail = _tails(shape, peak)
        left += tails * left_tail + peak[2]
        right += tails * right_tail + peak[2]
    return first_at_or_above(x, peak[0] - left), first_at_or_above(x, peak[0] + right)


@kernel
def add_peak(shape: int, peak: Floats, all_x: Floats, total: Floats) -> None:
    start, stop = support(shape, peak, all_x, NEGLIGIBLE)
    x, out = all_x[start:stop], total[start:stop]
    position, height, width = peak[0], peak[1], peak[2]
    if shape <= BIGAUSSIAN:
        left, right = _bell_sides(shape, peak)
        left, right = -0.5 / left**2, -0.5 / right**2
        for i in range(x.size):
            u = x[i] - position
            out[i] += height * exp(u * u * (left if u < 0.0 else right))
    elif shape <= EMG2:
        left, right = _tails(shape, peak)
        apex = emg.mode(width, left, right)
        factor = height / emg.profile(apex, width, left, right)
        emg.add_side(x, position - apex, width, right, 1.0, factor, out)
        if left > 0.0:
            emg.add_side(x, position - apex, width, left, -1.0, factor, out)
    elif shape == PEARSON:
        middle = first_at_or_above(x, position)
        pearson.add_side(x[:middle], position, height, peak[2], peak[4], out[:middle])
        pearson.add_side(x[middle:], position, height, peak[3], peak[5], out[middle:])
    else:
        share = _lorentzian_share(shape, peak)
        for i in range(x.size):
            square = ((x[i] - position) / width) ** 2
            out[i] += height * (share / (1.0 + square) + (1.0 - share) * exp(-_LN2 * square))


@kernel
def sum_peaks(shapes: Ints, peaks: Floats, x: Floats) -> Floats:
    total = np.zeros(x.size)
    for k in range(shapes.size):
        add_peak(shapes[k], peaks[k], x, total)
    return total


@kernel
def curves(shapes: Ints, peaks: Floats, x: Floats) -> Floats:
    """A row for each peak."""
    out = np.zeros((shapes.size, x.size))
    for k in range(shapes.size):
        add_peak(shapes[k], peaks[k], x, out[k])
    return out


@kernel
def jacobian(shape: int, peak: Floats, x: Floats) -> Floats:
    """One row per slot that the shape uses. The row for the height is the profile itself, with a top of 1."""
    out = np.zeros((max(slots_used(shape), 5 if shape == EMG else 4), x.size))
    position, height, width = peak[0], peak[1], peak[2]
    by_position, by_height, by_first, by_second = out[0], out[1], out[2], out[3]
    if shape <= BIGAUSSIAN:
        left, right = _bell_sides(shape, peak)
        left, right = 1.0 / left, 1.0 / right
        split = 0.0 if shape == BIGAUSSIAN else np.inf
        for i in range(x.size):
            u = x[i] - position
            inverse = left if u < 0.0 else right
            z = u * inverse
            bell = exp(-0.5 * z * z)
            by_position[i] = height * bell * z * inverse
            by_height[i] = bell
            widening = height * bell * z * z
            by_first[i] = widening if u < split else 0.0
            by_second[i] = 0.0 if u < split else widening
    elif shape <= EMG2:
        left, right = _tails(shape, peak)
        emg.jacobian(x, position, height, width, left, right, out)
    elif shape == PEARSON:
        middle = first_at_or_above(x, position)
        for side in range(2):
            start, stop = (0, middle) if side == 0 else (middle, x.size)
            pearson.differentiate_side(
                x[start:stop],
                position,
                height,
                peak[2 + side],
                peak[4 + side],
                by_position[start:stop],
                by_height[start:stop],
                out[2 + side][start:stop],
                out[4 + side][start:stop],
            )
    else:
        share = _lorentzian_share(shape, peak)
        for i in range(x.size):
            z = (x[i] - position) / width
            wing, bell = 1.0 / (1.0 + z * z), exp(-_LN2 * z * z)
            fall = 2.0 * height * z * (share * wing * wing + (1.0 - share) * _LN2 * bell)
            by_position[i] = fall / width
            by_height[i] = share * wing + (1.0 - share) * bell
            by_first[i] = fall * z
            by_second[i] = height * (wing - bell)
    return out[: slots_used(shape)]


@kernel
def area(shape: int, peak: Floats) -> float:
    height, width = peak[1], peak[2]
    if shape <= BIGAUSSIAN:
        left, right = _bell_sides(shape, peak)
        return height * (left + right) * math.sqrt(math.pi / 2.0)
    if shape <= EMG2:
        left, right = _tails(shape, peak)
        return height * (left + right) / emg.profile(emg.mode(width, left, right), width, left, right)
    if shape == PEARSON:
        return height * (pearson.area(peak[2], peak[4]) + pearson.area(peak[3], peak[5]))
    share = _lorentzian_share(shape, peak)
    return height * width * (share * math.pi + (1.0 - share) * math.sqrt(math.pi / _LN2))


@kernel
def reach(shape: int, peak: Floats, level: float, side: float) -> float:
    """How far from the apex, to the left (−1) or right (+1), the peak has fallen to `level` of its top."""
    width = peak[2]
    bell_reach = math.sqrt(-2.0 * math.log(level))
    if shape <= BIGAUSSIAN:
        left, right = _bell_sides(shape, peak)
        return bell_reach * (left if side < 0.0 else right)
    if shape == PEARSON:
        return pearson.reach(peak[2 + (side > 0.0)], peak[4 + (side > 0.0)], level)
    tailed = shape <= EMG2
    left, right = _tails(shape, peak) if tailed else (0.0, 0.0)
    apex = emg.mode(width, left, right) if tailed else 0.0
    top = emg.profile(apex, width, left, right) if tailed else 1.0
    share = _lorentzian_share(shape, peak)

    # The secant method on sqrt(−2 log profile), which is nearly a straight line in the distance.
    before, before_depth, distance = 0.0, 0.0, bell_reach * width
    for _ in range(50):
        if tailed:
            value = emg.profile(apex + side * distance, width, left, right) / top
        else:
            square = (distance / width) ** 2
            value = share / (1.0 + square) + (1.0 - share) * exp(-_LN2 * square)
        depth = math.sqrt(max(-2.0 * math.log(value), 0.0))
        if abs(depth - bell_reach) < 1e-12 or depth == before_depth:
            break
        step = (bell_reach - depth) * (distance - before) / (depth - before_depth)
        before, before_depth, distance = distance, depth, max(distance + step, 0.2 * distance)
    return distance


@kernel
def half_widths(shapes: Ints, peaks: Floats) -> Floats:
    """Left and right half widths at half height, a row per peak."""
    out = np.empty((shapes.size, 2))
    for k in range(shapes.size):
        out[k, 0] = reach(shapes[k], peaks[k], 0.5, -1.0)
        out[k, 1] = reach(shapes[k], peaks[k], 0.5, 1.0)
    return out


@kernel
def measures(shape: int, peaks: Floats) -> Floats:
    """Area, FWHM and the asymmetry factor at a tenth of the height, a row per peak."""
    out = np.empty((len(peaks), 3))
    for k in range(len(peaks)):
        peak = peaks[k]
        out[k, 0] = area(shape, peak)
        out[k, 1] = reach(shape, peak, 0.5, -1.0) + reach(shape, peak, 0.5, 1.0)
        out[k, 2] = reach(shape, peak, 0.1, 1.0) / reach(shape, peak, 0.1, -1.0)
    return out
