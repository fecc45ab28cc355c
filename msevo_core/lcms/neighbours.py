"""Which values lie near which."""

from collections.abc import Iterator

import numpy as np

from msevo_core.arrays import Floats, Ints


def pairs_within(values: Floats, others: Floats, reach: Floats) -> tuple[Ints, Ints]:
    """The indices of every value and other that are within that value's reach."""
    order = np.argsort(others, kind="stable")
    low, high = (
        np.searchsorted(others[order], values - reach),
        np.searchsorted(others[order], values + reach, "right"),
    )
    counts = high - low
    places = np.arange(counts.sum()) + np.repeat(low - np.cumsum(counts) + counts, counts)
    return np.repeat(np.arange(values.size), counts), order[places]


def nearest_pairs(ones: Ints, others: Ints, costs: Floats) -> Iterator[tuple[int, int]]:
    """The cheapest first, leaving out those of which either side is taken."""
    order = np.argsort(costs, kind="stable")
    taken_ones, taken_others = set(), set()
    for one, other in zip(ones[order].tolist(), others[order].tolist(), strict=True):
        if one not in taken_ones and other not in taken_others:
            taken_ones.add(one)
            taken_others.add(other)
            yield one, other
