"""The maxima that stand clear of the noise, whatever their widths."""

import bisect
import dataclasses
import math
from dataclasses import dataclass

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.signal.kernels.flanks import smoothed
from msevo_core.signal.kernels.scales import REACH, detrended, find_apexes
from msevo_core.signal.pyramid import Noise, levels_of

# Prominence runs from an apex to a trough, which in noise seldom lie this many sd apart in 1,000 points.
# A longer trace gives it more chances.
_CLEAR, _CLEARER_A_DECADE = 6.0, 0.6
_CLEAR_OF_ROUNDING, _CLEARER_ON_A_SLOPE = 1.5, 1.1
_SHARPEST_CORNER, _GENTLEST_SLOPE = 0.7, 0.05
_MOST_OF = 0.6
_STEEPEST_SLOPE = 2.5
"""The most that a slope may fall across a bump, in heights of the bump. Beyond that it is only uneven."""


@dataclass(frozen=True, eq=False)
class Maximum:
    """Places are fractional indices. `left` and `right` are where half the prominence is lost."""

    index: float
    left: float
    right: float
    prominence: float
    rise: float = 0.0
    """Its prominence in a far wider view, which takes in the rest of its cluster."""
    on_slope: bool = False
    """It is a maximum only once the slope beneath it is taken away."""
    certainty: float = 1.0
    """How far a baseline gives way to it, from 0 to 1."""

    @property
    def width(self) -> float:
        return self.right - self.left


def find_maxima(y: Floats, noise: Noise | None = None, *, on_slopes: bool = False) -> list[Maximum]:
    """In order of place. Each must stand clear of the noise at its own scale.

    With `on_slopes`, a bump on a gradient or a tail counts too, if it is well away from any true maximum.
    A broad maximum that carries a narrow one is not found until the narrow one has been taken off.
    """
    noise, levels = noise or Noise.of(y), list(levels_of(y))
    clear = _CLEAR + _CLEARER_A_DECADE * math.log10(y.size / 1000.0)
    least = [
        np.maximum(clear * noise.for_detection(level), _CLEAR_OF_ROUNDING * noise.step)
        for level in range(len(levels))
    ]
    found: list[Maximum] = []
    for level, smooth in enumerate(levels):
        seen = [
            _compared(apex, found, y, 2**level) for apex in _scaled(find_apexes(smooth, least[level]), level)
        ]
        replaced = {old for _, olds in seen for old in olds}
        kept = (maximum for maximum in found if maximum not in replaced)
        found = sorted([*kept, *(new for new, _ in seen if new)], key=_place)
    for level, smooth in enumerate(levels if on_slopes else ()):
        if level and smooth.size > 8 * REACH:
            flat = detrended(smooth)
            rows = find_apexes(flat, _CLEARER_ON_A_SLOPE * least[level])
            places = rows[:, 1:2] + (rows[:, 2:3] - rows[:, 1:2]) * (-1.0, -0.3, 0.0, 1.0, 1.3, 2.0)
            before, _, across, _, after = np.diff(np.interp(places, np.arange(smooth.size), smooth - flat)).T
            # At a corner the slope differs on the two sides, and what is left of the bend is no peak.
            steady = (np.abs(across) < _STEEPEST_SLOPE * rows[:, 3]) & (
                before - after < _SHARPEST_CORNER * rows[:, 3]
            )
            steady &= (before * after > 0.0) & (
                np.minimum(np.abs(before), np.abs(after)) > _GENTLEST_SLOPE * rows[:, 3]
            )
            bumps = [bump for bump in _scaled(rows[steady], level) if not _recovers(smooth, bump, 2**level)]
            apart = (dataclasses.replace(bump, on_slope=True) for bump in bumps if _stands_apart(bump, found))
            found = sorted([*found, *apart], key=_place)
    return found


def _scaled(rows: Floats, level: int) -> list[Maximum]:
    return [Maximum(*row) for row in (rows * (2**level, 2**level, 2**level, 1, 1)).tolist()]


def _place(maximum: Maximum) -> float:
    return maximum.index


def _compared(
    coarse: Maximum, found: list[Maximum], y: Floats, step: int
) -> tuple[Maximum | None, list[Maximum]]:
    """A maximum at a coarse level if it is new, and those that it replaces.

    It is one already found if their tops agree. The lower of a pair is not it.
    """
    first, last = max(int(coarse.left - 1.5 * step), 0), min(int(coarse.right + 1.5 * step) + 1, y.size - 1)
    inside = found[
        bisect.bisect_left(found, float(first), key=_place) : bisect.bisect(found, float(last), key=_place)
    ]
    if not inside:
        return coarse, []
    first, last = int(coarse.left), min(int(coarse.right) + 1, y.size - 1)
    top = first + int(smoothed(y, first, last + 1, int(min(fine.width for fine in inside) / 3)).argmax())
    slacks = [1.0 + fine.width * (fine.prominence > _MOST_OF * coarse.prominence) for fine in inside]
    same = [
        fine
        for fine, slack in zip(inside, slacks, strict=True)
        if fine.left - slack <= top <= fine.right + slack
    ]
    # Of twins, each can be the lower at some level. Then neither knows how high the two rise.
    outranked = all(fine.rise == fine.prominence < _MOST_OF * coarse.prominence for fine in inside)
    if top in (first, last) or (same and not outranked):
        return None, []
    return dataclasses.replace(coarse, index=float(top)), same


def _recovers(smooth: Floats, bump: Maximum, step: int) -> bool:
    """Whether it is only where the signal levels off beside a dip."""
    apex, reach = int(bump.index / step), int(2.0 * bump.width / step)
    sides = smooth[max(apex - reach, 0) : apex + 1], smooth[apex : apex + reach + 1]
    return any(min(side[0], side[-1]) - side.min() > 0.3 * bump.prominence for side in sides)


def _stands_apart(bump: Maximum, found: list[Maximum]) -> bool:
    """A bump that is near a maximum is a shoulder, which only a fit can judge."""
    place = bisect.bisect(found, bump.index, key=_place)
    return not any(
        neighbour.left - max(neighbour.width, bump.width)
        < bump.index
        < neighbour.right + max(neighbour.width, bump.width)
        for neighbour in found[max(place - 3, 0) : place + 3]
    )


def typical_width(maxima: list[Maximum]) -> float:
    """A median in which tall peaks count for more, since small ones on a flank look too narrow."""
    widths = np.array([maximum.width for maximum in maxima])
    order = np.argsort(widths)
    weights = np.cumsum(np.sqrt([maximum.prominence for maximum in maxima])[order])
    return float(widths[order][np.searchsorted(weights, weights[-1] / 2)])


def noise_between_peaks(y: Floats) -> Noise:
    """Peaks make a signal look noisier than it is, so it is judged again away from those that show."""
    first, quiet = Noise.of(y), np.ones(y.size, dtype=bool)
    for maximum in find_maxima(y, first):
        quiet[max(int(maximum.left - maximum.width), 0) : int(maximum.right + maximum.width) + 2] = False
    return first if quiet.all() else Noise.of(y, quiet)
