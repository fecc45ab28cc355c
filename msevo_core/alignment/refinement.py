"""From a guess to a warp: match the peaks near it, fit a curve through them, and repeat."""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from msevo_core.alignment.curves import Curves
from msevo_core.alignment.landmarks import Landmarks, Matches
from msevo_core.alignment.lattice import Lattice
from msevo_core.alignment.models import NONE
from msevo_core.alignment.warp import slope_limited
from msevo_core.arrays import Floats
from msevo_core.signal.noise import SD_PER_MEDIAN

_ROUNDS = 3
_SETTLED = 0.03
"""In peak widths. A round that moves no peak further is the last."""
_SLIGHT = 0.02
_SLOPES = (-0.6, 1.5)
"""Of the shift: a stretch of the run may be 0.4 to 2.5 times as long as in the reference."""
_FOLLOWED_WIDTHS = 2.0
_FOLLOWED_CORRELATION = 0.8


@dataclass(frozen=True, eq=False)
class Refined:
    shifts: Floats
    model: str
    matches: Matches
    misses: Floats

    @property
    def error(self) -> float:
        """The median miss of a peak that was left out."""
        return float(np.median(np.abs(self.misses))) if self.misses.size else math.inf

    def unless_slight(self, width: float) -> "Refined":
        """No warp at all, if this one moves no peak noticeably."""
        if np.abs(self.shifts[self.matches.points]).max(initial=0.0) >= _SLIGHT * width:
            return self
        return Refined(np.zeros(self.shifts.size), NONE, self.matches, self.matches.shifts)


class Refiner:
    def __init__(self, lattice: Lattice, flexibility: str) -> None:
        self.lattice, self.landmarks = lattice, Landmarks(lattice)
        self._curves = Curves(lattice.time.size, lattice.width, flexibility)

    def refined(self, guess: Floats) -> Refined:
        for _ in range(_ROUNDS):
            matches = self.landmarks.matched(guess)
            curve = self._curves.through(matches, guess)
            shifts = bounded(curve.shifts, self.lattice.reach)
            moved, guess = np.abs(shifts - guess)[matches.points].max(initial=0.0), shifts
            if moved < _SETTLED * self.lattice.width:
                break
        return Refined(shifts, curve.model, matches, curve.misses).unless_slight(self.lattice.width)

    def following_peaks(self, refined: Refined) -> Floats:
        """Bent towards each clearly matched peak, by as much of its own stray as is not error of measurement.

        This is for one trace only: among channels, one compound's stray would displace those eluting with it.
        """
        matches, size = refined.matches, refined.shifts.size
        stray = (SD_PER_MEDIAN * refined.error) ** 2 - np.median(matches.variances)
        if refined.model == NONE or stray <= 0.0:
            return refined.shifts
        doubts = matches.variances + stray * np.median(matches.heights) / matches.heights
        weights = (matches.correlations > _FOLLOWED_CORRELATION) / doubts
        sd = _FOLLOWED_WIDTHS * self.lattice.width
        pull, weight = (
            scipy.ndimage.gaussian_filter1d(
                np.bincount(matches.points, deviations, size), sd, mode="constant"
            )
            for deviations in (weights * (matches.shifts - refined.shifts[matches.points]), weights)
        )
        prior = 1.0 / (stray * sd * math.sqrt(2.0 * math.pi))
        return bounded(refined.shifts + pull / (weight + prior), self.lattice.reach)


def bounded(shifts: Floats, reach: float) -> Floats:
    """The nearest shifts that are within reach, and whose warp neither stalls nor leaps."""
    points = np.arange(shifts.size)
    for slope, increasing in zip(_SLOPES, (True, False), strict=True):
        if (np.diff(shifts) < slope if increasing else np.diff(shifts) > slope).any():
            shifts = slope_limited(shifts, points, slope, at_least=increasing)
    return np.clip(shifts, -reach, reach)
