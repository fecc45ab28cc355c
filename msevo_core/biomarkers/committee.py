"""Committees of stumps, and their default search: by a smooth margin, which accuracy alone does not give."""

import dataclasses
import functools
import itertools
from dataclasses import dataclass

import numpy as np

from msevo_core.arrays import Floats, Ints, Mask
from msevo_core.biomarkers.kernels import votes
from msevo_core.biomarkers.mahalanobis import BestSets
from msevo_core.biomarkers.projection import Projection
from msevo_core.biomarkers.search import Found, effort_of, lazily
from msevo_core.biomarkers.settings import PanelSettings
from msevo_core.biomarkers.tuning import Calibration, tuned
from msevo_core.evolution.subsets import Effort, Objective, memetic
from msevo_core.progress import Monitor

_EFFORT = Effort(6, 40, 20)
_MOST_PEAKS = 400
_SHIFTS = np.array([-0.6, -0.3, 0.0, 0.3, 0.6])
"""The thresholds tried around the one midway between the groups, in standard deviations."""
_TIED = 0.1
"""The share of a peak's values that must repeat, for its thresholds to be moved off them."""
_SOFTNESS = 1.0
"""In standard deviations: a sample this far from a threshold gives three quarters of a vote."""
_RESERVE_GAIN = 2.0
"""Two more stumps may raise the loss by this factor. In a shared panel they cost no peak, and add safety."""
_STEEPNESS, _MOST_STEEPNESS = 5.0, 1.5
"""Of the loss, for a unanimous committee and for one vote. A steeper one is ruled by a few odd samples."""


@dataclass(frozen=True, eq=False)
class Committee:
    """Each array has an entry for each stump."""

    peaks: Ints
    thresholds: Floats
    above: Ints
    """The group that it votes for above its threshold."""
    below: Ints
    calibration: Calibration = Calibration()  # noqa: RUF009

    @property
    def columns(self) -> Ints:
        return np.unique(self.peaks)

    def probabilities(self, values: Floats) -> Floats:
        return self.calibration.probabilities(self.scores(values))

    def scores(self, values: Floats) -> Floats:
        """The logarithms of the shares of the votes, with half a vote for each side, coupled."""
        count = int(max(self.above.max(), self.below.max())) + 1
        tallies, rows = np.full((len(values), count, count), 0.5), np.arange(len(values))
        for number, stump in enumerate(zip(self.peaks, self.thresholds, self.above, self.below, strict=True)):
            peak, threshold, above, below = stump
            high = values[:, peak] > threshold
            # The earlier stumps break a tie.
            tallies[rows, np.where(high, above, below), np.where(high, below, above)] += 1.0 + 1e-6 / (
                number + 1
            )
        return np.log(votes.coupled(tallies / (tallies + tallies.transpose(0, 2, 1))))


def joined(committees: list[Committee]) -> Committee:
    parts = (
        (committee.peaks, committee.thresholds, committee.above, committee.below) for committee in committees
    )
    peaks, thresholds, above, below = map(np.concatenate, zip(*parts, strict=True))
    return Committee(peaks, thresholds, above, below)


