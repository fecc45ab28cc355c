"""Whether a new sample is like any of the groups. It looks at all peaks, as a panel's few cannot tell.

There are two distances from a group: over all peaks, and over its signature, the peaks that it has more of
than the others. A poor spectrum is far in the first, but a stranger is far in the second too.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from msevo_core.arrays import Floats, Ints, Mask
from msevo_core.biomarkers.cohort import PeakTable
from msevo_core.biomarkers.columns import Columns
from msevo_core.biomarkers.scaling import Scaling
from msevo_core.design.normalising import Normaliser

_BORROWED = 6.0
"""A group's own variance is mixed with that of all groups, which counts as so many samples."""
_FARTHEST = 100.0
"""The most that one peak adds, in variances."""
_REACH, _LEAST_RATIO = 3.5, 2.0
"""The limit over all peaks, in standard deviations of the logarithms of distances; and its least."""
_SIGNATURE_RATIO, _RARE = 7.0, 1e-4
"""The limit over a group's own peaks, in medians; if they are few, the chance that sets it."""
_LEAST_WEIGHT, _MOST_WEIGHT = 0.02, 30.0


@dataclass(frozen=True, eq=False)
class GroupProfile:
    """All the peaks of the training samples, and how each group has them."""

    names: tuple[str, ...]
    columns: Columns | None
    normaliser: Normaliser | None
    scaling: Scaling
    means: Floats
    """Groups × peaks, scaled, like the variances."""
    variances: Floats
    limits: Floats
    """Two rows, for the two distances: the farthest that one of each group's own samples would be."""
    recalibrated: bool = False
    """Whether every training spectrum could be."""

    def remoteness(self, raw: Floats, measured: Mask) -> float:
        """The distance to the nearest group, over its limit. Fewer peaks scatter more, so get more room."""
        means, variances = self.means[:, measured], self.variances[:, measured]
        distances = _distances(self.scaling.apply(raw)[measured], means, variances, means.mean(axis=0))
        return float((distances / self.limits).max(axis=0).min() * measured.mean() ** 0.25)


def profile_of(table: PeakTable, groups: Ints, subjects: Ints, recalibrated: bool) -> GroupProfile:
    """The limits come from the distance of each subject to its group without it."""
    values, sizes = table.scaling.apply(table.raw), np.bincount(groups)
    means = np.array([values[groups == k].mean(axis=0) for k in range(sizes.size)])
    residuals = values - means[groups]
    squares = np.array([(residuals[groups == k] ** 2).sum(axis=0) for k in range(sizes.size)])
    floor = 0.1 * values.var(axis=0) + np.where(np.ptp(values, axis=0) > 0.0, 0.0, 1e100)

    def variances(squares: Floats, count: int, everyone: Floats, total: int) -> Floats:
        pooled = everyone / max(total - sizes.size, 1)
        return np.maximum(squares + _BORROWED * pooled, 0.0) / (count - 1.0 + _BORROWED) + floor

    distances, everyone = np.ones((2, groups.size)), squares.sum(axis=0)
    for subject, group in set(zip(subjects.tolist(), groups.tolist(), strict=True)):
        subject_residuals = residuals[rows := (subjects == subject) & (groups == group)]
        left = sizes[group] - len(subject_residuals)
        shift = -subject_residuals.sum(axis=0) / left
        lost = (subject_residuals**2).sum(axis=0) + left * shift**2
        spread = variances(squares[group] - lost, left, everyone - lost, groups.size - len(subject_residuals))
        centre = means.mean(axis=0) + shift / sizes.size
        distances[:, rows] = _distances(values[rows], means[group] + shift, spread, centre)
    logs = np.log(np.maximum(distances, 1e-3))
    middles = np.median(logs, axis=1, keepdims=True)
    # The upper side only, and by a quantile, so that one wild training sample does not open the gate.
    scatter = np.quantile(logs[0] - middles[0], 0.9) / 1.28
    spreads = np.array(
        [variances(*group_sums, everyone, groups.size) for group_sums in zip(squares, sizes, strict=True)]
    )
    weights = _signature(means, spreads, means.mean(axis=0))
    freedom = weights.sum(axis=1) ** 2 / (weights**2).sum(axis=1)
    ratios = (
        np.full(sizes.size, max(np.exp(_REACH * scatter), _LEAST_RATIO, float(_by_chance(values.shape[1])))),
        np.maximum(_by_chance(freedom), _SIGNATURE_RATIO),
    )
    return GroupProfile(
        table.names,
        table.columns,
        table.normaliser,
        table.scaling,
        means,
        spreads,
        np.exp(middles) * ratios,
        recalibrated,
    )


def _by_chance(freedom: Floats | int) -> Floats:
    """How many times its median a sum of so many squares is, rarely."""
    return np.asarray(scipy.special.chdtri(freedom, _RARE) / scipy.special.chdtri(freedom, 0.5))


def _signature(means: Floats, variances: Floats, centre: Floats) -> Floats:
    return np.clip(np.maximum(means - centre, 0.0) ** 2 / variances, _LEAST_WEIGHT, _MOST_WEIGHT)


def _distances(values: Floats, means: Floats, variances: Floats, centre: Floats) -> Floats:
    squares, weights = (
        np.minimum((values - means) ** 2 / variances, _FARTHEST),
        _signature(means, variances, centre),
    )
    return np.array([squares.mean(axis=-1), (squares * weights).sum(axis=-1) / weights.sum(axis=-1)])
