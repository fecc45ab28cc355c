"""Paths through a table of rows × shifts, whose cells say how well the runs match there."""

import numpy as np
from numpy.typing import NDArray

from msevo_core.arrays import Floats
from msevo_core.compiled import kernel

Table = NDArray[np.float32]

_OUTSIDE = -1e30


@kernel
def best_sums(table: Table, cost: float, slopes: Floats, backwards: bool) -> Table:
    """Dynamic time warping: for each cell, the best sum of a path that ends there.

    A path moves at most one column a row, and pays `cost` for each by which it departs from `slopes`.
    The result has a column of padding on each side. Backwards, the paths begin in the last row.
    """
    rows, columns = table.shape
    sums = np.empty((rows, columns + 2), np.float32)
    sums[:, 0] = sums[:, -1] = _OUTSIDE
    first, step = (rows - 1, -1) if backwards else (0, 1)
    sums[first, 1:-1] = table[first]
    for row in range(first + step, first + step * rows, step):
        up, level = np.float32(cost * abs(1.0 - slopes[row])), np.float32(cost * abs(slopes[row]))
        down = np.float32(cost * abs(1.0 + slopes[row]))
        before, now, gains = sums[row - step], sums[row], table[row]
        for k in range(columns):
            now[k + 1] = gains[k] + max(before[k] - up, max(before[k + 1] - level, before[k + 2] - down))
    return sums


@kernel
def traced_back(sums: Table, cost: float, slopes: Floats) -> Floats:
    """The column of the best path in each row."""
    path = np.empty(len(sums))
    column = np.argmax(sums[-1])
    for row in range(len(sums) - 1, 0, -1):
        path[row] = column - 1
        best, came_from = -np.inf, column
        for move in (0, 1, -1):
            total = sums[row - 1, column - move] - cost * abs(move - slopes[row])
            if total > best:
                best, came_from = total, column - move
        column = came_from
    path[0] = column - 1
    return path


@kernel
def sums_along(table: Table, curves: Floats) -> Floats:
    """Each column of `curves` is a path, in fractional columns. Outside the table it gains nothing."""
    sums = np.zeros(curves.shape[1])
    for row in range(table.shape[0]):
        gains = table[row]
        for member in range(curves.shape[1]):
            place = curves[row, member]
            if 0.0 <= place < gains.size - 1:
                k = int(place)
                sums[member] += gains[k] + (place - k) * (gains[k + 1] - gains[k])
    return sums
