"""A step of the baseline beside a peak, such as a valve makes. A straight baseline would ramp across it."""

import dataclasses
import math

import numpy as np
import scipy

from msevo_core.arrays import Floats
from msevo_core.deconvolution.detection.groups import Group
from msevo_core.deconvolution.detection.repair import Repaired
from msevo_core.deconvolution.kernels import least_squares
from msevo_core.deconvolution.kernels.shapes.pearson import PEARSON
from msevo_core.deconvolution.model.shapes import SHAPES
from msevo_core.deconvolution.rules import RULES

_MOST_MAXIMA, _POINTS_A_WIDTH = 3, 12
_PLACES, _SHARPNESS = np.arange(-4.0, 4.01, 0.25), (0.02, 0.12)
"""Where a step is tried, from an apex, and over what time it rises, in widths."""
_REFINEMENTS = (0.12, 0.06)


def with_step(trace: Repaired, group: Group, y: Floats, baseline: Floats) -> Group:
    """If the baseline is not at one level on both sides, find where it changes; failing that, doubt it."""
    height = group.signal.max()
    # The corner of a step can pass for a small maximum.
    tops = tuple(top for top in group.maxima if top.rise > RULES.rider_height * height) or group.maxima
    width, view = min(top.width for top in tops), int(1.5 * max(top.width for top in tops)) + 3
    first, last = group.points.start, group.points.stop - 1
    if first < view or last + view >= baseline.size or group.sign < 0:
        return group
    # A gradient or a tail goes on beyond the peak, as a step does not.
    rise, slopes = (
        baseline[last] - baseline[first],
        (baseline[first] - baseline[first - view], baseline[last + view] - baseline[last]),
    )
    step = math.copysign(max(abs(rise) - max(map(abs, slopes)) * (last - first) / view, 0.0), rise)
    if abs(step) < max(RULES.least_step * height, 6.0 * trace.noise.of_mean(width)):
        return group
    floor = (
        _stepped_floor(y, dataclasses.replace(group, maxima=tops), width, view)
        if len(tops) <= _MOST_MAXIMA
        else None
    )
    if floor is None:
        doubt = np.full(group.floor.size, RULES.step_doubt * step)
        return dataclasses.replace(group, deviations=np.vstack((group.deviations, doubt)))
    signal = group.signal + group.floor - floor
    return dataclasses.replace(group, floor=floor, signal=signal, deviations=np.zeros((0, floor.size)))


def _stepped_floor(signal: Floats, group: Group, width: float, view: int) -> Floats | None:
    """Fit the peaks on a line with a step at each place. The best counts if it fits far better than none."""
    size = max(int(width / _POINTS_A_WIDTH), 1)
    places = np.arange(group.points.start - view, group.points.stop + view)
    x, y = (
        values[: places.size // size * size].reshape(-1, size).mean(axis=1)
        for values in (places, signal[places])
    )
    rows = [
        SHAPES["pearson"].row(top.index, top.rise, 0.5 * top.width, 0.5 * top.width) for top in group.maxima
    ]
    low = np.ravel([(top.left, 0.0, 0.1 * top.width, 0.1 * top.width, -0.1, -0.1) for top in group.maxima])
    high = np.ravel([(top.right, np.inf, 3.0 * top.width, 3.0 * top.width, 0.5, 0.5) for top in group.maxima])

    def terms(at: Floats, place: float, rise_time: float) -> Floats:
        return np.array(
            [np.ones(at.size), (at - x[0]) / np.ptp(x), scipy.special.expit((at - place) / rise_time)]
        )

    def fit(place: float, rise_time: float) -> tuple[float, float, float, Floats]:
        values, residuals, _, _ = least_squares.minimise(
            x,
            y,
            np.ones(x.size),
            terms(x, place, rise_time),
            False,
            np.full(len(rows), PEARSON),
            np.append(rows, (y[0], 0.0, y[-1] - y[0])),
            np.append(low, np.full(3, -np.inf)),
            np.append(high, np.full(3, np.inf)),
            least_squares.FREE,
            np.zeros(0),
            1e-3,
            12,
        )
        return float(residuals @ residuals), place, rise_time, values[-3:]

    tried = (
        np.unique(np.round([top.index / width + _PLACES for top in group.maxima] * np.array(4.0)) / 4.0)
        * width
    )
    fits = [
        fit(place, share * width) for place in tried[(tried > x[0]) & (tried < x[-1])] for share in _SHARPNESS
    ]
    for shift in _REFINEMENTS:
        _, place, rise_time, _ = min(fits, key=lambda found: found[0])
        fits += [
            fit(place + way * shift * width, rise_time * factor)
            for way in (-1, 0, 1)
            for factor in (0.6, 1, 1.7)
        ]
    squares, place, rise_time, coefficients = min(fits, key=lambda found: found[0])
    explains = math.sqrt(squares / x.size) < RULES.step_misfit * abs(y[-1] - y[0])
    if not explains or RULES.step_gain * squares > fit(x.mean(), np.ptp(x))[0]:
        return None
    return coefficients @ terms(
        np.arange(group.points.start, group.points.stop, dtype=float), place, rise_time
    )
