"""The columns of a table of peaks: learned from some spectra, and then read from any."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from msevo_core.arrays import Floats, Ints
from msevo_core.biomarkers.kernels.spectra import extremes
from msevo_core.biomarkers.preparing import Prepared
from msevo_core.biomarkers.recipe import Recipe
from msevo_core.biomarkers.settings import WINDOWS, TableSettings

_WINDOW_POINTS, _WINDOW_SPECTRA = (5.0, 500.0), 8
_LANDMARK_DEPTH, _LANDMARK_REACH, _LANDMARK_SHARE = 6.0, 3.0, 0.2
_DOUBLE = 1.4
_FEWEST_LANDMARKS, _MOST_LANDMARKS = 4, 60


@dataclass(frozen=True, eq=False)
class Columns:
    recipe: Recipe
    settings: TableSettings
    mz: Floats
    edges: Floats
    """Two rows: where each column begins and ends."""
    landmarks: Floats
    """The m/z of the common peaks that spectra are recalibrated on."""

    def only(self, chosen: Ints) -> "Columns":
        return dataclasses.replace(self, mz=self.mz[chosen], edges=self.edges[:, chosen])

    def read(self, spectrum: Prepared) -> Floats:
        edges = self.edges + self.error(spectrum, self.edges)
        high, low = extremes(spectrum.intensity, *spectrum.mz.searchsorted(edges))
        if self.settings.missing == "signal" or self.settings.picking == WINDOWS:
            return high
        firsts, stops = _deep(spectrum, self.settings.min_depth).searchsorted(edges)
        return np.where(stops > firsts, high, low if self.settings.missing == "minimum" else 0.0)

    def can_recalibrate(self, spectrum: Prepared) -> bool:
        return self._misses(spectrum)[0].size >= _FEWEST_LANDMARKS

    def is_blank(self, spectrum: Prepared) -> bool:
        """Whether it has hardly a clear peak, where the training spectra shared many."""
        clear = _deep(spectrum, _LANDMARK_DEPTH).size
        return clear < _FEWEST_LANDMARKS and self.landmarks.size >= 4 * _FEWEST_LANDMARKS

    def _misses(self, spectrum: Prepared) -> tuple[Floats, Floats]:
        """The landmarks that it has a peak near, and how far off that is, in peak widths."""
        peaks, at = _deep(spectrum, _LANDMARK_DEPTH), self.landmarks
        if peaks.size < _FEWEST_LANDMARKS:
            return at[:0], at[:0]
        misses = (peaks[((peaks[1:] + peaks[:-1]) / 2.0).searchsorted(at)] - at) / self.recipe.fwhm(at)
        return at[near := np.abs(misses) < _LANDMARK_REACH], misses[near]

    def error(self, spectrum: Prepared, mz: Floats) -> Floats:
        """By how much the spectrum's m/z is too high there: a line through its misses of the landmarks."""
        at, misses = self._misses(spectrum)
        if at.size < _FEWEST_LANDMARKS:
            return np.zeros(mz.shape)
        # In peak widths, which a wrong calibration moves about alike.
        span = self.recipe.mz_range[1] - self.recipe.mz_range[0]
        centre, level, slope = at.mean(), float(np.median(misses)), 0.0
        x = (at - centre) / span
        for _ in range(4):
            weights = 1.0 / (1.0 + ((misses - level - slope * x) / 0.2) ** 2) ** 2
            level = weights @ (misses - slope * x) / weights.sum()
            slope = weights @ ((misses - level) * x) / (weights @ x**2 + 0.02)
        return (level + slope * np.clip((mz - centre) / span, x[0], x[-1])) * self.recipe.fwhm(mz)


