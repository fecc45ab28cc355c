"""Panels that maximise the Mahalanobis distance (Baggerly et al. 2003), with Fisher's discriminant."""

import dataclasses
import functools
from dataclasses import dataclass

import numpy as np
import scipy

from msevo_core.arrays import Floats, Ints, Mask
from msevo_core.biomarkers.kernels import wilks
from msevo_core.biomarkers.projection import Projection
from msevo_core.biomarkers.search import Found, effort_of, lazily
from msevo_core.biomarkers.settings import PUBLISHED, PanelSettings
from msevo_core.biomarkers.tuning import Calibration, tuned
from msevo_core.evolution.subsets import Effort, Objective, evolve, memetic, winners
from msevo_core.progress import Monitor

MOST_COLUMNS = 2500
"""Beyond this, the columns that differ least between the groups are dropped, as every pair takes memory."""
MOST_TESTED = 5
"""The largest best set that is tested against simulated noise."""
_EFFORTS = {"memetic": Effort(12, 30, 20), PUBLISHED: Effort(50, 200, 250)}
_LARGE, _EFFORT_IF_LARGE = 7, Effort(1, 30, 10)
"""Among many large sets that score alike, a long search gains nothing on new samples."""
_RIDGE = 1e-8
"""Of a column's variance. Without any, two peaks that are nearly one would score by their rounding."""
_NEARLY_ALL = 0.993
"""Of the fitness of the largest panel. Peaks that add less than the rest would be named for nothing."""
_LEAST_SPREAD = 1e-3
"""Within the groups, as a share of a column's whole spread."""
_SEEDS, _SEEDING_SETS = 6, 10_000
"""The best few of about so many sets, each a strong pair and one peak more, start the searches for three."""


@dataclass(frozen=True, eq=False)
class Discriminant:
    columns: Ints
    weights: Floats
    """Columns × groups."""
    intercepts: Floats
    calibration: Calibration = Calibration()  # noqa: RUF009
    limits: Floats | None = None
    """Two rows: the least and the most that each column counts as."""

    def probabilities(self, values: Floats) -> Floats:
        return self.calibration.probabilities(self.scores(values))

    def scores(self, values: Floats) -> Floats:
        values = values[:, self.columns]
        return (
            values if self.limits is None else np.clip(values, *self.limits)
        ) @ self.weights + self.intercepts


class Scatter:
    """A table's spread within and between its groups, in units of the former."""

    def __init__(self, values: Floats, groups: Ints) -> None:
        self.sizes = np.bincount(groups)
        self.means = np.array([values[groups == k].mean(axis=0) for k in range(self.sizes.size)])
        residuals, centre = values - self.means[groups], values.mean(axis=0)
        whole = np.linalg.norm(values - centre, axis=0)
        varies = whole > 1e-12 * np.abs(centre)
        self.units = np.where(
            varies, np.maximum(np.linalg.norm(residuals, axis=0), _LEAST_SPREAD * whole), np.inf
        )
        self.residuals = residuals / self.units
        roots = np.sqrt(self.sizes)[:, np.newaxis]
        contrasts = np.linalg.svd(roots)[0][:, 1:]
        self.between = np.ascontiguousarray((roots * (self.means - centre) / self.units).T @ contrasts)

    def within(self, columns: Ints) -> Floats:
        part = self.residuals[:, columns]
        products = part.T @ part
        np.fill_diagonal(products, 1.0 + _RIDGE)
        return products

    def discriminant(self, columns: Ints) -> Discriminant:
        columns = np.sort(columns)
        freedom, means = max(self.sizes.sum() - self.sizes.size, 1), self.means[:, columns]
        centre, units = means.mean(axis=0), self.units[columns, np.newaxis]
        weights = freedom * np.linalg.solve(self.within(columns), (means - centre).T / units) / units
        priors = np.log(self.sizes / self.sizes.sum())
        return Discriminant(columns, weights, priors - 0.5 * ((means + centre).T * weights).sum(axis=0))

    @property
    def unit(self) -> float:
        """Times a separation gives MD, if there are two groups."""
        total = self.sizes.sum()
        return float((total - 2) * total / self.sizes.prod()) if self.sizes.size == 2 else 1.0


