"""Simulated tables of peaks, with whatever makes a real study mislead."""

from dataclasses import dataclass

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.data import Sample, SampleSet


@dataclass(frozen=True)
class Conditions:
    subjects: int = 10
    """In each of two groups."""
    peaks: int = 120
    changed: int = 0
    """The first so many peaks are twice as large in the cases."""
    replicates: int = 1
    """Nothing in the table says that they are."""
    batches: bool = False
    """Two, of which each has most of one group."""
    loading: float = 1.0
    """Of the cases."""
    paired: bool = False
    missing: bool = False
    """The lowest tenth of the values, and a twentieth at random."""
    logged: bool = False


def table_study(seed: int, conditions: Conditions) -> tuple[SampleSet, Floats]:
    """And the logarithms of its subjects in each group, without loading, as a statistician would be given
    them."""
    rng, count, shape = (
        np.random.default_rng(seed),
        conditions.subjects,
        (2 * conditions.subjects, conditions.peaks),
    )
    groups, people = np.divmod(np.arange(2 * count), count)
    batches = int(conditions.batches) * ((people < 0.7 * count) == groups)
    logs = rng.normal(20.0, 2.5, shape[1]) + rng.normal(
        0.0, 0.6 * np.sqrt(8.0 / rng.chisquare(8, shape[1])), shape
    )
    logs += (
        rng.normal(0.0, 1.0, (2, shape[1]))[batches] + conditions.paired * rng.normal(0.0, 1.0, shape)[people]
    )
    logs[:, : conditions.changed] += groups[:, np.newaxis]
    units = np.arange(2 * count).repeat(conditions.replicates)
    loadings = np.log2(conditions.loading) * groups[units] + rng.normal(0.0, 0.2, units.size)
    measured = logs[units] + rng.normal(0.0, 0.15, (units.size, shape[1])) + loadings[:, np.newaxis]
    if conditions.missing:
        measured[(measured < np.quantile(measured, 0.1)) | (rng.random(measured.shape) < 0.05)] = np.nan
    samples = (
        Sample(
            f"s{row}",
            ("control", "case")[groups[unit]],
            f"p{people[unit]}" * conditions.paired,
            str(batches[unit]) * conditions.batches,
        )
        for row, unit in enumerate(units.tolist())
    )
    by_unit = (measured - loadings[:, np.newaxis]).reshape(2 * count, conditions.replicates, -1)
    counts = np.isfinite(by_unit).sum(axis=1)
    table = SampleSet(
        tuple(samples),
        tuple(f"m{k}" for k in range(shape[1])),
        measured if conditions.logged else np.exp2(measured),
    )
    return table, np.nansum(by_unit, axis=1) / np.where(counts > 0, counts, np.nan)
