"""Finding the features of one run."""

import functools
import time
from collections.abc import Callable

import numpy as np

from msevo_core.arrays import Floats, Records
from msevo_core.data import Run, Spectrum
from msevo_core.errors import MsevoError
from msevo_core.lcms.artefacts import mark_artefacts
from msevo_core.lcms.centroid_map import CentroidMap, centroid_map_of, survey_of, unused_scans
from msevo_core.lcms.collector import collected
from msevo_core.lcms.coverage import coverage_of
from msevo_core.lcms.deisotoping import find_envelopes, find_hills, kind_of, lighter_neighbours
from msevo_core.lcms.elution import Profiles
from msevo_core.lcms.filling import Gaps, fill
from msevo_core.lcms.kernels import envelopes as column
from msevo_core.lcms.kernels import outlines, profiles
from msevo_core.lcms.mass_accuracy import tolerance_of
from msevo_core.lcms.result import DETECTED, PROFILE, STOPPED, Features
from msevo_core.lcms.settings import SMALL, FeatureSettings
from msevo_core.lcms.statistics import RunStatistics, noise_of
from msevo_core.settings import AUTO
from msevo_core.tolerance import Tolerance
from msevo_core.version import __version__

_NOISE_SAMPLES = 300
_MARGIN = 2.0
"""In peak widths: how much of its surroundings a hill is seen with."""
_LEAST_QUALITY = 0.6
"""For a singly charged ion: the background is full of those, so only its shape shows a compound."""
_LEAST_ENVELOPE_POINTS, _LEAST_LONE_POINTS = 1.0, 0.7
"""In each scan across a typical peak, for an envelope and for a lone ion. Chance lines up fewer."""
_LEAST_EXPLAINED = 0.7


def find_features(
    run: Run,
    settings: FeatureSettings | None = None,
    *,
    progress: Callable[[float], bool | None] | None = None,
) -> Features:
    """Find the features of an LC-MS run: each is one ion's isotopes, eluting as one peak.

    Ions are followed from scan to scan and grouped into isotope envelopes. The sum of each envelope's first
    three isotopes is then integrated, and a fit shares out the peaks that overlap.

    Parameters
    ----------
    run
        Its MS1 scans are used. They may be profiles or centroids.
    settings
        What they leave open, such as the m/z tolerance, is measured from the run.
    progress
        Called with the share that is done. If it returns True, the features so far are the result.

    Returns
    -------
    Features
        Times are in minutes, and areas in intensity × minutes.

    Raises
    ------
    MsevoError
        If the run has too few timed MS1 scans, or too many points.

    References
    ----------
    The steps from a run to its elution profiles follow Valdés, Barton and Haqqani (2006).
    """
    settings = settings or FeatureSettings()
    survey_of(run, settings)  # a refusal need not wait for the compiler
    warm_up()
    return _find(run, settings, progress or (lambda _: False))


@functools.cache
def warm_up() -> None:
    """Compile the kernels, or load them from disk, so that no search's time includes that."""
    mz, shares = 500.0 + 0.5015 * np.arange(3.0), np.array([1.0, 0.55, 0.2])
    levels = 1e6 * np.exp(-(np.linspace(-4.0, 4.0, 30) ** 2)) + 1.0
    spectra = (Spectrum(mz, level * shares, time=0.1 * k, centroided=True) for k, level in enumerate(levels))
    found = _find(run := Run.of(spectra), FeatureSettings(), lambda _: False)
    table, first = found.table, np.zeros(1, np.int64)
    fill(Gaps(run, found, first - 1, table, found.profiles[table["profile"]], first, 0.0, True))


