"""The kinds of warp, from none to a smooth curve.

Each is a prior on the coefficients of one basis: a quadratic, and sines whose spectrum is that of a Gaussian
process. Times and shifts are shares of the run.
"""

import math
from dataclasses import dataclass

import numpy as np

from msevo_core.alignment.settings import FLEXIBILITIES
from msevo_core.arrays import Floats

NONE, SMOOTH = "none", "smooth"

_MARGIN = 0.25
"""The sines vanish this far outside the run, so that they are free at its ends."""
_WAVES = np.pi * np.arange(1, 33) / (1.0 + 2.0 * _MARGIN)
_POLYNOMIAL_SD = np.array([0.1, 0.05, 0.025])


@dataclass(frozen=True, eq=False)
class WarpModel:
    name: str
    variances: Floats
    """Of each coefficient."""
    bend_length: float = math.inf


def basis_at(shares: Floats) -> Floats:
    sines = np.sin(np.outer(shares + _MARGIN, _WAVES))
    return np.hstack((np.polynomial.legendre.legvander(2.0 * shares - 1.0, 2), sines))


def models_up_to(
    flexibility: str, bend_lengths: tuple[float, ...], bend_sds: tuple[float, ...]
) -> list[WarpModel]:
    """The polynomials, and a smooth curve for each length and size of bend."""
    still = np.zeros(_WAVES.size)
    models = [
        WarpModel(name, np.concatenate((_POLYNOMIAL_SD**2 * (np.arange(3) < terms), still)))
        for terms, name in enumerate((NONE, "shift", "linear", "quadratic"))
    ]
    for length in bend_lengths:
        spectrum = np.exp(-0.5 * (_WAVES * length) ** 2)
        models += [
            WarpModel(
                SMOOTH, np.concatenate((_POLYNOMIAL_SD**2, 2.0 * sd**2 * spectrum / spectrum.sum())), length
            )
            for sd in bend_sds
        ]
    names = [NONE, *FLEXIBILITIES]
    allowed = names[: names.index(flexibility) + 1] if flexibility in names else names
    return [model for model in models if model.name in allowed]
