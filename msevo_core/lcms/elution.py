"""Measuring the peaks of elution profiles. The signal says how many there are and how large; a fit only
shares out what overlaps."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from msevo_core.arrays import Floats, Ints, Mask, Records
from msevo_core.deconvolution.kernels import least_squares
from msevo_core.deconvolution.kernels import profiles as shapes
from msevo_core.deconvolution.kernels.profiles import HEIGHT, POSITION, SLOTS, WIDTH
from msevo_core.deconvolution.model.shapes import SHAPES
from msevo_core.lcms.centroid_map import CentroidMap
from msevo_core.lcms.kernels import areas, outlines, profiles
from msevo_core.lcms.statistics import RunStatistics

_SINGLY_OVER_BACKGROUND, _MULTIPLY_OVER_BACKGROUND = 0.7, 0.3
"""A peak's least height, for one charge and for more. Background ions are nearly all singly charged."""
_SPIKE = 0.5
"""In typical widths. What is narrower is mostly noise, and must be twice as significant."""
_SWAMPED = 3.0
"""Under a lighter compound's isotopes of so many times a peak's height, a point says nothing of the fit."""
_WIDTH_BOUNDS = (0.2, 4.0)
"""As multiples of the first guess."""
_LEAST_WIDTH, _MOST_WIDTH, _CLEAN_FIT = 0.5, 1.6, 0.02
"""A shoulder is a compound if it and its neighbour have such widths, in typical ones, and such residuals."""


class MeasuredPeak(NamedTuple):
    time: float
    area: float
    area_error: float
    height: float
    fwhm: float
    quality: float
    start: float
    end: float


class Measurement(NamedTuple):
    peaks: list[MeasuredPeak]
    """The hill, or the compounds that it was parted into."""
    model: Floats
    """A row for each peak that was fitted, its neighbours included."""
    baseline: tuple[float, float]
    """At the ends of the profile."""


class Profiles:
    """The hills at these scans of some ions' elution profiles. `widths` are what they are smoothed for."""

    def __init__(
        self, centroids: CentroidMap, statistics: RunStatistics, targets: Records, scans: Ints, widths: Floats
    ) -> None:
        self.targets, self._centroids, self._statistics = targets, centroids, statistics
        self._reaches, self._widths = statistics.tolerance.at(targets["masses"][:, 0]), widths
        self.traits = outlines.screen(
            centroids.points, targets, self._reaches, statistics.noise, widths, statistics.width, scans
        )
        self.apexes = self.traits[:, outlines.APEX].astype(np.int64)

    def are_peaks(self, charges: Ints, significance: float, points: Floats | float) -> Mask:
        """Which are clear of noise and of their background, with so many points in each scan."""
        traits = self.traits
        background = np.where(charges > 1, _MULTIPLY_OVER_BACKGROUND, _SINGLY_OVER_BACKGROUND)
        return (
            (traits[:, outlines.PROMINENCE] > significance)
            & (traits[:, outlines.OVER_BACKGROUND] > background)
            & (traits[:, outlines.POINTS] >= points)
            & (traits[:, outlines.CLOSED] > 0.0)
        )

    def measure(self, index: int, significance: float) -> Measurement:
        target, width, statistics = self.targets[index], self._widths[index], self._statistics
        found = profiles.profile(self._centroids.points, target, self._reaches[index], width)
        outline = outlines.outline(
            found, statistics.noise, width, statistics.width, float(self.apexes[index] - target["first"])
        )
        hill = _Hill(self._centroids.time[target["first"] : target["stop"]], found.taken, outline, width)
        components, bends = outline.components, outlines.bends(outline, width)
        if bends.size > 1:
            fitted = hill.fit(np.vstack((hill.components_at(bends), components[1:])))
            members = list(range(bends.size))
            groups = (
                [[k] for k in members]
                if hill.are_compounds(fitted, bends.size, statistics.width)
                else [members]
            )
        else:
            fitted, groups = hill.fit(components), [[0]]
        spike = _SPIKE * statistics.width * hill.step
        peaks = [
            peak
            for peak in hill.peaks(fitted, groups)
            if peak.height > 0.0
            and peak.area > significance * peak.area_error * (2.0 if peak.fwhm < spike else 1.0)
        ]
        return Measurement(peaks, fitted.model, (outline.baseline[0], outline.baseline[-1]))


class _Fit(NamedTuple):
    model: Floats
    curves: Floats
    residuals: Floats
    fwhm: list[float]


