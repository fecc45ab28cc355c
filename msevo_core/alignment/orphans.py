"""Tall peaks that a warp leaves without a partner.

Matching counts a small peak as much as a tall one, so ripples that meet by chance can outvote it.
"""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy

from msevo_core.alignment.lattice import Lattice
from msevo_core.alignment.stretches import Doubt
from msevo_core.arrays import Floats, Mask

_TALL, _CLEAR = 0.03, 20.0
"""A tall peak has this share of the tallest's height, and this many times the noise."""
_ALIKE = 3.0
"""The factor within which one compound's heights agree."""
_NEAR = 6.0
"""In the peaks' own widths."""


class _Peak(NamedTuple):
    place: float
    height: float
    """As a share of the tallest in its trace."""
    width: float
    is_tall: bool


def orphans_side_by_side(lattice: Lattice, shifts: Floats) -> Iterator[Doubt]:
    """Where each of two aligned traces has a tall peak that the other lacks: most likely one compound."""
    points, sample = np.arange(shifts.size), lattice.sample
    known = lattice.reference.known & (np.interp(points + shifts, points, sample.known, 0.0, 0.0) == 1.0)
    traces = lattice.reference.smooth[0], np.interp(points + shifts, points, sample.smooth[0])
    peaks = [_peaks_of(trace, known) for trace in traces]
    tall = sorted((peak, run) for run in (0, 1) for peak in peaks[run] if peak.is_tall)
    for (one, run), (other, other_run) in itertools.pairwise(tall):
        if (
            run != other_run
            and _could_be(one, other, _NEAR)
            and _could_be(other, one, _NEAR)
            and not any(_could_be(one, peak, 1.0) for peak in peaks[other_run])
            and not any(_could_be(other, peak, 1.0) for peak in peaks[run])
        ):
            start, end = np.interp((one.place - one.width, other.place + other.width), points, lattice.time)
            yield Doubt(float(start), float(end), "Two tall peaks that may be one compound stay apart")


def _peaks_of(trace: Floats, known: Mask) -> list[_Peak]:
    """The trace is in units of its noise."""
    places, found = scipy.signal.find_peaks(trace, prominence=1.0, width=0.0)
    rows = np.column_stack((places, found["prominences"], found["widths"]))[known[places]]
    tallest = rows[:, 1].max(initial=1.0)
    return [
        _Peak(place, height / tallest, width, height > max(_TALL * tallest, _CLEAR))
        for place, height, width in rows.tolist()
    ]


def _could_be(peak: _Peak, partner: _Peak, widths: float) -> bool:
    near = abs(peak.place - partner.place) < widths * max(peak.width, partner.width)
    return near and _ALIKE * partner.height > peak.height
