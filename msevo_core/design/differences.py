"""Fold changes, p-values and q-values of many features between groups of samples."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from msevo_core.arrays import Floats, Ints, Mask
from msevo_core.design.absence import absence_p_values
from msevo_core.design.normalising import FEWEST_PEAKS
from msevo_core.design.scale import LINEAR, UNKNOWN, logarithms
from msevo_core.design.study import Design
from msevo_core.formatting import listed

_MANY_FEATURES = 10
"""From so many on, their variances are pooled."""
_OF_ABSENCE = 1.0 / 3.0
"""The share of the error rate that goes to the test of its gaps, if a feature has any."""
_LOADED, _NEAR_LIMIT = 0.15, 1.0
"""In powers of two: a difference of loading that matters, and a level that is near the limit of detection."""


@dataclass(frozen=True, eq=False)
class Differences:
    """An entry for each feature, which is NaN where it has too few values.

    Attributes
    ----------
    groups
        Those compared, the reference first.
    log2_fold_change
        Of the second group over the first; with more groups, of the one that differs most from the first.
        NaN where a group lacks the feature, or the base of logarithms is unknown.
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


class _Fits(NamedTuple):
    """Of each feature's linear model."""

    effects: Floats
    """Features × the groups after the first."""
    explained: Floats
    """The sum of squares that the groups explain, which has `contrasts` degrees of freedom."""
    contrasts: Floats
    residual: Floats
    freedom: Floats


def differences(
    values: Floats,
    design: Design,
    groups: Sequence[str],
    loadings: Floats | None = None,
    *,
    gaps: bool = True,
) -> Differences:
    """`values` are samples × features, with NaN or zero for what was not found. `design.groups` index
    `groups`.
    `loadings` are what the samples were divided by.

    Replicates are averaged. Each feature's logarithms then get one linear model, of group, batch and subject.
    """
    logs, signed = logarithms(values, design.scale), (values < 0.0).any(axis=0) & (design.scale == LINEAR)
    units, owners = np.unique(np.column_stack((design.subjects, design.groups)), axis=0, return_inverse=True)
    members = np.eye(len(units))[owners.ravel()].T
    counts, labels = members @ np.isfinite(logs), units[:, 1]
    means = members @ np.nan_to_num(logs) / np.where(counts > 0.0, counts, np.nan)
    batches = members @ np.eye(design.batches.max() + 1)[design.batches] / members.sum(axis=1, keepdims=True)
    blocks = units[:, 0] if design.paired else np.zeros(len(units), np.int64)
    terms = np.eye(len(groups))[labels, 1:], batches[:, 1:], blocks
    fits = _fitted(means, *terms)
    if design.normalisation == "pqn" and means.shape[1] >= FEWEST_PEAKS:
        # The features that do differ pull each sample's median ratio. Among the effects they stand clear.
        centres = np.array([[_centre(effects)] for effects in fits.effects[~signed].T])
        fits = _fitted(means - terms[0] @ centres, *terms)
    pooled = ~signed & (fits.freedom > 0.0) & (fits.residual > 0.0)
    by_amount = _p_values(fits, pooled if pooled.sum() >= _MANY_FEATURES else pooled & False)
    strata = blocks if design.paired else batches.argmax(axis=1)
    by_absence = absence_p_values((counts > 0.0) | (not gaps), labels, strata)
    if loadings is not None:
        by_absence[_lost_by_dilution(logs, design.groups, np.log2(loadings))] = np.nan
    both = np.fmin(by_amount / (1.0 - _OF_ABSENCE), by_absence / _OF_ABSENCE)
    p_value = np.where(np.isnan(by_absence), by_amount, np.minimum(both, 1.0))
    change = fits.effects[
        np.arange(p_value.size), np.nan_to_num(np.abs(fits.effects), nan=-1.0).argmax(axis=1)
    ]
    change[signed | (design.scale == UNKNOWN)] = np.nan
    factors = ["group", *(["batch"] * bool(design.batches.any())), *(["subject"] * design.paired)]
    moderated = ", moderated after Smyth (2004)" if pooled.sum() >= _MANY_FEATURES else ""
    absence = ", and by an exact test of where it was not found" if np.isfinite(by_absence).any() else ""
    test = f"a linear model of {listed(factors)} on its logarithms{moderated}{absence}"
    return Differences(tuple(groups), change, p_value, q_values(p_value), test)


def q_values(p_value: Floats) -> Floats:
    q_value, known = np.full(p_value.size, np.nan), np.isfinite(p_value)
    if known.any():
        q_value[known] = scipy.stats.false_discovery_control(p_value[known])
    return q_value