def search(
    values: Floats,
    groups: Ints,
    subjects: Ints | None,
    settings: PanelSettings,
    rng: np.random.Generator,
    monitor: Monitor[Ints] | None = None,
) -> Found[Discriminant]:
    if settings.engine == PUBLISHED:
        return _published(values, groups, settings, rng, monitor)
    sets = BestSets(projection := Projection(values, groups), groups, settings, rng)
    sizes = settings.sizes(sets.largest)
    reached = np.array([sets.objective.of(sets.greedy[:size]) for size in sizes])
    useful = sizes[: 1 + int(np.argmax(reached >= _NEARLY_ALL * reached[-1]))]

    def scores(train: Mask, test: Mask) -> Floats:
        projection, unseen = Projection(values[train], groups[train]), values[test]
        order = projection.greedy(useful[-1])
        return np.array([_projected(projection, order[:size]).scores(unseen) for size in useful])

    chosen, calibration = tuned(scores, useful, groups, subjects, rng)
    best, replicates = sets.searched(chosen, monitor)
    rule = _projected(projection, sets.kept[best])
    by_size = {
        size: functools.partial(lambda size: _projected(projection, sets.columns(size)), size)
        for size in sizes
    }
    return Found(
        dataclasses.replace(rule, calibration=calibration),
        by_size,
        lazily(functools.partial(_projected, projection), {k: sets.kept[sets.greedy[:k]] for k in sizes}),
        list(sets.kept[replicates]),
        sets.objective.score(replicates).tolist(),
    )


def _projected(projection: Projection, columns: Ints) -> Discriminant:
    return Discriminant(
        columns := np.sort(columns), *projection.rule(columns), limits=projection.limits[:, columns]
    )


class BestSets:
    """The best set of each size, which is searched for when it is first wanted."""

    def __init__(
        self, aim: Scatter | Projection, groups: Ints, settings: PanelSettings, rng: np.random.Generator
    ) -> None:
        self.kept = np.sort(np.argsort(-(aim.between**2).sum(axis=1), kind="stable")[:MOST_COLUMNS])
        unit = aim.unit if isinstance(aim, Scatter) else 1.0
        self._within, self._between = aim.within(self.kept), aim.between[self.kept] * unit**0.5
        self.objective = Objective(
            self.kept.size, functools.partial(wilks.separations, self._within, self._between), self.kept
        )
        # More peaks than the samples leave room for would separate anything.
        self.largest = min(settings.most_peaks, self.kept.size, max(groups.size - int(groups.max()) - 1, 1))
        self.effort = effort_of(settings, _EFFORTS[settings.engine])
        self._effort_if_large = effort_of(settings, _EFFORT_IF_LARGE)
        self.greedy = self.objective.greedy(self.largest)
        self._rng, self._found = rng, dict[int, tuple[Ints, Ints]]()

    @functools.cached_property
    def _pairs(self) -> list[Ints]:
        return _strong_pairs(self._within, self._between)

    def columns(self, size: int) -> Ints:
        return self.kept[self.searched(size)[0]]

    def searched(self, size: int, monitor: Monitor[Ints] | None = None) -> tuple[Ints, Ints]:
        """The best set and each replicate's, as places in `kept`. Up to two peaks, every set is tried."""
        if size < 3:
            best = self._pairs[0] if size == 2 else self.greedy[:1]
            self.objective.announce(best, monitor, f"Every set of {size}")
            return best, np.zeros((0, size), dtype=np.int64)
        if size not in self._found:
            seeds = [
                self.greedy[:size],
                *(_best_extensions(self.objective, self._pairs) if size == 3 else ()),
            ]
            effort = self.effort if size <= _LARGE else self._effort_if_large
            self._found[size] = memetic(self.objective, seeds, effort, self._rng, monitor)
        return self._found[size]


def _published(
    values: Floats,
    groups: Ints,
    settings: PanelSettings,
    rng: np.random.Generator,
    monitor: Monitor[Ints] | None,
) -> Found[Discriminant]:
    sets = BestSets(scatter := Scatter(values, groups), groups, settings, rng)
    objective, kept, replicates = sets.objective, sets.kept, np.zeros((0, sets.largest), dtype=np.int64)
    best = {size: sets.columns(size) for size in range(1, min(sets.largest, 2) + 1)}
    for size in range(3, sets.largest + 1):
        replicates = winners(*evolve(objective, size, sets.effort, rng, (), monitor))
        best[size] = kept[replicates[objective.score(replicates).argmax()]]
    by_size = lazily(scatter.discriminant, best)
    plain = lazily(scatter.discriminant, {size: kept[sets.greedy[:size]] for size in best})
    return Found(
        by_size[sets.largest](), by_size, plain, list(kept[replicates]), objective.score(replicates).tolist()
    )


