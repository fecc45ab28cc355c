"""The two halves of a GA's generation. Demes lie one after another, each sorted with its best first."""

import numpy as np

from msevo_core.arrays import Floats, Ints
from msevo_core.compiled import kernel
from msevo_core.evolution.kernels.selection import select
from msevo_core.evolution.kernels.variation import cross_uniformly, mutate


def draws_needed(demes: int, brood: int, length: int) -> int:
    return demes * ((brood + 1) // 2) * (5 + 3 * length)


@kernel
def breed(
    genomes: Floats,
    fitness: Floats,
    demes: int,
    brood: int,
    scheme: int,
    crossover: float,
    mutation: float,
    low: Floats,
    high: Floats,
    clip: bool,
    draws: Floats,
) -> tuple[Floats, Ints]:
    """Each deme's children, and the parent that each began as."""
    size, length, pairs = fitness.size // demes, low.size, (brood + 1) // 2
    children, parents = np.empty((demes * brood, length)), np.empty(demes * brood, dtype=np.int64)
    choosing, crossing = 4 * pairs, pairs * (5 + length)
    for deme in range(demes):
        deme_draws = draws.reshape(demes, -1)[deme]
        chosen = select(
            fitness[deme * size : (deme + 1) * size], scheme, deme_draws[:choosing].reshape(-1, 2)
        )
        chosen += deme * size
        crossed = cross_uniformly(
            genomes, chosen, crossover, deme_draws[choosing:crossing].reshape(pairs, -1)
        )
        mutate(crossed, mutation, low, high, clip, deme_draws[crossing:].reshape(2 * pairs, length))
        for child in range(brood):
            parents[deme * brood + child] = chosen[child]
            for gene in range(length):
                children[deme * brood + child, gene] = crossed[child, gene]
    return children, parents


@kernel
def survivors(
    genomes: Floats, fitness: Floats, children: Floats, child_fitness: Floats, demes: int, migrants: int
) -> tuple[Floats, Floats]:
    """In each deme, the best of its members, its children, and the leaders of the deme before it."""
    size, brood = fitness.size // demes, child_fitness.size // demes
    kept, kept_fitness, newcomers = np.empty_like(genomes), np.empty_like(fitness), np.empty(brood + migrants)
    for deme in range(demes):
        resident, neighbour = deme * size, (deme - 1) % demes * size - brood
        for k in range(newcomers.size):
            newcomers[k] = child_fitness[deme * brood + k] if k < brood else fitness[neighbour + k]
        order, taken = np.argsort(newcomers, kind="mergesort"), 0
        for place in range(deme * size, (deme + 1) * size):
            if taken < order.size and newcomers[order[taken]] < fitness[resident]:
                k, taken = order[taken], taken + 1
                kept_fitness[place] = newcomers[k]
                for gene in range(kept.shape[1]):
                    kept[place, gene] = (
                        children[deme * brood + k, gene] if k < brood else genomes[neighbour + k, gene]
                    )
            else:
                kept_fitness[place] = fitness[resident]
                for gene in range(kept.shape[1]):
                    kept[place, gene] = genomes[resident, gene]
                resident += 1
    return kept, kept_fitness
