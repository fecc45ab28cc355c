"""Dilution, background and noise in a table of peaks: what is divided out, and what is filtered."""

import warnings
from dataclasses import dataclass

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.biomarkers.settings import TableSettings

_FEWEST_QCS = 3


@dataclass(frozen=True, eq=False)
class Normaliser:
    method: str
    reference: Floats
    """Each peak's median in training."""

    def factors(self, values: Floats) -> Floats:
        """How concentrated each row is, against the reference."""
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            found, reference = (
                np.where(heights > 0.0, heights, np.nan) for heights in (values, self.reference)
            )
            if self.method == "total":
                factors = np.nansum(found, axis=1) / np.nansum(reference)
            elif self.method == "median":
                factors = np.nanmedian(found, axis=1) / np.nanmedian(reference)
            else:
                factors = np.nanmedian(found / reference, axis=1)
        return np.where(np.isfinite(factors) & (factors > 0.0), factors, 1.0)

    def apply(self, values: Floats) -> Floats:
        return values / self.factors(values)[:, np.newaxis]


def normaliser_of(values: Floats, method: str) -> Normaliser:
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        return Normaliser(method, np.nan_to_num(np.nanmedian(np.where(values > 0.0, values, np.nan), axis=0)))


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