def separations_by_size(
    values: Floats, groups: Ints, settings: PanelSettings, rng: np.random.Generator
) -> Floats:
    """Of the small sets that these settings aim at, but found with the default effort."""
    aim = (Scatter if settings.engine == PUBLISHED else Projection)(values, groups)
    sets = BestSets(aim, groups, PanelSettings(max_peaks=min(settings.most_peaks, MOST_TESTED)), rng)
    return np.array([separation_of(values[:, sets.columns(k + 1)], groups) for k in range(sets.largest)])


def _strong_pairs(within: Floats, between: Floats) -> list[Ints]:
    """The best comes first."""
    partners, scores = wilks.best_partners(within, between)
    count = min(max(_SEEDS, _SEEDING_SETS // len(within)), len(within) - 1)
    return [np.array([top, partners[top]]) for top in np.argsort(-scores, kind="stable")[:count]]


def _best_extensions(objective: Objective, leads: list[Ints]) -> Ints:
    """Each lead gains its best further peak; several may grow into one set, which counts once."""
    grown = np.unique(np.sort([objective.extended(lead)[0] for lead in leads]), axis=0)
    return grown[np.argsort(-objective.score(grown), kind="stable")[:_SEEDS]]


def separation_of(values: Floats, groups: Ints) -> float:
    """Of all these columns together."""
    scatter, columns = Scatter(values, groups), np.arange(values.shape[1])
    return scatter.unit * float(
        wilks.separations(scatter.within(columns), scatter.between, columns[np.newaxis])[0]
    )


def expected_errors(distance: float, count: int) -> float:
    return float(count * scipy.special.ndtr(-np.sqrt(distance) / 2.0))


def leave_one_out_errors(values: Floats, groups: Ints, subjects: Ints) -> int:
    """Leaves out a subject at a time. The columns were chosen with every sample in view, so it flatters.

    Nothing is fitted again: each subject's part is subtracted from the sums of all.
    """
    scatter, owners = Scatter(values, groups), np.unique(subjects, return_inverse=True)[1]
    residuals, count, size = scatter.residuals, owners.max() + 1, values.shape[1]
    sizes, sums = np.tile(scatter.sizes, (count, 1)), np.zeros((count, scatter.sizes.size, size))
    within = np.tile(scatter.within(np.arange(size)), (count, 1, 1))
    np.subtract.at(sizes, (owners, groups), 1)
    np.subtract.at(sums, (owners, groups), residuals)
    np.subtract.at(within, owners, residuals[:, :, np.newaxis] * residuals[:, np.newaxis])
    shifts = sums / sizes[:, :, np.newaxis]
    within -= sums.transpose(0, 2, 1) @ shifts
    means = (scatter.means - values.mean(axis=0)) / scatter.units
    gaps = (residuals + means[groups])[:, np.newaxis] - (means + shifts)[owners]
    distances = (gaps @ np.linalg.inv(within)[owners] * gaps).sum(axis=2)
    freedom = np.maximum(sizes.sum(axis=1, keepdims=True) - scatter.sizes.size, 1)
    return int(((np.log(sizes[owners]) - 0.5 * freedom[owners] * distances).argmax(axis=1) != groups).sum())


def simulated_null(values: Floats, rng: np.random.Generator) -> Floats:
    """Normal, with the mean and covariance of all the samples together."""
    count, mean = len(values), values.mean(axis=0)
    root = values - mean if count <= values.shape[1] else np.linalg.qr(values - mean, mode="r")
    return mean + rng.standard_normal((count, len(root))) @ root / np.sqrt(count - 1.0)


def quick_rules(values: Floats, groups: Ints, settings: PanelSettings) -> list[Discriminant]:
    """The greedy panel of each size."""
    projection = Projection(values, groups)
    order = projection.greedy(
        min(settings.most_peaks, values.shape[1], max(groups.size - int(groups.max()) - 1, 1))
    )
    return [_projected(projection, order[:size]) for size in settings.sizes(order.size)]
