"""Extracting and fitting elution profiles."""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from msevo_core.arrays import Floats
from msevo_core.deconvolution.kernels import elution
from msevo_core.deconvolution.kernels.profiles import HEIGHT, POSITION, SLOTS
from msevo_core.deconvolution.model.shapes import SHAPES
from msevo_core.lcms.centroid_map import CentroidMap
from msevo_core.lcms.kernels import profiles
from msevo_core.tolerance import Tolerance

_SHAPES = ("emg", "bigaussian")
_LEAST_MISFIT, _MOST_MISFIT = 0.008, 0.06
_SINGLY_OVER_BACKGROUND, _MULTIPLY_OVER_BACKGROUND = 0.7, 0.3
"""For one charge and for more. The background ions that wander are nearly all singly charged."""
_HEIGHT_RATIOS, _VALLEYS = (6.0, 40.0), (1.0, 0.7)
"""Beside a peak this many times taller, the signal between them must fall to this share."""
_FALLEN, _GENTLE = 0.25, 6.0
_PATTERN_DOUBT = 0.12
_STEPS_A_PEAK = 7.0
_POINTS_A_MISFIT = 5.0
"""A misfit of shape is smooth, so more points than this across a peak say no more about it."""


@dataclass(frozen=True)
class RunStatistics:
    """What a run's ions and peaks are like, as measured from it."""

    tolerance: Tolerance
    width: float
    """Of a typical peak at half its height, in scans."""
    noise: tuple[float, float, float] = (0.0, 0.0, 0.0)
    """A profile's variance is these times 1, its level, and the square of that."""
    shape: str = _SHAPES[0]
    misfit: float = 0.03
    """How far real peaks are from that shape, as a share of their height."""


class IonTarget(NamedTuple):
    """Where to look: scans from `first` to `stop`, and the m/z and shares of three isotopes."""

    first: int
    stop: int
    masses: Floats
    shares: Floats
    lighter: Floats
    """The m/z of a compound whose later isotopes fall on these, and its ratios to them; or zeros."""
    floor: float


