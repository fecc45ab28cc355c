"""Finding the features that another study named, among those of new runs."""

import re
from collections.abc import Sequence

import numpy as np
import scipy

from msevo_core.arrays import Floats
from msevo_core.errors import MsevoError
from msevo_core.lcms.amounts import Amounts
from msevo_core.lcms.neighbours import nearest_pairs, pairs_within

LABEL = re.compile(r"(\d+\.\d{4}) z(-?\d+) (-?\d+\.\d\d) min")
_CALIBRATION_PPM = 10.0
_MOST_DRIFT, _LEAST_SHARE = 0.15, 0.3
"""As shares: of the latest time, and of the features that must be found again."""
_NEIGHBOURS = 15


def values_under(labels: Sequence[str], amounts: Amounts) -> Floats:
    """Runs × labels; NaN for a feature that they lack. The drift is that of the ions that have no isomer
    near."""
    mz, charge, time = np.array(
        [match.groups() for label in labels if (match := LABEL.match(label))], float
    ).T
    new, width = amounts.compounds, float(np.nanmedian(amounts.widths)) if len(amounts.compounds) else 1.0
    one, other = pairs_within(mz, new["mz"], amounts.links.tolerance.at(mz) + 1e-6 * _CALIBRATION_PPM * mz)
    shifts = new["time"][other] - time[one]
    near = (charge[one] == new["charge"][other]) & (np.abs(shifts) < _MOST_DRIFT * time.max() + width)
    one, other, shifts = one[near], other[near], shifts[near]
    sizes = np.nansum(amounts.raw_areas, axis=1)[other]
    lone = np.flatnonzero((np.bincount(other)[other] == 1) & (sizes > 0.8 * np.bincount(one, sizes)[one]))
    lone, rows = lone[np.argsort(time[one[lone]])], np.full(len(labels), -1)
    if lone.size:
        drift = scipy.ndimage.median_filter(
            shifts[lone], min(max(_NEIGHBOURS, lone.size // 10), lone.size) | 1, mode="mirror"
        )
        misses = np.abs(shifts - np.interp(time[one], time[one[lone]], drift))
        close = misses < min(width + 5.0 * np.median(misses[lone]), 3.0 * width)
        for label, row in nearest_pairs(
            one[close], other[close], (misses / width - 0.3 * np.log(sizes))[close]
        ):
            rows[label] = row
    if (rows >= 0).mean() < _LEAST_SHARE:
        raise MsevoError(
            f"These runs have only {(rows >= 0).mean():.0%} of the features that the panel was made from, "
            f"so they "
            "seem to be of another method or kind of sample."
        )
    return np.vstack((amounts.areas, np.full(len(amounts.names), np.nan)))[rows].T
