"""Going back to the raw data, where a run lacks a feature that another has."""

import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy

from msevo_core.arrays import Floats, Ints, Records
from msevo_core.data import Run
from msevo_core.deconvolution.kernels.elution import AREA, SIGNIFICANCE
from msevo_core.deconvolution.kernels.profiles import HEIGHT, POSITION
from msevo_core.deconvolution.model.shapes import padded
from msevo_core.lcms import elution
from msevo_core.lcms.apportioning import apportion_area
from msevo_core.lcms.centroid_map import CentroidMap, centroid_map_of
from msevo_core.lcms.collector import Collector
from msevo_core.lcms.elution import ElutionFit, Extract, IonTarget, RunStatistics
from msevo_core.lcms.neighbours import pairs_within
from msevo_core.lcms.result import FILLED, Features

# In peak widths.
_LEAST_FREEDOM, _MOST_FREEDOM = 0.3, 1.0
_PEAK_BEFORE, _PEAK_AFTER = 1.5, 2.0
_WINDOW_BEFORE, _WINDOW_AFTER = 3.0, 3.5
_FAMILY = 4.0
_LEAST_SIGNIFICANCE = 3.0
"""Lower than for finding a feature, since its place and shape are known."""
_SHAPELY = 15.0
"""From this significance on, a peak shows its own shape."""
_FEWEST_POINTS = 3


@dataclass(frozen=True, eq=False)
class Gaps:
    """Every compound of a table, as one run should have it."""

    run: Run
    found: Features
    rows: Ints
    """Of those that it has, in `found`; −1 for the others."""
    expected: Records
    """Features and their profiles, from the run that has most of each, moved to this one's time and m/z."""
    profiles: Records
    scatter: float
    search: bool


def fill(gaps: Gaps) -> tuple[Features, Ints]:
    """A further feature for each gap, filled in or not found; and the rows, counted on from those found."""
    found, rows, collector = gaps.found, gaps.rows.copy(), Collector()
    if (rows < 0).any():
        centroids = centroid_map_of(gaps.run, found.settings)
        for family in _families(gaps):
            for isomer in _fill_family(centroids, gaps, family, collector):
                rows[isomer] = len(found) + len(collector) - 1
    table, profiles, peaks = collector.tables()
    return dataclasses.replace(found, table=table, profiles=profiles, peaks=peaks), rows


def _families(gaps: Gaps) -> list[Ints]:
    """Isomers that are near enough to share signal, where the run lacks any of them."""
    mz, charge, time, fwhm = (gaps.expected[name] for name in ("mz", "charge", "time", "fwhm"))
    one, other = pairs_within(mz, mz, gaps.found.statistics.tolerance.at(mz))
    near = (charge[one] == charge[other]) & (np.abs(time[one] - time[other]) < _FAMILY * fwhm[one])
    graph = scipy.sparse.coo_array((np.ones(near.sum()), (one[near], other[near])), shape=(mz.size, mz.size))
    labels = scipy.sparse.csgraph.connected_components(graph, directed=False)[1]
    order = np.lexsort((time, labels))
    families = np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)
    return [family for family in families if gaps.rows[family].min() < 0]


