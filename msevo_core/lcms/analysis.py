"""Finding the features of one run."""

import dataclasses
import functools
import time
from collections.abc import Callable

import numpy as np

from msevo_core.arrays import Floats, Mask, Records
from msevo_core.data import Run, Spectrum
from msevo_core.deconvolution.kernels.elution import FWHM, SIGNIFICANCE
from msevo_core.deconvolution.kernels.profiles import HEIGHT, POSITION
from msevo_core.errors import MsevoError
from msevo_core.lcms import elution
from msevo_core.lcms.apexes import SmoothedProfile
from msevo_core.lcms.apportioning import apportion_area
from msevo_core.lcms.centroid_map import CentroidMap, centroid_map_of, survey_of, unused_scans
from msevo_core.lcms.collector import Collector
from msevo_core.lcms.coverage import coverage_of
from msevo_core.lcms.deisotoping import find_envelopes, find_hills, kind_of, lighter_neighbours
from msevo_core.lcms.elution import IonTarget, RunStatistics
from msevo_core.lcms.kernels import envelopes as column
from msevo_core.lcms.neighbours import pairs_within
from msevo_core.lcms.result import DETECTED, STOPPED, Features
from msevo_core.lcms.settings import SMALL, FeatureSettings
from msevo_core.settings import AUTO
from msevo_core.tolerance import Tolerance
from msevo_core.version import __version__

_NOISE_SAMPLES, _SHAPE_SAMPLES = 300, 60
_MARGIN = 1.2
"""In peak widths: how much of its surroundings a hill is fitted with."""
_SPIKE, _BROAD = 0.3, 6.0
"""In typical widths. What is wider may be background."""
_LEAST_QUALITY = 0.6
"""For a singly charged ion: the background is full of those, so only its shape shows a compound."""
_LEAST_ENVELOPE_POINTS, _LEAST_LONE_POINTS = 1.0, 0.7
"""In each scan across a typical peak, for an envelope and for a lone ion. Chance lines up fewer."""
_MODELLED = 0.8
_LEAST_EXPLAINED = 0.7
_RINGING_PPM, _RINGING_RATIO = 100.0, 25.0


def find_features(
    run: Run,
    settings: FeatureSettings | None = None,
    *,
    progress: Callable[[float], bool | None] | None = None,
) -> Features:
    """Find the features of an LC-MS run: each is one ion's isotopes, eluting as one peak.

    Ions are followed from scan to scan and grouped into isotope envelopes. The sum of each envelope's first
    three isotopes is then fitted with peaks.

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
    _find(Run.of(spectra), FeatureSettings(), lambda _: False)


def _find(run: Run, settings: FeatureSettings, report: Callable[[float], bool | None]) -> Features:
    started = time.perf_counter()
    centroids = centroid_map_of(run, settings)
    if centroids.points.mz.size >= 2**31:
        raise MsevoError(f"{run.source.name} has too many points; raise the minimum intensity.")
    tolerance = Tolerance.parse(settings.tolerance) if settings.tolerance else centroids.tolerance()
    hills, width = find_hills(centroids, tolerance, settings)
    compounds = (
        kind_of(centroids, hills, tolerance, width, settings)
        if settings.compounds == AUTO
        else settings.compounds
    )
    batches, stopped = [np.zeros((0, column.COLUMNS))], False
    for share, batch in find_envelopes(centroids, hills, tolerance, width, settings, compounds):
        batches.append(batch)
        if stopped := bool(report(0.1 + 0.3 * share)):
            break
    envelopes = np.vstack(batches)
    envelopes = envelopes if compounds == SMALL else envelopes[envelopes[:, column.ISOTOPES] > 1]
    envelopes[:, column.LIGHTER : column.CHARGE] = lighter_neighbours(envelopes, tolerance)
    statistics, collector = _statistics(centroids, envelopes, RunStatistics(tolerance, width)), Collector()
    for index, envelope in enumerate(envelopes):
        if index % 200 == 199 and (stopped := stopped or bool(report(0.4 + 0.6 * index / len(envelopes)))):
            break
        _fit(centroids, envelope, statistics, settings, collector)
    table, profiles, peaks = collector.tables()
    table = table[np.lexsort((table["time"], table["mz"]))]
    table = table[~_mark_artefacts(table, tolerance)]
    explained, unexplained = coverage_of(centroids, hills, table, tolerance)
    warnings = [*_warnings(table, statistics, None if stopped else explained), *unused_scans(run, settings)]
    return Features(
        table=table,
        profiles=profiles,
        peaks=peaks,
        statistics=statistics,
        compounds=compounds,
        polarity=int(run.scans["polarity"][survey_of(run, settings)[0]]),
        warnings=(STOPPED, *warnings) if stopped else tuple(warnings),
        settings=settings,
        version=__version__,
        seconds=time.perf_counter() - started,
        explained=explained,
        unexplained=unexplained,
    )


def _target(centroids: CentroidMap, envelope: Floats) -> IonTarget:
    apex_scan, _, width, first, stop = envelope[column.APEX :].tolist()
    first, stop = (
        max(int(first - _MARGIN * width) - 1, 0),
        min(int(stop + _MARGIN * width) + 2, centroids.time.size),
    )
    return IonTarget(
        first,
        stop,
        envelope[: column.SHARES],
        envelope[column.SHARES : column.LIGHTER],
        envelope[column.LIGHTER : column.CHARGE],
        centroids.floors[int(apex_scan)],
    )


def _apex(centroids: CentroidMap, envelope: Floats) -> tuple[float, float, float]:
    """An envelope's time, height and width at its apex."""
    apex_scan, height, width = envelope[column.APEX : column.FIRST].tolist()
    first, last = max(int(apex_scan - width), 0), min(int(apex_scan + width) + 1, centroids.time.size - 1)
    return (
        centroids.time[int(apex_scan)],
        height,
        width * (centroids.time[last] - centroids.time[first]) / (last - first),
    )


