"""The tail beneath a rider. A straight skim from the valley cuts deep into a peak on a steep tail."""

import dataclasses
import math

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.deconvolution.detection.groups import Group
from msevo_core.deconvolution.detection.repair import Repaired
from msevo_core.deconvolution.kernels import least_squares, profiles
from msevo_core.deconvolution.kernels.profiles import SLOTS
from msevo_core.deconvolution.kernels.shapes.emg import EMG
from msevo_core.deconvolution.model.shapes import SHAPES
from msevo_core.deconvolution.rules import RULES, ramp

# Below, lengths are in the rider's widths and levels in its heights, both above the straight skim.
_VIEW = (-2.2, 3.0)
"""From its apex, going down the tail."""
_BOUNDS = np.array(
    [
        (-0.5, 0.5),  # the rider's position,
        (0.5, 4.0),  # height,
        (0.15, 1.0),  # sd
        (0.02, 2.0),  # and tail
        *[(0.0, 0.0)] * (SLOTS - 4),
        (0.0, np.inf),  # the exponential's amplitude
        (0.3, 8.0),  # and rate
        (-np.inf, np.inf),  # the level
        (0.0, np.inf),  # and fall of the line beneath that
    ]
).T.copy()
_FEWEST_POINTS, _NEGLIGIBLE = 4, 1e-3


def skimmed(trace: Repaired, group: Group, y: Floats) -> Group:
    """On an exponential, as far as that and one tailing peak draw the signal; else on a doubtful line."""
    height, fall = group.signal.max(), float(group.floor[0] - group.floor[-1])
    if len(group.maxima) != 1 or group.sign < 0 or not 0.0 < RULES.sloping_skim * height < abs(fall):
        return group
    found = _exponential_under(group, y, 1 if fall > 0.0 else -1)
    beyond = (
        group.points.start - group.floor.size // 2
        if fall > 0.0
        else group.points.stop + group.floor.size // 2
    )
    steepness = (y[min(max(beyond, 0), y.size - 1)] - group.floor.max()) / (height + abs(fall))
    straight = np.full(
        group.floor.size, abs(fall) * np.interp(steepness, (0.0, 2.0), RULES.straight_skim_doubt)
    )
    group = dataclasses.replace(group, deviations=np.vstack((group.deviations, straight)))
    if found is None:
        return group
    under, curve, misfit = found
    share = ramp((misfit - 1.5 * trace.noise.levels[0]) / height, RULES.skim_misfit)
    if not share or (gain := (y[under] - curve).sum() - group.signal.sum()) <= 0.0:
        return group
    points = slice(min(under.start, group.points.start), max(under.stop, group.points.stop))
    before, after = _on(points, group.points, group.signal), _on(points, under, y[under] - curve)
    signal = before + share * (after - before)
    doubt = math.hypot(RULES.curved_skim_doubt * share, math.sqrt(share * (1.0 - share))) * gain / signal.size
    deviations = np.vstack(
        (
            (1.0 - share) * _on(points, group.points, group.deviations),
            np.full((2, signal.size), [[share * misfit], [doubt]]),
        )
    )
    return Group(points, 1, group.maxima, y[points] - signal, signal, deviations)


def _exponential_under(group: Group, y: Floats, downhill: int) -> tuple[slice, Floats, float] | None:
    """The points that the rider covers, the tail there, and the misfit of both."""
    apex, height = group.points.start + int(group.signal.argmax()), group.signal.max()
    width = np.count_nonzero(group.signal > 0.5 * height)
    places = apex + downhill * np.arange(round(_VIEW[0] * width), round(_VIEW[1] * width) + 1)
    if places.min() < 0 or places.max() >= y.size or width < _FEWEST_POINTS:
        return None
    x, level = downhill * (places - apex) / width, y[places].min()
    signal, shapes = (y[places] - level) / height, np.array([EMG])
    terms, weights = (
        np.array([np.ones(x.size), x - x[0], np.ones(x.size), x[-1] - x]),
        1.0 / np.hypot(1.0, signal),
    )
    start = np.append(SHAPES["emg"].row(0.0, 1.0, 0.5, 0.55), (signal[0], 1.5, 0.0, 0.0))
    values, *_ = least_squares.minimise(
        x,
        signal,
        weights,
        terms,
        True,
        shapes,
        start,
        _BOUNDS[0],
        _BOUNDS[1],
        least_squares.FREE,
        np.zeros(0),
        1e-4,
        40,
    )
    rider, tail = profiles.sum_peaks(shapes, values[np.newaxis, :SLOTS].copy(), x), np.zeros(x.size)
    least_squares.add_baseline(values[SLOTS:], terms, True, tail)
    # A rider that has not ended within the view is drawing the tail's own bends.
    misfit = height * max(np.sqrt(np.mean((weights * (signal - tail - rider)) ** 2)), *rider[[0, -1]] / 2.0)
    under = np.flatnonzero(rider > _NEGLIGIBLE * rider.max())[::downhill]
    return slice(places[under[0]], places[under[-1]] + 1), level + height * tail[under], misfit


def _on(points: slice, own: slice, values: Floats) -> Floats:
    """Padded with zeros from their `own` points."""
    margins = own.start - points.start, points.stop - own.stop
    return np.pad(values, [(0, 0)] * (values.ndim - 1) + [margins])
