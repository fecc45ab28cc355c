"""Choosing parents. Lower fitness is better."""

import numpy as np

from msevo_core.arrays import Floats, Ints
from msevo_core.compiled import kernel

RANK, ROULETTE, TOURNAMENT, UNIFORM = range(4)

SCALING_MULTIPLIER = 1.2


@kernel
def roulette_shares(fitness: Floats) -> Floats:
    """Linear scaling: the mean member gets 1 and the best 1.2, or less if the worst would fall below 0."""
    finite = fitness[np.isfinite(fitness)]
    if finite.size == 0 or finite.min() == finite.max():
        return np.ones(fitness.size)
    mean = finite.mean()
    slope = min((SCALING_MULTIPLIER - 1.0) / (mean - finite.min()), 1.0 / (finite.max() - mean))
    if not 0.0 < slope < np.inf:
        return np.ones(fitness.size)
    shares = np.zeros(fitness.size)
    for member in range(fitness.size):
        if np.isfinite(fitness[member]):
            shares[member] = max(1.0 + slope * (mean - fitness[member]), 0.0)
    return shares


@kernel
def select(fitness: Floats, scheme: int, draws: Floats) -> Ints:
    """One parent for each row of two uniform draws. `fitness` is sorted, best first."""
    size = fitness.size
    chosen = np.empty(len(draws), dtype=np.int64)
    wheel = np.cumsum(roulette_shares(fitness)) if scheme == ROULETTE else fitness
    for k in range(len(draws)):
        first, second = draws[k, 0], draws[k, 1]
        if scheme == RANK:
            # Chances fall in a straight line from the best (size) to the worst (1).
            member = size - 1 - int((np.sqrt(1.0 + 4.0 * first * size * (size + 1)) - 1.0) / 2.0)
        elif scheme == ROULETTE:
            member = int(np.searchsorted(wheel, first * wheel[-1], side="right"))
        elif scheme == TOURNAMENT:
            member = int(min(first, second) * size)
        else:
            member = int(first * size)
        chosen[k] = min(max(member, 0), size - 1)
    return chosen
