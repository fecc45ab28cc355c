"""The ripple of a pump, which is part of the baseline. Its crests would otherwise pass for peaks."""

import numpy as np
import scipy

from msevo_core.arrays import Floats
from msevo_core.signal.smoothing import moving_average

_SHORTEST_PERIOD = 6
_LINE = 30.0
"""How far the power at its frequency must stand above that at the others nearby."""
_CYCLES_A_SIDE = 5
_LEFT = 0.6
"""The share of the baseline's unevenness that may be left without it."""
_FADED, _PEAKED = 0.2, 0.8
_HIGHEST = 0.2
"""Of the trace's height. What is higher is a series of peaks, unless the trace holds nothing else."""


def ripple_of(y: Floats) -> Floats:
    """At each point, the median of the same phase in the cycles around it. Zeros if there is no ripple."""
    none, period = np.zeros(y.size), _period(y)
    if period is None:
        return none
    places = np.arange(y.size)
    wave = moving_average(y, round(period / 10.0)) - moving_average(y, round(period))
    whole = slice(round(period / 2.0), y.size - round(period / 2.0))
    cycles = places + period * np.arange(-_CYCLES_A_SIDE, _CYCLES_A_SIDE + 1)[:, np.newaxis]
    # Near an end, it takes more cycles from the other side.
    cycles += (
        period * (2 * _CYCLES_A_SIDE + 1) * ((cycles < whole.start).astype(int) - (cycles >= whole.stop))
    )
    ripple = np.median(np.interp(cycles, places[whole], wave[whole]), axis=0)
    explains = np.median(np.abs(wave - ripple)) < _LEFT * np.median(np.abs(wave))
    is_series = np.ptp(ripple) > _HIGHEST * np.ptp(y) and (
        scipy.stats.skew(ripple) > 0.2 or np.ptp(wave - ripple) > 0.5 * np.ptp(ripple)
    )
    # A pump beats all through a run, and smoothly. A ladder of small peaks has an end, or flat floors.
    strengths = [np.std(part) for part in np.array_split(ripple, _CYCLES_A_SIDE)]
    is_ladder = min(strengths) < _FADED * np.median(strengths) or scipy.stats.skew(ripple) > _PEAKED
    return ripple if explains and not (is_series or is_ladder) else none


def _period(y: Floats) -> float | None:
    """In points, from the spectrum of the slope. That is clipped, so that the peaks add little to it."""
    if y.size < _SHORTEST_PERIOD * (2 * _CYCLES_A_SIDE + 2):
        return None
    slopes = np.diff(y)
    limit = 2.0 * np.partition(np.abs(slopes), slopes.size // 2)[slopes.size // 2]
    size = scipy.fft.next_fast_len(2 * y.size, real=True)
    power = np.abs(scipy.fft.rfft(np.clip(slopes, -limit, limit), size))[: size // _SHORTEST_PERIOD] ** 2
    first = (2 * _CYCLES_A_SIDE + 2) * size // y.size
    if power.size < first + 3:
        return None
    line = first + int((power[first:-1] / np.arange(first, power.size - 1)).argmax())
    if not power[line] > _LINE * np.median(power[line // 2 : 2 * line]):
        return None
    return size / float(np.average([line - 1, line, line + 1], weights=power[line - 1 : line + 2]))
