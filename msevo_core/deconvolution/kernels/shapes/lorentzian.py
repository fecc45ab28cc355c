"""The Lorentzian, and the pseudo-Voigt, which is mixed with a Gaussian of the same half width."""

import math

from msevo_core.arrays import Floats
from msevo_core.compiled import inlined
from msevo_core.deconvolution.kernels import secant
from msevo_core.deconvolution.kernels.records import Shape, ShapeParameter
from msevo_core.deconvolution.kernels.special import exp

LORENTZIAN, PSEUDO_VOIGT = 4, 5

_LN2 = math.log(2.0)

_HWHM = ShapeParameter("half width")

SHAPES = (
    Shape(
        name="lorentzian",
        code=LORENTZIAN,
        label="Lorentzian",
        wording="Lorentzian",
        specific={"hwhm": _HWHM},
        sides=("hwhm", "hwhm"),
        guess=lambda left, right: ((left + right) / 2.0,),
        wing=1.0,
        wing_tolerance=0.35,
    ),
    Shape(
        name="pseudo-voigt",
        code=PSEUDO_VOIGT,
        label="Pseudo-Voigt",
        wording="pseudo-Voigt",
        specific={"hwhm": _HWHM, "eta": ShapeParameter("Lorentzian share", domain=(0.0, 1.0))},
        sides=("hwhm", "hwhm"),
        guess=lambda left, right: ((left + right) / 2.0, 0.4),
    ),
)


@inlined
def _share(shape: int, peak: Floats) -> float:
    return peak[3] if shape == PSEUDO_VOIGT else 1.0


@inlined
def _profile(u: float, width: float, share: float) -> float:
    square = (u / width) ** 2
    return share / (1.0 + square) + (1.0 - share) * exp(-_LN2 * square)


@inlined
def add(shape: int, peak: Floats, x: Floats, out: Floats) -> None:
    position, height, width, share = peak[0], peak[1], peak[2], _share(shape, peak)
    for i in range(x.size):
        out[i] += height * _profile(x[i] - position, width, share)


@inlined
def differentiate(shape: int, peak: Floats, x: Floats, out: Floats) -> None:
    position, height, width, share = peak[0], peak[1], peak[2], _share(shape, peak)
    by_position, by_height, by_width, by_share = out[0], out[1], out[2], out[3]
    for i in range(x.size):
        z = (x[i] - position) / width
        wing, bell = 1.0 / (1.0 + z * z), exp(-_LN2 * z * z)
        fall = 2.0 * height * z * (share * wing * wing + (1.0 - share) * _LN2 * bell)
        by_position[i] = fall / width
        by_height[i] = share * wing + (1.0 - share) * bell
        by_width[i] = fall * z
        by_share[i] = height * (wing - bell)


@inlined
def area(shape: int, peak: Floats) -> float:
    height, width, share = peak[1], peak[2], _share(shape, peak)
    return height * width * (share * math.pi + (1.0 - share) * math.sqrt(math.pi / _LN2))


@inlined
def reach(shape: int, peak: Floats, level: float, side: float) -> float:
    width, share = peak[2], _share(shape, peak)
    wanted = secant.depth_of(level)
    last, last_depth, distance = 0.0, 0.0, wanted * width
    for _ in range(secant.MOST_STEPS):
        depth = secant.depth_of(_profile(distance, width, share))
        if secant.has_converged(wanted, depth, last_depth):
            break
        following = secant.next_distance(wanted, distance, depth, last, last_depth)
        last, last_depth, distance = distance, depth, following
    return distance


@inlined
def extent(shape: int, peak: Floats, level: float) -> tuple[float, float]:
    return math.inf, math.inf
