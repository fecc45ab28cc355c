"""From a run to its components: a search of each cluster, then the marks, then the names."""

import dataclasses
import functools
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.components import profiles
from msevo_core.components.clusters import Cluster, evenly_sampled, find_clusters
from msevo_core.components.drift import drifted
from msevo_core.components.fitting import Fit, Fitter
from msevo_core.components.library import Library
from msevo_core.components.marking import DRIFT, cluster_for, with_standards
from msevo_core.components.marks import Mark
from msevo_core.components.measuring import Measurer, signal_to_noise
from msevo_core.components.result import Found, Separation
from msevo_core.components.retention import ladder_of, retention_index
from msevo_core.components.search import search
from msevo_core.components.settings import ComponentSettings
from msevo_core.components.signals import Signals
from msevo_core.components.window import Window
from msevo_core.data import Run
from msevo_core.errors import MsevoError, Stopped
from msevo_core.progress import Monitor, Progress
from msevo_core.version import __version__

MEASURE = "Unexplained (%)"
_SKEW_FROM = 5, 20
"""So many of the tallest clusters, at the least and the most, give the skew of the others."""


class Curve(NamedTuple):
    times: Floats
    signal: Floats


def find_components(
    run: Run,
    settings: ComponentSettings | None = None,
    *,
    marks: Sequence[Mark] = (),
    library: Run | None = None,
    alkanes: Separation | None = None,
    standards: Separation | None = None,
    earlier: Separation | None = None,
    progress: Progress[list[Curve]] | None = None,
) -> Separation:
    """Separate a GC-MS or diode-array run into components, each with a profile and a pure spectrum.

    Parameters
    ----------
    run
        Its survey scans are used. Masses are rounded to whole numbers.
    settings
        By default, all of the run.
    marks
        Components to add, merge, bound, name or remove.
    library
        Mass spectra to search, as `read` gives them from an MSP file.
    alkanes
        The components of a ladder of n-alkanes, which give retention indices.
    standards
        The components of a run of standards. Their spectra and names are used wherever they are found.
    earlier
        Of the same run and range. Its search is not made again.
    progress
        Given a `Snapshot` of each generation. Returning True stops the search, with no result.

    Returns
    -------
    Separation
        Its components, in order of time.
    """
    settings, name = settings or ComponentSettings(), run.source.name or "The run"
    signals = evenly_sampled(Signals.of(run))
    if not settings.covers(signals.times[0], signals.times[-1]):
        raise MsevoError(
            f"{name} runs from {signals.times[0]:.4g} to {signals.times[-1]:.4g} min, which is outside the "
            f"range."
        )
    optical = signals.detector.optical
    if optical and (library or alkanes):
        raise MsevoError(
            f"{name} has UV spectra; a library and alkanes are for mass spectra, so use standards."
        )
    if standards and standards.optical != optical:
        raise MsevoError(f"{name} and the standards were not measured with the same kind of detector.")
    found = earlier.found if earlier else search_run(signals, settings, progress)
    known = known_spectra(standards) if standards else []
    if len(known) > 1 and settings.time_window is None:
        known = drifted(known, measure(signals, found, settings, marks).components, signals.detector)
    separation = measure(signals, found, settings, marks, known)
    components, ladder = separation.components, ladder_of(alkanes, settings) if alkanes else ()
    indices = [retention_index(component.time, ladder) for component in components]
    matches = (
        Library.of(library).search(components, indices, signals.channels, settings.index_window)
        if library
        else [()] * len(components)
    )
    named = (
        dataclasses.replace(component, retention_index=index, matches=best)
        for component, index, best in zip(components, indices, matches, strict=True)
    )
    return dataclasses.replace(separation, components=tuple(named), alkanes=ladder)


def known_spectra(standards: Separation) -> list[Mark]:
    """Of those that are named, if any is."""
    named = [component for component in standards.components if component.name]
    return [
        Mark(
            (component.time,),
            component.name,
            None,
            tuple(component.channels.tolist()),
            tuple(component.areas.tolist()),
        )
        for component in named or standards.components
    ]


def search_run(
    signals: Signals, settings: ComponentSettings, progress: Progress[list[Curve]] | None = None
) -> Found:
    clusters, monitor, skews = find_clusters(signals), Monitor(progress), list[float]()
    wanted = [cluster for cluster in clusters if settings.covers(*map(signals.time_at, cluster.core))]
    sizes = [_size_of(signals, cluster) for cluster in wanted]
    left, done = np.array(sizes) / (sum(sizes) or 1.0) * 100.0, list[Fit]()
    monitor.begin("Adding components", MEASURE)
    monitor.report(100.0, 100.0, list)
    for number, cluster in enumerate(wanted):
        known = (float(np.median(skews[: _SKEW_FROM[1]])), 0.1) if len(skews) >= _SKEW_FROM[0] else (0.0, 1.0)
        window, size = Window(signals, cluster, clusters), left[number]
        for best, tried in search(Fitter(window.strongest(), known), cluster.genes):
            left[number] = min(left[number], size * _unexplained(best))
            mean = (
                left.sum() - left[number] + max(size * np.mean(list(map(_unexplained, tried))), left[number])
            )
            others = [_drawing(signals, [fit]) for fit in tried]
            monitor.report(
                left.sum(),
                mean,
                _drawing(signals, [*done, best]),
                trying=f"{signals.time_at(best.genes[0, 0]):.2f} min",
                population=functools.partial(_drawn, others),
            )
            if monitor.stopped:
                raise Stopped("It was stopped.")
        cluster.genes, cluster.skew = best.genes, best.skew
        skews.append(best.skew)
        done += [best] * monitor.watched
    rows = [(*cluster.core, cluster.width, cluster.usual_width, cluster.skew) for cluster in clusters]
    owners = np.repeat(np.arange(len(clusters), dtype=float), [len(cluster.genes) for cluster in clusters])
    return Found(
        np.reshape(rows, (-1, 5)),
        np.vstack([profiles.NONE, *(cluster.genes for cluster in clusters)]),
        owners,
        monitor.history(),
    )


