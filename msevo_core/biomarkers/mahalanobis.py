"""Panels that maximise the Mahalanobis distance (Baggerly et al. 2003), with Fisher's discriminant."""

import functools
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, softmax

from msevo_core.arrays import Floats, Ints
from msevo_core.biomarkers.kernels import wilks
from msevo_core.biomarkers.search import Found, effort_of, lazily
from msevo_core.biomarkers.settings import PUBLISHED, PanelSettings
from msevo_core.evolution.subsets import Effort, Objective, evolve, memetic, winners
from msevo_core.progress import Monitor

MOST_COLUMNS = 2500
"""Beyond this, the columns that differ least between the groups are dropped, as every pair takes memory."""
_EFFORTS = {"memetic": Effort(12, 30, 20), PUBLISHED: Effort(50, 200, 250)}
_LEAST_RIDGE, _RIDGES = 1e-8, (0.02, 2.0)
"""Of a column's variance. Without any, two peaks that are nearly one would score by their rounding."""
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

    def probabilities(self, values: Floats) -> Floats:
        return softmax(values[:, self.columns] @ self.weights + self.intercepts, axis=1)


class Scatter:
    """A table's spread within and between its groups, in units of the former."""

    def __init__(self, values: Floats, groups: Ints, ridge: float | None) -> None:
        self.sizes = np.bincount(groups)
        self.means = np.array([values[groups == k].mean(axis=0) for k in range(self.sizes.size)])
        residuals, centre = values - self.means[groups], values.mean(axis=0)
        whole = np.linalg.norm(values - centre, axis=0)
        varies = whole > 1e-12 * np.abs(centre)
        self.units = np.where(
            varies, np.maximum(np.linalg.norm(residuals, axis=0), _LEAST_SPREAD * whole), np.inf
        )
        self.residuals = residuals / self.units
        self.ridge = ridge or self._shrinkage()
        roots = np.sqrt(self.sizes)[:, np.newaxis]
        contrasts = np.linalg.svd(roots)[0][:, 1:]
        self.between = np.ascontiguousarray((roots * (self.means - centre) / self.units).T @ contrasts)

    def _shrinkage(self) -> float:
        """The more of the correlations is noise, the more a search would exploit it (Schäfer and Strimmer
        2005)."""
        rows, count = self.residuals.shape
        gram = self.residuals @ self.residuals.T if rows < count else self.residuals.T @ self.residuals
        squares = ((gram**2).sum() - ((self.residuals**2).sum(axis=0) ** 2).sum()) / max(
            count * (count - 1), 1
        )
        noise = 1.0 / max(rows - self.sizes.size, 1)
        return float(np.clip(noise / max(squares - noise, 1e-12), *_RIDGES))

    def within(self, columns: Ints) -> Floats:
        part = self.residuals[:, columns]
        products = part.T @ part
        np.fill_diagonal(products, 1.0 + self.ridge)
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


def scatter_of(values: Floats, groups: Ints, settings: PanelSettings) -> Scatter:
    return Scatter(values, groups, _LEAST_RIDGE if settings.engine == PUBLISHED else None)


def search(
    values: Floats,
    groups: Ints,
    settings: PanelSettings,
    rng: np.random.Generator,
    monitor: Monitor[Ints] | None = None,
) -> Found[Discriminant]:
    scatter = scatter_of(values, groups, settings)
    kept = np.sort(np.argsort(-(scatter.between**2).sum(axis=1), kind="stable")[:MOST_COLUMNS])
    within, between = scatter.within(kept), scatter.between[kept] * (scatter.unit**0.5)
    objective = Objective(kept.size, functools.partial(wilks.separations, within, between))
    # More peaks than the samples leave room for would separate anything.
    largest = min(settings.max_peaks, kept.size, max(groups.size - scatter.sizes.size, 1))
    effort, greedy = effort_of(settings, _EFFORTS[settings.engine]), objective.greedy(largest)
    best, replicates = {1: greedy[:1]}, np.zeros((0, largest), dtype=np.int64)
    if largest > 1:
        leads = _strong_pairs(within, between)
        best[2] = leads[0]
    for size in range(3, largest + 1):
        if settings.engine == PUBLISHED:
            replicates = winners(*evolve(objective, size, effort, rng, (), monitor))
            best[size] = replicates[objective.score(replicates).argmax()]
        else:
            seeds = [greedy[:size], *_best_extensions(objective, leads)]
            best[size], replicates = memetic(objective, seeds, effort, rng, monitor)
            leads = [best[size]]
    by_size = lazily(scatter.discriminant, {size: kept[each] for size, each in best.items()})
    plain = lazily(scatter.discriminant, {size: kept[greedy[:size]] for size in best})
    return Found(
        by_size[largest](), by_size, plain, list(kept[replicates]), objective.score(replicates).tolist()
    )


def _strong_pairs(within: Floats, between: Floats) -> list[Ints]:
    """The best comes first."""
    partners, scores = wilks.best_partners(within, between)
    count = min(max(_SEEDS, _SEEDING_SETS // len(within)), len(within) - 1)
    return [np.array([top, partners[top]]) for top in np.argsort(-scores, kind="stable")[:count]]


def _best_extensions(objective: Objective, leads: list[Ints]) -> Ints:
    """Each lead gains its best further peak; several may grow into one set, which counts once."""
    grown = np.unique(np.sort([objective.extended(each)[0] for each in leads]), axis=0)
    return grown[np.argsort(-objective.score(grown), kind="stable")[:_SEEDS]]


def separation_of(values: Floats, groups: Ints) -> float:
    """Of all these columns together, and without the ridge that steadies a search."""
    scatter, columns = Scatter(values, groups, _LEAST_RIDGE), np.arange(values.shape[1])
    return scatter.unit * float(
        wilks.separations(scatter.within(columns), scatter.between, columns[np.newaxis])[0]
    )


def expected_errors(distance: float, count: int) -> float:
    return float(count * ndtr(-np.sqrt(distance) / 2.0))


def leave_one_out_errors(values: Floats, groups: Ints, subjects: Ints) -> int:
    """Leaves out a subject at a time. The columns were chosen with every sample in view, so it flatters."""
    errors, columns = 0, np.arange(values.shape[1])
    for subject in np.unique(subjects):
        rest = subjects != subject
        rule = Scatter(values[rest], groups[rest], _LEAST_RIDGE).discriminant(columns)
        errors += int((rule.probabilities(values[~rest]).argmax(axis=1) != groups[~rest]).sum())
    return errors


def simulated_null(values: Floats, rng: np.random.Generator) -> Floats:
    """Normal, with the mean and covariance of all the samples together."""
    count, mean = len(values), values.mean(axis=0)
    return mean + rng.standard_normal((count, count)) @ (values - mean) / np.sqrt(count - 1.0)
