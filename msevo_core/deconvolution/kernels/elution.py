"""The whole search for a short elution profile, for runs that have thousands.

It is the memetic engine's refinement with a greedy choice of moves: what that engine learns from each trace
(noise, shape, width) is here known from the run.
"""

import math

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.compiled import inlined, kernel
from msevo_core.deconvolution.kernels import least_squares, profiles
from msevo_core.deconvolution.kernels.profiles import HEIGHT, POSITION, SLOTS, WIDTH
from msevo_core.deconvolution.kernels.special import first_at_or_above

AREA, AREA_ERROR, FWHM, SIGNIFICANCE, COLUMNS = range(SLOTS, SLOTS + 5)
"""What follows a peak's own slots in a row of the result."""

_MOST_PEAKS = 6
# In χ².
_PEAK_COST, _SHOULDER_COST, _CLOSE_COST = 20.0, 15.0, 150.0
_RESOLVED = 0.85
"""In FWHM."""
_WIDTHS = (0.12, 6.0)
"""The bounds of a width parameter, as multiples of its first guess."""


@kernel
def separate(
    x: Floats, y: Floats, variance: Floats, shape: int, seeds: Floats, freedom: float, search: bool
) -> tuple[Floats, Floats, Floats]:
    """A row for each peak, the baseline's two ends, and the residuals. Heights should be near one.

    The seeds stay within `freedom` of their places, and are the first rows. Without `search` they also keep
    their shapes.
    """
    weights, basis = 1.0 / np.sqrt(variance), np.empty((2, x.size))
    basis[1] = (x - x[0]) / (x[-1] - x[0])
    basis[0] = 1.0 - basis[1]
    trial = np.concatenate((seeds.ravel(), np.zeros(2)))
    best, residuals, best_misfit, best_cost, kept, move = trial, y, np.inf, 0.0, trial, 0
    kept_residuals, improved = y, False
    while True:
        shapes = np.full(trial.size // SLOTS, shape)
        low, high = _bounds(x, seeds, shapes.size, freedom, search)
        values, misses, prior, _ = least_squares.minimise(
            x,
            y,
            weights,
            basis,
            False,
            shapes,
            trial,
            low,
            high,
            least_squares.SIMILAR,
            np.zeros(0),
            2e-3,
            25,
        )
        misfit, cost = ((misses * weights) ** 2).sum() + prior, _cost(x, shape, values, len(seeds))
        # What even the better model leaves is noise that the run's model did not foresee.
        scale = max(misfit / max(x.size - 2.5 * shapes.size - 3.0, 1.0), 1.0)
        if move == 0 or misfit / scale + cost < best_misfit / scale + best_cost:
            best, residuals, best_misfit, best_cost, improved = values, misses, misfit, cost, True
        if move != 1:
            count = best.size // SLOTS
            if (
                not improved
                or count >= _MOST_PEAKS
                or x.size < 5 * count + 5
                or best_misfit < _PEAK_COST + 0.4 * x.size
            ):
                break
            kept, kept_residuals, improved = best, residuals, False
        move = 2 if move == 1 else 1
        trial = _with_another(x, kept_residuals, weights, shape, kept, move == 2)
    return _measured(x, y, weights, basis, shape, best, seeds, freedom, search), best[-2:].copy(), residuals


@inlined
def _bounds(x: Floats, seeds: Floats, count: int, freedom: float, search: bool) -> tuple[Floats, Floats]:
    low, high = np.zeros(SLOTS * count + 2), np.full(SLOTS * count + 2, np.inf)
    for k in range(count):
        at, seeded = SLOTS * k, k < len(seeds)
        seed, margin = seeds[k if seeded else 0], 2.0 * seeds[0, WIDTH]
        low[at] = seed[POSITION] - freedom if seeded else x[0] - margin
        high[at] = seed[POSITION] + freedom if seeded else x[-1] + margin
        for slot in range(WIDTH, SLOTS):
            held = seeded and not search
            low[at + slot] = seed[slot] * (1.0 if held else _WIDTHS[0])
            high[at + slot] = seed[slot] * (1.0 if held else _WIDTHS[1])
    return low, high


@inlined
def _cost(x: Floats, shape: int, values: Floats, seeded: int) -> float:
    peaks = values[:-2].reshape(-1, SLOTS)
    cost, shapes = _PEAK_COST * len(peaks), np.full(len(peaks), shape)
    if len(peaks) == seeded:
        return cost
    widths, signal, maxima = profiles.half_widths(shapes, peaks), profiles.sum_peaks(shapes, peaks, x), 0
    for i in range(x.size):
        maxima += (
            (i == 0 or signal[i] > signal[i - 1])
            and (i + 1 == x.size or signal[i] >= signal[i + 1])
            and signal[i] > 0.0
        )
    for k in range(len(peaks)):
        for other in range(k):
            gap = (
                2.0
                * abs(peaks[k, POSITION] - peaks[other, POSITION])
                / (widths[k].sum() + widths[other].sum())
            )
            cost += _CLOSE_COST * max(1.0 - gap / _RESOLVED, 0.0)
    return cost + _SHOULDER_COST * max(len(peaks) - maxima, 0)


@inlined
def _with_another(
    x: Floats, residuals: Floats, weights: Floats, shape: int, values: Floats, split: bool
) -> Floats:
    """A peak where most is missing; or two narrower ones in place of the peak that is nearest to there."""
    peaks, sd = values[:-2].copy().reshape(-1, SLOTS), values[WIDTH]
    place, height, strongest = 0.0, 0.0, -np.inf
    for i in range(x.size):
        product, square = 0.0, 1e-300
        for j in range(first_at_or_above(x, x[i] - 1.5 * sd), first_at_or_above(x, x[i] + 1.5 * sd)):
            product += residuals[j] * weights[j] ** 2
            square += weights[j] ** 2
        if product / math.sqrt(square) > strongest:
            place, height, strongest = x[i], max(product / square, residuals[i]), product / math.sqrt(square)
    nearest = peaks[np.abs(peaks[:, POSITION] - place).argmin()]
    new = nearest.copy()
    if split:
        left, right = profiles.reach(shape, nearest, 0.5, -1.0), profiles.reach(shape, nearest, 0.5, 1.0)
        nearest[WIDTH:] *= 0.6
        nearest[HEIGHT] *= 0.85
        new[:] = nearest
        nearest[POSITION] -= 0.4 * left
        new[POSITION] += 0.65 * right
    else:
        new[POSITION], new[HEIGHT] = place, max(height, 1e-3)
    return np.concatenate((peaks.ravel(), new, values[-2:]))


@inlined
def _measured(
    x: Floats,
    y: Floats,
    weights: Floats,
    basis: Floats,
    shape: int,
    values: Floats,
    seeds: Floats,
    freedom: float,
    search: bool,
) -> Floats:
    peaks = values[:-2].reshape(-1, SLOTS)
    shapes, rows = np.full(len(peaks), shape), np.zeros((len(peaks), COLUMNS))
    low, high = _bounds(x, seeds, len(peaks), freedom, search)
    unknown, count = least_squares.map_unknowns(shapes, low, high, least_squares.SIMILAR)
    misfit, _, normal, _, _ = least_squares.linearise(
        x, y, weights, basis, False, shapes, values, least_squares.SIMILAR, np.zeros(0), unknown, count
    )
    scale, damping = max(misfit / max(x.size - count, 1), 1.0), np.full(count, 1e-9)
    for index in range(values.size - 2):
        if unknown[index] >= 0 and index % SLOTS >= WIDTH:
            damping[unknown[index]] = 1.0  # the bounds say this much of a width's logarithm
    for k in range(len(peaks)):
        peak, row = peaks[k], rows[k]
        row[:SLOTS], row[AREA] = peak, profiles.area(shape, peak)
        row[FWHM] = profiles.reach(shape, peak, 0.5, -1.0) + profiles.reach(shape, peak, 0.5, 1.0)
        if peak[HEIGHT] <= 0.0:
            continue
        gradients = np.zeros((2, count))
        gradients[1, unknown[SLOTS * k + HEIGHT]] = 1.0
        for slot in range(HEIGHT, SLOTS):
            if unknown[SLOTS * k + slot] >= 0:
                moved = peak.copy()
                moved[slot] *= 1.0001
                change = (profiles.area(shape, moved) - row[AREA]) / 0.0001
                gradients[0, unknown[SLOTS * k + slot]] = change / peak[HEIGHT] if slot == HEIGHT else change
        errors = np.empty(2)
        for which in range(2):
            errors[which] = math.sqrt(
                scale
                * (least_squares.solve_damped(normal, damping, gradients[which]) * gradients[which]).sum()
            )
        row[AREA_ERROR], row[SIGNIFICANCE] = errors[0], peak[HEIGHT] / errors[1]
    return rows
