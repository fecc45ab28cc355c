"""From a profile's fitted peaks to its features: the signal says how many there are, and how large."""

import itertools
import math

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.deconvolution.kernels import profiles as shapes
from msevo_core.deconvolution.kernels.elution import AREA, AREA_ERROR, FWHM, SIGNIFICANCE
from msevo_core.deconvolution.kernels.profiles import HEIGHT, POSITION, SLOTS, WIDTH
from msevo_core.deconvolution.model.shapes import SHAPES
from msevo_core.lcms.elution import ElutionFit, RunStatistics
from msevo_core.lcms.kernels import profiles, traces
from msevo_core.lcms.kernels.points import noise_left, smoothed, smoothing_for

_BEND_SHARE = 0.01
_LEAST_WIDTH, _MOST_WIDTH, _CLEAN_FIT = 0.5, 1.6, 0.02
"""A shoulder is a compound if it and its neighbour have such widths, in typical ones, and such residuals."""
_FINE_STEPS = 200


def apportion_area(fitted: ElutionFit, statistics: RunStatistics, typical: float, known: int = 0) -> Floats:
    """A row like each of the fit's. Peaks with no valley between them are summed into the tallest, and the
    others are left with no height. The first `known` are compounds, and are never summed together.

    `typical` is the width of the run's peaks, in minutes.
    """
    rows, time = fitted.peaks.copy(), fitted.time
    code, order = SHAPES[statistics.shape].code, np.argsort(rows[:, POSITION]).tolist()
    order = [k for k in order if rows[k, HEIGHT] > 0.0]
    if not order:
        return rows
    curves = _curves(code, rows, time)
    total, sd = curves.sum(axis=0), smoothing_for(statistics.width)
    smooth, noise_sd = smoothed(total + fitted.residuals, sd), np.sqrt(fitted.noise) * noise_left(sd)
    groups = [[order[0]]]
    for left, right in itertools.pairwise(order):
        both_known = right < known and min(groups[-1]) < known
        pair = rows[[left, right]]
        apart = _has_valley(time, smooth, noise_sd, *pair) or (
            _fit_as_compounds(fitted, pair, typical) and _has_shoulder(time, smooth, noise_sd / sd, *pair)
        )
        if both_known or (apart and not _share_plateau(time, smooth, pair, typical)):
            groups.append([])
        groups[-1].append(right)
    steps = profiles.gradient(time)
    scale = steps / (total + math.sqrt(fitted.noise.min()))
    for group in groups:
        lead, group_curves = (
            min(group, key=lambda k: (k >= known, -rows[k, HEIGHT])),
            curves[group].sum(axis=0),
        )
        share = group_curves * scale
        inside, row = float(group_curves @ steps), rows[lead]
        # The model's tails beyond the profile count, unless they are most of it.
        area = min(fitted.peaks[group, AREA].sum(), 2.0 * inside) + share @ fitted.residuals
        error = math.sqrt(share**2 @ fitted.noise)
        if len(group) > 1:
            row[POSITION], row[HEIGHT], row[FWHM] = _measure_sum(code, fitted.peaks[group], time)
            row[WIDTH:SLOTS], row[AREA_ERROR] = np.nan, math.hypot(error, statistics.misfit * area)
            rows[[k for k in group if k != lead], HEIGHT] = 0.0
        top = int(group_curves.argmax())
        row[AREA], row[AREA_ERROR] = (
            area,
            min(row[AREA_ERROR], math.hypot(3.0 * error, statistics.misfit * area))
            if len(groups) == 1
            else row[AREA_ERROR],
        )
        if len(group) > 1 or len(groups) == 1:
            row[SIGNIFICANCE] = max(
                row[SIGNIFICANCE],
                0.5 * smooth[top] * group_curves[top] / (total[top] * noise_sd[top] or np.inf),
            )
    return rows


def _curves(code: int, rows: Floats, time: Floats) -> Floats:
    return shapes.curves(np.full(len(rows), code), np.ascontiguousarray(rows[:, :SLOTS]), time)


def _has_valley(time: Floats, smooth: Floats, noise_sd: Floats, left: Floats, right: Floats) -> bool:
    return traces.has_valley(
        time, smooth, noise_sd, left[POSITION] - 0.3 * left[FWHM], right[POSITION] + 0.3 * right[FWHM]
    )


def _share_plateau(time: Floats, smooth: Floats, pair: Floats, typical: float) -> bool:
    """Whether the signal stays above half its height around both, for longer than ordinary peaks could."""
    return traces.top_length(time, smooth, *pair[:, POSITION].tolist()) > (traces.PLATEAU + 0.5) * typical


def _has_shoulder(time: Floats, smooth: Floats, noise_sd: Floats, left: Floats, right: Floats) -> bool:
    """Whether the slope falls, recovers and falls again. That of one peak falls once, however it tails."""
    first, stop = np.searchsorted(time, (left[POSITION] - left[FWHM], right[POSITION] + right[FWHM]))
    slope = profiles.gradient(smooth)[(part := slice(max(first - 1, 0), stop + 1))]
    least = noise_sd[part] + _BEND_SHARE * np.abs(slope).max()
    fallen = np.where(np.maximum.accumulate(slope) - slope > least, slope, np.inf)
    falls_later = slope - np.minimum.accumulate(slope[::-1])[::-1] > least
    return bool((falls_later & (slope - np.minimum.accumulate(fallen) > least)).any())


def _fit_as_compounds(fitted: ElutionFit, pair: Floats, typical: float) -> bool:
    if not all(_LEAST_WIDTH * typical < fwhm < _MOST_WIDTH * typical for fwhm in pair[:, FWHM].tolist()):
        return False
    near = (fitted.time > pair[0, POSITION] - typical) & (fitted.time < pair[1, POSITION] + typical)
    excess = (fitted.residuals[near] ** 2 - 1.5 * fitted.noise[near]).sum()
    return bool(excess < near.sum() * (_CLEAN_FIT * pair[:, HEIGHT].max()) ** 2)


def _measure_sum(code: int, rows: Floats, time: Floats) -> tuple[float, float, float]:
    """The apex, height and width at half height of their sum."""
    fine = np.linspace(time[0], time[-1], _FINE_STEPS)
    level = _curves(code, rows, fine).sum(axis=0)
    above = fine[level >= level.max() / 2.0]
    return fine[level.argmax()], level.max(), above[-1] - above[0] + fine[1] - fine[0]
