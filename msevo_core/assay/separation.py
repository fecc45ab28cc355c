"""Fitting known shapes to a stretch of one chromatogram, each with a small shift and stretch."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from msevo_core.arrays import Floats
from msevo_core.assay.method import PeakTemplate
from msevo_core.deconvolution import Peak

_SHAPE_ERROR = 0.02
"""How well a standard's shape can be expected to match, as a share of the signal."""
_TAIL_ERROR = 0.15
"""Near a peak, the error is that of at least this share of its height."""
_SHIFT_FOUND, _SHIFT_HIDDEN, _MOST_SHIFT = 0.25, 0.15, 0.6
"""In widths: how far a peak strays from where it was seen, or where it is expected; and the limit."""
_COMMON_STRETCH, _OWN_STRETCH, _MOST_STRETCH = 0.15, 0.03, 0.7
_INDEPENDENT_POINTS = 3.0
"""In one width. More points than that mostly repeat the same errors of shape."""
_EVIDENCE_FOUND, _EVIDENCE_HIDDEN = 6.0, 20.0
"""The χ² that a peak must explain. For a lone hidden one, that is a height of three times the noise."""


@dataclass(frozen=True)
class Component:
    template: PeakTemplate
    time: float
    peak: Peak | None
    """That which the survey saw there."""
    foreign: bool = False
    """Whether it is no compound of the method."""

    @property
    def span(self) -> tuple[float, float]:
        template = self.template
        return self.time + template.first, self.time + template.first + template.step * (
            len(template.values) - 1
        )


@dataclass(frozen=True, eq=False)
class Separation:
    """Arrays have a row for each component. One that is not there has an area of 0."""

    baseline: Floats
    curves: Floats
    times: Floats
    areas: Floats
    errors: Floats
    misfits: Floats
    """The residuals under each, as a share of its height, beyond what the noise explains."""
    stretches: Floats
    """The logarithm of each one's width over its template's."""


def separate(x: Floats, y: Floats, noise: float, components: Sequence[Component]) -> Separation:
    """`y` is less the survey's baseline, which a straight line corrects.

    The shapes only share out the measured area, so a peak that is not quite like its standard loses none.
    """
    problem = _Problem(x, y, noise, components)
    solution = problem.solve(list(range(len(components))))
    while fewer := problem.drop_weakest_peak(solution):
        solution = fewer
    count, present = len(components), solution.present
    curves, times, errors = np.zeros((count, x.size)), np.full(count, np.nan), np.zeros(count)
    curves[present], times[present], errors[present] = solution.curves, solution.times, solution.errors
    stretches = np.zeros(count)
    stretches[present] = solution.stretches
    residuals = y - solution.baseline - curves.sum(axis=0)
    shares = np.abs(curves) / (np.abs(curves).sum(axis=0) + noise)
    signs, areas = np.sign(curves.sum(axis=1)), np.zeros(count)
    areas[present] = solution.areas
    areas += signs * np.trapezoid(shares * residuals, x)
    with np.errstate(all="ignore"):
        squares = np.abs(curves) @ residuals**2 / np.abs(curves).sum(axis=1)
        misfits = np.sqrt(np.maximum(squares - 4.0 * noise**2, 0.0)) / np.abs(curves).max(axis=1)
    return Separation(
        solution.baseline, curves, times, np.maximum(areas, 0.0), errors, np.nan_to_num(misfits), stretches
    )


@dataclass(frozen=True, eq=False)
class _Solution:
    present: list[int]
    baseline: Floats
    curves: Floats
    times: Floats
    areas: Floats
    errors: Floats
    chi_squared: float
    scatter: float
    """The χ² for each independent point."""
    stretches: Floats


