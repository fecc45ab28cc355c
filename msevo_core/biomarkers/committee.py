"""Committees of stumps, and their default search: by a smooth margin, which accuracy alone does not give."""

import dataclasses
import functools
import itertools
from dataclasses import dataclass

import numpy as np

from msevo_core.arrays import Floats, Ints
from msevo_core.biomarkers.kernels import votes
from msevo_core.biomarkers.search import Found, effort_of, lazily
from msevo_core.biomarkers.settings import PanelSettings
from msevo_core.evolution.subsets import Effort, Objective, memetic
from msevo_core.progress import Monitor

_EFFORT = Effort(6, 40, 20)
_MOST_PEAKS = 400
_SHIFTS = np.array([-0.6, -0.3, 0.0, 0.3, 0.6])
"""The thresholds tried around the one midway between the groups, in standard deviations."""
_SOFTNESS = 1.0
"""In standard deviations: a sample this far from a threshold gives three quarters of a vote."""
_STEEPNESS = 1.5
_SIZE_GAIN, _SHARED_SIZE_GAIN = 0.9, 2.0
"""Two more stumps must bring the loss to this share. In a shared panel they cost no peak, and add safety."""


@dataclass(frozen=True, eq=False)
class Committee:
    """Each array has an entry for each stump."""

    peaks: Ints
    thresholds: Floats
    above: Ints
    """The group that it votes for above its threshold."""
    below: Ints

    @property
    def columns(self) -> Ints:
        return np.unique(self.peaks)

    def probabilities(self, values: Floats) -> Floats:
        """The shares of the votes, with half a vote for each side, coupled."""
        count = int(max(self.above.max(), self.below.max())) + 1
        tallies, rows = np.full((len(values), count, count), 0.5), np.arange(len(values))
        for number, stump in enumerate(zip(self.peaks, self.thresholds, self.above, self.below, strict=True)):
            peak, threshold, above, below = stump
            high = values[:, peak] > threshold
            # The earlier stumps break a tie.
            tallies[rows, np.where(high, above, below), np.where(high, below, above)] += 1.0 + 1e-6 / (
                number + 1
            )
        return votes.coupled(tallies / (tallies + tallies.transpose(0, 2, 1)))


def joined(committees: list[Committee]) -> Committee:
    parts = ((each.peaks, each.thresholds, each.above, each.below) for each in committees)
    return Committee(*map(np.concatenate, zip(*parts, strict=True)))


