"""The step in which a detector rounds or counts its signal."""

import numpy as np

from msevo_core.arrays import Floats

_FEWEST_COUNTS, _FEWEST_IONS = 30, 10


def smallest_step(y: Floats) -> float:
    """The smallest difference between any two values: one count, for a detector that counts."""
    steps = np.diff(np.unique(y))
    return max(float(steps.min()), _count_on_a_drift(y)) if steps.size else 0.0


def coarse_step(y: Floats) -> float:
    """The step, if it is so coarse that neighbouring points are often equal; otherwise zero."""
    return max(_rounding_step(y), _count_on_a_drift(y), _single_ion(y))


def _single_ion(y: Floats) -> float:
    """A multiplier's pulses differ in height. Where ions are rare, they stand alone on an empty baseline."""
    empty = y == y.min()
    pulses = y[1:-1][empty[:-2] & ~empty[1:-1] & empty[2:]] - y.min()
    return float(np.quantile(pulses, 0.75)) if pulses.size >= _FEWEST_IONS else 0.0


def _rounding_step(y: Floats) -> float:
    steps = np.abs(np.diff(y))
    moves = steps[steps > 0.0]
    if not 0 < moves.size < 0.97 * steps.size:
        return 0.0
    step = float(np.partition(moves, moves.size // 20)[moves.size // 20])
    # A few lone peaks on an exactly level baseline are not its rounding.
    return step if step < 0.2 * moves.max() or moves.size > 0.1 * steps.size else 0.0


def _count_on_a_drift(y: Floats) -> float:
    """Counts less a smooth baseline have no common values, but still change by a count or hardly at all."""
    steps = np.abs(np.diff(y))
    usual = np.partition(steps, steps.size // 2)[steps.size // 2]
    if (jumps := steps[steps > 30.0 * usual]).size < _FEWEST_COUNTS:
        return 0.0
    count = float(np.partition(jumps, jumps.size // 4)[jumps.size // 4])
    off = np.abs(steps[steps > 0.25 * count] / count - 1.0)
    whole = np.count_nonzero(off < 0.05)
    return count if whole >= max(_FEWEST_COUNTS, 0.8 * np.count_nonzero(off < 0.75)) else 0.0