def _statistics(centroids: CentroidMap, envelopes: Floats, statistics: RunStatistics) -> RunStatistics:
    def profile(envelope: Floats) -> elution.Extract:
        return elution.extract(centroids, _target(centroids, envelope), statistics)

    profiles = [profile(envelope) for envelope in envelopes[:: len(envelopes) // _NOISE_SAMPLES + 1]]
    samples = [(profile(envelope), *_apex(centroids, envelope)) for envelope in envelopes[:_SHAPE_SAMPLES]]
    samples = [sample for sample in samples if np.count_nonzero(sample[0].measured) > 4]
    # A wandering signal is a misfit of shape for the tall peaks, and noise for the low.
    shaped = elution.choose_shape(elution.estimate_noise(statistics, profiles, smoothed=False), samples)
    return elution.estimate_noise(shaped, profiles, smoothed=True)


def _fit(
    centroids: CentroidMap,
    envelope: Floats,
    statistics: RunStatistics,
    settings: FeatureSettings,
    collector: Collector,
) -> None:
    target = _target(centroids, envelope)
    profile = elution.extract(centroids, target, statistics)
    if np.count_nonzero(profile.measured) < settings.min_scans:
        return
    apex_time, height, fwhm = _apex(centroids, envelope)
    typical, lone = fwhm * statistics.width / envelope[column.WIDTH], envelope[column.ISOTOPES] == 1
    least_points = _LEAST_LONE_POINTS if lone else _LEAST_ENVELOPE_POINTS
    if lone and not profile.rises(apex_time, fwhm, settings.min_significance, statistics):
        return
    if profile.points_per_scan(apex_time, fwhm / 2.0) < 0.8 * least_points:
        return
    widened = dataclasses.replace(statistics, width=max(statistics.width, envelope[column.WIDTH] / 2.0))
    smoothed = SmoothedProfile(profile, widened, statistics.width)
    fitted = elution.fit(profile, smoothed.seeds(apex_time, height, fwhm), 1.2 * fwhm, widened)
    times = centroids.time[int(envelope[column.FIRST])], centroids.time[int(envelope[column.STOP]) - 1]
    charge, isotopes = int(envelope[column.CHARGE]), int(envelope[column.ISOTOPES])

    def is_peak(peak: Floats) -> bool:
        return bool(
            times[0] < peak[POSITION] < times[1]
            and peak[HEIGHT] > profile.limit
            and min(_SPIKE, 2.0 / statistics.width) * typical < peak[FWHM]
            and (peak[FWHM] < _BROAD * typical or fitted.falls_to_baseline(peak))
            and profile.points_per_scan(peak[POSITION], min(typical, peak[FWHM]) / 2.0) >= least_points
        )

    shared = apportion_area(fitted, widened, typical)
    found = [
        peak
        for peak in shared
        if is_peak(peak)
        and fitted.is_significant(peak, shared, settings.min_significance, charge)
        and (charge > 1 or fitted.quality(peak) >= _LEAST_QUALITY)
    ]
    apex = smoothed.apex_at(apex_time)
    modelled = any(
        abs(peak[POSITION] - apex.time) < apex.fwhm and fitted.quality(peak) > _MODELLED for peak in found
    )
    # A model that has failed must not cost a clear peak.
    measured = None if modelled else smoothed.integrate(apex)
    if measured and is_peak(measured[1]) and measured[1][SIGNIFICANCE] > settings.min_significance:
        fitted, found = measured[0], [measured[1]]
    collector.add(target, times, fitted, found, charge=charge, isotopes=isotopes, origin=DETECTED)


def _mark_artefacts(table: Records, tolerance: Tolerance) -> Mask:
    """Mark the false features: repeats found in what a first one left, and Fourier side lobes."""
    mz = table["mz"]
    one, other = pairs_within(mz, mz, np.maximum(tolerance.at(mz), 1e-6 * _RINGING_PPM * mz))
    a, b = table[one], table[other]
    apart = np.abs(a["time"] - b["time"]) / np.maximum(a["fwhm"], b["fwhm"])
    again = (
        (np.abs(a["mz"] - b["mz"]) <= tolerance.at(a["mz"])) & (apart < 0.6) & (a["profile"] > b["profile"])
    )
    lobe = (apart < 0.3) & (_RINGING_RATIO * a["height"] < b["height"])
    return np.isin(
        np.arange(len(table)), one[(again | lobe) & ((a["charge"] == b["charge"]) | (a["isotopes"] == 1))]
    )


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
