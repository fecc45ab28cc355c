"""Which cells of a table of amounts are likely to be wrong."""

import warnings
from typing import NamedTuple

import numpy as np

from msevo_core.arrays import Floats, Ints, Mask, Records
from msevo_core.lcms.neighbours import pairs_within
from msevo_core.tolerance import Tolerance

DOUBTS = (
    "",
    "The raw signal at this place is over twice what was measured, or under half.",
    "There is raw signal at this place, but no peak that could be measured.",
    "A neighbour that overlaps it was separated from it in some runs only.",
    "A peak of this ion nearby, in another row, may be the right one.",
    "Its peak is far from those of the other runs.",
    "Its peak is cut off by the start or the end of the run.",
    "An earlier msevo replaced its detected area while it filled gaps; press Quantify again.",
)
SURE, DISAGREES, MISSED, UNEVEN, RIVAL, FAR, CUT_OFF, OVERWRITTEN = range(len(DOUBTS))

_DISCREPANCY = 2.0
_NOTABLE = 0.35
"""As a share of a row's usual area."""
_OVERLAPPING, _NEARBY, _SCATTERS = 2.0, 3.0, 3.0
"""Two in peak widths, and one in standard deviations of the aligned times."""


class Cells(NamedTuple):
    """Matrices of compounds × runs. The first three are NaN where a compound was not found."""

    areas: Floats
    times: Floats
    """Aligned."""
    widths: Floats
    net: Floats
    """The raw signal between the row's usual limits, over its background and scaled like an area."""
    gross: Floats
    """The same with its background."""
    room: Floats
    """From its apex to the nearer end of the run."""


def doubts_of(compounds: Records, cells: Cells, scatter: float, tolerance: Tolerance) -> Ints:
    """Indices into `DOUBTS`. The raw signal is the witness, since it owes nothing to detecting or linking."""
    areas, found, codes = cells.areas, np.isfinite(cells.areas), np.zeros(cells.areas.shape, np.int64)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        usual, widths, times = (
            np.nanmedian(values, axis=1, keepdims=True) for values in (areas, cells.widths, cells.times)
        )
        # A neighbour within the limits adds to the raw signal of every run alike.
        excess = np.where(found.sum(axis=1) > 2, np.fmax(np.nanmedian(cells.net / areas, axis=1), 1.0), 1.0)
    net = cells.net / excess[:, np.newaxis]
    codes[np.abs(cells.times - times) > widths + _SCATTERS * scatter] = FAR
    codes[cells.room < cells.widths] = CUT_OFF
    codes[(net > _DISCREPANCY * areas) | (areas > _DISCREPANCY * cells.gross)] = DISAGREES
    codes[~found & (net > 0.5 * usual)] = MISSED
    one, other = pairs_within(compounds["mz"], compounds["mz"], tolerance.at(compounds["mz"]))
    kin = (one != other) & (compounds["charge"][one] == compounds["charge"][other])
    one, other = one[kin], other[kin]
    apart = np.abs(times[one] - times[other])
    ever = (found[one] & found[other]).any(axis=1, keepdims=True)
    # A peak that has its own partner in the runs which have this row is no rival.
    rivals = (
        (apart < np.where(ever, _NEARBY, 2.0 * _NEARBY) * widths[one] + _SCATTERS * scatter)
        & ~_mostly(found[other], found[one])
        & (areas[other] > _NOTABLE * usual[one])
        & ~(areas[one] > _NOTABLE * areas[other])
    )
    codes[_in_any(rivals, one, codes.shape)] = RIVAL
    codes[
        _unevenly_split(areas, one, other, apart < _OVERLAPPING * (widths[one] + widths[other]) / 2.0, net)
    ] = UNEVEN
    return codes


def _unevenly_split(areas: Floats, one: Ints, other: Ints, overlapping: Mask, net: Floats) -> Mask:
    """Where some runs have two peaks and some one: the gaps, and the rarer kind of the neighbour's cells."""
    found = np.isfinite(areas)
    parted = overlapping & found[one] & found[other] & (areas[one] > _NOTABLE * areas[other])
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        share = np.nanmedian(
            np.where(parted, areas[one] / (areas[one] + areas[other]), np.nan), axis=1, keepdims=True
        )
    joined = ~found[one] & found[other] & (net[one] > 0.5 * share * areas[other])
    rarer = np.where(parted.sum(axis=1, keepdims=True) <= joined.sum(axis=1, keepdims=True), parted, joined)
    return _in_any(joined, one, areas.shape) | _in_any(rarer, other, areas.shape)


def _mostly(holds: Mask, among: Mask) -> Mask:
    return 2 * (holds & among).sum(axis=1, keepdims=True) > among.sum(axis=1, keepdims=True)


def _in_any(pairs: Mask, rows: Ints, shape: tuple[int, ...]) -> Mask:
    marked, (pair, run) = np.zeros(shape, dtype=bool), np.nonzero(pairs)
    marked[rows[pair], run] = True
    return marked
