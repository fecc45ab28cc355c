"""A trace on other points than its own."""

import numpy as np

from msevo_core.arrays import Floats


def resampled(x: Floats, y: Floats, at: Floats) -> Floats:
    """NaN where the trace does not reach."""
    return np.interp(at, x, y, left=np.nan, right=np.nan) if x.size else np.full(at.size, np.nan)


def envelope(x: Floats, y: Floats, at: Floats) -> Floats:
    """For drawing: where several points are nearest to one of `at`, the highest, so that no peak is lost."""
    values, step = resampled(x, y, at), (at[-1] - at[0]) / (at.size - 1)
    edges = np.searchsorted(x, np.append(at, at[-1] + step) - step / 2.0)
    if (filled := np.flatnonzero(np.diff(edges))).size:
        values[filled] = np.maximum.reduceat(y[: edges[-1]], edges[filled])
    return values


def apex_near(x: Floats, y: Floats, place: float, reach: float) -> float:
    """Of the tallest peak within reach, between points by a parabola. If there is none, the place."""
    first, last = np.searchsorted(x, (place - reach, place + reach)).tolist()
    near = np.arange(max(first - 1, 1), min(last + 1, x.size - 1))
    tops = near[(y[near] > y[near - 1]) & (y[near] >= y[near + 1])]
    if not tops.size:
        return place
    top = tops[np.argmax(y[tops])]
    before, at, after = y[top - 1 : top + 2]
    return float(
        np.interp((before - after) / (2.0 * (before - 2.0 * at + after)), (-1, 0, 1), x[top - 1 : top + 2])
    )
