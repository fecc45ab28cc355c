"""Learning each compound's time and true shape from its standards."""

import dataclasses
from collections.abc import Sequence

import numpy as np
import scipy

from msevo_core.arrays import Floats
from msevo_core.assay.method import Compound, PeakTemplate
from msevo_core.assay.survey import InjectionSurvey
from msevo_core.deconvolution import Peak

_STEPS_IN_WIDTH = 16
_BOUNDARY_HEIGHT, _MOST_WIDTHS = 0.002, 8.0
"""A shape ends at this share of its height, or this far from its apex."""
_CLEAN, _CLEANEST = 100.0, 1000.0
"""Signal-to-noise ratios: a lone standard shows more than its model past the first, and none gains weight
past the second."""
_LIKE_WIDTH = 0.12
_LEAST_WINDOW, _UNTRIED_WINDOW, _BEYOND_THE_FARTHEST, _ENOUGH = 1.0, 1.5, 1.8, 3
"""In widths, the second if too few standards show their scatter; and a factor on the farthest of them."""
_OVERLOADED, _STRAY = 1.3, 7.0


def template_of(compound: Compound, sightings: Sequence[tuple[InjectionSurvey, Peak]]) -> PeakTemplate:
    """The mean shape of the peaks whose width is typical, as an overloaded or a merged one is not."""
    peaks = [peak for _, peak in sightings]
    signal_to_noise = np.array(
        [abs(peak.height) / survey.noise_at(peak.position, peak.fwhm) for survey, peak in sightings]
    )
    weights, widths = np.minimum(signal_to_noise, _CLEANEST) ** 2, np.array([peak.fwhm for peak in peaks])
    typical = peaks[_weighted_median(widths, np.sqrt(np.minimum(signal_to_noise, _CLEAN)))]
    weights[np.abs(np.log(widths / typical.fwhm)) > _LIKE_WIDTH] = 0.0
    best = peaks[int(weights.argmax())]
    offsets = _offsets(best)
    used = np.flatnonzero(weights > 0.01 * weights.max()).tolist()
    models = np.array([peaks[k].curve(peaks[k].position + offsets) / abs(peaks[k].area) for k in used])
    misses = np.array([_residual_share(*sightings[k], offsets) for k in used])
    model, miss = (np.average(curves, axis=0, weights=weights[used]) for curves in (models, misses))
    # What the models miss is part of the shape only as far as the standards agree on it.
    spread = np.average((misses - miss) ** 2, axis=0, weights=weights[used])
    repeats = weights.sum() ** 2 / (weights**2).sum() - 1.0
    chance = (
        spread.sum() / repeats if repeats > 0.1 else (miss**2).sum() * (_CLEAN / signal_to_noise.max()) ** 2
    )
    values = model + miss * max(1.0 - chance / ((miss**2).sum() or 1.0), 0.0)
    squares = np.average((models + misses - values) ** 2, axis=0, weights=weights[used])
    scatter = float(np.sqrt(np.average(squares, weights=np.abs(model))) / np.abs(model).max())
    times = [peak.position for peak in peaks if peak.fwhm <= _OVERLOADED * np.quantile(widths, 0.25)]
    time, drift = _time_and_drift(compound.time or 0.0, times, best.fwhm)
    least_window = best.fwhm * (_LEAST_WINDOW if len(times) >= _ENOUGH else _UNTRIED_WINDOW)
    reach = max(least_window, _BEYOND_THE_FARTHEST * drift)
    least = min(abs(peak.area) for peak in peaks)
    template = dataclasses.replace(
        _build_template(offsets, values, time, best.fwhm, reach, least),
        scatter=scatter,
        drift=drift,
        neighbours=_neighbour_offsets(sightings, 2.0 * (compound.window or reach), least),
    )
    return adapt_to_compound(template, compound, time)


def _time_and_drift(stated: float, times: list[float], width: float) -> tuple[float, float]:
    """The stated time if the standards lie around it, else theirs; and how far the farthest is from that."""
    middle = float(np.median(times))
    usual = max(_STRAY * float(np.median(np.abs(np.subtract(times, middle)))), 0.5 * width)
    times = [time for time in times if abs(time - middle) <= usual]
    centre = stated if min(times) <= stated <= max(times) else middle
    return centre, max(abs(time - centre) for time in times)


def _neighbour_offsets(
    sightings: Sequence[tuple[InjectionSurvey, Peak]], reach: float, least: float
) -> tuple[float, ...]:
    offsets = [
        [
            peak.position - compound_peak.position
            for peak in survey.fit.peaks
            if peak is not compound_peak
            and abs(peak.position - compound_peak.position) < reach
            and abs(peak.area) > 0.1 * least
        ]
        for survey, compound_peak in sightings
    ]
    near = 0.5 * sightings[0][1].fwhm
    return tuple(
        candidate
        for candidate in offsets[len(offsets) // 2]
        if 2 * sum(any(abs(candidate - other) < near for other in of_standard) for of_standard in offsets)
        > len(offsets)
    )


def adapt_to_compound(template: PeakTemplate, compound: Compound, time: float) -> PeakTemplate:
    window = compound.window or template.window
    return dataclasses.replace(template, time=time, window=window, window_given=bool(compound.window))


def template_like(peak: Peak) -> PeakTemplate:
    offsets = _offsets(peak)
    return _build_template(
        offsets, peak.curve(peak.position + offsets), peak.position, peak.fwhm, peak.fwhm, abs(peak.area)
    )


def _build_template(
    offsets: Floats, values: Floats, time: float, width: float, window: float, least: float
) -> PeakTemplate:
    step = float(offsets[1] - offsets[0])
    # It comes down to nothing, so that a shifted copy has no edge.
    values = values * np.minimum(
        np.minimum(offsets - offsets[0], offsets[-1] - offsets) / (0.25 * width), 1.0
    )
    area = float(values.sum()) * step
    return PeakTemplate(
        time=time,
        width=width,
        window=window,
        least_area=float(np.copysign(least, area)),
        first=float(offsets[0]),
        step=step,
        values=tuple((values / abs(area)).tolist()),
    )


def _offsets(peak: Peak) -> Floats:
    left, right = (
        np.ceil((min(reach / peak.fwhm, _MOST_WIDTHS) + 0.25) * _STEPS_IN_WIDTH)
        for reach in peak.reach(_BOUNDARY_HEIGHT)
    )
    return np.arange(-left, right + 1.0) * peak.fwhm / _STEPS_IN_WIDTH


def _residual_share(survey: InjectionSurvey, peak: Peak, offsets: Floats) -> Floats:
    """Its share of the signal that the models miss, for an area of 1."""
    at, near = peak.position + offsets, survey.between(*(peak.position + 1.5 * offsets[[0, -1]]))
    x, first = np.unique(survey.x[near], return_index=True)
    model, total = peak.curve(x), survey.peak_sum[near][first]
    missed = (survey.without_dips[near] - survey.baseline[near])[first] - total
    share = np.abs(model) / (np.abs(model) + np.abs(total - model) + 1e-4 * abs(peak.height))
    correction = (
        np.nan_to_num(scipy.interpolate.CubicSpline(x, missed * share, extrapolate=False)(at))
        if x.size > 3
        else 0.0
    )
    return (np.zeros(at.size) + correction) / abs(peak.area)


def _weighted_median(values: Floats, weights: Floats) -> int:
    order = np.argsort(values)
    return int(order[np.searchsorted(np.cumsum(weights[order]), weights.sum() / 2.0)])