def measure(
    signals: Signals,
    found: Found,
    settings: ComponentSettings,
    marks: Sequence[Mark] = (),
    standards: Sequence[Mark] = (),
) -> Separation:
    clusters = [
        Cluster((low, high), width, usual, found.genes[found.owners == number], skew)
        for number, (low, high, width, usual, skew) in enumerate(found.clusters.tolist())
    ]
    marked = defaultdict[Cluster, list[Mark]](list)
    for mark in marks:
        if not all(signals.times[0] <= time <= signals.times[-1] for time in mark.times):
            raise MsevoError(f"A component is marked at {mark.times[0]:.4g} min, where the run has no scans.")
        marked[_home_of(mark, signals, clusters)].append(mark)
    components, unlisted, sums = [], 0, np.zeros(2)
    for cluster in clusters:
        start, end = map(signals.time_at, cluster.core)
        if not settings.covers(start, end):
            continue
        window, step = Window(signals, cluster, clusters), signals.steps[int(cluster.core[0])]
        drift = DRIFT * cluster.width if settings.time_window is None else settings.time_window / step
        near = [mark for mark in standards if _nearest(mark, signals, clusters) is cluster]
        state = with_standards(signals, cluster, window, marked[cluster], near, drift)
        measurer = Measurer(signals, state.fit, [*state.parts, *state.neighbours], cluster.usual_width)
        sums += measurer.unexplained
        for part in state.parts:
            if not settings.covers(*[signals.time_at(part.place)] * 2):
                continue
            stated = part.mark in marked[cluster]
            times = tuple(signals.time_at(state.places[row]) for row in part.rows)
            mark = part.mark or Mark(times)
            if mark.removed or not (
                stated
                or (
                    signal_to_noise(part, signals.detector.optical) >= settings.signal_to_noise
                    and measurer.is_real(part)
                )
            ):
                unlisted += 1
            else:
                components.append(measurer.component(part, mark, settings.signal_to_noise))
    components.sort(key=lambda component: component.time)
    return Separation(
        tuple(components),
        signals.detector.optical,
        settings,
        tuple(marks),
        found,
        unlisted,
        float(sums[0] / (sums[1] or 1.0)),
        signals.masses,
        (float(signals.times[0]), float(signals.times[-1])),
        __version__,
    )


def _home_of(mark: Mark, signals: Signals, clusters: list[Cluster]) -> Cluster:
    """A mark that reaches into several clusters makes one of them."""
    home, *others = dict.fromkeys(
        cluster_for(signals.scan_at(time), clusters, signals.times.size) for time in mark.times
    )
    ends = [end for cluster in (home, *others) for end in cluster.core]
    home.core = min(ends), max(ends)
    for other in (
        [
            cluster
            for cluster in clusters
            if cluster is not home and home.core[0] < np.mean(cluster.core) < home.core[1]
        ]
        if others
        else ()
    ):
        home.genes = np.vstack([home.genes, other.genes])
        clusters.remove(other)
    return home


def _nearest(mark: Mark, signals: Signals, clusters: list[Cluster]) -> Cluster:
    place = signals.scan_at(mark.times[0])
    return min(clusters, key=lambda cluster: np.abs(cluster.genes[:, profiles.POSITION] - place).min())


def _size_of(signals: Signals, cluster: Cluster) -> float:
    total = signals.total[int(cluster.core[0]) : int(cluster.core[1]) + 2]
    return float((total - total.min()).sum())


def _unexplained(fit: Fit) -> float:
    window = fit.window
    return min(
        float(
            np.abs(fit.noise / window.weights)[:, window.inside].sum()
            / (window.rise[:, window.inside].sum() + 1e-300)
        ),
        1.0,
    )


def _drawing(signals: Signals, fits: Sequence[Fit]) -> Callable[[], list[Curve]]:
    """It keeps only what it needs, as snapshots are kept for replay."""
    kept = [
        (
            fit.genes,
            fit.amounts[:, : len(fit.genes)].sum(axis=0),
            fit.window.scans,
            signals.times[fit.window.span],
        )
        for fit in fits
    ]
    return lambda: [
        Curve(times, amount * curve)
        for genes, amounts, scans, times in kept
        for amount, curve in zip(amounts, profiles.curves(genes, scans), strict=True)
    ]


def _drawn(drawings: Sequence[Callable[[], list[Curve]]]) -> list[list[Curve]]:
    return [draw() for draw in drawings]
