"""Where a run has peaks, and which of them are fitted together. Places are in scans."""

import itertools
from dataclasses import dataclass

import numpy as np
import scipy

from msevo_core.arrays import Floats, Ints
from msevo_core.components import profiles
from msevo_core.components.signals import Signals
from msevo_core.signal.maxima import Maximum, find_maxima, noise_between_peaks, typical_width

_SCANS_A_WIDTH = 5
"""Faster scans are binned to at least this, so that every instrument is judged alike."""
_NARROWEST, _MOST_SEEDS, _NEIGHBOURHOOD = 1.5, 3, 15
_NEAR, _DEEP = 3.0, 0.15
"""Peaks are fitted together if they are within so many widths, and the valley is over this share."""
_CLEAR = 8.0
"""The S/N at which ions that peak together start a cluster, though the summed signal shows nothing."""
BEFORE, AFTER = 3.0, 6.0
"""In widths, how far a cluster's core reaches."""


@dataclass(eq=False)
class Cluster:
    core: tuple[float, float]
    """Its profiles have their apexes here. Cores do not overlap."""
    width: float
    usual_width: float
    """Of the peaks around it."""
    genes: Floats
    skew: float = 0.0


def evenly_sampled(signals: Signals) -> Signals:
    maxima = _maxima(signals)
    narrow = min(typical_width(maxima), float(np.median([peak.width for peak in maxima]))) if maxima else 0.0
    return signals.binned(max(min(int(narrow / _SCANS_A_WIDTH), signals.times.size // 30), 1))


def find_clusters(signals: Signals) -> list[Cluster]:
    """The tallest first, as their tails lie under the others."""
    if not (maxima := _maxima(signals)):
        return []
    total, usual = signals.total, max(typical_width(maxima), _NARROWEST)
    places, widths = _seeds(signals, maxima, usual)
    valleys = [
        int(a) + 1 + int(total[int(a) + 1 : max(int(b), int(a) + 1) + 1].argmin())
        for a, b in itertools.pairwise(places)
    ]
    above = total - scipy.ndimage.minimum_filter1d(total, int(12 * usual))
    heights = np.interp(places, np.arange(total.size), above) + 1e-300
    apart = np.diff(places) > _NEAR * (widths[1:] + widths[:-1]) / 2.0
    apart |= above[valleys] < _DEEP * np.minimum(heights[1:], heights[:-1])
    borders = [0.0, *np.clip(valleys, places[:-1], places[1:]), total.size - 1.0]
    groups, clusters = np.split(np.arange(places.size), np.flatnonzero(apart) + 1), []
    while groups:
        first, last = (group := groups.pop())[[0, -1]]
        if group.size > _MOST_SEEDS:
            groups += np.split(group, [1 + total[valleys[first:last]].argmin()])
            continue
        width = float(np.exp(np.average(np.log(widths[group]), weights=np.sqrt(heights[group]))))
        core = (
            max(places[first] - BEFORE * width, borders[first]),
            min(places[last] + AFTER * width, borders[last + 1]),
        )
        around = np.argsort(np.abs(places - places[first]))[:_NEIGHBOURHOOD]
        genes = np.array([profiles.sketch(places[seed], widths[seed]) for seed in group])
        clusters.append((heights[group].max(), Cluster(core, width, float(np.median(widths[around])), genes)))
    return [cluster for _, cluster in sorted(clusters, key=lambda pair: -pair[0])]


def _maxima(signals: Signals) -> list[Maximum]:
    return find_maxima(signals.total, noise_between_peaks(signals.total), on_slopes=True)


def _seeds(signals: Signals, maxima: list[Maximum], usual: float) -> tuple[Floats, Floats]:
    places = np.array([(peak.left + peak.right) / 2.0 for peak in maxima])
    # A maximum on a flank looks narrower than it is.
    widths = np.maximum([peak.width for peak in maxima], max(0.7 * usual, _NARROWEST))
    if not signals.detector.optical:
        hidden = [
            place
            for place in _ion_peaks(signals, usual)
            if (np.abs(places - place) > 0.8 * np.maximum(widths, usual)).all()
        ]
        places, widths = np.append(places, hidden), np.append(widths, [usual] * len(hidden))
    order = places.argsort()
    return places[order], widths[order]


def _ion_peaks(signals: Signals, width: float) -> Ints:
    """By a matched filter on every ion. The best ion is not counted, as one alone may be a spike."""
    z = np.arange(-round(2.0 * width), round(2.0 * width) + 1) / (0.6 * width)
    hat = (1.0 - z**2) * np.exp(-0.5 * z**2)
    hat -= hat.mean()
    evidence, best = np.zeros((2, signals.times.size))
    for values in np.array_split(signals.values, -(-signals.channels.size // 32)):
        response = scipy.ndimage.convolve1d(values, hat, axis=1, mode="nearest")
        variance = scipy.ndimage.convolve1d(signals.variances(values), hat**2, axis=1, mode="nearest")
        excess = np.maximum(response / np.sqrt(variance) - 2.0, 0.0) ** 2
        evidence, best = evidence + excess.sum(axis=0), np.maximum(best, excess.max(axis=0))
    return scipy.signal.find_peaks(evidence - best, _CLEAR**2, prominence=_CLEAR**2, distance=width)[0]
