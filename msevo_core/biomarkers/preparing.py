"""From a raw spectrum to a clean one with its peaks."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from msevo_core.arrays import Floats
from msevo_core.biomarkers.centroids import sticks
from msevo_core.biomarkers.hum import hum_of
from msevo_core.biomarkers.kernels import spectra as kernels
from msevo_core.biomarkers.recipe import Recipe
from msevo_core.data import Trace
from msevo_core.errors import MsevoError
from msevo_core.signal.noise import block_noise

FEWEST_POINTS = 50
_LISTED = 1e4
_FEWEST_PEAK_POINTS, _MOST_PEAK_POINTS = 2.0, 400.0
_LEAST_SNIP_REACH = 3.0
"""In m/z, so that a resolved cluster of isotopes is not taken for baseline."""
_LOCAL_POINTS, _FUZZ_POINTS, _MOST_FUZZ = 200, 10_000, 20.0
_COVERED = 0.02
"""The share of the range that a spectrum may lack at either end."""


@dataclass(frozen=True, eq=False)
class Prepared:
    mz: Floats
    intensity: Floats
    peaks: Floats
    """Rows of m/z and of valley depth, in units of the noise there."""


@dataclass(frozen=True, eq=False)
class Steps:
    """The stages of one spectrum's preparation, in its raw unit."""

    raw: Floats
    smooth: Floats
    """And without hum."""
    baseline: Floats


def prepare(fractions: Sequence[Trace], recipe: Recipe) -> Prepared:
    """Several spectra are the fractions of one sample: they are cleaned, summed, and cleaned again."""
    for fraction in fractions:
        if is_list(fraction) != recipe.centroided:
            kinds = ("a profile spectrum", "a peak list")
            raise MsevoError(
                f"{fraction.label} is {kinds[is_list(fraction)]}, where {kinds[recipe.centroided]} is needed."
            )
    if recipe.centroided:
        return _of_lists(fractions, recipe)
    parts = [steps_of(fraction, recipe) for fraction in fractions]
    mz, steps = parts[0]
    if len(parts) > 1:
        raw, smooth = np.zeros(mz.size), np.zeros(mz.size)
        for part_mz, part in parts:
            scale = _scale(part.smooth - part.baseline, recipe)
            raw += np.interp(mz, part_mz, part.raw - part.baseline) / scale
            smooth += np.interp(mz, part_mz, part.smooth - part.baseline) / scale
        steps = Steps(raw, smooth, _baseline(mz, smooth, recipe))
    widths, clean = _widths(mz, recipe), steps.smooth - steps.baseline
    places, depths = kernels.valley_peaks(clean, 0.5 * widths)
    depths /= block_noise(steps.raw, widths, places)
    peaks = np.column_stack((np.interp(places, np.arange(mz.size), mz), depths))
    return Prepared(mz, clean / _scale(clean, recipe), peaks)


def is_list(spectrum: Trace) -> bool:
    return spectrum.centroided or spectrum.x.size < FEWEST_POINTS


def _of_lists(fractions: Sequence[Trace], recipe: Recipe) -> Prepared:
    """Every listed peak counts as deep."""
    lists = [fraction.points(recipe.mz_range) for fraction in fractions]
    mz = np.concatenate([masses for masses, _ in lists])
    if not mz.size:
        raise MsevoError(f"{fractions[0].label} has no peak in the range of m/z.")
    totals = [
        (np.abs(y).sum() / 100.0 or 1.0) if recipe.settings.normalise == "total" else 1.0 for _, y in lists
    ]
    heights, order = (
        np.concatenate([y / total for (_, y), total in zip(lists, totals, strict=True)]),
        mz.argsort(),
    )
    return Prepared(
        *sticks(mz[order], heights[order]), np.column_stack((mz[order], np.full(mz.size, _LISTED)))
    )


def steps_of(spectrum: Trace, recipe: Recipe) -> tuple[Floats, Steps]:
    if recipe.centroided:
        mz, y = sticks(*spectrum.points(recipe.mz_range))
        return mz, Steps(y, y, 0.0 * y)
    mz, y = spectrum.points()
    low, high = recipe.mz_range
    kept, slack = slice(mz.searchsorted(low), mz.searchsorted(high, "right")), _COVERED * (high - low)
    if mz[kept].size < FEWEST_POINTS or mz[0] > low + slack or mz[-1] < high - slack:
        raise MsevoError(
            f"{spectrum.label} does not cover m/z {low:.5g} to {high:.5g} with {FEWEST_POINTS} "
            "points or more."
        )
    quiet = y - hum_of(y, recipe.hum_period) if recipe.hum_period else y
    mz = mz[kept]
    smooth = kernels.smoothed(quiet[kept].copy(), 0.5 * recipe.settings.smoothing * _widths(mz, recipe))
    return mz, Steps(y[kept], smooth, _baseline(mz, smooth, recipe))


def semi_monotonic(y: Floats) -> Floats:
    """Baggerly et al. (2003). It starts to fall where the running minimum is highest."""
    local = scipy.ndimage.minimum_filter1d(y, _LOCAL_POINTS)
    apex = int(local[: max(y.size // 3, 1)].argmax())
    falling = np.concatenate((local[:apex], np.minimum.accumulate(local[apex:])))
    fuzz = min(_MOST_FUZZ, 2.0 * float(np.median((local - falling)[-_FUZZ_POINTS:])))
    return np.minimum(falling + fuzz, local)


def _widths(mz: Floats, recipe: Recipe, least: float = 0.0) -> Floats:
    """The width of a peak at each m/z, in points."""
    knots = np.linspace(0, mz.size - 1, 40).astype(int)
    steps = np.gradient(mz[knots], knots)
    widths = np.maximum(recipe.fwhm(mz[knots]), least) / np.maximum(steps, 1e-12)
    return np.interp(np.arange(mz.size), knots, np.clip(widths, _FEWEST_PEAK_POINTS, _MOST_PEAK_POINTS))


def _baseline(mz: Floats, y: Floats, recipe: Recipe) -> Floats:
    settings = recipe.settings
    if settings.baseline == "snip":
        reach = settings.baseline_reach
        return kernels.snip(y, reach * _widths(mz, recipe, _LEAST_SNIP_REACH / reach))
    return semi_monotonic(y) if settings.baseline == "monotonic" else np.zeros(y.size)


def _scale(clean: Floats, recipe: Recipe) -> float:
    return (float(np.abs(clean).mean()) or 1.0) if recipe.settings.normalise == "total" else 1.0
