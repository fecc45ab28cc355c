"""A steady-state genetic search for several objectives, on islands (Malard et al. 2005)."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from msevo_core.arrays import Floats, Ints
from msevo_core.evolution.kernels.pareto import dominators

Genes = NDArray[Any]


def pareto_ranks(scores: Floats, slack: Floats) -> Ints:
    """Of members × objectives. Rank 0 is the front."""
    rows = np.ascontiguousarray(scores.T)
    return dominators(rows, slack, np.argsort(-rows, axis=1))


class Islands:
    def __init__(self, genes: Genes, scores: Floats, count: int, ranked: list[int], slack: Floats) -> None:
        """The members are dealt out in turn. `ranked` names the columns of `scores` that are objectives."""
        size = len(genes) // count
        dealt = np.arange(size * count).reshape(size, count).T
        self.genes, self.scores = genes[dealt], scores[dealt]
        self._ranked, self._slack = ranked, slack
        self._rows = np.arange(count)[:, np.newaxis]

    def advance(
        self,
        replaced: float,
        breed: Callable[[Genes, Genes], Genes],
        score: Callable[[Genes], Floats],
        rng: np.random.Generator,
    ) -> None:
        """Children of the winners of binary tournaments take the places of this share, the worst."""
        islands, size, length = self.genes.shape
        count, standing = max(round(replaced * size), 1), self._standing()
        entrants = rng.integers(size, size=(2, islands, 2 * count))
        parents = np.where(standing[self._rows, entrants[0]] < standing[self._rows, entrants[1]], *entrants)
        couples = self.genes[self._rows, parents].reshape(-1, 2, length)
        children = breed(np.ascontiguousarray(couples[:, 0]), np.ascontiguousarray(couples[:, 1]))
        worst = np.argsort(standing, axis=1)[:, -count:]
        self.genes[self._rows, worst] = children.reshape(islands, count, length)
        self.scores[self._rows, worst] = score(children).reshape(islands, count, -1)

    def migrate(self, rng: np.random.Generator) -> None:
        """Along a random cycle, each island's best takes the place of the next one's worst."""
        standing, givers = self._standing(), rng.permutation(len(self.genes))
        takers = np.roll(givers, 1)
        for array in (self.genes, self.scores):
            array[takers, standing.argmax(axis=1)[takers]] = array[givers, standing.argmin(axis=1)[givers]]

    def _standing(self) -> Floats:
        """The rank, with ties broken by the first objective."""
        scores = self.scores[:, :, self._ranked]
        ranks = np.array([pareto_ranks(score, self._slack) for score in scores])
        return ranks - 0.3 * np.arctan(0.01 * scores[:, :, 0])
