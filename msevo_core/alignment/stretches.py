"""The stretches of a run in which its warp is in doubt."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import scipy

from msevo_core.alignment.lattice import Lattice
from msevo_core.alignment.refinement import Refined, Refiner
from msevo_core.alignment.table import Ambiguity
from msevo_core.arrays import Floats, Ints, Mask

# As shares of the reference's peaks: shorter stretches turn up by chance.
_SHORTEST_UNDECIDED, _SHORTEST_GAP, _SHORTEST_GAP_IN_TRACE = 0.1, 0.2, 0.3
_FEWEST_PEAKS = 3
_AGREEING_ERRORS = 4.0
# In peak widths.
_AGREEING, _HARMLESS, _WINDOW, _CORRELATED = 0.15, 0.5, 10.0, 0.5
_CLEARLY_WORSE = 2.5
"""In standard deviations of chance."""


@dataclass(frozen=True)
class Doubt:
    """In the reference's times."""

    start: float
    end: float
    cause: str


def doubts_of(refiner: Refiner, refined: Refined, ambiguity: Ambiguity | None) -> tuple[list[Doubt], Floats]:
    """Also the times of the peaks that were checked. Without an ambiguity, other warps are ignored."""
    lattice, landmarks = refiner.lattice, refiner.landmarks
    shared = landmarks.within_sample(refined.shifts)
    parts, firsts = np.unique(landmarks.parts[shared], return_index=True)
    points = landmarks.points[shared][firsts]
    times, span = lattice.time[points], (lattice.time[0], lattice.time[-1])
    agreeing = np.abs(refined.misses) < max(_AGREEING_ERRORS * refined.error, _AGREEING * lattice.width)
    unconfirmed = ~np.isin(parts, refined.matches.parts[agreeing])
    gap = _SHORTEST_GAP_IN_TRACE if lattice.single else _SHORTEST_GAP
    checks = [
        (_made_worse(lattice, refined)[points], 1, "The runs match better without the warp"),
        (unconfirmed, max(gap * parts.size, _FEWEST_PEAKS), "No peak confirms the warp"),
    ]
    if ambiguity:
        fewest = max(_SHORTEST_UNDECIDED * parts.size, _FEWEST_PEAKS)
        checks.append((ambiguity.undecided(times), fewest, "Other peaks match about as well"))
    found = (
        doubt for flags, fewest, cause in checks for doubt in stretches(times, flags, span, cause, fewest)
    )
    return _merged(found), times


def _made_worse(lattice: Lattice, refined: Refined) -> Mask:
    """Where the runs are clearly more alike as they stand. All signal counts, not only matched peaks."""
    shifts = refined.shifts
    moved = np.clip(np.rint(np.arange(shifts.size) + shifts).astype(np.int64), 0, shifts.size - 1)
    base, sample = lattice.reference.features, lattice.sample.features
    # Channels are summed first, since a flicker of the source is in all of them at once.
    losses = (base * (sample - sample[:, moved])).sum(axis=0) * lattice.sample.known[moved]
    size = round(_WINDOW * lattice.width)
    loss, power = (size * scipy.ndimage.uniform_filter1d(moment, size) for moment in (losses, losses**2))
    # One peak's worth is added to the power, so that a stretch without signal is never judged.
    chance = np.sqrt(_CORRELATED * lattice.width * (np.maximum(power, 0.0) + lattice.width))
    harmless = max(_HARMLESS * lattice.width, 2.0 * refined.error)
    return (loss > _CLEARLY_WORSE * chance) & (np.abs(shifts) > harmless)


def stretches(
    times: Floats, flags: Mask, span: tuple[float, float], cause: str, fewest: float = 1
) -> Iterator[Doubt]:
    """One for each row of flagged peaks. It reaches half way to the next peak, or to the end of the span."""
    edges = np.concatenate(([span[0]], 0.5 * (times[:-1] + times[1:]), [span[1]]))
    changes: Ints = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    for first, stop in changes.reshape(-1, 2):
        if stop - first >= fewest:
            yield Doubt(float(edges[first]), float(edges[stop]), cause)


def _merged(doubts: Iterable[Doubt]) -> list[Doubt]:
    merged: list[Doubt] = []
    for doubt in sorted(doubts, key=lambda doubt: doubt.start):
        if merged and doubt.start <= merged[-1].end:
            merged[-1] = Doubt(merged[-1].start, max(merged[-1].end, doubt.end), merged[-1].cause)
        else:
            merged.append(doubt)
    return merged
