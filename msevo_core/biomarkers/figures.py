"""Accuracy and its kin, from the predictions for held-out samples."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from msevo_core.arrays import Floats, Ints, Mask

_Z = 1.96
ROC_STEPS: Floats = np.linspace(0.0, 1.0, 101)
"""Rates of false positives."""


@dataclass(frozen=True)
class Figure:
    """A share, with its 95% interval."""

    value: float
    low: float
    high: float


def figure_of(by_split: Sequence[float], subjects: float, test_share: float) -> Figure:
    """The wider of two intervals: Wilson's for so many subjects, and Nadeau and Bengio's over the splits.

    Splits share their samples, so the plain standard error of their mean would be far too small.
    """
    value, count, square = float(np.mean(by_split)), len(by_split), _Z**2 / subjects
    centre = (value + square / 2.0) / (1.0 + square)
    reach = math.sqrt(square * (value * (1.0 - value) + square / 4.0)) / (1.0 + square)
    spread = 0.0
    if count > 1:
        variance = np.var(by_split, ddof=1) * (1.0 / count + test_share / (1.0 - test_share))
        spread = float(scipy.special.stdtrit(count - 1, 0.975) * math.sqrt(variance))
    return Figure(
        value, max(min(centre - reach, value - spread), 0.0), min(max(centre + reach, value + spread), 1.0)
    )


def confusion_of(groups: Ints, predicted: Ints, count: int) -> Ints:
    """True × predicted."""
    return np.bincount(count * groups + predicted, minlength=count * count).reshape(count, count)


def balanced_accuracy(groups: Ints, predicted: Ints) -> float:
    return float(np.mean([np.mean(predicted[groups == group] == group) for group in np.unique(groups)]))


def roc_of(positive: Mask, scores: Floats) -> tuple[Floats, float]:
    """The sensitivity at each of `ROC_STEPS`, and the area. Tied scores are joined by a straight line."""
    _, levels = np.unique(-scores, return_inverse=True)
    hits, misses = (
        np.append(0.0, np.bincount(levels, members).cumsum()) / members.sum()
        for members in (positive, ~positive)
    )
    return np.interp(ROC_STEPS + 1e-12, misses, hits), float(np.trapezoid(hits, misses))
