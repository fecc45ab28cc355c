"""The test of whether a peak is found more often in one group than in another.

It is Fisher's exact test, within batches or pairs. With three samples a group that can give no p under 0.1,
as it takes the number of gaps for granted. But gaps may be rare, which the other peaks show. So each p is
restated as how often peaks that do not differ would give one so small (Heyse 2011; Storey 2002).
"""

from typing import Any

import numpy as np
import scipy

from msevo_core.arrays import Floats, Ints, Mask

_ORDINARY = 0.25
"""Peaks with a larger exact p stand for those that do not differ."""


def absence_p_values(found: Mask, groups: Ints, strata: Ints) -> Floats:
    """`found` is subjects × peaks. It is NaN for a peak whose gaps could not have fallen otherwise."""
    sizes, result = np.bincount(groups), np.full(found.shape[1], np.nan)
    gappy = np.flatnonzero(found.any(axis=0) & ~found.all(axis=0))
    if sizes.min() < 2 or not gappy.size:
        return result
    sides = range(1 if sizes.size == 2 else sizes.size)
    tests = [_of_one_group(found[:, gappy], groups == group, strata, found.size) for group in sides]
    result[gappy] = np.minimum(np.fmin.reduce(tests) * len(sides), 1.0)
    return result


def _of_one_group(found: Mask, inside: Mask, strata: Ints, cells: int) -> Floats:
    chances = _count_distribution(found, inside, strata)
    tails = np.minimum(chances.cumsum(axis=1), chances[:, ::-1].cumsum(axis=1)[:, ::-1])
    possible = np.minimum(2.0 * tails, 1.0).round(12)
    exact, gaps = possible[np.arange(len(possible)), found[inside].sum(axis=0)], (~found).sum(axis=0)
    testable = chances.max(axis=1) < 1.0 - 1e-9
    weights = testable * (exact > _ORDINARY) / (chances * (possible > _ORDINARY)).sum(axis=1)
    order = np.argsort(possible, axis=None)
    shares = (weights[:, np.newaxis] * chances).ravel()[order].cumsum() / max(testable.sum(), 1)
    usual = shares[np.searchsorted(possible.ravel()[order], exact, "right") - 1]
    # Where no other peak has so many gaps, they are at least as likely as if each fell by itself.
    dropouts = scipy.stats.binom(len(found), min((weights @ gaps + 1.0) / (cells + 2.0), 0.5))
    rare = exact * dropouts.sf(gaps - 1) / dropouts.sf(0)
    return np.where(testable, np.where(exact > _ORDINARY, exact, np.clip(usual, rare, exact)), np.nan)


def _count_distribution(found: Mask, inside: Mask, strata: Ints) -> Floats:
    """Peaks × counts: the chance that so many of those inside have it, given how many of each stratum do."""
    chances = np.ones((found.shape[1], 1))
    for stratum in np.unique(strata[inside]).tolist():
        members = strata == stratum
        size, drawn = int(members.sum()), int(inside[members].sum())
        table: Any = scipy.stats.hypergeom.pmf(
            np.arange(drawn + 1), size, np.arange(size + 1)[:, np.newaxis], drawn
        )
        part, total = table[found[members].sum(axis=0)], np.zeros((len(chances), chances.shape[1] + drawn))
        for count in range(drawn + 1):
            total[:, count : count + chances.shape[1]] += part[:, count : count + 1] * chances
        chances = total
    return chances
