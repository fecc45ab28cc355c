"""Breeding sets of a fixed size."""

import numpy as np

from msevo_core.arrays import Floats, Ints
from msevo_core.compiled import kernel

DRAWS = 6
"""For each child, besides one for each of its members."""


@kernel
def offspring(sets: Ints, fitness: Floats, count: int, mutation: float, draws: Floats) -> Ints:
    """Replicates × sets × members, each from 0 to `count`. The best of each replicate comes first, unchanged.

    A child takes each member from one of two parents, which are the winners of tournaments.
    """
    replicates, population, size = sets.shape
    children = np.empty_like(sets)
    for run in range(replicates):
        best = fitness[run].argmax()
        for slot in range(size):
            children[run, 0, slot] = sets[run, best, slot]
        for index in range(1, population):
            draw, child = draws[run, index], children[run, index]
            a, b = int(draw[0] * population), int(draw[1] * population)
            c, d = int(draw[2] * population), int(draw[3] * population)
            mother = a if fitness[run, a] > fitness[run, b] else b
            father = c if fitness[run, c] > fitness[run, d] else d
            mutated = int(draw[4] / mutation * size)
            for slot in range(size):
                member = sets[run, mother if draw[DRAWS + slot] < 0.5 else father, slot]
                member, earlier = int(draw[5] * count) if slot == mutated else member, 0
                while earlier < slot:
                    taken = child[earlier] == member
                    member, earlier = ((member + 1) % count, 0) if taken else (member, earlier + 1)
                child[slot] = member
    return children