class _Hill:
    """The stretch of a profile that one hill and its unresolved neighbours cover."""

    _SHAPE = SHAPES[RunStatistics.shape]

    def __init__(self, time: Floats, taken: Floats, outline: outlines.Outline, width: float) -> None:
        part = slice(outline.first, outline.last + 1)
        self._outline, self._width, self._taken = outline, width, taken[part]
        self._time, self._signal, self._variance = time[part], outline.signal[part], outline.variance[part]
        self.step = float(self._time[-1] - self._time[0]) / (self._time.size - 1)

    def components_at(self, scans: Floats) -> Floats:
        rows = np.repeat(self._outline.components[:1], scans.size, axis=0)
        rows[:, outlines.HEIGHT] = (self._outline.smooth - self._outline.baseline)[scans.astype(int)]
        rows[:, : outlines.HEIGHT] = scans[:, np.newaxis] + self._width * np.array([0.0, -0.47, 0.53])
        return rows

    def fit(self, components: Floats) -> _Fit:
        unit, count, time = max(self._signal.max(), 1e-30), len(components), self._time
        start, low, high = np.zeros((3, count, SLOTS))
        for k, (top, left, right, height, *_) in enumerate(components.tolist()):
            place, sides = int(top) - self._outline.first, (max(top - left, 0.5), max(right - top, 0.5))
            start[k] = self._SHAPE.row(
                time[place], max(height / unit, 1e-3), *(side * self.step for side in sides)
            )
            freedom = self.step * max(sum(sides), self._width)
            # A neighbour at the end of the profile may have its apex beyond that.
            freedom *= 0.5 if 0 < place < time.size - 1 else 3.0
            low[k, POSITION], high[k, POSITION] = time[place] - freedom, time[place] + freedom
        low[:, WIDTH:], high[:, WIDTH:] = (bound * start[:, WIDTH:] for bound in _WIDTH_BOUNDS)
        high[:, HEIGHT], codes = np.inf, np.full(count, self._SHAPE.code)
        weights = unit * areas.weights(
            self._signal, self._variance, self._width, components[0, outlines.HEIGHT]
        )
        problem = time, self._signal / unit, weights, np.zeros((0, time.size)), False, codes
        bounded = start.ravel(), low.ravel(), high.ravel()
        values, residuals, _, _ = least_squares.minimise(
            *problem, *bounded, least_squares.SIMILAR, np.zeros(0), 2e-3, 25
        )
        model = values.reshape(count, SLOTS)
        model[:, HEIGHT] *= unit
        widths = [left + right for left, right in shapes.half_widths(codes, model).tolist()]
        return _Fit(model, shapes.curves(codes, model, time), residuals * unit, widths)

    def are_compounds(self, fitted: _Fit, count: int, typical: float) -> bool:
        """Whether the first peaks of the fit are, and not just one compound of an odd shape."""
        widths, peaks = np.array(fitted.fwhm[:count]), fitted.model[:count]
        times = np.sort(peaks[:, POSITION])
        near = (self._time > times[0] - widths.max()) & (self._time < times[-1] + widths.max())
        excess = (fitted.residuals[near] ** 2 - 1.5 * self._variance[near]).sum()
        ordinary = (_LEAST_WIDTH * typical < widths / self.step) & (
            widths / self.step < _MOST_WIDTH * typical
        )
        return bool(
            ordinary.all()
            and np.diff(times).min() > 0.85 * widths.mean()
            and peaks[:, HEIGHT].min() > 4.0 * _CLEAN_FIT * peaks[:, HEIGHT].max()
            and excess < near.sum() * (_CLEAN_FIT * peaks[:, HEIGHT].max()) ** 2
        )

    def peaks(self, fitted: _Fit, groups: list[list[int]]) -> Iterator[MeasuredPeak]:
        """A peak for each group of the fit's."""
        outline, time = self._outline, self._time
        top, left, right, height, first, last = outline.components[0].tolist()
        start, end, total = int(first) - outline.first, int(last) - outline.first, fitted.curves.sum(axis=0)
        misses = fitted.residuals * np.where(self._taken > _SWAMPED * total.max(), 0.0, 1.0)
        for group in groups:
            if len(group) == 1:
                curve, fwhm = fitted.curves[group[0]], fitted.fwhm[group[0]]
                apex, height = fitted.model[group[0], :WIDTH].tolist()
            else:
                curve, fwhm = fitted.curves[group].sum(axis=0), (right - left) * self.step
                apex, height = time[int(top) - outline.first], curve.max()
            others = total - curve + self._taken
            area, error = areas.apportion(
                time,
                curve,
                others,
                fitted.residuals,
                self._variance,
                start,
                end,
                bool(outline.baseline[int(top)] > 0.0),
            )
            quality = areas.explained(time, total + misses, misses, apex, fwhm)
            yield MeasuredPeak(apex, area, error, height, fwhm, quality, time[start], time[end])
