"""Signs that the groups differ in how they were measured, and not in what they are."""

import warnings
from collections.abc import Iterator, Sequence

import numpy as np
import scipy

from msevo_core.arrays import Floats, Ints
from msevo_core.biomarkers.cohort import Cohort, PeakTable
from msevo_core.biomarkers.columns import Columns, columns_of
from msevo_core.biomarkers.figures import balanced_accuracy, figure_of
from msevo_core.biomarkers.methods import search
from msevo_core.biomarkers.preparing import Prepared
from msevo_core.biomarkers.settings import PanelSettings, TableSettings
from msevo_core.biomarkers.splits import held_out
from msevo_core.design.normalising import normaliser_of
from msevo_core.design.scale import LINEAR, UNKNOWN

_DIP_DEPTH, _FEWEST_DIPS, _LEAST_DIP_PERIOD = 6.0, 3, 50
_FEWEST_MEMBERS, _TOGETHER, _MOST_CANDIDATES = 5, 0.7, 1500
_LEAST_REPEAT, _MOST_REPEAT = 12.0, 600.0
_QUIET_POINTS, _QUIET_SPLITS = 200, 10
_CONFOUNDED = 0.5
"""Cramér's V."""
_UNLIKE, _ODD_TOTAL = 6.0, 8.0
_DILUTED, _FEWEST_PEAKS = 1.25, 10


def findings(cohort: Cohort, peaks: Floats, rng: np.random.Generator) -> Iterator[str]:
    """`peaks` has the panel's m/z, if it has any."""
    yield from confounding(cohort)
    if cohort.samples.values is not None or cohort.centroided:
        return
    recipe = cohort.recipe(np.arange(len(cohort.cases)))
    spectra = cohort.prepared(recipe)
    if recipe.hum_period:
        yield f"The spectra carry a hum with a period of {recipe.hum_period:.0f} points, which was removed."
    if dips := clock_dips(
        [spectrum.y for case in range(len(spectra)) for spectrum in cohort.spectra_of(case)]
    ):
        yield (
            f"The spectra dip every {dips} points, as a digitiser's clock makes them do; distrust peaks "
            "beside a dip."
        )
    columns = columns_of(spectra, recipe, TableSettings(min_depth=4.0), min(3, len(spectra)))
    for members in polymer_series(np.array([columns.read(spectrum) for spectrum in spectra]), columns):
        mz = columns.mz[members]
        among = [f"{peak:.6g}" for peak in peaks if (np.abs(mz - peak) < recipe.fwhm(mz)).any()]
        in_panel = f"; the panel has {', '.join(among)}" if among else ""
        yield (
            f"{mz.size} peaks from m/z {mz[0]:.5g} to {mz[-1]:.5g} are "
            f"{np.polyfit(np.arange(mz.size), mz, 1)[0]:.1f} apart and "
            f"rise together, like a polymer's{in_panel}."
        )
    if (accuracy := separation_in_noise(cohort, spectra, columns, rng)) is not None:
        yield (
            f"The groups can be told apart, {accuracy:.0%} rightly, where the raw spectra have no peak. "
            "They may have been prepared or measured differently, and the panel may show only that."
        )


def confounding(cohort: Cohort) -> Iterator[str]:
    units = {
        (subject, lead.group, lead.batch)
        for subject, lead in zip(cohort.subjects, cohort.leads, strict=True)
        if lead.batch
    }
    groups, batches = (np.unique([unit[k] for unit in units], return_inverse=True)[1] for k in (1, 2))
    if not units or not groups.any() or not batches.any():
        return
    counts = np.zeros((groups.max() + 1, batches.max() + 1))
    np.add.at(counts, (groups, batches), 1.0)
    expected = np.outer(counts.sum(axis=1), counts.sum(axis=0)) / len(units)
    statistic = ((counts - expected) ** 2 / expected).sum()
    if ((counts > 0).sum(axis=0) == 1).all():
        yield (
            "Group is confounded with batch: no batch holds two groups, so they cannot be told apart, "
            "and there are no p-values."
        )
    elif (
        statistic > _CONFOUNDED**2 * len(units) * (min(counts.shape) - 1)
        and scipy.special.chdtrc(np.prod(np.subtract(counts.shape, 1)), statistic) < 0.05
    ):
        yield "Group is partly confounded with batch, so the batches hide some of any difference."