class _Problem:
    def __init__(self, x: Floats, y: Floats, noise: float, components: Sequence[Component]) -> None:
        self._x, self._y, self._components = x, y, components
        width = min(component.template.width for component in components if not component.foreign)
        points = width * (x.size - 1) / (x[-1] - x[0])
        envelope = scipy.ndimage.maximum_filter1d(np.abs(y), max(round(points / 2.0), 1))
        # A standard's far tail is known only roughly, and must not pass for a trace of its neighbour.
        envelope += _TAIL_ERROR * scipy.ndimage.maximum_filter1d(np.abs(y), max(round(7.0 * points), 1))
        self._thinning = max(points / _INDEPENDENT_POINTS, 1.0)
        error = max(_SHAPE_ERROR, *(component.template.scatter for component in components))
        self._weights = 1.0 / (np.hypot(noise, error * envelope) * np.sqrt(self._thinning))
        self._unit = float(np.abs(y).max()) or 1.0

    def drop_weakest_peak(self, solution: _Solution) -> _Solution | None:
        """None if the data need them all. Where either would do, a foreign peak goes before a compound."""
        trials = []
        for place, index in enumerate(solution.present):
            component, curve = self._components[index], solution.curves[place] * self._weights
            needed = (
                _EVIDENCE_FOUND if component.peak and not component.foreign else _EVIDENCE_HIDDEN
            ) * max(solution.scatter, 1.0)
            if (
                solution.areas[place] > 4.0 * np.sqrt(needed) * solution.errors[place]
                and curve @ curve > needed
            ):
                continue
            fewer = self.solve([k for k in solution.present if k != index])
            if (loss := (fewer.chi_squared - solution.chi_squared) / needed) < 1.0:
                trials.append((not component.foreign, loss, index, fewer))
        return min(trials, key=lambda trial: trial[:3])[3] if trials else None

    def solve(self, present: list[int]) -> _Solution:
        model, weights = _Model(self._x, [self._components[k] for k in present], self._unit), self._weights

        def residuals(values: Floats) -> Floats:
            baseline, curves, _ = model.at(values)
            return np.append((baseline + curves.sum(axis=0) - self._y) * weights, model.priors @ values)

        def jacobian(values: Floats) -> Floats:
            return np.vstack(((model.at(values)[2] * weights).T, model.priors))

        (low, high), linear, start = model.bounds, model.linear, np.zeros(model.priors.shape[1])
        design = jacobian(start)[: self._x.size, linear]
        start[linear] = scipy.optimize.lsq_linear(
            design, self._y * weights, (low[linear], high[linear]), "bvls"
        ).x
        best = scipy.optimize.least_squares(
            residuals, np.clip(start, low, high), jacobian, (low, high), x_scale="jac", ftol=1e-4, max_nfev=40
        )
        scatter = 2.0 * best.cost / max(self._x.size / self._thinning - 2 - 2 * len(present), 1.0)
        slopes, (baseline, curves, _) = jacobian(best.x), model.at(best.x)
        errors = np.sqrt(np.abs(np.linalg.pinv(slopes.T @ slopes).diagonal()) * scatter)
        return _Solution(
            present,
            baseline,
            curves,
            model.times(best.x),
            model.areas(best.x),
            model.areas(errors),
            2.0 * best.cost,
            scatter,
            best.x[2] + best.x[3:].reshape(3, -1)[2],
        )


class _Model:
    """Its parameters are a line, a common stretch, and the components' sizes, shifts and own stretches.

    All are of the order of 1: sizes are in `unit` × width, shifts in widths, and stretches logarithms.
    """

    def __init__(self, x: Floats, components: Sequence[Component], unit: float) -> None:
        count, self._x, self._unit = len(components), x, unit
        self._splines = [_spline(component.template) for component in components]
        self._widths = np.array([component.template.width for component in components])
        self._starts = np.array([component.time for component in components])
        self._line = unit * np.array([np.ones(x.size), (x - x.mean()) / np.ptp(x)])
        self._last: tuple[bytes, tuple[Floats, Floats, Floats]] | None = None
        self.linear = np.r_[0, 1, 3 : 3 + count]
        shifts = [_SHIFT_FOUND if component.peak else _SHIFT_HIDDEN for component in components]
        spreads = np.array([_COMMON_STRETCH, *shifts, *[_OWN_STRETCH] * count])
        self.priors = np.delete(np.eye(3 + 3 * count), self.linear, axis=0) / spreads[:, np.newaxis]
        high = np.repeat(
            (np.inf, _MOST_STRETCH, np.inf, _MOST_SHIFT, _MOST_STRETCH), (2, 1, count, count, count)
        )
        self.bounds = -high, high
        self.bounds[0][3 : 3 + count] = 0.0

    def areas(self, values: Floats) -> Floats:
        return values[3:].reshape(3, -1)[0] * self._unit * self._widths

    def times(self, values: Floats) -> Floats:
        return self._starts + values[3:].reshape(3, -1)[1] * self._widths

    def at(self, values: Floats) -> tuple[Floats, Floats, Floats]:
        """The baseline, each component's curve, and the slope of their sum by each parameter."""
        if self._last is not None and self._last[0] == values.tobytes():
            return self._last[1]
        sizes, _, stretches = values[3:].reshape(3, self._widths.size, 1)
        scales, widths = np.exp(values[2] + stretches), self._widths[:, np.newaxis]
        offsets = (self._x - self.times(values)[:, np.newaxis]) / scales
        shapes, slopes = np.zeros((2, *offsets.shape))
        for row, spline in enumerate(self._splines):
            inside = slice(*np.searchsorted(offsets[row], spline.x[[0, -1]]))
            shapes[row, inside], slopes[row, inside] = (
                spline(offsets[row, inside]),
                spline(offsets[row, inside], 1),
            )
        shapes, slopes = (curves * self._unit * widths / scales for curves in (shapes, slopes))
        by_shift, by_stretch = -sizes * slopes * widths / scales, -sizes * (shapes + slopes * offsets)
        rows = np.vstack((self._line, by_stretch.sum(axis=0), shapes, by_shift, by_stretch))
        self._last = values.tobytes(), (values[:2] @ self._line, sizes * shapes, rows)
        return self._last[1]


@functools.lru_cache(256)
def _spline(template: PeakTemplate) -> "scipy.interpolate.CubicSpline":
    offsets = template.first + template.step * np.arange(len(template.values))
    return scipy.interpolate.CubicSpline(offsets, template.values)
