"""Taking out how much of each sample was loaded, and how the instrument drifted."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from msevo_core.arrays import Floats, Mask
from msevo_core.data import Sample
from msevo_core.data.samples import QC, kind_of
from msevo_core.design.study import numbers_of

FEWEST_PEAKS = 30
"""From so many on, most can be trusted not to differ, and a table is normalised by default."""
_FEWEST_QCS = 4
_SPANS = (np.inf, 0.35, 0.15)
"""Of the smoothers that are tried, as shares of a batch's injections."""
_WORTH = 0.7
"""A curve must shrink the squared misses of QCs that are left out to this share."""


@dataclass(frozen=True, eq=False)
class Normaliser:
    method: str
    reference: Floats
    """Each peak's median in training."""
    logged: bool = False

    def factors(self, values: Floats) -> Floats:
        """How concentrated each row is, against the reference. Among logarithms, two to that power."""
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            found, reference = (_amounts(heights, self.logged) for heights in (values, self.reference))
            if self.method == "total":
                factors = np.nansum(found, axis=1) / np.nansum(reference)
            elif self.method == "median":
                factors = np.nanmedian(found, axis=1) / np.nanmedian(reference)
            else:
                factors = np.nanmedian(found / reference, axis=1)
        return np.where(np.isfinite(factors) & (factors > 0.0), factors, 1.0)

    def apply(self, values: Floats) -> Floats:
        factors = self.factors(values)[:, np.newaxis]
        return np.where(values == 0.0, 0.0, values - np.log2(factors)) if self.logged else values / factors


def normaliser_of(values: Floats, method: str, logged: bool = False) -> Normaliser:
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        typical = np.nanmedian(np.where((values != 0.0) & (logged | (values > 0.0)), values, np.nan), axis=0)
    return Normaliser(method, np.nan_to_num(typical), logged)


def is_wide(values: Floats) -> bool:
    """Whether enough of its peaks are in most samples for their median ratio to be sound."""
    return bool((np.mean(np.nan_to_num(values) != 0.0, axis=0) > 0.5).sum() >= FEWEST_PEAKS)


def _amounts(values: Floats, logged: bool) -> Floats:
    return (
        np.where(values != 0.0, np.exp2(values), np.nan) if logged else np.where(values > 0.0, values, np.nan)
    )


def drift_of(samples: Sequence[Sample], logs: Floats) -> Floats | None:
    """Samples × peaks: by how much the QCs say that each logarithm is too high. None without enough QCs.

    In each batch, a peak gets the smooth curve through its QCs that predicts them best, if any does
    (Dunn et al. 2011). The groups have no say in it.
    """
    order = np.array([sample.injection for sample in samples])
    batches, drift, used = numbers_of(sample.batch for sample in samples), np.zeros(logs.shape), False
    qcs = np.array([sample.included and kind_of(sample.group) == QC for sample in samples]) & np.isfinite(
        order
    )
    for batch in np.unique(batches[qcs]).tolist():
        rows, known = (batches == batch) & np.isfinite(order), (batches == batch) & qcs
        if np.unique(order[known]).size >= _FEWEST_QCS:
            drift[rows], used = _best_curves(order[known], logs[known], order[rows]), True
    return drift if used else None


def _best_curves(order: Floats, logs: Floats, wanted: Floats) -> Floats:
    found: Mask = np.isfinite(logs)
    counts, others = found.sum(axis=0), ~np.eye(order.size, dtype=bool)
    logs = np.where(found, logs - np.nansum(logs, axis=0) / np.maximum(counts, 1), 0.0)
    # What leaving one out would miss by, with no curve.
    least = _WORTH * (logs**2).sum(axis=0) * (counts / np.maximum(counts - 1.0, 1.0)) ** 2
    best, wanted = np.zeros((wanted.size, logs.shape[1])), np.clip(wanted, order.min(), order.max())
    for span in _SPANS:
        reach = max(span * np.ptp(order), np.diff(np.sort(order)).max() / 2.0)
        misses = (found * (logs - _local_lines(order, logs, found, order, reach, others)) ** 2).sum(axis=0)
        better = (misses < least) & (counts >= _FEWEST_QCS)
        best[:, better] = _local_lines(order, logs[:, better], found[:, better], wanted, reach, True)
        least = np.where(better, _WORTH * misses, least)
    return best


def _local_lines(
    order: Floats, logs: Floats, found: Mask, at: Floats, reach: float, used: Mask | bool
) -> Floats:
    steps = (order - at[:, np.newaxis]) / np.ptp(order)
    weights = used * (np.exp(-0.5 * (steps * np.ptp(order) / reach) ** 2) + 1e-9)
    total, first, second = ((weights * steps**power) @ found for power in range(3))
    level, slope = weights @ logs, (weights * steps) @ logs
    second = second + 1e-4 * total
    return (second * level - first * slope) / np.maximum(total * second - first**2, 1e-300)