def of_table(cohort: Cohort, table: PeakTable) -> Iterator[str]:
    if table.scale == UNKNOWN:
        yield (
            "Are these values logarithms, and to which base? They are tested as they are, with no fold "
            "change, "
            "until you give their scale."
        )
    elif table.scale == LINEAR:
        yield from _unequal_totals(cohort, table)


def _unequal_totals(cohort: Cohort, table: PeakTable) -> Iterator[str]:
    """Only if most peaks differ alike, as one tall marker changes the total too."""
    raw, groups = table.raw, cohort.groups
    if table.normaliser or table.columns or raw.shape[1] < _FEWEST_PEAKS or (raw < 0.0).any():
        return
    totals, quotients = (normaliser_of(raw, method).factors(raw) for method in ("total", "pqn"))
    levels, typical = (
        np.exp(np.bincount(groups, np.log(factors)) / np.bincount(groups)) for factors in (totals, quotients)
    )
    high, low, names = levels.argmax(), levels.argmin(), cohort.group_names
    if (
        min(ratio := levels[high] / levels[low], typical[high] / typical[low]) > _DILUTED
        and scipy.stats.ttest_ind(*(np.log(quotients[groups == k]) for k in (low, high))).pvalue < 0.01
    ):
        yield (
            f"The totals differ: those of {names[high]} are {ratio:.1f} times those of {names[low]}, as "
            "are most peaks. If that is dilution, any peak passes for a marker; normalise the table."
        )


def clock_dips(spectra: Sequence[Floats]) -> int | None:
    """Their period in points, from the mean spectrum."""
    size = min(spectrum.size for spectrum in spectra)
    mean = np.nan_to_num(sum(spectrum[:size] for spectrum in spectra) / len(spectra))
    sharp = mean - scipy.ndimage.median_filter(mean, 15)
    roughness = scipy.ndimage.uniform_filter1d(np.abs(np.diff(mean, prepend=mean[0])), 201)
    places = np.flatnonzero(
        sharp
        < -_DIP_DEPTH * np.maximum(scipy.ndimage.median_filter(roughness[::20], 11).repeat(20)[:size], 1e-300)
    )
    places = places[np.diff(places, prepend=-99) > 8][:200]
    best = 0, 0
    for first, start in enumerate(places.tolist()):
        for period in (places[first + 1 :] - start).tolist():
            slots = np.arange(start % period, size, period)
            found = (
                int((np.abs(places[:, np.newaxis] - slots).min(axis=0) <= 2).sum())
                if period >= _LEAST_DIP_PERIOD
                else 0
            )
            best = max(best, (found, period)) if found >= max(_FEWEST_DIPS, 0.5 * slots.size) else best
    return best[1] or None


def polymer_series(values: Floats, columns: Columns) -> Iterator[Ints]:
    """Evenly spaced peaks that vary together, and are too many to line up by chance."""
    kept = (
        np.sort(np.argsort(-values.std(axis=0))[:_MOST_CANDIDATES])
        if values.size
        else np.zeros(0, dtype=np.int64)
    )
    if kept.size < _FEWEST_MEMBERS:
        return
    mz, reach = columns.mz[kept], 0.25 * columns.recipe.fwhm(columns.mz[kept])
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        together = np.atleast_2d(np.corrcoef(values[:, kept].T)) > _TOGETHER
    apart = mz - mz[:, np.newaxis]
    firsts, seconds = np.nonzero(
        together & (apart > np.maximum(_LEAST_REPEAT, 8.0 * reach)) & (apart < _MOST_REPEAT)
    )
    chains = [firsts, seconds]
    chances, alive = np.full(firsts.size, float(firsts.size)), np.ones(firsts.size, dtype=bool)
    partners = (together & (np.abs(apart) < _MOST_REPEAT)).sum(axis=1) / (2.0 * _MOST_REPEAT)
    while alive.any():
        last = chains[-1]
        wanted = mz[last] + (mz[last] - mz[firsts]) / (len(chains) - 1)
        nearest = ((mz[1:] + mz[:-1]) / 2.0).searchsorted(wanted)
        alive &= (np.abs(mz[nearest] - wanted) < reach[nearest]) & together[last, nearest]
        chances[alive] *= np.minimum(2.0 * reach[nearest] * partners[last], 1.0)[alive]
        chains.append(np.where(alive, nearest, -1))
    rows, used = np.array(chains).T, set[int]()
    for row in np.argsort(chances, kind="stable")[: np.count_nonzero(chances < 0.01)]:
        members = rows[row][rows[row] >= 0]
        if members.size >= _FEWEST_MEMBERS and not any(
            np.abs(mz[members] - mz[marker]).min() < 8.0 for marker in used
        ):
            used |= set(members.tolist())
            yield kept[members]