def columns_of(spectra: Sequence[Prepared], recipe: Recipe, settings: TableSettings, fewest: int) -> Columns:
    """`fewest` spectra must have a peak, unless the settings say how many."""
    columns = Columns(recipe, settings, np.zeros(0), np.zeros((2, 0)), np.zeros(0))
    if settings.recalibrate:
        mz, counts = _classes([_deep(spectrum, _LANDMARK_DEPTH) for spectrum in spectra], columns, 3.0)
        common = np.argsort(-counts, kind="stable")[
            : min(_MOST_LANDMARKS, (counts > _LANDMARK_SHARE * len(spectra)).sum())
        ]
        columns = dataclasses.replace(columns, landmarks=np.sort(mz[common]))
    peaks = [
        (deep := _deep(spectrum, settings.min_depth)) - columns.error(spectrum, deep) for spectrum in spectra
    ]
    if settings.picking == WINDOWS and not recipe.centroided:
        cuts = spectra[0].mz[window_starts(spectra[0].mz.size)]
        counts = np.sum([np.diff(masses.searchsorted(cuts)) > 0 for masses in peaks], axis=0)
        edges = np.array([cuts[:-1], cuts[1:]])[
            :, counts >= (settings.min_spectra or min(_WINDOW_SPECTRA, fewest))
        ]
        return dataclasses.replace(columns, mz=edges.mean(axis=0), edges=edges)
    mz, counts = _classes(peaks, columns, 1.0)
    mz = mz[counts >= (settings.min_spectra or fewest)]
    edges = mz + np.outer((-1.0, 1.0) if recipe.centroided else (-0.5, 0.5), _accuracy(mz, columns))
    if recipe.centroided:
        # A centroid has no flank to catch it by, so each column reaches farther, up to its neighbours'.
        halfway = (mz[1:] + mz[:-1]) / 2.0
        edges[0, 1:], edges[1, :-1] = np.maximum(edges[0, 1:], halfway), np.minimum(edges[1, :-1], halfway)
    return dataclasses.replace(columns, mz=mz, edges=edges)


def window_starts(size: int) -> Ints:
    """The first point of each window. The widths grow along a quartic."""
    starts, (narrowest, widest) = [0], _WINDOW_POINTS
    while starts[-1] < size - 1:
        starts.append(starts[-1] + round(narrowest + (widest - narrowest) * (starts[-1] / size) ** 4))
    return np.minimum(starts, size - 1)


def average_link(places: Floats) -> Ints:
    """A class for each of these rising places, cut at a distance of one.

    On a line, two classes are as far apart as their means, and merging never brings any nearer.
    So every pair of mutual neighbours can merge at once.
    """
    firsts, sums = np.arange(places.size), np.concatenate(([0.0], places.cumsum()))
    while True:
        ends = np.append(firsts, places.size)
        gaps = np.diff(np.diff(sums[ends]) / np.diff(ends), prepend=-np.inf, append=np.inf)
        merging = (gaps[1:-1] < 1.0) & (gaps[1:-1] <= gaps[:-2]) & (gaps[1:-1] <= gaps[2:])
        # Of a run of equal gaps, every other one.
        merging[1:] &= ~merging[:-1] | ((np.arange(merging.size - 1) % 2 == 1) & (gaps[2:-1] == 0.0))
        if not merging.any():
            return np.repeat(np.arange(firsts.size), np.diff(ends))
        firsts = firsts[np.append(True, ~merging)]


def _deep(spectrum: Prepared, depth: float) -> Floats:
    return spectrum.peaks[spectrum.peaks[:, 1] >= depth, 0]


def _accuracy(mz: Floats, columns: Columns) -> Floats:
    given = columns.settings.accuracy
    return 0.5 * columns.recipe.fwhm(mz) if given is None else given / 100.0 * np.maximum(mz, 1e-3)


def _classes(peaks: Sequence[Floats], columns: Columns, leeway: float) -> tuple[Floats, Ints]:
    """The mean m/z of each, and how many spectra have it."""
    mz = np.concatenate(peaks)
    order = np.argsort(mz, kind="stable")
    mz, owners = mz[order], np.repeat(np.arange(len(peaks)), [masses.size for masses in peaks])[order]
    if not mz.size:
        return mz, owners
    classes = average_link((np.diff(mz, prepend=mz[0]) / (leeway * _accuracy(mz, columns))).cumsum())
    while True:
        counts, sizes = (
            np.bincount(np.unique(classes * len(peaks) + owners) // len(peaks)),
            np.bincount(classes),
        )
        means = np.bincount(classes, mz) / sizes
        # Where many lists have two centroids, there are two peaks.
        upper = (sizes > _DOUBLE * counts)[classes] & (mz > means[classes] * (1.0 + 1e-12))
        if not columns.recipe.centroided or not upper.any():
            return means, counts
        classes = np.unique(2 * classes + upper, return_inverse=True)[1]