def _fitted(values: Floats, groups: Floats, batches: Floats, blocks: Ints) -> _Fits:
    """Least squares, once for each pattern of gaps. A mean for each block is taken out of both sides."""
    size, count = values.shape[1], groups.shape[1]
    fits = _Fits(np.full((size, count), np.nan), *np.zeros((4, size)))
    patterns, kinds = np.unique(np.isfinite(values).T, axis=0, return_inverse=True)
    terms, order = np.hstack((groups, batches)), np.argsort(kinds.ravel(), kind="stable")
    for rows, columns in zip(
        patterns, np.split(order, np.bincount(kinds.ravel()).cumsum()[:-1]), strict=False
    ):
        if not rows.any():
            continue
        x, y = (_centred(part, blocks[rows]) for part in (terms[rows], values[np.ix_(rows, columns)]))
        inverse = np.linalg.pinv(x, rtol=1e-9)
        slopes, known = inverse @ y, inverse @ x
        other_slopes, _, others, _ = np.linalg.lstsq(x[:, count:], y, rcond=1e-9)
        residual, rank = ((y - x @ slopes) ** 2).sum(axis=0), round(np.trace(known))
        fits.explained[columns] = np.maximum(
            ((y - x[:, count:] @ other_slopes) ** 2).sum(axis=0) - residual, 0.0
        )
        fits.residual[columns] = np.where(residual > 1e-20 * (1.0 + (y**2).sum(axis=0)), residual, 0.0)
        fits.contrasts[columns] = rank - others
        fits.freedom[columns] = len(y) - np.unique(blocks[rows]).size - rank
        # An effect that cannot be told from a batch's, or whose group has no value, is not known.
        fits.effects[columns] = np.where(known.diagonal()[:count] > 1.0 - 1e-6, slopes[:count].T, np.nan)
    return fits


def _centred(values: Floats, blocks: Ints) -> Floats:
    sums = np.zeros((blocks.max() + 1, values.shape[1]))
    np.add.at(sums, blocks, values)
    centred = values - sums[blocks] / np.bincount(blocks)[blocks, np.newaxis]
    return np.where(np.abs(centred) > 1e-12, centred, 0.0)


def _centre(effects: Floats) -> float:
    """Tukey's biweight."""
    if not (effects := effects[np.isfinite(effects)]).size:
        return 0.0
    centre = float(np.median(effects))
    for _ in range(10):
        reach = 5.0 * np.median(np.abs(effects - centre)) + 1e-12
        centre = float(
            np.average(effects, weights=np.maximum(1.0 - ((effects - centre) / reach) ** 2, 0.0) ** 2)
        )
    return centre


def _p_values(fits: _Fits, pooled: Mask) -> Floats:
    """Each variance of the pooled features is drawn towards that of all, as a few values hardly give one."""
    prior, typical = 0.0, 0.0
    if pooled.any():
        half = fits.freedom[pooled] / 2.0
        logs = (
            np.log(fits.residual[pooled] / fits.freedom[pooled]) - scipy.special.digamma(half) + np.log(half)
        )
        excess = max(logs.var(ddof=1) - scipy.special.polygamma(1, half).mean(), 1e-3)
        prior = 2.0 * scipy.optimize.brentq(lambda x: scipy.special.polygamma(1, x) - excess, 1e-3, 1e4)
        typical = np.exp(logs.mean() + scipy.special.digamma(prior / 2.0) - np.log(prior / 2.0))
    borrowed = prior * (pooled | ((fits.residual == 0.0) & (fits.explained > 0.0)))
    with np.errstate(all="ignore"):
        within = (fits.residual + borrowed * typical) / (fits.freedom + borrowed)
        p_value = scipy.stats.f.sf(
            fits.explained / fits.contrasts / within, fits.contrasts, fits.freedom + borrowed
        )
    return np.where((fits.contrasts > 0.0) & (fits.freedom > 0.0), p_value, np.nan)


def _lost_by_dilution(logs: Floats, groups: Ints, loadings: Floats) -> Mask:
    """The features that a group may lack only because less of it was loaded."""
    found, sizes = np.isfinite(logs), np.bincount(groups)
    levels, rates = (
        np.bincount(groups, loadings) / sizes,
        np.eye(sizes.size)[groups].T @ found / sizes[:, np.newaxis],
    )
    gappy = ((rates > 0.0) & (rates < 1.0)).any(axis=0)
    if not gappy.any():
        return np.zeros(logs.shape[1], dtype=bool)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        raw = logs + loadings[:, np.newaxis]
        limit, level = np.median(np.nanmin(raw[:, gappy], axis=0)), np.nanmedian(raw, axis=0)
    lighter = levels[rates.argmax(axis=0)] - levels[rates.argmin(axis=0)]
    return np.asarray((lighter > _LOADED) & (level - lighter < limit + _NEAR_LIMIT))
