"""Whether a table holds amounts or their logarithms."""

import math
import warnings

import numpy as np

from msevo_core.arrays import Floats

LINEAR, UNKNOWN = "linear", "unknown"
"""The second is for what looks like logarithms, whose base cannot be told."""
BASES = {"log2": 2.0, "log10": 10.0, "ln": math.e}

_MOST_LOG, _MOST_LN = 45.0, 25.0
"""No instrument counts beyond two to the first power, or e to the second."""
_NEGATIVE, _NARROW, _PROPORTIONAL = 0.02, 0.12, 0.4
_FEWEST_PEAKS, _MANY_PEAKS = 8, 30


def scale_of(values: Floats) -> str:
    """Amounts scatter in proportion to their size, and their logarithms alike at any size."""
    known = values[np.isfinite(values) & (values != 0.0)]
    if not known.size or np.abs(known).max() > _MOST_LOG or (known == known.round()).all():
        return LINEAR
    if (known < 0.0).mean() > _NEGATIVE:
        return UNKNOWN
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        positive = np.where(values > 0.0, values, np.nan)
        means, spreads = np.nanmean(positive, axis=0), np.nanstd(positive, axis=0)
    means, spreads = means[spreads > 0.0], spreads[spreads > 0.0]
    if means.size < _FEWEST_PEAKS or np.median(means) < 2.0:
        return LINEAR
    sizes, narrow = np.log(means), np.median(spreads / means) < _NARROW
    if sizes.std() > 0.3 and means.size >= _MANY_PEAKS:
        narrow = np.polyfit(sizes, np.log(spreads), 1)[0] < _PROPORTIONAL
    elif sizes.std() > 0.5:
        narrow = False
    if not narrow:
        return LINEAR
    return "log2" if known.max() > _MOST_LN and means.size >= _MANY_PEAKS else UNKNOWN


def measured(values: Floats) -> Floats:
    """With NaN for the zeros of a peak that is never negative, by which programs say that they found none."""
    return np.where((values == 0.0) & ~(values < 0.0).any(axis=0), np.nan, values)


def logarithms(values: Floats, scale: str) -> Floats:
    """To base two, as far as that is known. A peak of amounts that can be negative is left as it is."""
    values = measured(values)
    if scale != LINEAR:
        return values * math.log2(BASES.get(scale, 2.0))
    signed = (values < 0.0).any(axis=0)
    return np.where(signed, values, np.log2(np.where(signed, 1.0, values)))
