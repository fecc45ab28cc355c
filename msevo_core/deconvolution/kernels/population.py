"""The fitness of a whole population in one call."""

import math

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.compiled import kernel
from msevo_core.deconvolution.kernels.least_squares import add_baseline
from msevo_core.deconvolution.kernels.profiles import SLOTS, WIDTH, add_peak, is_width, slots_used

NARROWEST = 1e-6
"""In samples. An unconstrained search can propose any width, even a negative one; its size counts."""


@kernel
def rmse(
    x: Floats, y: Floats, weights: Floats, basis: Floats, exponential: bool, shape: int, genomes: Floats
) -> Floats:
    """A genome is the baseline's coefficients, then each peak's own slots. A peak of NaN is absent."""
    fitness = np.empty(len(genomes))
    misfit, peak = np.empty(x.size), np.zeros(SLOTS)
    used = slots_used(shape)
    for member in range(len(genomes)):
        genome = genomes[member]
        for i in range(x.size):
            misfit[i] = -y[i]
        add_baseline(genome, basis, exponential, misfit)
        for start in range(len(basis), genome.size, used):
            if math.isnan(genome[start]):
                continue
            for slot in range(used):
                gene = genome[start + slot]
                if is_width(shape, slot):
                    gene = max(abs(gene), NARROWEST)
                elif slot >= WIDTH:
                    gene = min(max(gene, 0.0), 1.0)
                peak[slot] = gene
            add_peak(shape, peak, x, misfit)
        total = 0.0
        for i in range(x.size):
            total += weights[i] * misfit[i] * misfit[i]
        fitness[member] = math.sqrt(total / x.size) if total < np.inf else np.inf
    return fitness
