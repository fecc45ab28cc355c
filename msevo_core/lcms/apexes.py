"""The maxima of an elution profile, which are found before any model, and can be measured without one."""

import math
from typing import NamedTuple

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.deconvolution.kernels import profiles as shapes
from msevo_core.deconvolution.kernels.elution import AREA, AREA_ERROR, COLUMNS, FWHM, SIGNIFICANCE
from msevo_core.deconvolution.kernels.profiles import SLOTS
from msevo_core.deconvolution.model.shapes import SHAPES
from msevo_core.lcms import elution
from msevo_core.lcms.elution import ElutionFit, Extract, RunStatistics
from msevo_core.lcms.kernels import profiles, traces
from msevo_core.lcms.kernels.points import noise_left, smoothed, smoothing_for

_MOST_SEEDS = 4
_CLEAR_OF_BASELINE, _CLEAR_OF_LIMIT = 4.0, 5.0


class Apex(NamedTuple):
    first: int
    stop: int
    time: float
    height: float
    """Smoothed, and above the profile's lowest level."""
    fwhm: float


class SmoothedProfile:
    def __init__(self, profile: Extract, statistics: RunStatistics, typical: float) -> None:
        """`typical` is the width of the run's peaks, in scans."""
        known, sd = np.isfinite(profile.total), smoothing_for(statistics.width)
        self._time, self._level, self._statistics = profile.time[known], profile.total[known], statistics
        self._limit = profile.limit
        self._noise = profiles.variances(
            self._level, profile.measured[known], profile.limit, statistics.noise, statistics.width
        )[0]
        self._noise += profile.doubt_of_taken(statistics)[known]
        self._smooth, self._smooth_sd = smoothed(self._level, sd), np.sqrt(self._noise) * noise_left(sd)
        rows, steps = traces.apexes(self._smooth, self._smooth_sd, typical), np.arange(self._time.size)
        times = np.interp(rows[:, 2:], steps, self._time).tolist()
        self.apexes = [
            Apex(int(first), int(stop), apex_time, self._smooth[int(top)] - self._smooth.min(), right - left)
            for (first, stop, top, _, _), (apex_time, left, right) in zip(rows.tolist(), times, strict=True)
        ]

    def apex_at(self, time: float) -> Apex:
        place = np.searchsorted(self._time, time)
        return next((apex for apex in self.apexes if place < apex.stop), self.apexes[-1])

    def seeds(self, time: float, height: float, fwhm: float) -> Floats:
        """For this peak, and for the tallest of its neighbours, whose flanks would otherwise pull it
        aside."""
        nearest = self.apex_at(time)
        others = sorted((apex for apex in self.apexes if apex is not nearest), key=lambda apex: -apex.height)
        places = [
            (time, height),
            *((apex.time, apex.height) for apex in others[: _MOST_SEEDS - 1] if apex.height > 0.1 * height),
        ]
        return np.vstack([elution.first_guess(self._statistics, *place, fwhm) for place in places])

    def integrate(self, apex: Apex) -> tuple[ElutionFit, Floats] | None:
        """From valley to valley, with a model only to be drawn. None unless it is clearly a peak."""
        part = slice(apex.first, apex.stop)
        time, smooth, baseline = self._time[part], self._smooth[part], float(self._smooth.min())
        top = int(smooth.argmax())
        lowest = sorted((smooth[: top + 1].min(), smooth[top:].min()))
        if (
            smooth[top] < max(_CLEAR_OF_BASELINE * lowest[0], 2.0 * lowest[1], _CLEAR_OF_LIMIT * self._limit)
            or time.size < 3
        ):
            return None
        steps, level, shape = (
            profiles.gradient(self._time)[part],
            self._level[part] - baseline,
            SHAPES[self._statistics.shape],
        )
        row = np.zeros(COLUMNS)
        row[:SLOTS] = elution.first_guess(
            self._statistics, apex.time, max(level[top], apex.height), apex.fwhm
        )[0]
        row[AREA], row[FWHM], row[SIGNIFICANCE] = (
            level @ steps,
            apex.fwhm,
            0.5 * apex.height / self._smooth_sd[part][top],
        )
        row[AREA_ERROR] = math.hypot(
            math.sqrt(self._noise[part] @ steps**2), self._statistics.misfit * row[AREA]
        )
        residuals = (
            self._level
            - baseline
            - shapes.sum_peaks(np.array([shape.code]), row[np.newaxis, :SLOTS].copy(), self._time)
        )
        return ElutionFit(
            row[np.newaxis], np.full(2, baseline), self._time, self._level, residuals, self._noise
        ), row
