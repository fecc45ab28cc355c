"""A protein's amount in each sample, from its peptides' ratios between the samples."""

import numpy as np
import scipy

from msevo_core.arrays import Floats, Ints, Mask

_ROUNDS = 60
_OUTLYING = 0.2
"""In powers of two. A value further from the fit than this counts only by its sign, as in a median."""


def protein_amounts(areas: Floats, owners: Ints, count: int) -> Floats:
    """Proteins × samples, from peptides × samples and each peptide's protein. NaN is what was not found.

    The logarithms are fitted as a peptide's response plus the protein's level, so a peptide that a sample
    lacks
    does not lower it. An amount is the sum that all the peptides would have. A sample that shares no peptide
    with most others cannot be compared with them, and has none.
    """
    samples = areas.shape[1]
    peptide, sample = np.nonzero(areas > 0.0)
    cell, size = owners[peptide] * samples + sample, count * samples
    linked = _in_largest_part(peptide, cell, owners, size, samples)
    logs, peptide, cell = np.log2(areas[peptide, sample])[linked], peptide[linked], cell[linked]
    levels, weights = np.zeros(size), np.ones(logs.size)

    def means(of: Ints, values: Floats, length: int) -> Floats:
        total = np.bincount(of, weights, length)
        return np.bincount(of, weights * values, length) / np.where(total > 0.0, total, np.nan)

    for _ in range(_ROUNDS):
        responses = means(peptide, logs - levels[cell], len(areas))
        levels = means(cell, logs - responses[peptide], size)
        weights = 1.0 / np.maximum(np.abs(logs - responses[peptide] - levels[cell]), _OUTLYING)
    sums = np.bincount(owners, np.nan_to_num(np.exp2(responses)), count)
    return np.exp2(levels).reshape(count, samples) * sums.astype(float)[:, np.newaxis]


def _in_largest_part(peptide: Ints, cell: Ints, owners: Ints, size: int, samples: int) -> Mask:
    """Whether each value is in the part of its protein that shared peptides join the most samples in."""
    nodes = size + owners.size
    graph = scipy.sparse.coo_array((np.ones(cell.size), (cell, size + peptide)), shape=(nodes, nodes))
    parts = scipy.sparse.csgraph.connected_components(graph, directed=False)[1][:size]
    seen = np.bincount(cell, minlength=size) > 0
    sizes = (np.bincount(parts, seen)[parts] * seen).reshape(-1, samples)
    largest = parts.reshape(-1, samples)[np.arange(len(sizes)), sizes.argmax(axis=1)]
    return parts[cell] == largest[cell // samples]