class _Stumps:
    """The candidates for telling two groups apart."""

    def __init__(self, values: Floats, groups: Ints, pair: tuple[int, int]) -> None:
        rows, self.pair = np.isin(groups, pair), pair
        values, second = values[rows], groups[rows] == pair[1]
        lows, highs = np.median(values[~second], axis=0), np.median(values[second], axis=0)
        low_sd, high_sd = values[~second].std(axis=0), values[second].std(axis=0)
        sd = (low_sd + high_sd) / 2.0 + 0.02 * values.std(axis=0) + 1e-100
        gaps = values[second].mean(axis=0) - values[~second].mean(axis=0)
        peaks = np.sort(np.argsort(-np.abs(gaps) / sd, kind="stable")[:_MOST_PEAKS])
        middles = lows + (highs - lows) * (low_sd + 0.25 * sd) / (low_sd + high_sd + 0.5 * sd)
        self.peaks = np.repeat(peaks, _SHIFTS.size)
        self.thresholds = middles[self.peaks] + np.tile(_SHIFTS, peaks.size) * sd[self.peaks]
        self.rising = gaps[self.peaks] >= 0.0
        scales = np.where(self.rising, 1.0, -1.0) / (_SOFTNESS * sd[self.peaks])
        distances = (
            (values[:, self.peaks] - self.thresholds) * scales * np.where(second, 1.0, -1.0)[:, np.newaxis]
        )
        self.margins = np.tanh(np.ascontiguousarray(np.clip(distances.T, -9.0, 9.0), dtype=np.float32))
        self.weights = (0.5 / np.where(second, second.sum(), (~second).sum())).astype(np.float32)
        factors = np.exp(np.float32(-_STEEPNESS) * self.margins)
        self.objective = Objective(
            self.peaks.size, functools.partial(votes.merits, factors, self.weights, self.peaks)
        )

    def committee(self, members: Ints) -> Committee:
        above = np.where(self.rising[members], self.pair[1], self.pair[0])
        return Committee(self.peaks[members], self.thresholds[members], above, sum(self.pair) - above)

    def best_size(self, by_size: dict[int, Ints], gain: float = _SIZE_GAIN) -> int:
        """By the loss of the middle vote, which is the one that decides."""
        losses = {
            size: self.weights
            @ np.exp(-2.0 * _STEEPNESS * np.median(self.margins[each], axis=0))
            / gain ** (size // 2)
            for size, each in by_size.items()
        }
        return min(losses, key=losses.__getitem__)

    def quick(self) -> Committee:
        greedy = self.objective.greedy(self.peaks.size // _SHIFTS.size)
        by_size = {size: self.objective.refined(greedy[:size])[0] for size in range(1, greedy.size + 1, 2)}
        return self.committee(by_size[self.best_size(by_size, _SHARED_SIZE_GAIN)])


def search(
    values: Floats,
    groups: Ints,
    settings: PanelSettings,
    rng: np.random.Generator,
    monitor: Monitor[Ints] | None = None,
) -> Found[Committee]:
    if groups.max() > 1:
        return _shared_panel(values, groups, settings, rng, monitor)
    stumps, effort = _Stumps(values, groups, (0, 1)), effort_of(settings, _EFFORT)
    objective, largest = stumps.objective, min(settings.max_peaks, values.shape[1])
    greedy = objective.greedy(largest)
    best, replicates = {1: greedy[:1]}, {1: np.zeros((0, 1), dtype=np.int64)}
    # An even committee would tie.
    for size in range(3, largest + 1, 2):
        seeds = [greedy[:size], objective.extended(objective.extended(best[size - 2])[0])[0]]
        best[size], replicates[size] = memetic(objective, seeds, effort, rng, monitor)
    by_size, size = lazily(stumps.committee, best), stumps.best_size(best)
    plain = lazily(stumps.committee, {size: greedy[:size] for size in best})
    scores = objective.score(replicates[size]).tolist()
    return Found(by_size[size](), by_size, plain, list(stumps.peaks[replicates[size]]), scores)


def _shared_panel(
    values: Floats,
    groups: Ints,
    settings: PanelSettings,
    rng: np.random.Generator,
    monitor: Monitor[Ints] | None,
) -> Found[Committee]:
    """A few peaks, among which every pair of groups has a good stump and a reserve."""
    pairs = list(itertools.combinations(range(groups.max() + 1), 2))
    losses = np.ones((values.shape[1], len(pairs)))
    for column, pair in enumerate(pairs):
        stumps = _Stumps(values, groups, pair)
        own = stumps.weights @ np.exp(-2.0 * _STEEPNESS * stumps.margins.T)
        np.minimum.at(losses[:, column], stumps.peaks, own)

    def score(sets: Ints) -> Floats:
        ranked = np.sort(losses[sets], axis=1)
        loss = ranked[:, 0] ** 2 + 0.05 * ranked[:, : min(3, sets.shape[1])].mean(axis=1)
        return np.where((np.diff(np.sort(sets)) == 0).any(axis=1), -np.inf, 1.0 / loss.mean(axis=1))

    def committee(peaks: Ints) -> Committee:
        own = joined([_Stumps(values[:, peaks], groups, pair).quick() for pair in pairs])
        return dataclasses.replace(own, peaks=peaks[own.peaks])

    objective, effort = Objective(values.shape[1], score), effort_of(settings, _EFFORT)
    greedy = objective.greedy(min(settings.max_peaks, values.shape[1]))
    best, replicates = {1: greedy[:1]}, np.zeros((0, 1), dtype=np.int64)
    for size in range(2, greedy.size + 1):
        seeds = [greedy[:size], objective.extended(best[size - 1])[0]]
        best[size], replicates = memetic(objective, seeds, effort, rng, monitor)
    by_size, plain = lazily(committee, best), lazily(committee, {size: greedy[:size] for size in best})
    return Found(
        by_size[greedy.size](), by_size, plain, list(replicates), objective.score(replicates).tolist()
    )
