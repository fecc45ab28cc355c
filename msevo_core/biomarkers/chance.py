"""What the same search finds where there is nothing to find."""

import dataclasses
import functools
from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from msevo_core.arrays import Floats, Ints
from msevo_core.batch import Task
from msevo_core.biomarkers import mahalanobis
from msevo_core.biomarkers.figures import balanced_accuracy
from msevo_core.biomarkers.methods import Rule, search
from msevo_core.biomarkers.settings import MAHALANOBIS, PUBLISHED, PanelSettings
from msevo_core.biomarkers.splits import has_all, shuffled
from msevo_core.biomarkers.validation import Split
from msevo_core.design.study import Design
from msevo_core.errors import MsevoError

Shared = TypeVar("Shared")

_SPLITS = 3
"""The test is as valid with few splits as with many, if the true labels get the same ones."""
_ENOUGH = 10
"""Once chance has done as well so often, more trials cannot make it rare (Besag and Clifford 1991)."""
_CHUNK = 5


def permutation_test(
    splits: Sequence[Split],
    design: Design,
    count: int,
    seed: int,
    task: Task,
) -> tuple[float, int] | None:
    """The p-value of the balanced accuracy, and how many permutations it took. None if it was stopped.

    The size is not tuned; where it is left open, the best of the greedy panels counts. The true labels get
    just what the shuffled do, so the test stays exact.
    """
    observed = _accuracy(splits[:_SPLITS], splits[0].groups, np.random.default_rng((seed, 4)))
    found = _p_values(_permuted, (splits[:_SPLITS], design), observed, count, seed, task)
    return None if found is None else (float(found[0][0]), found[1])


def null_test(
    values: Floats,
    groups: Ints,
    subjects: Ints,
    settings: PanelSettings,
    best: Floats,
    count: int,
    seed: int,
    task: Task,
) -> Floats | None:
    """For each size, how often null data reach so good a separation. They get the default effort."""
    found = _p_values(_simulated, (values, groups, subjects, settings), best, count, seed, task)
    return None if found is None else found[0]


def _p_values(
    draw: Callable[[Shared, np.random.Generator], Floats],
    shared: Shared,
    observed: Floats,
    count: int,
    seed: int,
    task: Task,
) -> tuple[Floats, int] | None:
    """Draws are counted in their own order, so the number of workers does not matter."""
    chunks = [range(first, min(first + _CHUNK, count)) for first in range(0, count, _CHUNK)]
    waiting: dict[int, Floats] = {}
    reached = np.zeros((0, observed.size), dtype=bool)

    for index, outcome in task.map(functools.partial(_chunk, draw, shared, seed), chunks):
        if isinstance(outcome, MsevoError):
            raise outcome
        waiting[index] = outcome
        while len(reached) < count and (chunk := waiting.pop(len(reached) // _CHUNK, None)) is not None:
            reached = np.vstack((reached, chunk >= observed - 1e-12))
            tallies = reached.cumsum(axis=0)
            if len(reached) == count or (tallies[-1] >= _ENOUGH).all():
                early = _ENOUGH / ((tallies >= _ENOUGH).argmax(axis=0) + 1.0)
                p_values = np.where(tallies[-1] >= _ENOUGH, early, (tallies[-1] + 1.0) / (count + 1.0))
                return p_values, len(reached)
    return None


def _chunk(
    draw: Callable[[Shared, np.random.Generator], Floats], shared: Shared, seed: int, numbers: range
) -> Floats:
    return np.array([draw(shared, np.random.default_rng((seed, 2, number))) for number in numbers])


def _permuted(shared: tuple[Sequence[Split], Design], rng: np.random.Generator) -> Floats:
    splits, design = shared
    for _ in range(1000):
        groups = shuffled(splits[0].groups, design.subjects, rng, design.batches)
        if all(has_all(groups, split.test) and has_all(groups, ~split.test) for split in splits):
            break
    else:
        return np.array([np.inf])
    return _accuracy(splits, groups, rng)


def _accuracy(splits: Sequence[Split], groups: Ints, rng: np.random.Generator) -> Floats:
    scores = []
    for split in splits:
        values, test, settings = split.table.values, split.test, split.settings
        rules: Sequence[Rule]
        if (settings.method, settings.max_peaks) == (MAHALANOBIS, None) and settings.engine != PUBLISHED:
            rules = mahalanobis.quick_rules(values[~test], groups[~test], settings)
        else:
            small = dataclasses.replace(settings, max_peaks=settings.max_peaks or mahalanobis.MOST_TESTED)
            rules = [search(values[~test], groups[~test], small, rng, tune=False).rule]
        guesses = (rule.probabilities(values[test]).argmax(axis=1) for rule in rules)
        scores.append([balanced_accuracy(groups[test], guess) for guess in guesses])
    return np.mean([of_split[: min(map(len, scores))] for of_split in scores], axis=0).max(keepdims=True)


def _simulated(shared: tuple[Floats, Ints, Ints, PanelSettings], rng: np.random.Generator) -> Floats:
    values, groups, subjects, settings = shared
    if np.unique(subjects).size == subjects.size:
        null = mahalanobis.simulated_null(values, rng)
    else:
        # Simulated samples are independent, and replicates of mere noise separate better than those do.
        null, groups = values, shuffled(groups, subjects, rng)
    return mahalanobis.separations_by_size(null, groups, settings, rng)
