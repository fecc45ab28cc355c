"""Making children from parents."""

import math

import numpy as np

from msevo_core.arrays import Floats, Ints
from msevo_core.compiled import kernel

# A mutation's size is log-uniform between these shares of the gene's range, so it both explores and refines.
LARGEST_MUTATION, SMALLEST_MUTATION = 0.3, 0.001


@kernel
def cross_uniformly(genomes: Floats, parents: Ints, chance: float, draws: Floats) -> Floats:
    """Each pair of parents gives two children. A row of draws serves a pair: one a gene, and one more."""
    children = np.empty((parents.size, genomes.shape[1]))
    for pair in range(parents.size // 2):
        share, mother, father = 0.5 * (draws[pair, -1] < chance), parents[2 * pair], parents[2 * pair + 1]
        for gene in range(genomes.shape[1]):
            one, two, swapped = genomes[mother, gene], genomes[father, gene], draws[pair, gene] < share
            children[2 * pair, gene] = two if swapped else one
            children[2 * pair + 1, gene] = one if swapped else two
    return children


@kernel
def mutate(children: Floats, chance: float, low: Floats, high: Floats, clip: bool, draws: Floats) -> None:
    """Gaussian steps, in place. `draws` has a uniform number for each gene of each child."""
    for child in range(len(children)):
        for gene in range(low.size):
            if draws[child, gene] < chance:
                # Few genes mutate, so the draw's later digits stand in for two more draws.
                share = draws[child, gene] / chance
                radius, angle = share * 2.0**12 % 1.0, share * 2.0**30 % 1.0
                size = LARGEST_MUTATION * (SMALLEST_MUTATION / LARGEST_MUTATION) ** share
                normal = math.sqrt(-2.0 * math.log(1.0 - radius)) * math.cos(2.0 * math.pi * angle)
                value = children[child, gene] + normal * size * (high[gene] - low[gene])
                if clip and not math.isnan(value):
                    value = min(max(value, low[gene]), high[gene])
                children[child, gene] = value


@kernel
def differential_trials(
    genomes: Floats, weight: float, chance: float, low: Floats, high: Floats, clip: bool, draws: Floats
) -> Floats:
    """DE/rand/1/exp. A row of draws serves a target: one a gene, and four more."""
    size, length = genomes.shape
    trials = genomes.copy()
    taken = np.empty(4, dtype=np.int64)
    for target in range(size):
        taken[0] = target
        for k in range(1, 4):
            other = int(draws[target, length + k] * (size - k))
            # Skipping those already taken, in rising order, keeps the choice uniform.
            previous = -1
            for _ in range(k):
                smallest = size
                for j in range(k):
                    if previous < taken[j] < smallest:
                        smallest = taken[j]
                other += other >= smallest
                previous = smallest
            taken[k] = other
        first = int(draws[target, length] * length)
        for step in range(length):
            gene = (first + step) % length
            value = genomes[taken[1], gene] + weight * (genomes[taken[2], gene] - genomes[taken[3], gene])
            if clip and not low[gene] <= value <= high[gene]:
                value = 0.5 * (genomes[target, gene] + min(max(value, low[gene]), high[gene]))
            trials[target, gene] = value
            if draws[target, step] >= chance:
                break
    return trials
