"""Fold changes, p-values and q-values of many features between groups of samples."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from msevo_core.arrays import Floats

_FEW_SAMPLES, _MANY_FEATURES = 5, 10
"""With a smaller group than the first, variances are pooled across features, if there are the second."""


@dataclass(frozen=True, eq=False)
class Differences:
    """An entry for each feature, which is NaN where it has too few values.

    Attributes
    ----------
    groups
        Those compared, the reference first.
    log2_fold_change
        Of the second group over the first; with more groups, of the one that differs most from the first.
    p_value, q_value
        Two-sided, and adjusted for the false discovery rate after Benjamini and Hochberg (1995).
    test
        Its name, for a report.
    """

    groups: tuple[str, ...]
    log2_fold_change: Floats
    p_value: Floats
    q_value: Floats
    test: str


def differences(values: Floats, labels: Sequence[str], groups: Sequence[str]) -> Differences:
    """`values` are samples × features, with NaN for what is missing. Samples of other groups take no part.

    A feature whose values are all positive is tested on their logarithms, and its fold change is that of the
    geometric means. Any other is tested as it is, and has a fold change only if its means are positive.
    """
    rows = [np.array([label == group for label in labels], dtype=bool) for group in groups]
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        positive = np.asarray(~(values[np.any(rows, axis=0)] <= 0.0).any(axis=0))
        tested = np.where(positive, np.log2(np.where(positive, values, 1.0)), values)
        counts = np.array([np.isfinite(tested[row]).sum(axis=0) for row in rows], dtype=float)
        means = np.array([np.nanmean(tested[row], axis=0) for row in rows])
        variances = np.array([np.nanvar(tested[row], axis=0, ddof=1) for row in rows])
        levels = np.where(positive, means, np.log2(np.where(means > 0.0, means, np.nan)))
        changes = levels[1:] - levels[0]
        change = changes[np.nan_to_num(np.abs(changes), nan=-1.0).argmax(axis=0), np.arange(values.shape[1])]
        moderated = min(map(np.sum, rows)) < _FEW_SAMPLES and positive.sum() >= _MANY_FEATURES
        p_value = (
            _moderated(counts, means, variances, positive) if moderated else _welch(counts, means, variances)
        )
    q_value, known = np.full(p_value.size, np.nan), np.isfinite(p_value)
    if known.any():
        q_value[known] = scipy.stats.false_discovery_control(p_value[known])
    kind = "t-test" if len(groups) == 2 else "ANOVA"
    test = f"a moderated {kind} (Smyth 2004)" if moderated else f"Welch's {kind}"
    return Differences(tuple(groups), change, p_value, q_value, test)


def _welch(counts: Floats, means: Floats, variances: Floats) -> Floats:
    """Welch (1951), which for two groups is his t-test. It needs two values in every group."""
    groups = len(counts)
    # A group without scatter, as when a feature is absent from it, must not make the weights infinite.
    weights = counts / np.maximum(variances, 1e-12 * variances.max(axis=0))
    shares = weights / weights.sum(axis=0)
    between = (weights * (means - (shares * means).sum(axis=0)) ** 2).sum(axis=0) / (groups - 1)
    unevenness = ((1.0 - shares) ** 2 / (counts - 1.0)).sum(axis=0) / (groups**2 - 1)
    return scipy.stats.f.sf(
        between / (1.0 + 2.0 * (groups - 2) * unevenness), groups - 1, 1.0 / (3.0 * unevenness)
    )


def _moderated(counts: Floats, means: Floats, variances: Floats, logged: np.ndarray) -> Floats:
    """Each variance of logarithms is drawn towards that of all, as two or three values hardly give one."""
    freedom, present = np.maximum(counts - 1.0, 0.0).sum(axis=0), (counts > 0.0).sum(axis=0)
    squares = np.nansum((counts - 1.0) * variances, axis=0)
    usable = logged & (freedom > 0.0) & (squares > 0.0)
    if usable.sum() < _MANY_FEATURES:
        return np.full(freedom.size, np.nan)
    half = freedom[usable] / 2.0
    logs = np.log(squares[usable] / freedom[usable]) - scipy.special.digamma(half) + np.log(half)
    excess = logs.var(ddof=1) - scipy.special.polygamma(1, half).mean()
    prior = 2.0 * scipy.optimize.brentq(
        lambda x: scipy.special.polygamma(1, x) - max(excess, 1e-3), 1e-3, 1e4
    )
    typical = np.exp(logs.mean() + scipy.special.digamma(prior / 2.0) - np.log(prior / 2.0))
    borrowed = np.where(logged, prior, 0.0)
    grand = np.nansum(counts * means, axis=0) / counts.sum(axis=0)
    between = np.nansum(counts * (means - grand) ** 2, axis=0) / (present - 1)
    within = (squares + borrowed * typical) / (freedom + borrowed)
    p_value = scipy.stats.f.sf(between / within, present - 1, freedom + borrowed)
    return np.where((present > 1) & (freedom > 0.0), p_value, np.nan)
