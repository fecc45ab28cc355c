"""H and the plain Ψ of the published method, and the count that picks database hits."""

import math

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.compiled import kernel
from msevo_core.sequencing.kernels.features import CHARGES, ion_mz
from msevo_core.sequencing.kernels.tables import (
    LEVEL,
    PROTON,
    WATER,
    Codes,
    Letters,
    Peaks,
    find,
    length_of,
)

SEEN = np.array([0.61, 0.30, 0.16, 0.04, 0.16, 0.20, 0.23, 0.15, 0.08])
"""The share of bonds that show each of the first types of ion."""
_BINS = 1 << 14


@kernel
def shared_patterns(tallest: Floats, letters: Letters, peptides: Codes, reach: float) -> Floats:
    """H: the pairs among all peak − fragment differences that coincide, less those by chance, per
    fragment."""
    scores, counts = np.zeros(len(peptides)), np.zeros(_BINS, dtype=np.uint8)
    cells = (tallest / (2.0 * reach) + 0.5).astype(np.int64)
    for index in range(len(peptides)):
        length, pairs = length_of(peptides[index]), 0
        for side in range(2):
            mass = PROTON + WATER * side
            counts[:] = 0
            for i in range(length - 1):
                mass += letters.masses[peptides[index, length - 1 - i if side else i]]
                mass_bin = int(mass / (2.0 * reach) + 0.5)
                for cell in cells:
                    slot = (cell - mass_bin) & (_BINS - 1)
                    pairs += counts[slot]
                    counts[slot] += 1
        made, bins = (length - 1.0) * cells.size, min(_BINS, 1.5 * tallest.max() / (2.0 * reach))
        scores[index] = (pairs - made * (made - cells.size) / bins) / max(2.0 * (length - 1), 1.0)
    return scores


@kernel
def likelihoods(peaks: Peaks, letters: Letters, peptides: Codes, charge: int, chance: float) -> Floats:
    """Ψ: the log likelihood ratio of its ions, each of which is matched by luck with this chance."""
    scores, owners = np.zeros(len(peptides)), np.full(len(peaks.facts), -1)
    hits, misses = (
        np.log(np.maximum(SEEN, chance) / chance),
        np.log((1.0 - np.maximum(SEEN, chance)) / (1.0 - chance)),
    )
    for index in range(len(peptides)):
        length, total, prefix = length_of(peptides[index]), 0.0, 0.0
        for i in range(length):
            total += letters.masses[peptides[index, i]]
        for i in range(length - 1):
            prefix += letters.masses[peptides[index, i]]
            for ion in range(SEEN.size):
                if CHARGES[ion] < max(charge, 2):
                    peak = find(peaks, ion_mz(ion, prefix, total - prefix))
                    if peak >= 0 and owners[peak] != index:
                        owners[peak] = index
                        scores[index] += hits[ion] * math.sqrt(peaks.facts[peak, LEVEL])
                    else:
                        scores[index] += misses[ion]
    return scores
