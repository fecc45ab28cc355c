"""What a search says beyond its panel: the best set of each size, and which peaks recur."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from msevo_core.arrays import Floats, Ints
from msevo_core.biomarkers import mahalanobis
from msevo_core.biomarkers.cohort import PeakTable
from msevo_core.biomarkers.methods import Rule
from msevo_core.biomarkers.result import BestSet, Recurrence

_MOST_RECURRENCES = 40


def best_set(rule: Rule, table: PeakTable, groups: Ints, subjects: Ints) -> BestSet:
    names, values = tuple(table.names[k] for k in rule.columns), table.values[:, rule.columns]
    errors = int((rule.probabilities(table.values).argmax(axis=1) != groups).sum())
    if not isinstance(rule, mahalanobis.Discriminant):
        return BestSet(names, errors)
    separation = mahalanobis.separation_of(values, groups)
    expected = mahalanobis.expected_errors(separation, groups.size) if groups.max() == 1 else None
    left_out = mahalanobis.leave_one_out_errors(values, groups, subjects)
    return BestSet(names, errors, separation, expected, left_out)


def recurrences(
    table: PeakTable, panel: Ints, replicates: Sequence[Ints], splits: Sequence[tuple[PeakTable, Ints]]
) -> tuple[Recurrence, ...]:
    """Each split has columns of its own, which are taken as the nearest of the whole table."""
    chosen = [_nearest(table, *split) for split in splits]
    tally = Counter(k for peak_set in (*chosen, *replicates, panel) for k in peak_set.tolist())
    leaders: dict[int, int] = {}
    for column in [*panel.tolist(), *(k for k, _ in tally.most_common())]:
        near = (k for k in leaders.values() if column not in panel and _one_peak(table, k, column))
        leaders.setdefault(column, next(near, column))

    def share(sets: Sequence[Ints], leader: int) -> float:
        return sum(leader in {leaders[k] for k in peak_set.tolist()} for peak_set in sets) / max(len(sets), 1)

    found = (
        Recurrence(
            table.names[k],
            float(table.columns.mz[k]) if table.columns else None,
            share(chosen, k),
            share(replicates, k),
        )
        for k in dict.fromkeys(leaders.values())
    )
    ranked = sorted(found, key=lambda recurrence: (-recurrence.in_splits, -recurrence.in_replicates))
    in_panel = {table.names[k] for k in panel}
    return tuple(
        recurrence
        for rank, recurrence in enumerate(ranked)
        if rank < _MOST_RECURRENCES or recurrence.name in in_panel
    )


def t_statistics(values: Floats, groups: Ints, case: int = 1) -> Floats:
    """Welch's t of the case group against the other. For more groups, the largest of one against the rest."""
    found = []
    for group in [case] if groups.max() == 1 else range(groups.max() + 1):
        inside, rest = values[groups == group], values[groups != group]
        variance = sum(side.var(axis=0) / max(len(side) - 1, 1) for side in (inside, rest))
        found.append(
            (inside.mean(axis=0) - rest.mean(axis=0)) / np.sqrt(variance + 1e-300) * (variance > 0.0)
        )
    return found[0] if len(found) == 1 else np.abs(found).max(axis=0)


def _nearest(table: PeakTable, other: PeakTable, columns: Ints) -> Ints:
    if table.columns is None or other.columns is None:
        places = {name: k for k, name in enumerate(table.names)}
        return np.array([places[name] for k in columns if (name := other.names[k]) in places], dtype=np.int64)
    wanted = other.columns.mz[columns]
    nearest = np.abs(table.columns.mz - wanted[:, np.newaxis]).argmin(axis=1)
    reach = np.maximum(table.columns.recipe.fwhm(wanted), np.ptp(other.columns.edges[:, columns], axis=0))
    return nearest[np.abs(table.columns.mz[nearest] - wanted) <= reach]


def _one_peak(table: PeakTable, one: int, other: int) -> bool:
    if (columns := table.columns) is None or abs(one - other) > 1:
        return False
    gap = columns.edges[0, max(one, other)] - columns.edges[1, min(one, other)]
    return bool(gap < 0.25 * columns.recipe.fwhm(columns.mz[[one]])[0])
