"""How well the whole procedure does on subjects that none of its steps has seen."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from msevo_core.arrays import Floats, Ints, Mask
from msevo_core.biomarkers.cohort import PeakTable
from msevo_core.biomarkers.comparisons import compared
from msevo_core.biomarkers.figures import Figure, confusion_of, figure_of, roc_of
from msevo_core.biomarkers.methods import Rule, search
from msevo_core.biomarkers.settings import PanelSettings

SURE = 0.95


@dataclass(frozen=True, eq=False)
class Split:
    table: PeakTable
    """Learned on the training part."""
    test: Mask
    groups: Ints
    settings: PanelSettings
    seed: tuple[int, ...]
    subjects: Ints


@dataclass(frozen=True, eq=False)
class Trial:
    probabilities: Floats
    """Of the test part."""
    columns: Ints
    by_size: dict[int, tuple[float, float]]
    """The test accuracy of the search, and of the greedy choice."""
    comparisons: dict[str, float]


@dataclass(frozen=True, eq=False)
class Validation:
    splits: int
    accuracy: Figure
    balanced_accuracy: Figure
    sensitivity: tuple[Figure, ...]
    """Of each group against the rest, like the next three."""
    specificity: tuple[Figure, ...]
    roc: Floats
    auc: tuple[float, ...]
    confusion: Ints
    """True × predicted, summed over the splits."""
    by_size: Floats
    """Rows of a panel's size, its accuracy, and that of the greedy choice."""
    right: Floats
    """For each case, the share of its tests in which it was classified rightly. NaN if it had none."""
    p_value: float | None = None
    permutations: int = 0
    comparisons: Mapping[str, float] = field(default_factory=dict)
    """The balanced accuracy of methods that use all peaks, on the same splits."""
    sure_calls: tuple[int, int] | None = None
    """How many calls had a probability of `SURE` or more, over all splits, and how many were right."""


def try_split(split: Split) -> Trial:
    values, test, groups = split.table.values, split.test, split.groups
    rng = np.random.default_rng(split.seed)
    found = search(values[~test], groups[~test], split.settings, rng, subjects=split.subjects[~test])

    def accuracy(rule: Callable[[], Rule]) -> float:
        return float(np.mean(rule().probabilities(values[test]).argmax(axis=1) == groups[test]))

    by_size = {size: (accuracy(rule), accuracy(found.greedy[size])) for size, rule in found.by_size.items()}
    others = compared(values, groups, split.subjects, test, np.random.default_rng((*split.seed, 1)))
    return Trial(found.rule.probabilities(values[test]), found.rule.columns, by_size, others)


def validation_of(splits: Sequence[Split], trials: Sequence[Trial], subjects: Ints) -> Validation:
    groups, tests = splits[0].groups, np.array([split.test for split in splits])
    count, share, tested = int(groups.max()) + 1, float(tests.mean()), tests.any(axis=0)
    guesses = [trial.probabilities.argmax(axis=1) for trial in trials]
    confusions = np.array(
        [confusion_of(groups[test], guess, count) for test, guess in zip(tests, guesses, strict=True)]
    )
    hits, actual, called = (
        confusions.diagonal(axis1=1, axis2=2),
        confusions.sum(axis=2),
        confusions.sum(axis=1),
    )
    totals = actual.sum(axis=1, keepdims=True)
    sensitivities, specificities = hits / actual, 1.0 - (called - hits) / (totals - actual)
    sizes = np.array([np.unique(subjects[tested & (groups == k)]).size for k in range(count)])
    everyone = np.unique(subjects[tested]).size
    curves, areas = np.zeros((count, 101)), np.zeros(count)
    right, sure = np.zeros(groups.size), list[bool]()
    for test, trial, guess in zip(tests, trials, guesses, strict=True):
        right[test] += guess == groups[test]
        sure += (guess == groups[test])[trial.probabilities.max(axis=1) >= SURE].tolist()
        for k in range(count):
            curve, area = roc_of(groups[test] == k, trial.probabilities[:, k])
            curves[k], areas[k] = curves[k] + curve / len(trials), areas[k] + area / len(trials)
    common = [size for size in trials[0].by_size if all(size in trial.by_size for trial in trials)]
    return Validation(
        splits=len(trials),
        accuracy=figure_of(hits.sum(axis=1) / totals[:, 0], everyone, share),
        balanced_accuracy=figure_of(
            sensitivities.mean(axis=1), min(count**2 / (1.0 / sizes).sum(), everyone), share
        ),
        sensitivity=tuple(figure_of(sensitivities[:, k], sizes[k], share) for k in range(count)),
        specificity=tuple(
            figure_of(specificities[:, k], min(sizes.sum() - sizes[k], everyone), share) for k in range(count)
        ),
        roc=curves,
        auc=tuple(np.minimum(areas, 1.0).tolist()),
        confusion=confusions.sum(axis=0),
        by_size=np.array(
            [(size, *np.mean([trial.by_size[size] for trial in trials], axis=0)) for size in common]
        ).reshape(-1, 3),
        right=np.where(tested, right / np.maximum(tests.sum(axis=0), 1), np.nan),
        comparisons={
            name: float(np.mean([trial.comparisons[name] for trial in trials]))
            for name in trials[0].comparisons
        },
        sure_calls=(len(sure), sum(sure)),
    )
