"""A curve of shift against time through the matched peaks, as free as the peaks left out of it support.

All models share one basis, so all are fitted at once, and leaving a part out needs no second fit.
"""

import math
from dataclasses import dataclass

import numpy as np

from msevo_core.alignment.kernels import regression
from msevo_core.alignment.landmarks import Matches
from msevo_core.alignment.models import NONE, SMOOTH, basis_at, models_up_to
from msevo_core.arrays import Floats, Ints

_NODES = 1025
_BASIS = basis_at(np.linspace(0.0, 1.0, _NODES))
_NEGLIGIBLE = 1e-6
# As shares of the run.
_BEND_LENGTHS = (0.25, 0.15, 0.09, 0.05, 0.03)
_BEND_SDS = (0.0005, 0.003, 0.015)
_CHARGES = {NONE: 0.0, "shift": 1.0, "linear": 1.5, "quadratic": 2.0, SMOOTH: 3.0}
"""In log-likelihood: a freer model must predict this much better."""

_SCATTERS = 0.01 * 2.0 ** np.arange(9)
"""In peak widths: how far single compounds may stray from the run's drift."""
_HEIGHT_POWER = 0.7
"""A weak peak strays more, as neighbours and chemical noise move it."""
_FREEDOM, _MISMATCHED = 3.0, 0.1
_T_DENSITY = math.gamma(2.0) / (math.sqrt(3.0 * math.pi) * math.gamma(1.5))
_ROUNDS = 4
_BEND_IN_MISSES = 6.0
_WORTH_MOVING = 0.75
"""In median misses. A smaller shift, however certain, makes nearly as many peaks worse as better."""


@dataclass(frozen=True, eq=False)
class ShiftCurve:
    shifts: Floats
    """At every point."""
    model: str
    misses: Floats
    """Of each match, when its part is left out."""


class Curves:
    def __init__(self, size: int, width: float, flexibility: str) -> None:
        self._size, self._width = size, width
        self._nodes = np.linspace(0.0, size - 1.0, _NODES)
        models = models_up_to(flexibility, _BEND_LENGTHS, _BEND_SDS)
        self._models = [model.name for model in models]
        self._lengths = size * np.array([model.bend_length for model in models])
        variances = np.array([model.variances for model in models]) * size**2
        self._precisions, self._terms = (
            1.0 / (variances + 1e-12),
            np.count_nonzero(variances > _NEGLIGIBLE * width**2, axis=1),
        )

    def through(self, matches: Matches, guess: Floats) -> ShiftCurve:
        """Fit a curve to the matches, choosing the model that predicts them best.

        Matches that are far from `guess` start with less weight.
        """
        if np.unique(matches.parts).size < 3:
            return self._level(matches)
        rows, shifts = basis_at(matches.points / (self._size - 1.0)), matches.shifts
        scatters = (self._width * _SCATTERS[:, np.newaxis]) ** 2
        candidates = (
            matches.variances + scatters * (np.median(matches.heights) / matches.heights) ** _HEIGHT_POWER
        )
        misses = np.tile(shifts - guess[matches.points], (len(self._models), 1))
        start = np.searchsorted(_SCATTERS, max(0.15, np.median(np.abs(misses[0])) / self._width))
        variances = candidates[np.full(len(misses), min(start, _SCATTERS.size - 1))]
        chance = _MISMATCHED / (2.0 * matches.reaches)
        for done in range(_ROUNDS):
            if done:
                variances = candidates[_surprise(misses, candidates, chance).argmin(axis=0)]
            density = _density(misses, variances)
            weights = (_FREEDOM + 1.0) / (_FREEDOM * variances + misses**2) * density / (density + chance)
            coefficients, factors = regression.ridge_fits(
                rows, shifts, weights, self._precisions, self._terms
            )
            misses = shifts - coefficients @ rows.T
        misses = _left_out(misses, regression.whitened(rows, factors, self._terms), weights, matches.parts)
        losses = _surprise(misses, candidates, chance).min(axis=0) + [_CHARGES[name] for name in self._models]
        # Compounds that pass each other by some time say nothing of bends as short as that.
        losses[self._lengths < _BEND_IN_MISSES * np.median(np.abs(misses), axis=1)] = np.inf
        best = int(losses.argmin())
        shares = np.exp(losses[best] - losses) if self._models[best] == SMOOTH else losses == losses[best]
        curve = np.interp(np.arange(self._size), self._nodes, _BASIS @ (shares @ coefficients / shares.sum()))
        if np.abs(curve[matches.points]).max() < _WORTH_MOVING * np.median(np.abs(misses[best])):
            return ShiftCurve(np.zeros(self._size), NONE, shifts)
        return ShiftCurve(curve, self._models[best], misses[best])

    def _level(self, matches: Matches) -> ShiftCurve:
        """A constant shift, that of the tallest match, for when there are too few to test a curve on."""
        shift = float(matches.shifts[matches.heights.argmax()]) if len(matches) else 0.0
        return ShiftCurve(np.full(self._size, shift), "shift" if shift else NONE, matches.shifts - shift)


def _density(misses: Floats, variances: Floats) -> Floats:
    """Of the peaks that are rightly matched: Student's t."""
    return (
        (1.0 - _MISMATCHED)
        * _T_DENSITY
        / np.sqrt(variances)
        / (1.0 + misses**2 / (_FREEDOM * variances)) ** 2
    )


def _surprise(misses: Floats, candidates: Floats, chance: Floats) -> Floats:
    """The negative log-likelihood: candidate variances × models."""
    return -np.log(_density(misses, candidates[:, np.newaxis]) + chance).sum(axis=-1)


def _left_out(misses: Floats, whitened: Floats, weights: Floats, parts: Ints) -> Floats:
    """Each part's misses had it not been fitted: (I − H)⁻¹·misses, with H its block of the hat matrix."""
    _, starts, sizes = np.unique(parts, return_index=True, return_counts=True)
    result = np.empty_like(misses)
    for size in np.unique(sizes):
        members = starts[sizes == size, np.newaxis] + np.arange(size)
        rows = whitened[:, members]
        hat = rows @ rows.swapaxes(-1, -2) * weights[:, members][..., np.newaxis, :]
        result[:, members] = np.linalg.solve(np.eye(size) - hat, misses[:, members, np.newaxis])[..., 0]
    return result
