"""How well the runs match at each time and shift. It scores any warp on all channels in O(scans)."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from msevo_core.alignment.kernels import paths
from msevo_core.alignment.kernels.paths import Table
from msevo_core.alignment.lattice import Lattice
from msevo_core.arrays import Floats, Mask

_CELLS_PER_WIDTH = 3.0
_BLOCK = 64
_FAR_COST = 0.02
"""In each row, for the largest shift: of two equal matches, the nearer wins."""
_BARRED = -1e3
MOVE_COST = 0.45
"""What a path pays to move one column, where chance alone gives a cell ±0.5."""
_BEND_COST = 0.4
_THIN_MARGIN = 2.5


@dataclass(frozen=True)
class Ambiguity:
    ratio: float
    """The score of the best warp that is different everywhere, over that of the best."""
    times: Floats
    margins: Floats
    """At each time, by how much the best warp near the chosen one beats the best that is far from it."""

    def undecided(self, times: Floats) -> Mask:
        return np.interp(times, self.times, self.margins) < _THIN_MARGIN


class MatchTable:
    """A row spans two cells of time, and a column one of shift. Callers' shifts are in lattice points."""

    def __init__(self, lattice: Lattice, anchors: Floats) -> None:
        """An anchor is a row: a point of the reference, and its shift."""
        self.cell = max(1, round(lattice.width / _CELLS_PER_WIDTH))
        self.centre = int(lattice.reach / self.cell) + 2
        self._points = np.arange(lattice.time.size)
        one, other = (signal.features[:, :: self.cell] for signal in (lattice.reference, lattice.sample))
        values = _products(one.astype(np.float32), other.astype(np.float32), self.centre)
        values /= 2.0 * np.sqrt(np.vdot(values, values) / values.size) + np.float32(1e-30)
        values -= (_FAR_COST * np.abs(np.linspace(-1.0, 1.0, values.shape[1]))).astype(np.float32)
        self.values = values
        self.rows = (2.0 * np.arange(len(values)) + 0.5) * self.cell
        self._times = lattice.time[0] + lattice.step * self.rows
        self.ceiling = max(float(values.max(axis=1).sum()), 1e-9)
        self._level = np.zeros(len(values))
        self._anchored = values.copy() if len(anchors) else values
        for point, shift in anchors:
            far = np.abs(np.arange(values.shape[1]) - self.centre - shift / self.cell) > 1.0
            self._anchored[np.abs(self.rows - point).argmin(), far] = _BARRED

    def shifts_of(self, columns: Floats) -> Floats:
        return np.interp(self._points, self.rows, (columns - self.centre) * self.cell)

    def columns_of(self, shifts: Floats) -> Floats:
        return np.interp(self.rows, self._points, shifts) / self.cell + self.centre

    def best_path(self, cost: float, guide: Floats | None = None) -> Floats:
        """Through the anchors. With a guide, it is free to run parallel to that."""
        slopes = self._level if guide is None else np.diff(guide, prepend=guide[0])
        return paths.traced_back(paths.best_sums(self._anchored, cost, slopes, False), cost, slopes)

    def scores(self, curves: Floats) -> Floats:
        """The score of each warp. `curves` is the table's rows × warps."""
        return paths.sums_along(self.values, np.ascontiguousarray(curves))

    def merit(self, shifts: Floats) -> float:
        """The score of one warp, less a charge for bending."""
        columns = self.columns_of(shifts)
        moves = np.diff(columns)
        return float(self.scores(columns[:, np.newaxis])[0] - _BEND_COST * np.abs(moves - moves.mean()).sum())

    def ambiguity(self, shifts: Floats, corridor: float) -> Ambiguity:
        """How well the warps do that stay more than `corridor` points away from these shifts."""
        values, rows = self._anchored, np.arange(len(self.rows))[:, np.newaxis]
        half = round(corridor / self.cell)
        near = np.rint(self.columns_of(shifts)).astype(int)[:, np.newaxis] + np.arange(-half, half + 1)
        near = np.clip(near, 0, values.shape[1] - 1)
        through = self._best_sums(values)
        best = through[-1].max()
        through += self._best_sums(values, backwards=True)
        through -= values
        inside = through[rows, near].max(axis=1)
        through[rows, near] = -np.inf
        margins = inside - through.max(axis=1)
        nearby = values[rows, near]
        values[rows, near] = np.minimum(nearby, 0.0)  # for a moment: a copy would take as long as the search
        alternative = self._best_sums(values)[-1].max()
        values[rows, near] = nearby
        return Ambiguity(float(alternative / best) if best > 0.0 else 1.0, self._times, margins.astype(float))

    def _best_sums(self, values: Table, backwards: bool = False) -> Table:
        return paths.best_sums(values, MOVE_COST, self._level, backwards)[:, 1:-1]


def _products(one: Table, other: Table, centre: int) -> Table:
    """Σ over channels and a row's two cells of one[t] · other[t + shift]."""
    rows, columns = one.shape[1] // 2, 2 * centre + 1
    padded = np.pad(other, ((0, 0), (centre, centre + 1)))
    # The two cells of a row are stacked like further channels.
    first, second = (
        np.vstack((array[:, 0:stop], array[:, 1 : stop + 1]))
        for array, stop in ((one, 2 * rows - 1), (padded, padded.shape[1] - 1))
    )
    values = np.empty((rows, columns), np.float32)
    for start in range(0, rows, _BLOCK):
        left = np.ascontiguousarray(first[:, 2 * start : 2 * (start + _BLOCK) : 2].T)
        block = left @ second[:, 2 * start : 2 * (start + len(left)) + columns]
        index = np.arange(len(left))
        values[start : start + _BLOCK] = sliding_window_view(block, columns, axis=1)[index, 2 * index]
    return values
