"""Smoothing and resampling."""

import numpy as np

from msevo_core.arrays import Floats

# Past this many window widths a point's weight is under 1e-15 of a near one's.
_WINDOW_REACH = 6.0


def parzen_mean(x: Floats, y: Floats, grid: Floats, window: float) -> Floats:
    """Σ y·w / Σ w with w = exp(−((grid − x)/window)²), for sorted x. A wide gap is bridged by a line."""
    starts = np.searchsorted(x, grid - _WINDOW_REACH * window)
    stops = np.searchsorted(x, grid + _WINDOW_REACH * window)
    means = np.interp(grid, x, y)
    for index in np.flatnonzero(stops > starts):
        near = slice(starts[index], stops[index])
        weights = np.exp(-(((grid[index] - x[near]) / window) ** 2))
        means[index] = weights @ y[near] / weights.sum()
    return means


def moving_average(y: Floats, points: int) -> Floats:
    """Centred, so an even window gains a point. It shrinks at the ends."""
    sums = np.concatenate(([0.0], np.cumsum(y - y[0])))
    index = np.arange(y.size)
    start, stop = np.maximum(index - points // 2, 0), np.minimum(index + points // 2 + 1, y.size)
    return y[0] + (sums[stop] - sums[start]) / (stop - start)


def bin_means(values: Floats, size: int) -> Floats:
    """Means of consecutive runs of `size` values. A last, shorter run is dropped."""
    return values[: values.size // size * size].reshape(-1, size).mean(axis=1)
