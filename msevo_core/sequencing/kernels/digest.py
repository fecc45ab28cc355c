"""Scoring a database's peptides, and their decoys, by a table of what a cleavage gains at each suffix
mass."""

import numpy as np
from numpy.typing import NDArray

from msevo_core.arrays import Floats, Ints, Mask
from msevo_core.compiled import borrowing, kernel
from msevo_core.sequencing.kernels.tables import Singles

Text = NDArray[np.uint8]
_BOND_COST = 1.0


@kernel
def weighed(text: Text, masses: Floats, starts: Ints, stops: Ints) -> tuple[Floats, Ints]:
    """Each slice's mass, which is NaN if it has an unknown letter, and a hash of its letters."""
    totals, hashes = np.zeros(starts.size), np.zeros(starts.size, np.int64)
    for k in range(starts.size):
        for at in range(starts[k], stops[k]):
            totals[k] += masses[text[at]]
            hashes[k] = (hashes[k] ^ (hashes[k] >> 29) ^ text[at]) * 0x5851F42D4C957F2D
    return totals, hashes


@kernel
def packed(text: Text, starts: Ints, stops: Ints) -> tuple[Text, Ints]:
    """The slices end to end, and their bounds there."""
    bounds = np.zeros(starts.size + 1, np.int64)
    bounds[1:] = np.cumsum(stops - starts)
    joined = np.empty(bounds[-1], np.uint8)
    for k in range(starts.size):
        for at in range(stops[k] - starts[k]):
            joined[bounds[k] + at] = text[starts[k] + at]
    return joined, bounds


@borrowing
def _letter(text: Text, start: int, stop: int, at: int, decoy: int) -> int:
    """A decoy keeps its ends, and has the rest reversed."""
    return text[start + stop - 1 - at if decoy and start < at < stop - 1 else at]


@borrowing
def _gain(gains: Singles, step: float, suffix: float) -> float:
    return gains[min(max(int(suffix / step), 0), gains.size - 1)] - _BOND_COST


@kernel
def with_shifts(
    gains: Singles,
    step: float,
    text: Text,
    masses: Floats,
    starts: Ints,
    stops: Ints,
    end: float,
    shifts: Floats,
    sites: Mask,
) -> Floats:
    """Slices × target and decoy: the score with each shift at its best site, or −∞ if it has none.

    `sites` is shifts × letters × first, inside, last. `end` is a fixed shift of the C-terminus.
    """
    states = 1 << shifts.size
    scores, best, added = np.empty((starts.size, 2)), np.empty(states), np.zeros(states)
    for state in range(states):
        for shift in range(shifts.size):
            added[state] += shifts[shift] * ((state >> shift) & 1)
    for k in range(starts.size):
        start, stop = starts[k], stops[k]
        for decoy in range(2):
            best[:], suffix = -np.inf, end
            best[0] = 0.0
            for at in range(stop - 1, start - 1, -1):
                letter, place = (
                    _letter(text, start, stop, at, decoy),
                    0 if at == start else 2 if at == stop - 1 else 1,
                )
                suffix += masses[letter]
                # Downward, so that a residue takes one shift at most.
                for state in range(states - 1, -1, -1):
                    for shift in range(shifts.size):
                        if (state >> shift) & 1 and sites[shift, letter, place]:
                            best[state] = max(best[state], best[state ^ (1 << shift)])
                    if at > start:
                        best[state] += _gain(gains, step, suffix + added[state])
            scores[k, decoy] = best[states - 1]
    return scores


@kernel
def with_any_change(
    gains: Singles,
    step: float,
    text: Text,
    masses: Floats,
    starts: Ints,
    stops: Ints,
    end: float,
    shifts: Floats,
) -> Floats:
    """The same, where each slice lacks its own shift, which may lie anywhere."""
    scores = np.empty((starts.size, 2))
    for k in range(starts.size):
        start, last, shift = starts[k], stops[k] - 1, shifts[k]
        # A target and its decoy go side by side, as neither has to wait for the other.
        suffix = mirrored = end + masses[text[last]]
        before = after = decoy_before = decoy_after = 0.0
        for offset in range(1, last - start + 1):
            after = max(after, before) + _gain(gains, step, suffix + shift)
            before += _gain(gains, step, suffix)
            decoy_after = max(decoy_after, decoy_before) + _gain(gains, step, mirrored + shift)
            decoy_before += _gain(gains, step, mirrored)
            suffix += masses[text[last - offset]]
            mirrored += masses[text[start + offset]]
        scores[k, 0], scores[k, 1] = max(before, after), max(decoy_before, decoy_after)
    return scores
