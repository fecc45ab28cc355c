"""MS-Numpress's integers. The reference library would abort the whole program on damaged input."""

import numpy as np
from numpy.typing import NDArray

from msevo_core.compiled import kernel


@kernel
def half_byte_integers(content: NDArray[np.uint8]) -> tuple[NDArray[np.uint32], bool]:
    """The values, and whether the last is whole.

    A value starts with a half-byte that counts its leading half-bytes of 0 (up to 8) or of 15 (less 8).
    Its other half-bytes follow, least significant first.
    """
    halves = 2 * content.size
    values = np.empty(halves, dtype=np.uint32)
    count = place = 0
    while place < halves:
        head = (content[place >> 1] >> (0 if place & 1 else 4)) & 15
        place += 1
        if place == halves and head == 0:
            break  # padding
        given = 8 - head if head <= 8 else 16 - head
        if place + given > halves:
            return values[:count], False
        value = 0 if head <= 8 else (0xFFFFFFFF << (4 * given)) & 0xFFFFFFFF
        for k in range(given):
            value |= np.int64((content[place >> 1] >> (0 if place & 1 else 4)) & 15) << (4 * k)
            place += 1
        values[count] = value
        count += 1
    return values[:count], True
