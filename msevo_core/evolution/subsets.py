"""Choosing the best few of many things: greedily, by swaps, and by replicate genetic searches."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from msevo_core.arrays import Floats, Ints
from msevo_core.evolution.kernels.subsets import DRAWS, offspring
from msevo_core.progress import Monitor

_MUTATION, _MEASURE = 0.6, "Fitness"


@dataclass(frozen=True)
class Objective:
    count: int
    score: Callable[[Ints], Floats]
    """Of each row of members. Higher is better, and a set with a member twice gets −∞."""
    labels: Ints | None = None
    """What the members are called in a report, if not by their numbers."""

    def labelled(self, members: Ints) -> Ints:
        return members.copy() if self.labels is None else self.labels[members]

    def announce(self, members: Ints, monitor: Monitor[Ints] | None, stage: str) -> None:
        """Report a set that was found without evolution."""
        if monitor is not None and np.isfinite(score := self.of(members)):
            monitor.begin(stage, _MEASURE)
            monitor.report(score, score, functools.partial(self.labelled, members))

    def of(self, members: Ints) -> float:
        return float(self.score(members[np.newaxis])[0])

    def extended(self, members: Ints) -> tuple[Ints, float]:
        """With the best further member, last."""
        sets = np.empty((self.count, members.size + 1), dtype=np.int64)
        sets[:, :-1], sets[:, -1] = members, np.arange(self.count)
        scores = self.score(sets)
        return sets[best := scores.argmax()].copy(), float(scores[best])

    def greedy(self, size: int) -> Ints:
        """In the order chosen."""
        members = np.zeros(0, dtype=np.int64)
        for _ in range(size):
            members, _ = self.extended(members)
        return members

    def refined(self, members: Ints) -> tuple[Ints, float]:
        """Until no single swap gains."""
        best, idle = self.of(members), 0
        while idle < members.size:
            trial, score = self.extended(members[1:])
            gained = score > best + 1e-12 * abs(best) or best == -np.inf < score
            members, best, idle = (trial, score, 1) if gained else (np.roll(members, -1), best, idle + 1)
        return members, best


@dataclass(frozen=True)
class Effort:
    replicates: int
    population: int
    generations: int


def evolve(
    objective: Objective,
    size: int,
    effort: Effort,
    rng: np.random.Generator,
    seeds: Sequence[Ints] = (),
    monitor: Monitor[Ints] | None = None,
) -> tuple[Ints, Floats]:
    """The last populations, as replicates × sets × members, and their scores. Each seed joins its own
    replicate."""
    shape = effort.replicates, effort.population
    sets = rng.integers(objective.count, size=(*shape, size))
    for run, seed in enumerate(seeds[: effort.replicates]):
        sets[run, 0] = seed
    if monitor is not None:
        monitor.begin(f"Sets of {size}", _MEASURE)
    for generation in range(effort.generations + 1):
        scores = objective.score(sets.reshape(-1, size)).reshape(shape)
        if monitor is not None and (sound := scores[np.isfinite(scores)]).size:
            best = sets.reshape(-1, size)[scores.argmax()]
            monitor.report(
                float(sound.max()), float(sound.mean()), functools.partial(objective.labelled, best.copy())
            )
        if generation == effort.generations or (monitor is not None and monitor.stopped):
            break
        sets = offspring(sets, scores, objective.count, _MUTATION, rng.random((*shape, DRAWS + size)))
    return sets, scores


def winners(sets: Ints, scores: Floats) -> Ints:
    return sets[np.arange(len(sets)), scores.argmax(axis=1)]


def memetic(
    objective: Objective,
    seeds: Sequence[Ints],
    effort: Effort,
    rng: np.random.Generator,
    monitor: Monitor[Ints] | None,
) -> tuple[Ints, Ints]:
    """The best set, which is no worse than any seed; and each replicate's."""
    objective.announce(seeds[0], monitor, "Greedy")
    starts = [objective.refined(subset)[0] for subset in np.unique(np.sort(seeds), axis=0)]
    found = winners(*evolve(objective, seeds[0].size, effort, rng, starts, monitor))
    distinct, places = np.unique(np.sort(found), axis=0, return_inverse=True)
    found = np.array([objective.refined(subset)[0] for subset in distinct])[places.ravel()]
    # Replicates that agree leave time for swaps from sets at random, which reach optima that they passed by.
    others = (
        rng.choice(objective.count, seeds[0].size, replace=False) for _ in range(len(found) - len(distinct))
    )
    everyone = np.vstack((found, starts, *(objective.refined(subset)[0] for subset in others)))
    best = everyone[objective.score(everyone).argmax()]
    objective.announce(best, monitor, "Swapping")
    return best, found
