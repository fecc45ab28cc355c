"""Telling a list of centroids from a profile, where a file does not say which it holds."""

import math

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.data.spectrum import OPTICAL, Spectrum
from msevo_core.data.trace import Trace

_SPARSE = 300
"""An instrument's whole profile spectrum has more points than this."""
_PROFILE_STEP = 0.15
"""In m/z. The isotopes in a list of peaks are evenly spaced too, but further apart."""
_MOSTLY = 0.75


def is_profile(mz: Floats, intensity: Floats, widest_step: float = _PROFILE_STEP) -> bool:
    """Whether the tallest points have close, even neighbours of like height."""
    if mz.size < 5:
        return False
    tall = 1 + np.argsort(intensity[1:-1])[-20:]
    before, after = np.abs(mz[tall] - mz[tall - 1]), np.abs(mz[tall + 1] - mz[tall])
    even = (np.abs(before - after) < 0.2 * before) & (before < widest_step)
    return bool(np.mean(even & (intensity[tall - 1] + intensity[tall + 1] > 0.3 * intensity[tall])) > 0.7)


def is_peak_list(mz: Floats, intensity: Floats) -> bool:
    """Whether finite points, by rising m/z, are clearly centroids. In doubt they are not."""
    # MALDI profiles are sampled as widely as isotopes lie apart, so no step is too wide here.
    with np.errstate(all="ignore"):
        return _share_on_grid(mz) < _MOSTLY and not is_profile(mz, intensity, math.inf)


def is_centroided(spectrum: Spectrum) -> bool:
    """As its file states, or else as its points look."""
    if spectrum.level == OPTICAL or spectrum.centroided is not None:
        return spectrum.level != OPTICAL and bool(spectrum.centroided)
    mz, intensity = Trace(spectrum.mz, spectrum.intensity).points()
    with np.errstate(all="ignore"):
        # A few isotope envelopes are evenly spaced too, but are too few points for a coarse profile.
        envelopes = mz.size < _SPARSE and _share_on_grid(mz) < 1.0 and not is_profile(mz, intensity)
    return envelopes or is_peak_list(mz, intensity)


def _share_on_grid(mz: Floats) -> float:
    """Of the points that were sampled at even steps, as a profile's are even where it shows only noise."""
    if mz.size < 3:
        return 1.0
    steps = np.diff(mz)
    short, long = np.minimum(steps[:-1], steps[1:]), np.maximum(steps[:-1], steps[1:])
    even, fine = long <= 1.2 * short, long < _PROFILE_STEP
    # Too few decimals make fine steps differ twofold, or vanish.
    rounded = fine & ((long <= 2.01 * short) | (short == 0.0))
    # Where zeros were trimmed, a peak's first and last points have a neighbour on one side only.
    inner = np.pad(even & fine, 1)
    return float(np.mean(even | rounded | inner[:-2] | inner[2:]))
