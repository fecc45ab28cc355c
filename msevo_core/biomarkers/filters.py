"""The peaks of a table that its blanks and QCs rule out."""

import warnings

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.biomarkers.settings import TableSettings

_FEWEST_QCS = 3


def filtered(
    values: Floats, blanks: Floats, qcs: Floats, share: float, settings: TableSettings
) -> dict[int, str]:
    """Why columns are dropped. A peak must stand above the blanks in this share of the samples."""
    found: dict[int, str] = {}
    if settings.max_qc_rsd and len(qcs) >= _FEWEST_QCS:
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            spreads = 100.0 * np.nanstd(qcs, axis=0, ddof=1) / np.nanmean(qcs, axis=0)
        # Values that can be negative, such as logarithms, have no relative spread.
        noisy = (spreads > settings.max_qc_rsd) & ~(values < 0.0).any(axis=0)
        found |= dict.fromkeys(
            np.flatnonzero(noisy).tolist(), f"over {settings.max_qc_rsd:g}% RSD in the QCs"
        )
    if settings.blank_ratio and len(blanks):
        high, background = np.quantile(np.nan_to_num(values), 1.0 - share, axis=0), np.nan_to_num(blanks)
        weak = (high < settings.blank_ratio * background.mean(axis=0)) & ~(values < 0.0).any(axis=0)
        found |= dict.fromkeys(
            np.flatnonzero(weak).tolist(), f"under {settings.blank_ratio:g} times the blanks"
        )
    return found
