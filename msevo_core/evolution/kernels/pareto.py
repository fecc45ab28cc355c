"""Pareto ranks, by intersecting bit sets: 64 comparisons at a time, so that they never dominate a search."""

import numpy as np

from msevo_core.arrays import Floats, Ints
from msevo_core.compiled import kernel


@kernel
def dominators(scores: Floats, slack: Floats, order: Ints) -> Ints:
    """For each member, how many dominate it (Fonseca and Fleming). Values within `slack` count as equal.

    `scores` is objectives × members, higher being better, and `order` sorts each row from the best down.
    """
    objectives, count = scores.shape
    words = (count + 63) // 64
    tops = np.zeros((objectives, count + 1, words), dtype=np.uint64)
    as_good, better = (
        np.empty((objectives, count), dtype=np.int64),
        np.empty((objectives, count), dtype=np.int64),
    )
    for k in range(objectives):
        reached = passed = 0
        for place in range(count):
            member = order[k, place]
            for w in range(words):
                tops[k, place + 1, w] = tops[k, place, w]
            tops[k, place + 1, member >> 6] |= np.uint64(1) << np.uint64(member & 63)
            while reached < count and scores[k, order[k, reached]] >= scores[k, member] - slack[k]:
                reached += 1
            while scores[k, order[k, passed]] > scores[k, member] + slack[k]:
                passed += 1
            as_good[k, member], better[k, member] = reached, passed
    ranks = np.zeros(count, dtype=np.int64)
    for member in range(count):
        for w in range(words):
            every, some = ~np.uint64(0), np.uint64(0)
            for k in range(objectives):
                every &= tops[k, as_good[k, member], w]
                some |= tops[k, better[k, member], w]
            word = every & some
            word -= (word >> np.uint64(1)) & np.uint64(0x5555555555555555)
            word = (word & np.uint64(0x3333333333333333)) + (
                (word >> np.uint64(2)) & np.uint64(0x3333333333333333)
            )
            word = (word + (word >> np.uint64(4))) & np.uint64(0x0F0F0F0F0F0F0F0F)
            ranks[member] += np.int64((word * np.uint64(0x0101010101010101)) >> np.uint64(56))
    return ranks
