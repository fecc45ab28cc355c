"""Applying to a cluster what is stated of it: the user's marks, and the spectra of standards."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.components import profiles
from msevo_core.components.clusters import Cluster
from msevo_core.components.fitting import Fit, Fitter, solved
from msevo_core.components.marks import Mark, spectrum_on
from msevo_core.components.measuring import signal_to_noise
from msevo_core.components.profiles import POSITION
from msevo_core.components.signals import Signals, likeness
from msevo_core.components.unmixing import Part, joined, parts_of, undo_leaks
from msevo_core.components.window import Window

_SAME_PLACE, _LEEWAY = 0.3, 0.75
"""In widths: how near a profile must be to be the one that is marked, and how far an added one may move."""
DRIFT = 1.5
_SURELY_THERE = 10.0


@dataclass(frozen=True, eq=False)
class Unmixed:
    fit: Fit
    parts: list[Part]
    neighbours: list[Part]
    places: Floats
    """Of each profile as the search left it, by which a mark knows it."""


def unmixed(signals: Signals, cluster: Cluster, window: Window, marks: Sequence[Mark]) -> Unmixed:
    """The profiles are fitted again only if one is added or bounded, so that a name moves no number."""
    genes, by_row = cluster.genes, dict[int, Mark]()
    wanted = [(signals.scan_at(time), mark) for mark in marks for time in mark.times]
    bounds = [list(cluster.core) for _ in genes]
    for place, mark in sorted(wanted, key=lambda pair: np.abs(cluster.genes[:, POSITION] - pair[0]).min()):
        gaps = np.abs(genes[:, POSITION] - place)
        free = np.where([row in by_row for row in range(len(genes))], np.inf, gaps)
        if free[row := int(free.argmin())] > _SAME_PLACE * cluster.width:
            row, genes = len(genes), _with_profile_at(genes, place)
            bounds.append([place - _LEEWAY * cluster.width, place + _LEEWAY * cluster.width])
        by_row[row] = mark
        if mark.bounds and place == signals.scan_at(mark.times[0]):
            bounds[row] = list(map(signals.scan_at, mark.bounds))
    places, limits = genes[:, POSITION], np.array(bounds)
    if len(genes) > len(cluster.genes) or (np.clip(places, *limits.T) != places).any():
        genes = Fitter(window.strongest(), (cluster.skew, 0.1)).refine(genes, cluster.skew, limits).genes
    fit = solved(window, genes, cluster.skew)
    every = parts_of(fit)
    parts = joined(fit, every[: len(genes)], by_row, cluster.usual_width)
    for part in parts:
        part.known = (
            spectrum_on(part.mark, signals.channels[window.rows])
            if part.mark and part.mark.channels
            else None
        )
    undo_leaks(parts, window.detector.leak, window.detector.optical)
    return Unmixed(fit, parts, every[len(genes) :], places)


def _with_profile_at(genes: Floats, place: float) -> Floats:
    """A profile that has stretched to cover this place gives way, or the new one would get nothing."""
    nearest = int(np.abs(genes[:, POSITION] - place).argmin())
    apex, width = genes[nearest, POSITION], float(profiles.widths(genes[nearest]))
    covered = abs(apex - place) < width
    genes = np.vstack([genes, profiles.sketch(place, 0.7 * width if covered else width)])
    if covered:
        genes[nearest] = profiles.sketch(apex, 0.7 * width)
    return genes


def with_standards(
    signals: Signals,
    cluster: Cluster,
    window: Window,
    marks: Sequence[Mark],
    standards: Sequence[Mark],
    drift: float,
) -> Unmixed:
    """Each standard is tried on the likest part near its time, and then as a profile of its own.

    It is kept if that part then has its spectrum. `drift` is in scans.
    """
    best, marks, optical = unmixed(signals, cluster, window, marks), list(marks), window.detector.optical
    spectra = {standard: spectrum_on(standard, signals.channels[window.rows]) for standard in standards}

    def candidates(standard: Mark) -> list[tuple[float, Part]]:
        gaps = (
            (abs(part.place - signals.scan_at(standard.times[0])), part)
            for part in best.parts
            if not part.mark
        )
        return [
            (likeness(part.spectrum, spectra[standard], optical) - 0.02 * gap / cluster.width, part)
            for gap, part in gaps
            if gap <= drift
        ]

    for standard in sorted(
        standards, key=lambda mark: -max((value for value, _ in candidates(mark)), default=0.0)
    ):
        likest = sorted(candidates(standard), key=lambda pair: -pair[0])[:1]
        tries = [tuple(signals.time_at(best.places[row]) for row in part.rows) for _, part in likest]
        beside = any(
            abs(part.place - signals.scan_at(standard.times[0])) < DRIFT * cluster.width
            for part in best.parts
        )
        for times in [*tries, *[standard.times] * beside]:
            mark = dataclasses.replace(standard, times=times)
            pinned = [
                Mark(tuple(signals.time_at(best.places[row]) for row in part.rows))
                for part in best.parts
                if not part.mark and times not in tries
            ]
            trial = unmixed(signals, cluster, window, [*marks, *pinned, mark])
            part = next(part for part in trial.parts if part.mark is mark)
            if (
                part.likeness > window.detector.recognised
                and signal_to_noise(part, optical) > _SURELY_THERE
                and _stands_apart(part, trial, optical)
            ):
                for other in trial.parts:
                    other.mark = None if other.mark in pinned else other.mark
                best, marks = trial, [*marks, mark]
                break
    return best


def _stands_apart(part: Part, found: Unmixed, optical: bool) -> bool:
    """An isomer's standard would otherwise take a slice of any peak with its spectrum."""
    same = found.fit.window.detector.same_spectrum
    return not any(
        other is not part
        and abs(other.place - part.place) < 0.5 * other.width
        and likeness(other.spectrum, part.spectrum, optical) > same
        for other in found.parts
    )


def cluster_for(place: float, clusters: list[Cluster], scans: int) -> Cluster:
    """The one whose core has this place. If there is none, one is added."""
    nearest = min(clusters, key=lambda cluster: abs(np.clip(place, *cluster.core) - place), default=None)
    width = nearest.usual_width if nearest else 4.0
    if nearest and abs(np.clip(place, *nearest.core) - place) <= 0.5:
        return nearest
    core = max(place - width, 0.0), min(place + width, scans - 1.0)
    clusters.append(
        Cluster(core, width, width, profiles.sketch(place, width)[None], nearest.skew if nearest else 0.0)
    )
    return clusters[-1]
