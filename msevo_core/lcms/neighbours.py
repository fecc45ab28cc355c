"""Which values lie near which."""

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
