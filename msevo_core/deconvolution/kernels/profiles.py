"""Values, derivatives and measures of the peak shapes.

A peak is a row of SLOTS numbers: apex position, apex height, then its shape's own parameters.
Derivatives by a width are taken by its logarithm.

Each family of shapes has a module with `add`, `differentiate`, `area` and `reach`. If its flanks die away,
it also has `extent`: a quick upper bound on both reaches. This module chooses the family by a shape's code.
"""

import numpy as np

from msevo_core.arrays import Floats, Ints
from msevo_core.compiled import inlined, kernel
from msevo_core.deconvolution.kernels import emg, gaussian, lorentzian, pearson
from msevo_core.deconvolution.kernels.special import first_at_or_above

GAUSSIAN, BIGAUSSIAN, EMG, EMG2, LORENTZIAN, PSEUDO_VOIGT, PEARSON = range(7)
SLOTS = 6
POSITION, HEIGHT, WIDTH = 0, 1, 2

NEGLIGIBLE = 1e-11
"""A share of a peak's height that not even a certified fit would notice."""


@inlined
def slots_used(shape: int) -> int:
    if shape == PEARSON:
        return 6
    if shape == EMG2:
        return 5
    return 3 if shape in (GAUSSIAN, LORENTZIAN) else 4


@kernel
def is_width(shape: int, slot: int) -> bool:
    return slot >= WIDTH and not ((shape == PSEUDO_VOIGT and slot == 3) or (shape == PEARSON and slot >= 4))


@inlined
def _is_gaussian(shape: int) -> bool:
    return shape in (GAUSSIAN, BIGAUSSIAN)


@inlined
def _is_emg(shape: int) -> bool:
    return shape in (EMG, EMG2)


@inlined
def _is_lorentzian(shape: int) -> bool:
    return shape in (LORENTZIAN, PSEUDO_VOIGT)


@inlined
def support(shape: int, peak: Floats, x: Floats, level: float) -> tuple[int, int]:
    """The slice of sorted x outside which the peak is under this share of its height."""
    if _is_gaussian(shape):
        left, right = gaussian.extent(peak, shape == BIGAUSSIAN, level)
    elif _is_emg(shape):
        left, right = emg.extent(peak, shape == EMG2, level)
    elif _is_lorentzian(shape):
        return 0, x.size
    else:
        left, right = pearson.extent(peak, level)
    return first_at_or_above(x, peak[POSITION] - left), first_at_or_above(x, peak[POSITION] + right)


@kernel
def add_peak(shape: int, peak: Floats, all_x: Floats, total: Floats) -> None:
    start, stop = support(shape, peak, all_x, NEGLIGIBLE)
    x, out = all_x[start:stop], total[start:stop]
    if _is_gaussian(shape):
        gaussian.add(peak, shape == BIGAUSSIAN, x, out)
    elif _is_emg(shape):
        emg.add(peak, shape == EMG2, x, out)
    elif _is_lorentzian(shape):
        lorentzian.add(peak, shape == PSEUDO_VOIGT, x, out)
    else:
        pearson.add(peak, x, out)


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
    # A family fills the rows of its fullest shape.
    out = np.zeros((max(slots_used(shape), 5 if _is_emg(shape) else 4), x.size))
    if _is_gaussian(shape):
        gaussian.differentiate(peak, shape == BIGAUSSIAN, x, out)
    elif _is_emg(shape):
        emg.differentiate(peak, shape == EMG2, x, out)
    elif _is_lorentzian(shape):
        lorentzian.differentiate(peak, shape == PSEUDO_VOIGT, x, out)
    else:
        pearson.differentiate(peak, x, out)
    return out[: slots_used(shape)]


@kernel
def area(shape: int, peak: Floats) -> float:
    if _is_gaussian(shape):
        return gaussian.area(peak, shape == BIGAUSSIAN)
    if _is_emg(shape):
        return emg.area(peak, shape == EMG2)
    if _is_lorentzian(shape):
        return lorentzian.area(peak, shape == PSEUDO_VOIGT)
    return pearson.area(peak)


@kernel
def reach(shape: int, peak: Floats, level: float, side: float) -> float:
    """How far from the apex, to the left (−1) or right (+1), the peak has fallen to `level` of its top."""
    if _is_gaussian(shape):
        return gaussian.reach(peak, shape == BIGAUSSIAN, level, side)
    if _is_emg(shape):
        return emg.reach(peak, shape == EMG2, level, side)
    if _is_lorentzian(shape):
        return lorentzian.reach(peak, shape == PSEUDO_VOIGT, level)
    return pearson.reach(peak, level, side)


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
    out, halves = np.empty((len(peaks), 3)), half_widths(np.full(len(peaks), shape), peaks)
    for k in range(len(peaks)):
        peak = peaks[k]
        out[k, 0] = area(shape, peak)
        out[k, 1] = halves[k, 0] + halves[k, 1]
        out[k, 2] = reach(shape, peak, 0.1, 1.0) / reach(shape, peak, 0.1, -1.0)
    return out
