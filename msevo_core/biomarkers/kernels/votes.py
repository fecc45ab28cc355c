"""Committees of stumps: their smooth loss, and the coupling of their votes."""

import numpy as np
from numpy.typing import NDArray

from msevo_core.arrays import Floats, Ints
from msevo_core.compiled import inlined, kernel


@kernel
def merits(factors: NDArray[np.float32], weights: NDArray[np.float32], peaks: Ints, sets: Ints) -> Floats:
    """One over the loss: the weighted mean of the product of each stump's factors. Each needs its own
    peak."""
    count, size = sets.shape
    scores, product = np.empty(count), np.empty_like(weights)
    for index in range(count):
        sound, same = True, index > 0
        for i in range(size):
            same = same and (i == size - 1 or sets[index, i] == sets[index - 1, i])
            for j in range(i):
                sound &= peaks[sets[index, i]] != peaks[sets[index, j]]
        if not same:
            for k in range(weights.size):
                product[k] = weights[k]
            for i in range(size - 1):
                row = factors[sets[index, i]]
                for k in range(weights.size):
                    product[k] *= row[k]
        loss, row = np.float32(0.0), factors[sets[index, size - 1]]
        for k in range(weights.size):
            loss += product[k] * row[k]
        scores[index] = 1.0 / loss if sound else -np.inf
    return scores


@inlined
def couple(shares: Floats, system: Floats, result: Floats) -> None:
    """Wu, Lin and Weng (2004), their second method. `shares[i, j]` is the vote for i against j."""
    count = result.size
    for i in range(count):
        system[i, i], result[i] = 1e-9, 1.0
        for j in range(count):
            if j != i:
                system[i, i] += shares[j, i] ** 2
                system[i, j] = -shares[j, i] * shares[i, j]
    # The minimum on the plane Σp = 1 is along Q⁻¹·1, and is never negative.
    for i in range(count):
        for j in range(i + 1, count):
            factor = system[j, i] / system[i, i]
            for k in range(i, count):
                system[j, k] -= factor * system[i, k]
            result[j] -= factor * result[i]
    total = 0.0
    for i in range(count - 1, -1, -1):
        for k in range(i + 1, count):
            result[i] -= system[i, k] * result[k]
        result[i] /= system[i, i]
        total += result[i]
    for i in range(count):
        result[i] /= total


@kernel
def coupled(shares: Floats) -> Floats:
    """From samples × groups × groups to samples × groups."""
    samples, count, _ = shares.shape
    result, system = np.empty((samples, count)), np.empty((count, count))
    for sample in range(samples):
        couple(shares[sample], system, result[sample])
    return result
