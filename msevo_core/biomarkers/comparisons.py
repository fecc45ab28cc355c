"""What the usual methods reach with all peaks, which shows the price of a small panel."""

import numpy as np

from msevo_core.arrays import Floats, Ints, Mask
from msevo_core.biomarkers.figures import balanced_accuracy
from msevo_core.biomarkers.kernels.lasso import logistic_lasso
from msevo_core.biomarkers.tuning import tuned

PLS, LASSO = "PLS-DA", "L1 logistic regression"
_MOST_COMPONENTS = 5


def compared(
    values: Floats, groups: Ints, subjects: Ints, test: Mask, rng: np.random.Generator
) -> dict[str, float]:
    """Each method's balanced accuracy on the test part."""
    known, labels = values[~test], groups[~test]
    components, _ = tuned(
        lambda train, rest: pls_scores(known[train], labels[train], known[rest]),
        range(1, _MOST_COMPONENTS + 1),
        labels,
        subjects[~test],
        rng,
        clearly=0.0,
    )
    scores = {
        PLS: pls_scores(known, labels, values[test])[components - 1],
        LASSO: lasso_scores(known, labels, values[test]),
    }
    return {name: balanced_accuracy(groups[test], score.argmax(axis=1)) for name, score in scores.items()}


def pls_scores(values: Floats, groups: Ints, new: Floats) -> Floats:
    """Components × samples × groups: the fitted membership, less the group's share of the samples."""
    values, new = _standardised(values, new)
    labels = np.eye(groups.max() + 1)[groups]
    labels -= labels.mean(axis=0)
    parts = np.zeros((_MOST_COMPONENTS, len(new), labels.shape[1]))
    for part in parts:
        direction = np.linalg.svd(values.T @ labels, full_matrices=False)[0][:, 0]
        training_scores, theirs = values @ direction, new @ direction
        if (size := training_scores @ training_scores) < 1e-9:
            break
        loadings = training_scores @ values / size
        part[:] = np.outer(theirs, training_scores @ labels / size)
        values, new = values - np.outer(training_scores, loadings), new - np.outer(theirs, loadings)
    return parts.cumsum(axis=0)


def lasso_scores(values: Floats, groups: Ints, new: Floats) -> Floats:
    """Of each group against the rest, with the usual penalty (C = 1) and both sides weighing the same."""
    values, new = _standardised(values, new)
    columns, scores = np.ascontiguousarray(np.vstack((np.ones(len(values)), values.T))), []
    for group in range(int(groups.max() == 1), groups.max() + 1):
        in_group = groups == group
        slopes = logistic_lasso(
            columns, in_group.astype(float), 0.5 / np.where(in_group, in_group.mean(), 1.0 - in_group.mean())
        )
        scores.append(slopes[0] + new @ slopes[1:])
    return np.column_stack(scores if len(scores) > 1 else (-scores[0], scores[0]))


def _standardised(values: Floats, new: Floats) -> tuple[Floats, Floats]:
    centre, spread = values.mean(axis=0), np.where(np.ptp(values, axis=0) > 0.0, values.std(axis=0), np.inf)
    return (values - centre) / spread, (new - centre) / spread
