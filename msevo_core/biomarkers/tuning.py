"""The size of a panel and how sure it may be, both from subjects that its search did not see."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from msevo_core.arrays import Floats, Ints, Mask
from msevo_core.biomarkers.splits import folds

_FOLDS, _MOST_ROUNDS, _ENOUGH = 5, 3, 120
"""With fewer subjects than that, the folds are drawn several times, as each draw gives another answer."""
_LEAST_SHARE = 0.75
_SUREST_SHARE, _SUREST = 0.25, 100
_SLOPE = 0.01
"""What is left of the rise of a probability at its ceiling, so that the ROC has no ties."""
_CLEARLY = 1.5
"""In standard errors: by how much a smaller panel must beat the largest. Noise alone makes some size win."""


@dataclass(frozen=True)
class Calibration:
    """From a rule's scores to probabilities. It never changes a call, or the order of confidence."""

    sharpness: float = 1.0
    ceiling: float = 1.0
    """How often the surest held-out calls were right. An extreme score may only be an odd sample's."""

    def probabilities(self, scores: Floats) -> Floats:
        chances, even = scipy.special.softmax(self.sharpness * scores, axis=1), 1.0 / scores.shape[1]
        if self.ceiling >= 1.0:
            return chances
        lead = np.maximum(chances.max(axis=1, keepdims=True) - even, 1e-300)
        allowed = max(self.ceiling - even, _SLOPE) * (1.0 - _SLOPE * (1.0 - even - lead))
        return even + (chances - even) * np.minimum(allowed / lead, 1.0)


def tuned(
    scores_of: Callable[[Mask, Mask], Floats],
    sizes: Sequence[int],
    groups: Ints,
    subjects: Ints | None,
    rng: np.random.Generator,
    clearly: float = _CLEARLY,
) -> tuple[int, Calibration]:
    """The best size, and the calibration of its scores.

    `scores_of` learns from some samples and scores others, as sizes × samples × groups. Without
    `subjects`, nothing is tuned.
    """
    if subjects is None:
        return sizes[-1], Calibration()
    people, counts = np.unique(subjects).size, np.bincount(groups)
    rounds = [folds(groups, subjects, _FOLDS, rng) for _ in range(min(1 + _ENOUGH // people, _MOST_ROUNDS))]
    rounds = list(filter(None, rounds))
    scores = np.zeros((len(sizes), len(rounds) or 1, groups.size, counts.size))
    for number, tests in enumerate(rounds):
        for test in tests:
            scores[:, number, test] = scores_of(~test, test)
    if not rounds:
        scores[:, 0] = scores_of(everyone := np.ones(groups.size, dtype=bool), everyone)
    # So few subjects cannot show that errors are rarer than this (Platt 1999).
    doubt, weights = 1.0 / (people + 2.0), 1.0 / (counts.size * counts[groups])
    targets = np.where(np.eye(counts.size, dtype=bool), 1.0 - doubt, doubt / (counts.size - 1))[groups]
    factors, losses = zip(*(_calibrated(score, targets, weights, people) for score in scores), strict=True)
    excess = np.array(losses) - losses[-1]
    gains = -excess @ weights
    errors = np.sqrt((excess + gains[:, np.newaxis]) ** 2 @ weights**2 * groups.size / people)
    best = int(np.where(gains >= clearly * errors, gains, -np.inf).argmax()) if rounds else len(sizes) - 1
    return sizes[best], Calibration(factors[best], _ceiling(scores[best], groups, people))


def _ceiling(scores: Floats, groups: Ints, people: int) -> float:
    """The best record of the surest calls, of which there must be enough, with one error added."""
    order = np.argsort(-scipy.special.log_softmax(scores, axis=2).max(axis=2), axis=None, kind="stable")
    right, weight = (scores.argmax(axis=2) == groups).ravel()[order], people / order.size
    records = (weight * right.cumsum() + 1.0) / (weight * np.arange(1, order.size + 1) + 2.0)
    return float(records[int(order.size * min(_SUREST_SHARE, _SUREST / people)) :].max())


def _calibrated(scores: Floats, targets: Floats, weights: Floats, people: int) -> tuple[float, Floats]:
    """A standard error below the factor with the least cross-entropy; and each sample's loss at that least.

    `scores` are rounds × samples × groups.
    """
    scores = np.ascontiguousarray((scores - scores.max(axis=2, keepdims=True)).transpose(2, 0, 1))
    targets = targets.T[:, np.newaxis]
    wanted, unit = (targets * scores).sum(axis=0).mean(axis=0) @ weights, max(-float(scores.mean()), 1e-12)
    low, high = 1e-3 / unit, 1e3 / unit
    for _ in range(12):
        factor = (low * high) ** 0.5
        chances = np.exp(factor * scores)
        chances /= chances.sum(axis=0)
        expected = (chances * scores).sum(axis=0)
        low, high = (low, factor) if expected.mean(axis=0) @ weights > wanted else (factor, high)
    information = people * (chances * (scores - expected) ** 2).sum(axis=0).mean(axis=0) @ weights
    careful = max(low - max(float(information), 1e-300) ** -0.5, _LEAST_SHARE * low)
    return careful, -(targets * scipy.special.log_softmax(low * scores, axis=0)).sum(axis=0).mean(axis=0)
