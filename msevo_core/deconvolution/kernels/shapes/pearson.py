"""The split Pearson peak. Each side is (1 + (2^w − 1)·z²)^(−1/w), with z in half widths at half height.

The wing w is the reciprocal of Pearson VII's exponent: 1 gives a Lorentzian, and 0 a Gaussian. Below zero
the formula is Pearson II, whose flank ends sooner than a Gaussian's, as that of an overloaded peak does.
"""

import math

from msevo_core.arrays import Floats
from msevo_core.compiled import inlined
from msevo_core.deconvolution.kernels.records import Shape, ShapeParameter
from msevo_core.deconvolution.kernels.special import exp, first_at_or_above, log

PEARSON = 6

_LN2 = math.log(2.0)
_SMALLEST_WING = 1e-4
_BEYOND_THE_END = 1e-100


def _wing(label: str) -> ShapeParameter:
    # The kernel rounds a wing off near zero, so the step must reach past that.
    return ShapeParameter(label, domain=(-0.5, 1.0), step=1e-3)


SHAPES = (
    Shape(
        name="pearson",
        code=PEARSON,
        label="Split Pearson",
        wording="split Pearson",
        specific={
            "hwhm_left": ShapeParameter("left half width"),
            "hwhm_right": ShapeParameter("right half width"),
            "wing_left": _wing("left wing"),
            "wing_right": _wing("right wing"),
        },
        sides=("hwhm_left", "hwhm_right"),
        guess=lambda left, right: (left, right, 0.05, 0.15),
    ),
)


@inlined
def _constants(wing: float) -> tuple[float, float]:
    """The wing, kept off the removable singularity at zero, and 2^w − 1."""
    wing = wing if abs(wing) > _SMALLEST_WING else _SMALLEST_WING
    return wing, math.expm1(_LN2 * wing)


@inlined
def _side_reach(half_width: float, wing: float, level: float) -> float:
    wing, scale = _constants(wing)
    return half_width * math.sqrt(math.expm1(-wing * math.log(level)) / scale)


@inlined
def _side_area(half_width: float, wing: float) -> float:
    """Under a side of unit height."""
    wing, scale = _constants(wing)
    order = 1.0 / wing - 0.5 if wing > 0.0 else 1.0 - 1.0 / wing
    beta = math.sqrt(math.pi) * math.exp(math.lgamma(order) - math.lgamma(order + 0.5))
    return 0.5 * half_width * beta / math.sqrt(abs(scale))


@inlined
def _add_side(x: Floats, position: float, height: float, half_width: float, wing: float, out: Floats) -> None:
    wing, scale = _constants(wing)
    for i in range(x.size):
        z = (x[i] - position) / half_width
        out[i] += height * exp(-log(max(1.0 + scale * z * z, _BEYOND_THE_END)) / wing)


@inlined
def _differentiate_side(
    x: Floats,
    position: float,
    height: float,
    half_width: float,
    wing: float,
    by_position: Floats,
    by_height: Floats,
    by_width: Floats,
    by_wing: Floats,
) -> None:
    wing, scale = _constants(wing)
    for i in range(x.size):
        z = (x[i] - position) / half_width
        base = max(1.0 + scale * z * z, _BEYOND_THE_END)
        depth = log(base) / wing
        value = exp(-depth)
        fall = 2.0 * height * value * z * scale / (wing * base)
        by_position[i] = fall / half_width
        by_height[i] = value
        by_width[i] = fall * z
        by_wing[i] = height * value * (depth - z * z * _LN2 * (1.0 + scale) / base) / wing


@inlined
def add(shape: int, peak: Floats, x: Floats, out: Floats) -> None:
    position, height = peak[0], peak[1]
    middle = first_at_or_above(x, position)
    _add_side(x[:middle], position, height, peak[2], peak[4], out[:middle])
    _add_side(x[middle:], position, height, peak[3], peak[5], out[middle:])


@inlined
def differentiate(shape: int, peak: Floats, x: Floats, out: Floats) -> None:
    position, height = peak[0], peak[1]
    middle = first_at_or_above(x, position)
    for side in range(2):
        start, stop = (0, middle) if side == 0 else (middle, x.size)
        _differentiate_side(
            x[start:stop],
            position,
            height,
            peak[2 + side],
            peak[4 + side],
            out[0][start:stop],
            out[1][start:stop],
            out[2 + side][start:stop],
            out[4 + side][start:stop],
        )


@inlined
def area(shape: int, peak: Floats) -> float:
    return peak[1] * (_side_area(peak[2], peak[4]) + _side_area(peak[3], peak[5]))


@inlined
def reach(shape: int, peak: Floats, level: float, side: float) -> float:
    return _side_reach(peak[2 + (side > 0.0)], peak[4 + (side > 0.0)], level)


@inlined
def extent(shape: int, peak: Floats, level: float) -> tuple[float, float]:
    return reach(shape, peak, level, -1.0), reach(shape, peak, level, 1.0)
