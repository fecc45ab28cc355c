"""Measuring a peak of known shape and place, where the survey saw none or took it for part of another."""

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.assay.integrating import SHOWN_WIDTHS, VISIBLE, absent
from msevo_core.assay.method import PeakTemplate
from msevo_core.assay.series import Measurement, Picture
from msevo_core.assay.survey import InjectionSurvey
from msevo_core.deconvolution import Peak

_REACH, _SHIFTS = 2.5, np.linspace(-0.3, 0.3, 13)
"""In widths: what is fitted on each side, and how far it may be from where it is expected."""
_FEWEST_POINTS, _CLEAR = 16, 4.0
"""The second is in standard errors."""


def hidden_part(
    survey: InjectionSurvey, template: PeakTemplate, time: float, host: Peak | None
) -> Measurement:
    """Beside it are fitted a parabola, and the host with its shift and stretch.

    So only what looks like this peak counts, and not a host whose shape has changed with its size.
    """
    near, nothing = (
        survey.between(time - _REACH * template.width, time + _REACH * template.width),
        absent(survey, time, SHOWN_WIDTHS * template.width),
    )
    x, y = survey.x[near], survey.without_dips[near]
    if x.size < _FEWEST_POINTS or (np.diff(x) <= 0.0).any():
        return nothing
    offsets, others = (x - time) / template.width, survey.peak_sum[near]
    terms = [np.ones(x.size), offsets, offsets**2]
    if host:
        curve = host.curve(x)
        others, slope = others - curve, np.gradient(curve, x)
        terms += [curve, slope, slope * offsets]
    design = np.column_stack(terms)
    basis = np.linalg.qr(design / (np.abs(design).max(axis=0) + 1e-300))[0]

    def rest(values: Floats) -> Floats:
        return values - basis @ (basis.T @ values)

    grid = template.first + template.step * np.arange(len(template.values))
    shapes = np.column_stack(
        [np.interp(x - time - shift * template.width, grid, template.values, 0.0, 0.0) for shift in _SHIFTS]
    )
    signal, marks = rest(y - others), rest(shapes)
    sizes = np.linalg.norm(marks, axis=0)
    if not sizes.all():  # The run has no points under the shape.
        return nothing
    best = int((signal @ marks / sizes).argmax())
    area = float(signal @ marks[:, best]) / sizes[best] ** 2
    left = signal - area * marks[:, best]
    # Misfit is slow, so the points within a width repeat much the same error.
    slow = np.convolve(
        left, np.ones(count := max(round(x.size / (4.0 * _REACH)), 1)) / np.sqrt(count), "valid"
    )
    error = max(float(slow.std()), survey.noise_at(time, template.width)) / sizes[best]
    if area < _CLEAR * error or best in (0, _SHIFTS.size - 1):
        return nothing
    peak = area * shapes[:, best]
    start, end = x[np.abs(peak) > VISIBLE * np.abs(peak).max()][[0, -1]].tolist()
    picture = Picture(x, y, y - left - peak, y - left, y - left)
    return Measurement(
        time + _SHIFTS[best] * template.width,
        area,
        error,
        ("hidden",),
        picture,
        float(np.abs(peak).max()),
        start,
        end,
    )
