"""Maxima that are too broad to be peaks of their run."""

from collections.abc import Iterator, Sequence

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.deconvolution.rules import RULES
from msevo_core.signal.maxima import Maximum, typical_width

_NEAREST, _COMPARABLE, _LEAST_OF_TALLEST = 4, 0.3, 0.02
"""A width is compared with those of the nearest few maxima that have such shares of height."""
_PLATEAU_HEIGHT, _PLATEAU_LENGTH = 0.35, 0.7
"""A plateau is this far above its half height for this share of its width. For a Gaussian that is half."""
_FEET = np.array([-2.0, -1.6, 1.6, 2.0])
"""In widths from its apex: where the baseline is looked at."""


def humps_among(maxima: Sequence[Maximum], peaks: Sequence[Maximum], origin: float) -> Iterator[Maximum]:
    """Those far broader than the peaks near them, which may widen with their time since point `-origin`."""
    places, widths, heights = np.reshape(
        [(peak.index, peak.width, peak.prominence) for peak in peaks], (-1, 3)
    ).T
    narrowest, tallest = widths.min(initial=np.inf), heights.max(initial=0.0)
    for maximum in maxima:
        if maximum.width > RULES.low_hump_width * narrowest and maximum.prominence < tallest:
            tall = np.flatnonzero(
                (heights > max(_COMPARABLE * maximum.prominence, _LEAST_OF_TALLEST * tallest))
                & (places != maximum.index)
            )
            near = tall[np.argsort(np.abs(places[tall] - maximum.index))[:_NEAREST]]
            growth = np.sqrt(
                np.maximum((maximum.index + origin) / np.maximum(places[near] + origin, 1.0), 1.0)
            )
            low = maximum.prominence < RULES.low_hump * heights[near].max(initial=0.0)
            usual = np.sort(widths[near] * growth)[near.size // 2] if near.size else np.inf
            if maximum.width > (RULES.low_hump_width if low else RULES.hump_width) * usual:
                yield maximum


def stands_free(maximum: Maximum, y: Floats) -> bool:
    """Whether it rises from one straight baseline and returns to it, as a peak does and wander does not."""
    places = maximum.index + maximum.width * _FEET
    reach = 0.2 * maximum.width
    if places[0] < reach or places[-1] + reach > y.size - 1:
        return False
    levels = [np.median(y[round(place - reach) : round(place + reach) + 1]) for place in places]
    bend = np.abs(levels - np.interp(places, places[[0, -1]], (levels[0], levels[-1]))).max()
    return bool(max(bend, 0.1 * abs(levels[-1] - levels[0])) < RULES.level_feet * maximum.prominence)


def washes_among(maxima: list[Maximum], y: Floats) -> Iterator[Maximum]:
    """A plateau that follows the peaks and is far wider than they are is a column wash, however high."""
    narrowest = min((maximum.width for maximum in maxima), default=0.0)
    for k, maximum in enumerate(maxima):
        if k and maximum.width > RULES.hump_width * narrowest:
            top = y[round(maximum.left) : round(maximum.right) + 1]
            level = np.mean(top > top[[0, -1]].mean() + _PLATEAU_HEIGHT * maximum.prominence)
            if level > _PLATEAU_LENGTH and maximum.width > RULES.hump_width * typical_width(maxima[:k]):
                yield maximum