class Extract(NamedTuple):
    time: Floats
    isotopes: Floats
    total: Floats
    measured: Floats
    """The share of each point of the total that was measured, and not inferred from the other isotopes."""
    taken: Floats
    """What was put down to a lighter compound."""
    limit: float
    """A total of zero means less than this."""

    def doubt_of_taken(self, statistics: RunStatistics) -> Floats:
        """As a variance. An error in the lighter compound's pattern is the same in every scan of a peak."""
        return statistics.width * (_PATTERN_DOUBT * self.taken) ** 2

    def points_per_scan(self, time: float, reach: float) -> float:
        near = self.isotopes[:, slice(*self.time.searchsorted((time - reach, time + reach)))]
        return np.count_nonzero(near) / max(near.shape[1], 1)

    def rises(self, time: float, fwhm: float, significance: float, statistics: RunStatistics) -> bool:
        """Whether it could hold a significant peak there, which is far quicker to tell than to fit."""
        level = np.nan_to_num(self.total)
        top = level[np.abs(self.time - time) <= 0.5 * fwhm]
        constant, linear, square = statistics.noise
        mean = top.sum() / max(top.size, 1)
        variance = (constant + mean * (linear + square * mean) + (0.2 * self.limit) ** 2) / max(top.size, 1)
        return bool(
            mean - np.partition(level, level.size // 5)[level.size // 5] > significance * math.sqrt(variance)
        )


class ElutionFit(NamedTuple):
    peaks: Floats
    """With the columns of `deconvolution.kernels.elution`."""
    baseline: Floats
    time: Floats
    level: Floats
    residuals: Floats
    noise: Floats
    """The variance of each point."""

    def quality(self, peak: Floats) -> float:
        return profiles.explained(self.time, self.level, self.residuals, peak[POSITION], peak[elution.FWHM])

    def falls_to_baseline(self, peak: Floats) -> bool:
        """True if the signal falls far on both sides of it, as a wandering background does not."""
        sides = np.split(self.level, [np.searchsorted(self.time, peak[POSITION])])
        return all(side.size and np.quantile(side, 0.05) < _FALLEN * peak[HEIGHT] for side in sides)

    def is_significant(self, peak: Floats, others: Floats, significance: float, charge: int) -> bool:
        """True if the peak is clear of noise, of a wandering background and of a far taller peak's tail."""
        position, height, *_, area, area_error, fwhm, peak_significance = peak.tolist()
        (left, right), start, end = self.baseline.tolist(), self.time.item(0), self.time.item(-1)
        background = left + (position - start) / (end - start) * (right - left)
        if (
            peak_significance <= significance
            or area <= 0.6 * significance * area_error
            or height < (_MULTIPLY_OVER_BACKGROUND if charge > 1 else _SINGLY_OVER_BACKGROUND) * background
        ):
            return False
        for other, other_height in others[:, : HEIGHT + 1].tolist():
            if other_height > _HEIGHT_RATIOS[0] * height:
                way = np.linspace(position, other, 30)
                around = np.interp(
                    way[:, np.newaxis] + fwhm * np.linspace(-0.25, 0.25, 9), self.time, self.level
                ).mean(axis=1)
                if around.min() > np.interp(other_height / height, _HEIGHT_RATIOS, _VALLEYS) * around[0]:
                    return False
        return True


def extract(centroids: CentroidMap, target: IonTarget, statistics: RunStatistics) -> Extract:
    first, stop, masses, shares, lighter, floor = target
    reach = statistics.tolerance.at(float(masses[0]))
    found = profiles.profile(
        centroids.points, first, stop, masses, shares, lighter, reach, floor, statistics.width
    )
    return Extract(centroids.time[first:stop], *found, floor / shares.max())


def first_guess(statistics: RunStatistics, time: float, height: float, fwhm: float) -> Floats:
    return np.array([SHAPES[statistics.shape].row(time, height, 0.47 * fwhm, 0.53 * fwhm)])


def fit(
    profile: Extract, seeds: Floats, freedom: float, statistics: RunStatistics, *, search: bool = True
) -> ElutionFit:
    known = np.isfinite(profile.total)
    time, level, measured = profile.time[known], profile.total[known], profile.measured[known]
    unit = max(level.max(), profile.limit)
    noise, nearby = profiles.variances(level, measured, profile.limit, statistics.noise, statistics.width)
    noise += profile.doubt_of_taken(statistics)[known]
    variance = noise + nearby * (max(statistics.width / _POINTS_A_MISFIT, 1.0) * statistics.misfit**2)
    seeds = seeds.copy()
    seeds[:, HEIGHT] /= unit
    code = SHAPES[statistics.shape].code
    peaks, baseline, residuals = elution.separate(
        time, level / unit, variance / unit**2, code, seeds, freedom, search
    )
    peaks[:, HEIGHT] *= unit
    peaks[:, SLOTS : elution.FWHM] *= unit
    return ElutionFit(peaks, baseline * unit, time, level, residuals * unit, noise)


def estimate_noise(statistics: RunStatistics, samples: Sequence[Extract], *, smoothed: bool) -> RunStatistics:
    """Measure the run's noise from fourth differences, in which a smooth peak all but cancels."""
    step = max(round(statistics.width / _STEPS_A_PEAK), 1) if smoothed else 1
    (level, miss), (_, nearest) = _differences(samples, step), _differences(samples, 1)
    if level.size < 10:
        return dataclasses.replace(statistics, noise=(0.0, 0.0, 0.05**2))
    # Noise that an instrument has smoothed is larger between distant scans, and averages out less.
    miss *= np.clip(np.median(np.abs(miss)) / (np.median(np.abs(nearest)) + 1e-30), 1.0, math.sqrt(step))
    terms = np.array([np.ones(level.size), level, level**2])
    sizes = np.array([np.median(miss**2 / term) for term in terms]) + 1e-30
    for _ in range(60):
        variance = sizes @ terms
        # Clipped, so that a spike or the edge of a cover does not pass for noise.
        sizes *= (terms @ (np.minimum(miss**2, 9.0 * variance) / variance**2)) / (terms @ (1.0 / variance))
        sizes += 1e-30
    return dataclasses.replace(statistics, noise=tuple(sizes.tolist()))


def choose_shape(
    statistics: RunStatistics, samples: Sequence[tuple[Extract, float, float, float]]
) -> RunStatistics:
    """Each sample comes with its apex's time, height and width. The shape that fits them better is taken."""
    trials, unseen = [], min(0.3 * math.sqrt(statistics.noise[2]), _MOST_MISFIT)
    for shape in _SHAPES if samples else ():
        trial, misfits, squares = dataclasses.replace(statistics, shape=shape), [], []
        for profile, time, height, fwhm in samples:
            found = fit(profile, first_guess(trial, time, height, fwhm), fwhm, trial)
            whole = np.ones(found.level.size)
            noise, nearby = profiles.variances(found.level, whole, 0.0, statistics.noise, statistics.width)
            misfits.append(math.sqrt(max((found.residuals**2 - noise).sum() / (nearby.sum() or np.inf), 0.0)))
            squares.append(math.log((found.residuals**2).sum() + 1e-300) + 0.5 * len(found.peaks))
        misfit = float(np.clip(1.3 * np.quantile(misfits, 0.6), max(_LEAST_MISFIT, unseen), _MOST_MISFIT))
        trials.append((np.mean(squares), dataclasses.replace(trial, misfit=misfit)))
    return min(trials, key=lambda trial: trial[0])[1] if trials else statistics


def _differences(samples: Sequence[Extract], step: int) -> tuple[Floats, Floats]:
    """The levels, and the fourth differences scaled to a standard deviation."""
    windows = np.vstack(
        [np.zeros((0, 5))]
        + [
            sliding_window_view(sample.total, 4 * step + 1)[:, ::step]
            for sample in samples
            if sample.total.size > 4 * step
        ]
    )
    # Across a peak that is a few scans wide, the differences would measure its shape.
    windows = windows[_GENTLE * windows.min(axis=1) > windows.max(axis=1)]
    return windows @ (0.0, 0.25, 0.5, 0.25, 0.0), windows @ (1.0, -4.0, 6.0, -4.0, 1.0) / math.sqrt(70.0)
