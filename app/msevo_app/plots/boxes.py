"""The outline of a box plot."""

import numpy as np

from msevo_core.arrays import Floats

_HALF_WIDTH = 0.3


def box_outline(place: float, values: Floats) -> Floats:
    """Pairs of points to join: the quartiles, and whiskers to the 5th and 95th percentiles."""
    least, low, middle, high, most = np.quantile(values, (0.05, 0.25, 0.5, 0.75, 0.95))
    sides = (place - _HALF_WIDTH, place + _HALF_WIDTH)
    across = [(side, level) for level in (low, middle, high) for side in sides]
    upright = [(side, level) for side in sides for level in (low, high)]
    return np.array([*across, *upright, *((place, level) for level in (least, low, high, most))])
