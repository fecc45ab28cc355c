"""Going back to the raw data, where a run lacks a feature that another has."""

import dataclasses
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from msevo_core.arrays import Floats, Ints, Mask, Records
from msevo_core.data import Run
from msevo_core.lcms.centroid_map import CentroidMap, centroid_map_of
from msevo_core.lcms.collector import collected
from msevo_core.lcms.elution import Profiles
from msevo_core.lcms.kernels import outlines
from msevo_core.lcms.kernels.points import smoothing_for
from msevo_core.lcms.neighbours import pairs_within
from msevo_core.lcms.result import FILLED, NOT_FOUND, Features

# In peak widths.
PEAK_BEFORE, PEAK_AFTER = 1.25, 1.5
_WINDOW_BEFORE, _WINDOW_AFTER = 4.0, 5.0
_LEAST_FREEDOM, _MOST_FREEDOM = 0.5, 1.25
_SAME_PEAK = 0.5
_LEAST_SIGNIFICANCE, _LEAST_POINTS = 3.0, 0.5
"""Lower than for finding a feature, since its place is known."""
_FEWEST_SCANS = 6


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
    support: Ints
    """In how many runs each was detected."""
    scatter: float
    search: bool


class Filled(NamedTuple):
    features: Features
    """One for each gap, filled in or not found."""
    rows: Ints
    """Of every compound, counted on from the features that were found."""
    integrals: Floats
    """Of every compound's raw signal, between limits that all runs share: over the background, and in all."""


def fill(gaps: Gaps) -> Filled:
    found, rows, centroids = gaps.found, gaps.rows.copy(), centroid_map_of(gaps.run, gaps.found.settings)
    missing, time = np.flatnonzero(rows < 0), centroids.time
    expected = gaps.expected[missing]
    scans = np.minimum(time.searchsorted(expected["time"]), time.size - 1)
    targets, step = _targets(centroids, expected, gaps.profiles[missing]), np.gradient(time)[scans]
    widths = np.maximum(found.statistics.width, expected["fwhm"] / step / 2.0)
    profiles = Profiles(centroids, found.statistics, targets, scans, widths)
    freedom = np.clip(2.5 * gaps.scatter, _LEAST_FREEDOM * expected["fwhm"], _MOST_FREEDOM * expected["fwhm"])
    apart = np.abs(time[profiles.apexes] - expected["time"])
    hills = expected.copy()
    hills["time"], hills["fwhm"] = time[profiles.apexes], profiles.traits[:, outlines.WIDTH] * step
    usable = (
        gaps.search
        & (apart < freedom)
        & profiles.are_peaks(expected["charge"], _LEAST_SIGNIFICANCE, _LEAST_POINTS)
    )
    usable[usable] = _unclaimed(
        hills[usable], gaps.support[missing][usable] - (apart / freedom)[usable], found
    )
    measurements = {
        index: profiles.measure(index, _LEAST_SIGNIFICANCE) for index in np.flatnonzero(usable).tolist()
    }
    for index, measured in measurements.items():
        measured.peaks.sort(key=lambda peak: abs(peak.time - expected["time"][index]))
        usable[index] = bool(measured.peaks)
        del measured.peaks[1:]
    kept = [measured for measured in measurements.values() if measured.peaks]
    table, places, peaks = collected(targets[usable], expected[usable], kept, FILLED)
    # Where it was looked for is kept, so that the user can look too.
    absent = expected[~usable]
    absent["origin"], absent["profile"] = NOT_FOUND, len(places) + np.arange(absent.size)
    absent["start"], absent["end"] = targets["own_times"][~usable].T
    for name in ("area", "area_error", "height", "quality"):
        absent[name] = np.nan
    rows[np.append(missing[usable], missing[~usable])] = len(found) + np.arange(missing.size)
    table, places = np.concatenate((table, absent)), np.concatenate((places, targets[~usable]))
    return Filled(
        dataclasses.replace(found, table=table, profiles=places, peaks=peaks),
        rows,
        _integrals(centroids, gaps),
    )


def _limits(features: Records, before: float = PEAK_BEFORE, after: float = PEAK_AFTER) -> Floats:
    return features["time"][:, np.newaxis] + features["fwhm"][:, np.newaxis] * (-before, after)


def _targets(centroids: CentroidMap, expected: Records, like: Records) -> Records:
    targets, size = like.copy(), centroids.time.size
    first, stop = centroids.time.searchsorted(_limits(expected, _WINDOW_BEFORE, _WINDOW_AFTER)).T
    targets["first"] = np.clip(first - _FEWEST_SCANS // 2, 0, size - _FEWEST_SCANS)
    targets["stop"] = np.clip(stop + _FEWEST_SCANS // 2, _FEWEST_SCANS, size)
    targets["floor"] = centroids.floors[(targets["first"] + targets["stop"]) // 2]
    targets["own_times"] = _limits(expected)
    targets["baseline"] = targets["first_peak"] = targets["stop_peak"] = 0
    return targets


def _unclaimed(hills: Records, claims: Floats, found: Features) -> Mask:
    """No signal counts twice. A hill belongs to a feature that was detected on it, or else to the gap with
    the best claim."""
    rivals = np.concatenate((hills, found.table))
    one, other = pairs_within(hills["mz"], rivals["mz"], found.statistics.tolerance.at(hills["mz"]))
    ranks = np.append(np.argsort(np.argsort(claims, kind="stable")), np.full(len(found), len(hills)))
    reach = _SAME_PEAK * np.maximum(hills["fwhm"][one], rivals["fwhm"][other])
    lost = (
        (hills["charge"][one] == rivals["charge"][other])
        & (np.abs(hills["time"][one] - rivals["time"][other]) < reach)
        & (ranks[other] > ranks[one])
    )
    return ~np.isin(np.arange(len(hills)), one[lost])


def _integrals(centroids: CentroidMap, gaps: Gaps) -> Floats:
    statistics, tallest = gaps.found.statistics, gaps.profiles["shares"].argmax(axis=1)
    masses = gaps.profiles["masses"][np.arange(tallest.size), tallest]
    places, detected = gaps.expected.copy(), gaps.rows >= 0
    places["time"][detected] = gaps.found.table["time"][gaps.rows[detected]]
    scans = np.minimum(centroids.time.searchsorted(_limits(places)) + np.arange(2), centroids.time.size)
    reaches, sd = statistics.tolerance.at(masses), smoothing_for(statistics.width)
    areas = outlines.integrals(centroids.points, centroids.time, scans, masses, reaches, sd)
    return areas / gaps.profiles["shares"].max(axis=1, keepdims=True)
