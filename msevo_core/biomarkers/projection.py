"""What the default search aims at: the scores of a steady model of all peaks, and not the labels.

Labels hold noise, which a search among many peaks learns by heart. A strongly shrunk model of all peaks has
averaged much of it away, so the few peaks that reproduce its scores do better on new samples (projection
predictive selection; Piironen, Paasiniemi and Vehtari 2020).
"""

import numpy as np

from msevo_core.arrays import Floats, Ints

_SHRINKAGE, _ROUNDS = 1.5, 8
"""The ridge of the model of all peaks, for each peak per sample; and how often it is reweighted."""
_SPARSITY, _OF_LABELS = 1.25, 0.1
"""The power of its slope by which a peak is trusted in the next round; and the labels' share of the aim."""
_REACH = 1.5
"""In standard deviations. A value further out counts as that far, so that no single peak decides."""
_RIDGE = 0.06
"""Of a column's variance. Without any, two peaks that are nearly one would score by their rounding."""


class Projection:
    """Every group weighs the same, however few its samples."""

    def __init__(self, values: Floats, groups: Ints) -> None:
        sizes = np.bincount(groups)
        self._groups, weights = groups, 1.0 / (sizes.size * sizes[groups])
        middle = weights @ values
        self.limits = middle + np.outer((-_REACH, _REACH), np.sqrt(weights @ (values - middle) ** 2))
        values = np.clip(values, *self.limits)
        self._roots, self._centre = np.sqrt(weights)[:, np.newaxis], weights @ values
        centred = (values - self._centre) * self._roots
        spreads = np.linalg.norm(centred, axis=0)
        self._units = np.where(spreads > 1e-12 * np.abs(self._centre), spreads, np.inf)
        self._table = centred / self._units
        self._contrasts = np.linalg.svd(np.ones((sizes.size, 1)))[0][:, 1:] * np.sqrt(sizes.size)
        self.between = np.ascontiguousarray(self._table.T @ self._reference())
        """Peaks × contrasts: the covariance of each with the scores to reproduce."""

    def _reference(self) -> Floats:
        """A ridge regression that shrinks weak peaks more in each round."""
        table, labels = self._table, self._contrasts[self._groups] * self._roots
        rows, count = table.shape
        ridge, trust = _SHRINKAGE * count / rows * np.eye(min(rows, count)), np.ones(count)
        gram = table.T @ table if count <= rows else None
        for _ in range(_ROUNDS):
            if gram is None:
                solved = table.T @ np.linalg.solve((table * trust) @ table.T + ridge, labels)
            else:
                solved = np.linalg.solve(gram * trust + ridge, table.T @ labels)
            slopes = trust[:, np.newaxis] * solved
            trust = np.linalg.norm(slopes, axis=1) ** _SPARSITY
            trust /= trust.mean() or 1.0
        scores = (1.0 - _OF_LABELS) * table @ slopes + _OF_LABELS * labels
        return scores / (np.linalg.norm(scores) or 1.0)

    def within(self, columns: Ints) -> Floats:
        part = self._table[:, columns]
        products = part.T @ part
        np.fill_diagonal(products, 1.0 + _RIDGE)
        return products

    def greedy(self, size: int) -> Ints:
        """In the order chosen. It needs only the chosen peaks' correlations, so it suits any width."""
        between, left = self.between.copy(), np.full(len(self.between), 1.0 + _RIDGE)
        factor, chosen = np.zeros((size, left.size)), np.zeros(size, dtype=np.int64)
        for step in range(size):
            gains = (between**2).sum(axis=1) / left
            gains[chosen[:step]] = -1.0
            best = chosen[step] = gains.argmax()
            shared = self._table[:, best] @ self._table - factor[:step, best] @ factor[:step]
            factor[step] = shared / np.sqrt(left[best])
            between -= np.outer(factor[step], between[best] / np.sqrt(left[best]))
            left = np.maximum(left - factor[step] ** 2, _RIDGE)
        return chosen

    def rule(self, columns: Ints) -> tuple[Floats, Floats]:
        """The weights and intercepts of Fisher's discriminant on the scores that these peaks give."""
        slopes = np.linalg.solve(self.within(columns), self.between[columns])
        scores, count = self._table[:, columns] @ slopes, len(self._contrasts)
        means = count * (np.eye(count)[self._groups] * self._roots).T @ scores
        residuals = scores - means[self._groups] * self._roots
        floor = (1e-3 * (scores**2).sum() + 1e-100) * np.eye(count - 1)
        directions = np.linalg.solve(residuals.T @ residuals + floor, means.T)
        weights = slopes @ directions / self._units[columns, np.newaxis]
        return weights, -0.5 * (means.T * directions).sum(axis=0) - self._centre[columns] @ weights
