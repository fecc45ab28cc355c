"""Training the small networks, by Adam."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import NDArray

from msevo_core.arrays import Floats, Mask
from msevo_core.sequencing.kernels.tables import Singles
from msevo_core.sequencing.model import Network, activations

DECOY_SHARE = 0.25
"""Of the false cleavages, the share that is learned from."""
_CLEAVAGE_SIZES, _BOND_SIZES = (48, 16, 1), (192, 64, 1)
_RATE = 3e-3
_CLEAVAGE_DECAY, _BOND_DECAY = 0.08, 1.2
"""Of the weights. With less, the bond network learns the few thousand peptides by heart."""
_ROWS_A_STEP, _CONTESTS_A_STEP, _CLEAVAGE_EPOCHS = 512, 16, 6


@dataclass(frozen=True, eq=False)
class Contest:
    rows: NDArray[np.float16]
    numbers: NDArray[np.int16]
    """For the true peptide and then the wrong ones, their rows from one."""
    offsets: Floats
    """What each earns apart from the network."""


def classifier(rows: Singles, true: Mask, rng: np.random.Generator) -> Network:
    """Train a network whose output is the log odds that a row is true."""
    batches = list(_batches(len(rows), _ROWS_A_STEP, _CLEAVAGE_EPOCHS, rng))
    trainer = _Trainer(_random_network(rows.shape[1], _CLEAVAGE_SIZES, rng), len(batches), _CLEAVAGE_DECAY)
    for batch in batches:
        layers = activations(trainer.network, rows[batch])
        trainer.step(layers, (scipy.special.expit(layers[-1][:, 0]) - true[batch]) / batch.size)
    trainer.network[-1][-1] += np.log(DECOY_SHARE)
    return trainer.network


def ranker(contests: Sequence[Contest], epochs: int, rng: np.random.Generator) -> Network:
    """Train a network, by a softmax loss, whose sum over a peptide's rows puts the true peptide first."""
    batches = list(_batches(len(contests), _CONTESTS_A_STEP, epochs, rng))
    trainer = _Trainer(
        _random_network(contests[0].rows.shape[1], _BOND_SIZES, rng), len(batches), _BOND_DECAY
    )
    for batch in batches:
        chosen = [contests[k] for k in batch]
        layers = activations(
            trainer.network, np.concatenate([contest.rows for contest in chosen], dtype=np.float32)
        )
        values, slopes = (
            np.split(layers[-1][:, 0], np.cumsum([len(contest.rows) for contest in chosen])[:-1]),
            [],
        )
        for contest, scores in zip(chosen, values, strict=True):
            chances = scipy.special.softmax(
                np.append(0.0, scores)[contest.numbers].sum(axis=1) + contest.offsets
            )
            chances[0] -= 1.0
            slopes.append(np.bincount(contest.numbers.ravel(), chances.repeat(contest.numbers.shape[1]))[1:])
        trainer.step(layers, np.concatenate(slopes) / batch.size)
    return trainer.network


class _Trainer:
    def __init__(self, network: Network, steps: int, decay: float) -> None:
        self.network, self._steps, self._decay, self._done = network, steps, decay, 0
        self._means, self._squares = ([np.zeros_like(layer) for layer in network] for _ in range(2))

    def step(self, layers: list[Singles], slopes: np.ndarray) -> None:
        self._done += 1
        rate = _RATE * min(self._done / 50.0, 1.0) * (1.0 - self._done / (self._steps + 1.0))
        slope = slopes.astype(np.float32)[:, np.newaxis]
        for k in reversed(range(len(self.network))):
            weights, mean, square = self.network[k], self._means[k], self._squares[k]
            gradient = np.vstack((layers[k].T @ slope, slope.sum(axis=0)))
            if k:
                slope = (slope @ weights[:-1].T) * (layers[k] > 0.0)
            mean += 0.1 * (gradient - mean)
            square += 0.005 * (gradient * gradient - square) + 1e-20
            weights -= rate * (
                mean / np.sqrt(square / (1.0 - 0.995**self._done) + 1e-12) + self._decay * weights
            )
            # Values that fade towards zero would become subnormal, which processors handle very slowly.
            for array in (weights, mean):
                array[np.abs(array) < 1e-12] = 0.0


def _random_network(inputs: int, sizes: Sequence[int], rng: np.random.Generator) -> Network:
    pairs = itertools.pairwise((inputs, *sizes))
    return tuple(
        rng.normal(0.0, (1.0 / rows) ** 0.5, (rows + 1, columns)).astype(np.float32)
        for rows, columns in pairs
    )


def _batches(count: int, size: int, epochs: int, rng: np.random.Generator) -> Iterator[np.ndarray]:
    for _ in range(epochs):
        yield from np.array_split(rng.permutation(count), max(count // size, 1))