class _Stumps:
    """The candidates for telling two groups apart."""

    def __init__(self, values: Floats, groups: Ints, pair: tuple[int, int], size: int) -> None:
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
        tied = (np.diff(np.sort(values[:, peaks], axis=0), axis=0) == 0.0).mean(axis=0) > _TIED
        for place in np.flatnonzero(tied).tolist():
            thresholds = self.thresholds.reshape(peaks.size, -1)[place]
            thresholds[:] = _between(values[:, peaks[place]], thresholds)
        self.rising = gaps[self.peaks] >= 0.0
        scales = np.where(self.rising, 1.0, -1.0) / (_SOFTNESS * sd[self.peaks])
        distances = (
            (values[:, self.peaks] - self.thresholds) * scales * np.where(second, 1.0, -1.0)[:, np.newaxis]
        )
        self.margins = np.tanh(np.ascontiguousarray(np.clip(distances.T, -9.0, 9.0), dtype=np.float32))
        self.weights = (0.5 / np.where(second, second.sum(), (~second).sum())).astype(np.float32)
        factors = np.exp(np.float32(-min(_STEEPNESS / size, _MOST_STEEPNESS)) * self.margins)
        self.objective = Objective(
            self.peaks.size, functools.partial(votes.merits, factors, self.weights, self.peaks), self.peaks
        )

    def committee(self, members: Ints) -> Committee:
        above = np.where(self.rising[members], self.pair[1], self.pair[0])
        return Committee(self.peaks[members], self.thresholds[members], above, sum(self.pair) - above)

    def quick(self) -> Committee:
        """Of as many of its peaks as lower the loss."""
        greedy = self.objective.greedy(self.peaks.size // _SHIFTS.size)
        best = max((greedy[:size] for size in range(1, greedy.size + 1, 2)), key=self.objective.of)
        return self.committee(self.objective.refined(best)[0])

    def decisive(self) -> Committee:
        """Of as many of its peaks as keep the middle vote clear, which is the one that decides."""
        greedy = self.objective.greedy(self.peaks.size // _SHIFTS.size)
        options = (self.objective.refined(greedy[:size])[0] for size in range(1, greedy.size + 1, 2))

        def loss(members: Ints) -> float:
            return float(self.losses(np.median(self.margins[members], axis=0))) / _RESERVE_GAIN ** (
                members.size // 2
            )

        return self.committee(min(options, key=loss))

    def losses(self, margins: Floats) -> Floats:
        return np.exp(-2.0 * _MOST_STEEPNESS * margins) @ self.weights


def _between(values: Floats, thresholds: Floats) -> Floats:
    """Each moves to the middle of its gap, or one beside tied values would give them hardly a vote."""
    levels = np.sort(values)
    above = np.minimum(
        levels.searchsorted(np.maximum(thresholds, levels[0]), "right"), levels.searchsorted(levels[-1])
    )
    return (levels[above] + levels[above - 1]) / 2.0


def search(
    values: Floats,
    groups: Ints,
    subjects: Ints | None,
    settings: PanelSettings,
    rng: np.random.Generator,
    monitor: Monitor[Ints] | None = None,
) -> Found[Committee]:
    if groups.max() > 1:
        return _shared_panel(values, groups, subjects, settings, rng, monitor)
    # An even committee would tie.
    sizes = range(1, min(settings.most_peaks, values.shape[1]) + 1, 2)
    stumps, effort = _Stumps(values, groups, (0, 1), sizes[-1]), effort_of(settings, _EFFORT)
    objective, greedy = stumps.objective, stumps.objective.greedy(sizes[-1])

    def scores(train: Mask, test: Mask) -> Floats:
        stumps, unseen = _Stumps(values[train], groups[train], (0, 1), sizes[-1]), values[test]
        order = stumps.objective.greedy(sizes[-1])
        return np.array([stumps.committee(order[:size]).scores(unseen) for size in sizes])

    @functools.cache
    def searched(size: int) -> tuple[Ints, Ints]:
        return _searched(objective, greedy[:size], effort, rng, monitor if size == chosen else None)

    def best(size: int) -> Committee:
        return stumps.committee(searched(size)[0])

    chosen, calibration = tuned(scores, sizes, groups, subjects, rng)
    return Found(
        dataclasses.replace(best(chosen), calibration=calibration),
        {size: functools.partial(best, size) for size in sizes},
        lazily(stumps.committee, {size: greedy[:size] for size in sizes}),
        list(stumps.peaks[searched(chosen)[1]]),
        objective.score(searched(chosen)[1]).tolist(),
    )


def _searched(
    objective: Objective,
    greedy: Ints,
    effort: Effort,
    rng: np.random.Generator,
    monitor: Monitor[Ints] | None,
) -> tuple[Ints, Ints]:
    if greedy.size > 1:
        return memetic(objective, [greedy], effort, rng, monitor)
    objective.announce(greedy, monitor, "Every set of 1")
    return greedy, np.zeros((0, 1), dtype=np.int64)


def _shared_panel(
    values: Floats,
    groups: Ints,
    subjects: Ints | None,
    settings: PanelSettings,
    rng: np.random.Generator,
    monitor: Monitor[Ints] | None,
) -> Found[Committee]:
    """Two kinds of panel, between which validation chooses.

    Where single peaks tell the groups apart, each pair needs a good stump and a reserve. Where none does, the
    peaks that do so together are better, and each pair's committee takes all that help it.
    """
    largest = min(settings.most_peaks, values.shape[1])

    def scores(train: Mask, test: Mask) -> Floats:
        training, labels = values[train], groups[train]
        rules = (
            _of_pairs(training, labels, False, Projection(training, labels).greedy(largest)),
            _of_pairs(training, labels, True, _single_stumps(training, labels).greedy(largest)),
        )
        return np.array([rule.scores(values[test]) for rule in rules])

    single, calibration = tuned(scores, (0, 1), groups, subjects, rng, clearly=1.0)
    if single:
        objective, kept = _single_stumps(values, groups), np.arange(values.shape[1])
    else:
        sets = BestSets(Projection(values, groups), groups, settings, rng)
        objective, kept = sets.objective, sets.kept
    greedy, effort = objective.greedy(largest), effort_of(settings, _EFFORT)
    committee, sizes = functools.partial(_of_pairs, values, groups, bool(single)), range(1, largest + 1)

    @functools.cache
    def searched(size: int) -> tuple[Ints, Ints]:
        return _searched(objective, greedy[:size], effort, rng, monitor if size == largest else None)

    best, replicates = searched(largest)
    return Found(
        dataclasses.replace(committee(kept[best]), calibration=calibration),
        {size: functools.partial(lambda size: committee(kept[searched(size)[0]]), size) for size in sizes},
        lazily(committee, {size: kept[greedy[:size]] for size in sizes}),
        list(kept[replicates]),
        objective.score(replicates).tolist(),
    )


def _single_stumps(values: Floats, groups: Ints) -> Objective:
    """Rewards a set in which every pair of groups has a good stump and a reserve."""
    pairs = list(itertools.combinations(range(groups.max() + 1), 2))
    losses = np.ones((values.shape[1], len(pairs)))
    for column, pair in enumerate(pairs):
        stumps = _Stumps(values, groups, pair, 1)
        np.minimum.at(losses[:, column], stumps.peaks, stumps.losses(stumps.margins))

    def score(sets: Ints) -> Floats:
        ranked = np.sort(losses[sets], axis=1)
        loss = ranked[:, 0] ** 2 + 0.05 * ranked[:, : min(3, sets.shape[1])].mean(axis=1)
        return np.where((np.diff(np.sort(sets)) == 0).any(axis=1), -np.inf, 1.0 / loss.mean(axis=1))

    return Objective(values.shape[1], score)


def _of_pairs(values: Floats, groups: Ints, single: bool, peaks: Ints) -> Committee:
    pairs = itertools.combinations(range(groups.max() + 1), 2)
    stumps = (_Stumps(values[:, peaks], groups, pair, 1 if single else peaks.size) for pair in pairs)
    committee = joined([stump.decisive() if single else stump.quick() for stump in stumps])
    return dataclasses.replace(committee, peaks=peaks[committee.peaks])
