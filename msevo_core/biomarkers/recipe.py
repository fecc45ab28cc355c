"""What preprocessing takes from the data: the range of m/z, the width of peaks, and any hum."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from msevo_core.arrays import Floats
from msevo_core.biomarkers.hum import period_in
from msevo_core.biomarkers.settings import SpectrumSettings
from msevo_core.settings import AUTO

_STRETCHES, _LEAST_POINTS = 12, 3.0
_KNOTS = (0.0, 0.001, 0.01, 0.1, 0.4, 1.0)
_MOST_MEASURED = 15
"""Spectra, evenly spread: more would not change the rounded answer."""


@dataclass(frozen=True)
class Recipe:
    settings: SpectrumSettings
    mz_range: tuple[float, float]
    width: tuple[float, float]
    """A peak's FWHM at m/z 1,000, and the power of m/z by which it grows."""
    steps: tuple[float, ...]
    """From one point to the next, at `_KNOTS` of the range."""
    hum_period: float | None = None
    centroided: bool = False

    def fwhm(self, mz: Floats) -> Floats:
        least = _LEAST_POINTS * np.interp(mz, _knots(self.mz_range), self.steps)
        return np.maximum(self.width[0] * (np.maximum(mz, 1e-3) / 1000.0) ** self.width[1], least)


@dataclass(frozen=True, eq=False)
class Traits:
    """What is measured on one spectrum to choose the recipe."""

    peaks: Floats
    """Rows of m/z and FWHM."""
    hum_period: float | None
    sampled: Floats
    """The m/z of every tenth point."""


def traits_of(mz: Floats, y: Floats) -> Traits:
    """From the two most prominent peaks in each of a dozen stretches, if they stand well clear."""
    smooth = scipy.ndimage.uniform_filter1d(y, 3)
    apexes = scipy.signal.find_peaks(smooth)[0]
    prominences, lefts, rights = scipy.signal.peak_prominences(smooth, apexes, 2 * (y.size // 80) + 3)
    chosen = [np.zeros(0, dtype=np.int64)]
    for part in np.split(
        np.arange(apexes.size), apexes.searchsorted(np.linspace(0, y.size, _STRETCHES + 1)[1:-1])
    ):
        if part.size:
            best = part[np.argsort(-prominences[part])[:2]]
            chosen.append(
                best[prominences[best] > max(10.0 * np.median(prominences[part]), 0.01 * prominences.max())]
            )
    rows = np.concatenate(chosen)
    rows = rows if rows.size > 2 else np.argsort(-prominences)[:3]
    _, _, *ends = scipy.signal.peak_widths(
        smooth, apexes[rows], 0.5, (prominences[rows], lefts[rows], rights[rows])
    )
    left, right = (np.interp(end, np.arange(mz.size), mz) for end in ends)
    peaks = np.column_stack((mz[apexes[rows]], right - left))
    return Traits(peaks[(peaks > 0.0).all(axis=1)], period_in(y), mz[::10])


def measured(count: int) -> list[int]:
    """Which of so many spectra to take traits from."""
    return np.unique(np.linspace(0, count - 1, _MOST_MEASURED).astype(int)).tolist()


def recipe_of(traits: Sequence[Traits], ranges: Floats, settings: SpectrumSettings) -> Recipe:
    """Choose how to prepare the spectra. It is rounded, so that most subsets of them share one recipe."""
    low, high = settings.mz_range or (-math.inf, math.inf)
    mz_range = max(low, float(ranges[:, 0].max())), min(high, float(ranges[:, 1].min()))
    periods = [trait.hum_period for trait in traits if trait.hum_period is not None]
    found = (
        float(f"{np.median(periods):.3g}")
        if settings.hum == AUTO and 3 * len(periods) > len(traits)
        else None
    )
    width = (10.0 * settings.peak_width, 1.0) if settings.peak_width else _width(traits)
    steps = np.median(
        [np.interp(_knots(mz_range), trait.sampled, np.gradient(trait.sampled) / 10.0) for trait in traits],
        axis=0,
    )
    return Recipe(
        settings, mz_range, width, tuple(float(f"{step:.2g}") for step in steps), settings.hum_period or found
    )


def _knots(mz_range: tuple[float, float]) -> Floats:
    return np.interp(_KNOTS, (0.0, 1.0), mz_range)


def _width(traits: Sequence[Traits]) -> tuple[float, float]:
    peaks = np.vstack([trait.peaks for trait in traits])
    if not len(peaks):
        return 2.0, 1.0
    x, y = np.log2(peaks[:, 0] / 1000.0), np.log2(peaks[:, 1])
    powers = (0.5, 1.0, 1.5)
    misses = [
        np.abs(y - power * x - np.median(y - power * x)).mean() * (1.0 + 0.1 * (power != 1.0))
        for power in powers
    ]
    power = powers[int(np.argmin(misses))]
    # The tallest peaks are widened by saturation and by their neighbours.
    return float(2.0 ** (round(2.0 * np.quantile(y - power * x, 0.35)) / 2.0)), power
