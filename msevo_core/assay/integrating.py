"""The plain ways to measure a peak: as Peaks has it, or between two times. And its qualifier's ratio."""

import math

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.assay.flags import NO_SIGNAL, NOT_FOUND
from msevo_core.assay.series import Measurement, Picture
from msevo_core.assay.survey import InjectionSurvey
from msevo_core.deconvolution import Peak
from msevo_core.deconvolution.model.shapes import span_of
from msevo_core.signal.kernels.flanks import mean_near, smoothed

SHOWN_WIDTHS = 3.5
_CLEAR, _CUTS_THROUGH = 3.0, 0.05
_END_SHARE = 0.06
"""Of a stretch: the level at each end is a mean over this much."""
VISIBLE = 0.002
"""Of a peak's height: where its start and end are shown."""


def as_surveyed(survey: InjectionSurvey, peak: Peak, reach: float, *, dropped: bool) -> Measurement:
    front, back = peak.reach(VISIBLE)
    start, end = span_of(peak)
    if not dropped:
        start, end = max(start, peak.position - front), min(end, peak.position + back)
    reach = max(reach, SHOWN_WIDTHS * peak.fwhm)
    near = survey.between(peak.position - reach, peak.position + reach)
    x, y, baseline = survey.x[near], survey.y[near], survey.baseline[near]
    if dropped and peak.levels:
        inside = (x >= start) & (x <= end)
        baseline = np.where(inside, np.interp(x, (start, end), peak.levels), baseline)
        picture = Picture(x, y, baseline, np.where(inside, y, baseline), y)
    else:
        picture = Picture(x, y, baseline, baseline + peak.curve(x), baseline + survey.peak_sum[near])
    error = peak.errors.get("area")
    return Measurement(peak.position, abs(peak.area), error, (), picture, abs(peak.height), start, end)


def absent(survey: InjectionSurvey, time: float, reach: float) -> Measurement:
    near = survey.between(time - reach, time + reach)
    x, y, baseline = survey.x[near], survey.y[near], survey.baseline[near]
    picture = Picture(x, y, baseline, baseline, baseline + survey.peak_sum[near]) if x.size else None
    return Measurement(
        flags=(NOT_FOUND if survey.x[0] <= time <= survey.x[-1] else NO_SIGNAL,), picture=picture
    )


def between(survey: InjectionSurvey, start: float, end: float, sign: float = 0.0) -> Measurement:
    """Above a line from end to end; or above the baseline, if such a line would cut through the signal.

    With no `sign`, it points whichever way has the area.
    """
    first, stop = (points := survey.between(start, end)).start, points.stop
    middle, length = 0.5 * (start + end), end - start
    if stop - first < 3:
        return absent(survey, middle, SHOWN_WIDTHS * length)
    x, y, count = survey.x[points], survey.y[points], max(round(_END_SHARE * (stop - first)), 1)
    noise = survey.noise_at(middle, length / 4.0)
    floor = np.interp(x, x[[0, -1]], [mean_near(survey.y, k, count) for k in (first, stop - 1)])
    sign = math.copysign(1.0, sign or float(np.sum(y - survey.baseline[points])))
    above = smoothed(sign * (y - floor), 0, x.size, count)
    if above.min() < -max(_CUTS_THROUGH * above.max(), 2.0 * _CLEAR * noise):
        floor = survey.baseline[points]
    signal = sign * (y - floor)
    area, error = float(np.trapezoid(signal, x)), noise * length * math.sqrt(1.0 / x.size + 0.5 / count)
    near = survey.between(start - 0.4 * length, end + 0.4 * length)
    baseline, filled = survey.baseline[near].copy(), survey.baseline[near].copy()
    inside = slice(first - near.start, stop - near.start)
    baseline[inside], filled[inside] = floor, y
    if area <= _CLEAR * error:
        return absent(survey, middle, 0.9 * length)
    picture = Picture(survey.x[near], survey.y[near], baseline, filled, survey.y[near])
    apex = int(smoothed(signal, 0, x.size, count).argmax())
    flags = ("cut_off",) if start < survey.x[0] or end > survey.x[-1] else ()
    return Measurement(float(x[apex]), area, error, flags, picture, float(signal[apex]), start, end)


def qualifier_ratio(found: Measurement, x: Floats, y: Floats) -> float | None:
    """How much of the compound's profile the qualifier's trace holds, beside a line and its neighbours."""
    if (picture := found.picture) is None or not (x.size and found.area):
        return None
    inside = (picture.x >= x[0]) & (picture.x <= x[-1])
    at, profile = picture.x[inside], (picture.compound - picture.baseline)[inside]
    if at.size < 5 or np.abs(profile).max() < 0.5 * np.abs(picture.compound - picture.baseline).max():
        return None
    others = (picture.model - picture.compound)[inside]
    terms = np.column_stack((profile, others, np.ones(at.size), at - at.mean()))
    scales = np.maximum(np.abs(terms).max(axis=0), 1e-3 * np.abs(profile).max() * np.array([0, 1, 0, 0]))
    return max(float(np.linalg.lstsq(terms / scales, np.interp(at, x, y), 1e-3)[0][0] / scales[0]), 0.0)
