"""The Gaussian, and the bi-Gaussian, which has a standard deviation for each side."""

import math

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.compiled import inlined
from msevo_core.deconvolution.kernels.records import SD, Shape, ShapeParameter
from msevo_core.deconvolution.kernels.special import exp

GAUSSIAN, BIGAUSSIAN = 0, 1
_HALF_WIDTH_IN_SD = math.sqrt(2.0 * math.log(2.0))

SHAPES = (
    Shape(
        name="gaussian",
        code=GAUSSIAN,
        label="Gaussian",
        wording="Gaussian",
        specific={"sd": SD},
        sides=("sd", "sd"),
        guess=lambda left, right: ((left + right) / 2.0 / _HALF_WIDTH_IN_SD,),
    ),
    Shape(
        name="bigaussian",
        code=BIGAUSSIAN,
        label="Bi-Gaussian",
        wording="bi-Gaussian",
        specific={
            "sd_left": ShapeParameter("left width (sd)"),
            "sd_right": ShapeParameter("right width (sd)"),
        },
        sides=("sd_left", "sd_right"),
        guess=lambda left, right: (left / _HALF_WIDTH_IN_SD, right / _HALF_WIDTH_IN_SD),
        wing=0.0,
        wing_tolerance=0.06,
    ),
)


@inlined
def _sides(shape: int, peak: Floats) -> tuple[float, float]:
    return peak[2], peak[3] if shape == BIGAUSSIAN else peak[2]


@inlined
def add(shape: int, peak: Floats, x: Floats, out: Floats) -> None:
    position, height = peak[0], peak[1]
    left, right = _sides(shape, peak)
    left, right = -0.5 / left**2, -0.5 / right**2
    for i in range(x.size):
        u = x[i] - position
        out[i] += height * exp(u * u * (left if u < 0.0 else right))


@inlined
def differentiate(shape: int, peak: Floats, x: Floats, out: Floats) -> None:
    position, height = peak[0], peak[1]
    by_position, by_height, by_first, by_second = out[0], out[1], out[2], out[3]
    left, right = _sides(shape, peak)
    left, right = 1.0 / left, 1.0 / right
    border = 0.0 if shape == BIGAUSSIAN else np.inf
    for i in range(x.size):
        u = x[i] - position
        inverse = left if u < 0.0 else right
        z = u * inverse
        bell = exp(-0.5 * z * z)
        by_position[i] = height * bell * z * inverse
        by_height[i] = bell
        widening = height * bell * z * z
        by_first[i] = widening if u < border else 0.0
        by_second[i] = 0.0 if u < border else widening


@inlined
def area(shape: int, peak: Floats) -> float:
    height = peak[1]
    left, right = _sides(shape, peak)
    return height * (left + right) * math.sqrt(math.pi / 2.0)


@inlined
def reach(shape: int, peak: Floats, level: float, side: float) -> float:
    left, right = _sides(shape, peak)
    return math.sqrt(-2.0 * math.log(level)) * (left if side < 0.0 else right)


@inlined
def extent(shape: int, peak: Floats, level: float) -> tuple[float, float]:
    return reach(shape, peak, level, -1.0), reach(shape, peak, level, 1.0)
