"""The standards that cannot be right."""

import itertools
import math
from collections.abc import Sequence

import numpy as np
import scipy

from msevo_core.arrays import Floats, Mask
from msevo_core.assay.method import LOG_LOG, QUADRATIC, CurveSettings
from msevo_core.settings import AUTO

_GROSS, _GROSS_DEVIATIONS, _AGREEING = 1.5, 5.0, 0.15
"""A gross error is off by this factor, and by so many times the others' scatter, which is under this."""
_MOST_LEFT_OUT, _SUSPECTS = 3, 6
_NO_RESPONSE, _SMOOTH = 0.15, 0.08


def without_response(amounts: Floats, responses: Floats) -> Mask:
    """However many: those with a small part of the usual response, and less than weaker ones have."""
    found, usable = np.zeros(amounts.size, dtype=bool), amounts > 0.0
    if not usable.any():
        return found
    usual = np.quantile(responses[usable] / amounts[usable], 0.75, method="lower")
    for k in np.argsort(amounts).tolist():
        weaker = responses[usable & ~found & (amounts < amounts[k])]
        low = responses[k] < _NO_RESPONSE * usual * amounts[k]
        found[k] = low and weaker.size > 0 and responses[k] < 0.5 * weaker.max()
    return found


def gross_errors(amounts: Floats, responses: Floats, settings: CurveSettings, kept: Sequence[bool]) -> Mask:
    """Those of up to a third of the standards that the others, which agree, show to be far off.

    Sets are tried, not single standards, as one gross error can hide another. Those in `kept` stay.
    """
    found, usable = np.zeros(amounts.size, dtype=bool), np.flatnonzero((amounts > 0.0) & (responses > 0.0))
    if usable.size < 3:
        return found
    x, y, free = amounts[usable], responses[usable], ~np.asarray(kept)[usable]
    levels, is_open = np.unique(x).size, settings.model == AUTO
    if settings.model == LOG_LOG and levels > 1:
        x = x ** max(scipy.stats.siegelslopes(np.log(y), np.log(x))[0], 0.1)
    found[usable] = _far_off(x, y, free, 3 if settings.model == QUADRATIC else 2)
    # What is only off a line may be the bend that another form would follow.
    if is_open and levels > 4 and _follows_a_bend(x, y):
        found[:] = False
    return found


def _follows_a_bend(x: Floats, y: Floats) -> bool:
    """Whether a smooth curve on logarithmic axes passes near every standard."""
    fitted = np.polynomial.Polynomial.fit(np.log(x), np.log(y), 2 if x.size > 5 else 1)
    return bool(np.abs(fitted(np.log(x)) - np.log(y)).max() < _SMOOTH)


def _far_off(x: Floats, y: Floats, free: Mask, terms: int) -> Mask:
    oddness, found = np.abs(np.log(y / x) - np.median(np.log(y / x))), np.zeros(x.size, dtype=bool)
    suspects = [k for k in np.argsort(-oddness).tolist() if free[k]][:_SUSPECTS]
    for size in range(1, min(x.size // 3, _MOST_LEFT_OUT) + 1):
        trials = [
            (_judged(x, y, list(out), terms), list(out)) for out in itertools.combinations(suspects, size)
        ]
        (_, gross), out = min(trials, default=((0.0, False), []))
        if gross:
            found = np.isin(np.arange(x.size), out)
    return found


def _judged(x: Floats, y: Floats, out: list[int], terms: int) -> tuple[float, bool]:
    """The relative scatter of the rest about the richest curve that leaves them something to scatter with."""
    rest = np.delete(np.arange(x.size), out)
    terms = min(terms, rest.size - 1, np.unique(x[rest]).size)
    design = x[:, np.newaxis] ** np.array([1.0, 0.0, 2.0][:terms]) / y[:, np.newaxis]
    design /= np.abs(design).max(axis=0)
    inverse = np.linalg.pinv(design[rest])
    ratios = design @ inverse.sum(axis=1)
    scatter = math.sqrt(((ratios[rest] - 1.0) ** 2).sum() / (rest.size - terms))
    # The others say little of a standard far beyond them, such as the weakest, where the intercept rules.
    leverage = ((design[out] @ inverse) ** 2).sum(axis=1)
    doubt = _GROSS_DEVIATIONS * scatter * np.sqrt(ratios[out] ** 2 + leverage)
    off = np.abs(np.log(np.maximum(ratios[out], 1e-9))) > math.log(_GROSS)
    certain = np.abs(ratios[out] - 1.0) > np.minimum(doubt, 2.0 * np.abs(ratios[out]) + 2.0)
    return scatter, bool(scatter < _AGREEING and (off & certain).all())
