"""Values, derivatives and measures of the peak shapes.

A peak is a row of SLOTS numbers: apex position, apex height, then its shape's specific parameters.
Derivatives by a width are taken by its logarithm.
The formulas are in `shapes`.
"""

import numpy as np

from msevo_core.arrays import Floats, Ints
from msevo_core.compiled import inlined, kernel
from msevo_core.deconvolution.kernels import dispatch, records
from msevo_core.deconvolution.kernels.special import first_at_or_above

SLOTS = records.SLOTS
POSITION, HEIGHT, WIDTH = 0, 1, 2

NEGLIGIBLE = 1e-11
"""A share of a peak's height that not even a certified fit would notice."""


def _width_slots(shape: records.Shape) -> list[bool]:
    widths = [False, False, *(parameter.is_width for parameter in shape.specific.values())]
    return widths + [True] * (SLOTS - len(widths))


# By a shape's code. numba compiles these in as constants.
_IS_WIDTH = np.array([_width_slots(shape) for shape in dispatch.SHAPES])
_ROWS_FILLED = np.array(
    [
        max(len(sibling.parameters) for sibling in module.SHAPES)
        for shape in dispatch.SHAPES
        for module in dispatch.MODULES
        if shape in module.SHAPES
    ],
    dtype=np.int64,
)


@inlined
def slots_used(shape: int) -> int:
    return dispatch.slots_used(shape)


@kernel
def is_width(shape: int, slot: int) -> bool:
    return _IS_WIDTH[shape, slot]


@inlined
def support(shape: int, peak: Floats, x: Floats, level: float) -> tuple[int, int]:
    """The slice of sorted x outside which the peak is under this share of its height."""
    left, right = dispatch.extent(shape, (peak, level))
    if left == right == np.inf:
        return 0, x.size
    return first_at_or_above(x, peak[POSITION] - left), first_at_or_above(x, peak[POSITION] + right)


@kernel
def add_peak(shape: int, peak: Floats, all_x: Floats, total: Floats) -> None:
    start, stop = support(shape, peak, all_x, NEGLIGIBLE)
    dispatch.add(shape, (peak, all_x[start:stop], total[start:stop]))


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
    out = np.zeros((_ROWS_FILLED[shape], x.size))
    dispatch.differentiate(shape, (peak, x, out))
    return out[: slots_used(shape)]


@kernel
def area(shape: int, peak: Floats) -> float:
    return dispatch.area(shape, (peak,))


@kernel
def reach(shape: int, peak: Floats, level: float, side: float) -> float:
    """How far from the apex, to the left (−1) or right (+1), the peak has fallen to `level` of its top."""
    return dispatch.reach(shape, (peak, level, side))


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


@kernel
def outline(shape: int, peak: Floats, levels: Floats) -> Floats:
    """Its position and height, then how far before and after its apex it falls to each share of that."""
    out = np.empty(2 + 2 * levels.size)
    out[0], out[1] = peak[POSITION], peak[HEIGHT]
    for k in range(2 * levels.size):
        out[2 + k] = reach(shape, peak, levels[k // 2], 2.0 * (k % 2) - 1.0)
    return out
