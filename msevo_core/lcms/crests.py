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
from msevo_core.lcms.elution import Extract, Fitted, RunStatistics
from msevo_core.lcms.kernels import profiles, traces
from msevo_core.lcms.kernels.points import noise_left, smoothed, smoothing_for

_MOST_SEEDS = 4
_CLEAR_OF_FOOT, _CLEAR_OF_LIMIT = 4.0, 5.0


class Crest(NamedTuple):
    first: int
    stop: int
    time: float
    height: float
    """Smoothed, and above the profile's lowest level."""
    fwhm: float


class Outline:
    def __init__(self, profile: Extract, statistics: RunStatistics, typical: float) -> None:
        """`typical` is the width of the run's peaks, in scans."""
        known, sd = np.isfinite(profile.total), smoothing_for(statistics.width)
        self._time, self._level, self._statistics = profile.time[known], profile.total[known], statistics
        self._limit = profile.limit
        self._noise = profiles.variances(
            self._level, profile.measured[known], profile.limit, statistics.noise, statistics.width
        )[0]
        self._noise += profile.doubt_of_taken(statistics)[known]
        self._calm, self._doubt = smoothed(self._level, sd), np.sqrt(self._noise) * noise_left(sd)
        rows, steps = traces.crests(self._calm, self._doubt, typical), np.arange(self._time.size)
        times = np.interp(rows[:, 2:], steps, self._time).tolist()
        self.crests = [
            Crest(int(first), int(stop), apex, self._calm[int(top)] - self._calm.min(), right - left)
            for (first, stop, top, _, _), (apex, left, right) in zip(rows.tolist(), times, strict=True)
        ]

    def crest_at(self, time: float) -> Crest:
        place = np.searchsorted(self._time, time)
        return next((crest for crest in self.crests if place < crest.stop), self.crests[-1])

    def seeds(self, time: float, height: float, fwhm: float) -> Floats:
        """For this peak, and for the tallest of its neighbours, whose flanks would otherwise pull it
        aside."""
        nearest = self.crest_at(time)
        others = sorted(
            (crest for crest in self.crests if crest is not nearest), key=lambda apex: -apex.height
        )
        places = [
            (time, height),
            *((apex.time, apex.height) for apex in others[: _MOST_SEEDS - 1] if apex.height > 0.1 * height),
        ]
        return np.vstack([elution.first_guess(self._statistics, *place, fwhm) for place in places])

    def integrated(self, crest: Crest) -> tuple[Fitted, Floats] | None:
        """From valley to valley, with a model only to be drawn. None unless it is clearly a peak."""
        part = slice(crest.first, crest.stop)
        time, calm, foot = self._time[part], self._calm[part], float(self._calm.min())
        top = int(calm.argmax())
        lowest = sorted((calm[: top + 1].min(), calm[top:].min()))
        if (
            calm[top] < max(_CLEAR_OF_FOOT * lowest[0], 2.0 * lowest[1], _CLEAR_OF_LIMIT * self._limit)
            or time.size < 3
        ):
            return None
        steps, level, shape = (
            profiles.gradient(self._time)[part],
            self._level[part] - foot,
            SHAPES[self._statistics.shape],
        )
        row = np.zeros(COLUMNS)
        row[:SLOTS] = elution.first_guess(
            self._statistics, crest.time, max(level[top], crest.height), crest.fwhm
        )[0]
        row[AREA], row[FWHM], row[SIGNIFICANCE] = (
            level @ steps,
            crest.fwhm,
            0.5 * crest.height / self._doubt[part][top],
        )
        row[AREA_ERROR] = math.hypot(
            math.sqrt(self._noise[part] @ steps**2), self._statistics.misfit * row[AREA]
        )
        residuals = (
            self._level
            - foot
            - shapes.sum_peaks(np.array([shape.code]), row[np.newaxis, :SLOTS].copy(), self._time)
        )
        return Fitted(row[np.newaxis], np.full(2, foot), self._time, self._level, residuals, self._noise), row
