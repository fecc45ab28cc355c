"""A result that 0.2 stored holds its table but not its p-values, and must go on showing the same ones."""

import warnings
from collections.abc import Sequence

import numpy as np
import scipy

from msevo_core.arrays import Floats, Ints
from msevo_core.design.differences import Differences, differences, q_values
from msevo_core.design.study import Design

_FEW_SUBJECTS, _MANY_PEAKS = 5, 10


def as_first_tested(values: Floats, groups: Ints, subjects: Ints, names: Sequence[str]) -> Differences:
    """On each subject's means, with no pairs, batches or test of gaps."""
    units, owners = np.unique(subjects * len(names) + groups, return_inverse=True)
    members, labels = np.eye(units.size)[owners].T, units % len(names)
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        values = members @ np.nan_to_num(values) / (members @ np.isfinite(values))
        positive = ~(values <= 0.0).any(axis=0)
        parts = [np.where(positive, np.log2(values), values)[labels == k] for k in range(len(names))]
        counts, means, variances = np.array(
            [(np.isfinite(part).sum(0), np.nanmean(part, 0), np.nanvar(part, 0, ddof=1)) for part in parts]
        ).transpose(1, 0, 2)
        levels = np.where(positive, means, np.log2(np.where(means > 0.0, means, np.nan)))
        changes = levels[1:] - levels[0]
        change = changes[np.nan_to_num(np.abs(changes), nan=-1.0).argmax(axis=0), np.arange(values.shape[1])]
        p_value, test = _welch(counts, means, variances), "Welch's test"
    if np.bincount(labels).min() < _FEW_SUBJECTS and positive.sum() >= _MANY_PEAKS:
        plain = Design(labels, np.arange(labels.size), 0 * labels)
        signed = np.where(positive, values, values - np.nanmax(values, axis=0, initial=0.0) - 1.0)
        p_value, test = differences(signed, plain, names, gaps=False).p_value, "a moderated test (Smyth 2004)"
    return Differences(tuple(names), change, p_value, q_values(p_value), test)


def _welch(counts: Floats, means: Floats, variances: Floats) -> Floats:
    groups = len(counts)
    weights = counts / np.maximum(variances, 1e-12 * variances.max(axis=0))
    shares = weights / weights.sum(axis=0)
    between = (weights * (means - (shares * means).sum(axis=0)) ** 2).sum(axis=0) / (groups - 1)
    unevenness = ((1.0 - shares) ** 2 / (counts - 1.0)).sum(axis=0) / (groups**2 - 1)
    return scipy.stats.f.sf(
        between / (1.0 + 2.0 * (groups - 2) * unevenness), groups - 1, 1.0 / (3.0 * unevenness)
    )
