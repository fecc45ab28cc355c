"""Names for the array types used throughout, and what numpy lacks."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]
Records = NDArray[np.void]


def stretches_of(mask: Mask) -> Ints:
    """The start and stop of each run of True."""
    padded = np.zeros(mask.size + 2, dtype=bool)
    padded[1:-1] = mask
    return (padded[1:] != padded[:-1]).nonzero()[0].reshape(-1, 2)