def _fill_family(centroids: CentroidMap, gaps: Gaps, family: Ints, collector: Collector) -> Iterator[int]:
    """Adds a feature for each member that the run lacks, and then yields it."""
    known, peaks, statistics = gaps.rows[family] >= 0, gaps.expected[family], gaps.found.statistics
    peaks[known] = gaps.found.table[gaps.rows[family[known]]]
    missing, shifts = np.flatnonzero(~known), peaks["time"] - gaps.expected["time"][family]
    for place in missing.tolist():
        # Isomers drift alike.
        isomers = known & (np.abs(peaks["time"] - peaks["time"][place]) < _FAMILY * peaks["fwhm"])
        peaks["time"][place] += shifts[np.where(isomers, peaks["area"], 0.0).argmax()] * isomers.any()
    for place in missing.tolist():
        apart = np.abs(peaks["time"] - peaks["time"][place]) / peaks["fwhm"][place]
        near = np.flatnonzero(apart < _FAMILY)
        target = _target(centroids, peaks[place], peaks[near], gaps.profiles[family[place]])
        profile = elution.extract(centroids, target, statistics)
        fitted = _fit(profile, peaks[near], gaps) if gaps.search else None
        peak, row = peaks[place], int(np.searchsorted(near, place))
        times = (peak["time"] - _PEAK_BEFORE * peak["fwhm"], peak["time"] + _PEAK_AFTER * peak["fwhm"])
        typical = statistics.width * (profile.time[-1] - profile.time[0]) / (profile.time.size - 1)
        found = np.zeros(0) if fitted is None else apportion_area(fitted, statistics, typical, near.size)
        if (
            fitted is not None
            and _is_detected(fitted, found, row, profile, peak)
            and not _is_counted(
                found[:, AREA], row, np.where(known & (apart < _PEAK_AFTER), peaks["area"], 0.0)[near]
            )
        ):
            collector.add(target, times, fitted, [found[row]], peak["charge"], peak["isotopes"], FILLED)
        else:
            collector.add_missing(target, times, peak)
        yield family[place]


def _is_counted(fitted: Floats, row: int, detected: Floats) -> bool:
    """Whether most of a gap's area was taken from its neighbours. Their detected areas stand."""
    return bool(np.maximum(detected - fitted[: detected.size], 0.0).sum() > 0.5 * fitted[row])


def _target(centroids: CentroidMap, feature: np.void, near: Records, like: np.void) -> IonTarget:
    margins = 1.5 * np.minimum(near["fwhm"], feature["fwhm"])
    ends = (
        (near["time"] - margins).min(initial=feature["time"] - _WINDOW_BEFORE * feature["fwhm"]),
        (near["time"] + margins).max(initial=feature["time"] + _WINDOW_AFTER * feature["fwhm"]),
    )
    first, stop = np.searchsorted(centroids.time, ends).tolist()
    first, stop = (
        min(max(first - 1, 0), centroids.time.size - 6),
        min(max(stop + 1, 6), centroids.time.size),
    )
    floor = centroids.floors[(first + stop) // 2]
    return IonTarget(first, stop, like["masses"], like["shares"], like["lighter"], floor)


def _fit(profile: Extract, peaks: Records, gaps: Gaps) -> ElutionFit | None:
    if np.count_nonzero(profile.measured) < _FEWEST_POINTS:
        return None
    statistics, fwhm = gaps.found.statistics, float(peaks["fwhm"].min())
    heights = np.interp(peaks["time"], profile.time, np.nan_to_num(profile.total)) + 0.1 * profile.limit
    seeds = np.vstack([_seed(peak, height, statistics) for peak, height in zip(peaks, heights, strict=True)])
    freedom = min(max(2.5 * gaps.scatter, _LEAST_FREEDOM * fwhm), _MOST_FREEDOM * fwhm)
    fitted = elution.fit(profile, seeds, freedom, statistics, search=False)
    if fitted.peaks[: len(seeds), SIGNIFICANCE].min() > _SHAPELY:
        return elution.fit(profile, fitted.peaks[: len(seeds), : seeds.shape[1]], 0.3 * fwhm, statistics)
    return fitted


def _seed(feature: np.void, height: float, statistics: RunStatistics) -> Floats:
    if np.isnan(feature["widths"]).any():
        return elution.first_guess(statistics, feature["time"], height, feature["fwhm"])
    return np.array([padded([feature["time"], height, *feature["widths"]])])


def _is_detected(fitted: ElutionFit, found: Floats, row: int, profile: Extract, expected: np.void) -> bool:
    peak = found[row]
    points = np.count_nonzero(profile.measured[np.abs(profile.time - peak[POSITION]) <= expected["fwhm"]])
    return bool(
        points >= _FEWEST_POINTS
        and peak[HEIGHT] > 0.5 * profile.limit
        and profile.time[0] < peak[POSITION] < profile.time[-1]
        and fitted.is_significant(peak, found, _LEAST_SIGNIFICANCE, int(expected["charge"]))
    )
