"""Points at which the detector, not the sample, decided the signal."""

import numpy as np

from msevo_core.arrays import Floats, Mask, stretches_of
from msevo_core.signal.noise import quiet_noise
from msevo_core.signal.quantisation import smallest_step

_CLEAR = 8.0
"""In standard deviations of the noise, or steps of the detector."""
_MOST_SPIKES = 0.02
_SHORTEST_PLATEAU, _LEVEL, _EXACT = 4, 0.002, 1e-4


def dropouts(y: Floats) -> Mask:
    """Single points, well up a peak, at which the signal failed: far below both neighbours."""
    found = np.zeros(y.size, dtype=bool)
    if y.size < 12:
        return found
    signal = y - np.quantile(y, 0.1)
    lower_neighbour = np.minimum(signal[:-2], signal[2:])
    depth = lower_neighbour - signal[1:-1]
    clear = depth > max(0.15 * signal.max(), _CLEAR * _noise_floor(y))
    found[1:-1] = clear & (signal[1:-1] < 0.3 * lower_neighbour)
    # Between two peaks that are a point wide, the signal beyond both neighbours is down as well.
    found[2:-2] &= np.minimum(signal[:-4], signal[4:]) > 0.3 * lower_neighbour[1:-1]
    return found & (np.count_nonzero(found) <= max(_MOST_SPIKES * y.size, 2))


def spikes(y: Floats) -> Mask:
    """Single points far above neighbours that show no peak. If they are many, they are the signal."""
    found = np.zeros(y.size, dtype=bool)
    if y.size < 12:
        return found
    padded = np.concatenate((y[2:0:-1], y, y[-2:-4:-1]))
    near, far = padded[1:-3] + padded[3:-1], padded[:-4] + padded[4:]
    rise, noise = y - np.maximum(padded[1:-3], padded[3:-1]), _noise_floor(y)
    found = (rise > 1.5 * _CLEAR * noise) & (np.abs(near - far) < np.maximum(0.04 * rise, 4.0 * noise))
    return found & (np.count_nonzero(found) <= max(_MOST_SPIKES * y.size, 1))


def plateaus(y: Floats) -> Mask:
    """Level runs at the very top, between flanks far too steep for a rounded apex."""
    found = np.zeros(y.size, dtype=bool)
    top = y.max()
    if y.size < 12 or np.count_nonzero(y > top - 0.03 * np.ptp(y)) < _SHORTEST_PLATEAU:
        return found
    exact = np.count_nonzero(y == top) >= _SHORTEST_PLATEAU
    slack = max(0.5 * smallest_step(y), _EXACT * np.ptp(y)) if exact else 5.5 * _noise_floor(y)
    # Filtered noise is larger than it looks from point to point. Two equal peaks can be nearly as level.
    slack, fall = (slack, 0.05) if exact or slack > _LEVEL * np.ptp(y) else (_LEVEL * np.ptp(y), 0.15)
    for start, stop in stretches_of(y >= top - slack):
        # As far out again as the run's half length, a parabola has fallen four times as far.
        out = (stop - start + 1) // 2
        if stop - start >= _SHORTEST_PLATEAU and start >= out and stop + out <= y.size:
            found[start:stop] = top - max(y[start - out : start].min(), y[stop : stop + out].min()) > max(
                12.0 * slack, fall * np.ptp(y)
            )
    # Once the ceiling is known exactly, every point on it is clipped.
    return y >= top - slack if exact and found.any() else found


def _noise_floor(y: Floats) -> float:
    """The noise, or the detector's step if that is larger."""
    return max(quiet_noise(y), smallest_step(y))
