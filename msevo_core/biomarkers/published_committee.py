"""The committee search as Reynès et al. (2008) published it."""

import functools
import itertools

import numpy as np

from msevo_core.arrays import Floats, Ints, Mask
from msevo_core.biomarkers.committee import Committee
from msevo_core.biomarkers.kernels.stump_search import DRAWS, Stumps, Words, accuracies, vary
from msevo_core.biomarkers.search import Found, effort_of
from msevo_core.biomarkers.settings import PanelSettings
from msevo_core.evolution.subsets import Effort
from msevo_core.progress import Monitor

_EFFORT = Effort(1, 200, 1000)
_CROSSOVER, _JUMP, _LEARNING = 0.8, 0.4, 0.7


def search(
    values: Floats,
    groups: Ints,
    settings: PanelSettings,
    rng: np.random.Generator,
    monitor: Monitor[Ints] | None = None,
) -> Found[Committee]:
    pairs = np.array(list(itertools.combinations(range(groups.max() + 1), 2)))
    stumps, thresholds = _stumps(values, groups, pairs)
    effort, most = effort_of(settings, _EFFORT), settings.most_peaks
    shape, membership = (effort.population, len(pairs)), groups == np.arange(groups.max() + 1)[:, np.newaxis]
    peaks = stumps.chances.searchsorted(rng.random((*shape, most)))
    population = stumps.best[np.arange(len(pairs))[:, np.newaxis], peaks]
    population[np.arange(most) >= rng.integers(1, most + 1, (*shape, 1))] = -1
    chances = np.arange(1, effort.population + 1).cumsum()
    for generation in range(effort.generations):
        learning = _learning_part(groups, rng)
        fitness = accuracies(
            population, stumps, pairs, words_of(membership & learning), words_of(membership & ~learning)
        )
        sizes = (population >= 0).sum(axis=(1, 2)) / len(pairs)
        fitness += settings.size_cost * (most - sizes) / max(most - 1, 1)
        order = np.argsort(fitness, kind="stable")
        if monitor is not None:
            best = population[order[-1]]
            monitor.begin("On a new part of the samples each time", "Fitness")
            monitor.report(
                fitness[order[-1]],
                fitness.mean(),
                functools.partial(np.unique, stumps.peaks[best[best >= 0]]),
            )
        # Linear in rank, so the best is twice as likely as the median.
        parents = order[chances.searchsorted(chances[-1] * rng.random(effort.population))]
        parents[0] = order[-1]
        population = population[parents]
        if generation + 1 == effort.generations or (monitor is not None and monitor.stopped):
            break
        mutation = mutation_rate(generation / effort.generations)
        vary(population, stumps, _CROSSOVER, mutation, _JUMP, rng.random((*shape, DRAWS)))
    committee = _committee(_commonest(population), stumps, thresholds, pairs, values, groups)
    return Found(committee)


def mutation_rate(progress: float) -> float:
    return 0.1 + abs(progress - 0.75) * 0.8 / 0.75


def words_of(masks: Mask) -> Words:
    padded = np.zeros((len(masks), -(-masks.shape[1] // 64) * 8), dtype=np.uint8)
    packed = np.packbits(masks, axis=1, bitorder="little")
    padded[:, : packed.shape[1]] = packed
    return padded.view("<u8")


def _stumps(values: Floats, groups: Ints, pairs: Ints) -> tuple[Stumps, Floats]:
    """One between each two neighbouring values; a constant column gets a single idle one."""
    order = np.argsort(values.T, axis=1, kind="stable")
    ranked = np.take_along_axis(values.T, order, axis=1)
    steps = np.diff(ranked, axis=1) > 0.0
    steps[:, 0] |= ~steps.any(axis=1)
    peaks, ranks = np.nonzero(steps)
    singles = words_of(np.eye(groups.size, dtype=bool))
    above = ~np.bitwise_or.accumulate(singles[order], axis=1)[peaks, ranks]
    starts = np.append(0, steps.sum(axis=1).cumsum())
    shares = [
        (groups[order] == k).cumsum(axis=1)[:, :-1] / (groups == k).sum() for k in range(groups.max() + 1)
    ]
    best = [np.where(steps, np.abs(shares[a] - shares[b]), -1.0).argmax(axis=1) for a, b in pairs]
    numbers = steps.cumsum().reshape(steps.shape) - 1
    ranges = (np.ptp(values, axis=0) + 1e-300).cumsum()
    stumps = Stumps(
        above, starts, peaks.copy(), numbers[np.arange(len(steps)), np.array(best)], ranges / ranges[-1]
    )
    return stumps, (ranked[peaks, ranks] + ranked[peaks, ranks + 1]) / 2.0


def _learning_part(groups: Ints, rng: np.random.Generator) -> Mask:
    """Of each group; at least one sample is left for testing."""
    order, sizes = np.argsort(groups + rng.random(groups.size)), np.bincount(groups)
    ranks = np.empty(groups.size)
    ranks[order] = np.arange(groups.size)
    learning = ranks - (sizes.cumsum() - sizes)[groups] < np.maximum(np.floor(_LEARNING * sizes), 1)[groups]
    learning[order[-1]] &= not learning.all()
    return learning


def _commonest(population: Ints) -> Ints:
    """For each pair: the commonest set of stumps."""
    answers = []
    for members in np.sort(population).transpose(1, 0, 2):
        distinct, counts = np.unique(members, axis=0, return_counts=True)
        answers.append(distinct[counts.argmax()])
    return np.array(answers)


def _committee(
    chosen: Ints, stumps: Stumps, thresholds: Floats, pairs: Ints, values: Floats, groups: Ints
) -> Committee:
    """With the votes learned on all the samples."""
    rows, slots = np.nonzero(chosen >= 0)
    (first, second), members = pairs[rows].T, chosen[rows, slots]
    high = values[:, stumps.peaks[members]] > thresholds[members]
    shares = np.array([high[groups == k].mean(axis=0) for k in range(groups.max() + 1)])
    above = np.where(
        shares[first, np.arange(rows.size)] >= shares[second, np.arange(rows.size)], first, second
    )
    return Committee(stumps.peaks[members], thresholds[members], above, first + second - above)