def _find(run: Run, settings: FeatureSettings, report: Callable[[float], bool | None]) -> Features:
    started = time.perf_counter()
    centroids = centroid_map_of(run, settings)
    if centroids.points.mz.size >= 2**31:
        raise MsevoError(f"{run.source.name} has too many points; raise the minimum intensity.")
    survey = int(survey_of(run, settings)[0])
    tolerance = (
        Tolerance.parse(settings.tolerance)
        if settings.tolerance
        else tolerance_of(centroids, run.analyser_of(survey))
    )
    hills, width = find_hills(centroids, tolerance, settings)
    compounds = (
        kind_of(centroids, hills, tolerance, width, settings)
        if settings.compounds == AUTO
        else settings.compounds
    )
    batches, stopped = [np.zeros((0, column.COLUMNS))], False
    for share, batch in find_envelopes(centroids, hills, tolerance, width, settings, compounds):
        batches.append(batch)
        if stopped := bool(report(0.1 + 0.4 * share)):
            break
    envelopes = np.vstack(batches)
    envelopes = envelopes if compounds == SMALL else envelopes[envelopes[:, column.ISOTOPES] > 1]
    envelopes[:, column.LIGHTER : column.CHARGE] = lighter_neighbours(envelopes, tolerance)
    targets = _targets(centroids, envelopes)
    samples = [
        profiles.profile(centroids.points, target, tolerance.at(target["masses"][0]), width).total
        for target in targets[:: len(targets) // _NOISE_SAMPLES + 1]
    ]
    statistics = RunStatistics(tolerance, width, noise_of(samples, width))
    ions = np.rec.fromarrays(
        envelopes[:, [column.CHARGE, column.ISOTOPES]].T, dtype=[("charge", int), ("isotopes", int)]
    )
    widths = np.maximum(width, envelopes[:, column.WIDTH] / 2.0)
    ion_profiles = Profiles(
        centroids, statistics, targets, envelopes[:, column.APEX].astype(np.int64), widths
    )
    points = np.where(ions["isotopes"] == 1, _LEAST_LONE_POINTS, _LEAST_ENVELOPE_POINTS)
    rows = np.flatnonzero(
        ion_profiles.are_peaks(ions["charge"], settings.min_significance, points)
        & (ion_profiles.traits[:, outlines.OVER_LIMIT] > 1.0)
        & (envelopes[:, column.FIRST] <= ion_profiles.apexes)
        & (ion_profiles.apexes < envelopes[:, column.STOP])
    )
    measurements = []
    for done, row in enumerate(rows.tolist()):
        if done % 200 == 199 and (stopped := stopped or bool(report(0.5 + 0.5 * done / rows.size))):
            break
        measurements.append(ion_profiles.measure(row, settings.min_significance))
    rows = rows[: len(measurements)]
    table, places, peaks = collected(targets[rows], ions[rows], measurements, DETECTED)
    table = table[(table["charge"] > 1) | (table["quality"] >= _LEAST_QUALITY)]
    table = table[np.lexsort((table["time"], table["mz"]))]
    table = table[~mark_artefacts(table, places, tolerance)]
    explained, unexplained = coverage_of(centroids, hills, table, tolerance)
    warnings = [*_warnings(table, statistics, None if stopped else explained), *unused_scans(run, settings)]
    return Features(
        table=table,
        profiles=places,
        peaks=peaks,
        statistics=statistics,
        compounds=compounds,
        polarity=int(run.scans["polarity"][survey]),
        warnings=(STOPPED, *warnings) if stopped else tuple(warnings),
        settings=settings,
        version=__version__,
        seconds=time.perf_counter() - started,
        explained=explained,
        unexplained=unexplained,
    )


def _targets(centroids: CentroidMap, envelopes: Floats) -> Records:
    targets, margins = np.zeros(len(envelopes), PROFILE), _MARGIN * envelopes[:, column.WIDTH] + 1.0
    targets["first"] = np.maximum(envelopes[:, column.FIRST] - margins, 0)
    targets["stop"] = np.minimum(envelopes[:, column.STOP] + margins + 1.0, centroids.time.size)
    targets["masses"], targets["shares"], targets["lighter"] = np.hsplit(
        envelopes[:, : column.CHARGE], (column.SHARES, column.LIGHTER)
    )
    targets["floor"] = centroids.floors[envelopes[:, column.APEX].astype(np.int64)]
    return targets


def _warnings(table: Records, statistics: RunStatistics, explained: float | None) -> list[str]:
    if not len(table):
        return ["No feature was found: nothing rises and falls over enough scans."]
    if explained is not None and explained < _LEAST_EXPLAINED:
        return [
            f"The features explain only {explained:.0%} of the peak-like signal; check the tolerance "
            "and the kind of compounds."
        ]
    if statistics.width < 3.5:
        return [
            f"Peaks are only {statistics.width:.0f} scans wide, so areas are rough and overlaps are missed."
        ]
    return []