def separation_in_noise(
    cohort: Cohort, spectra: Sequence[Prepared], columns: Columns, rng: np.random.Generator
) -> float | None:
    """The balanced accuracy of three raw points that are far from every peak, if it is clearly above
    chance."""
    mz, groups = spectra[0].mz, cohort.groups
    height = np.quantile(
        [np.interp(mz, spectrum.mz, spectrum.intensity) for spectrum in spectra[:: len(spectra) // 60 + 1]],
        0.95,
        axis=0,
    )
    quiet = height <= np.quantile(height, 0.3)
    if columns.mz.size:
        nearest = columns.mz[((columns.mz[1:] + columns.mz[:-1]) / 2.0).searchsorted(mz)]
        quiet &= np.abs(mz - nearest) > 2.0 * columns.recipe.fwhm(nearest)
    if not quiet.any():
        return None
    places = mz[quiet][:: quiet.sum() // _QUIET_POINTS + 1]
    values = np.array(
        [np.interp(places, *cohort.spectra_of(case)[0].points()) for case in range(groups.size)]
    )
    scores, settings = [], PanelSettings(max_peaks=3)
    for _ in range(_QUIET_SPLITS):
        test = held_out(groups, cohort.subjects, 0.3, rng)
        rule = search(values[~test], groups[~test], settings, rng, tune=False).rule
        scores.append(balanced_accuracy(groups[test], rule.probabilities(values[test]).argmax(axis=1)))
    figure = figure_of(scores, cohort.subjects.max() + 1, 0.3)
    return figure.value if figure.low > 1.0 / (groups.max() + 1) + 0.05 else None


def screened(cohort: Cohort) -> Cohort:
    """Without the failed spectra, unless the settings keep them. If half of a group is odd, it is its way."""
    if cohort.settings.keep_failed or not (odd := _failures(cohort)):
        return cohort
    usual = 2 * np.bincount(cohort.groups[list(odd)], minlength=len(cohort.group_names)) >= np.bincount(
        cohort.groups
    )
    failed = {
        row: why for case, why in odd.items() if not usual[cohort.groups[case]] for row in cohort.cases[case]
    }
    return cohort.relabelled(cohort.samples, cohort.wanted, failed) if failed else cohort


def oddities(cohort: Cohort) -> dict[int, str]:
    """Samples that are used, but worth a look, by their row."""
    twins = {case: f"It has the same data as {cohort.names[first]}." for case, first in cohort.twins.items()}
    return {cohort.cases[case][0]: note for case, note in (_failures(cohort) | twins).items()}


def _failures(cohort: Cohort) -> dict[int, str]:
    notes: dict[int, str] = {}
    if cohort.samples.values is not None or cohort.centroided or len(cohort.cases) < 5:
        return notes
    spectra = cohort.prepared(cohort.recipe(np.arange(len(cohort.cases))))
    grid = spectra[0].mz[:: spectra[0].mz.size // 2000 + 1]
    shapes = np.sqrt(
        np.abs(
            [
                np.interp(grid, spectrum.mz, scipy.ndimage.uniform_filter1d(spectrum.intensity, 15))
                for spectrum in spectra
            ]
        )
    )
    shapes -= shapes.mean(axis=1, keepdims=True)
    shapes /= np.linalg.norm(shapes, axis=1, keepdims=True) + 1e-300
    likeness = np.where(cohort.subjects == cohort.subjects[:, np.newaxis], -1.0, shapes @ shapes.T).max(
        axis=1
    )
    middle = np.median(likeness)
    totals = np.array([np.nanmean(np.abs(cohort.spectra_of(case)[0].y)) for case in range(len(spectra))])
    for case in range(len(spectra)):
        if likeness[case] < middle - max(_UNLIKE * np.median(np.abs(likeness - middle)), 0.25):
            notes[case] = f"It is unlike every other subject (r = {likeness[case]:.2f})."
        elif not 1.0 / _ODD_TOTAL < (ratio := totals[case] / np.median(totals)) < _ODD_TOTAL:
            notes[case] = f"Its total signal is {ratio:.2g} times the usual."
    return notes
