"""How many profiles a cluster needs. They are added one at a time, for as long as the spectra demand it."""

import itertools
from collections.abc import Iterator

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.components import parameters, profiles
from msevo_core.components.fitting import Fit, Fitter
from msevo_core.components.profiles import LEFT, POSITION, RIGHT
from msevo_core.components.signals import likeness

_MOST_ADDED, _AHEAD = 4, 2
"""Of three overlapping compounds, the second alone may gain little."""
_WORTH_TRYING, _LEAST_GAIN = 10.0, 50.0
"""In χ²."""
_DISTINCT_SPECTRUM = 0.8


def search(fitter: Fitter, genes: Floats) -> Iterator[tuple[Fit, list[Fit]]]:
    """Each generation's best fit so far, and those that it tried."""
    best = latest = fitter.refine(genes, fitter.skew[0])
    yield best, [best]
    while len(latest.genes) < min(len(best.genes) + _AHEAD, len(genes) + _MOST_ADDED):
        if (gains := _gains(latest)).max() < _WORTH_TRYING:
            return
        tried = [fitter.refine(start, latest.skew) for start in _mutations(latest, gains)]
        better = [fit for fit in tried if is_better(fit, best)]
        latest = min(better or tried, key=lambda fit: fit.cost)
        best = latest if better else best
        yield best, tried


def is_better(more: Fit, fewer: Fit) -> bool:
    """Judged near where it gains, so that a cluster's other peaks do not dilute the evidence."""
    if fewer.cost - more.cost < _LEAST_GAIN:
        return False
    window = more.window
    centre = np.average(window.scans, weights=np.maximum(fewer.misfits - more.misfits, 0.0) ** 2 + 1e-300)
    near = np.abs(window.scans - centre) < 2.0 * window.width
    needed = window.detector.distinct_gain if _are_distinct(more) else window.detector.gain
    return (
        more.misfits[near].sum() < needed ** (len(more.genes) - len(fewer.genes)) * fewer.misfits[near].sum()
    )


def _are_distinct(fit: Fit) -> bool:
    places, optical = fit.genes[:, POSITION] / fit.window.width, fit.window.detector.optical
    return all(
        (gap := abs(places[a] - places[b])) > 1.0
        or (
            gap > parameters.APART
            and likeness(fit.amounts[:, a], fit.amounts[:, b], optical) < _DISTINCT_SPECTRUM
        )
        for a, b in itertools.combinations(range(places.size), 2)
    )


def _bells(fit: Fit, places: Floats) -> Floats:
    return 0.5 ** ((2.0 * (fit.window.scans[:, None] - places) / fit.window.width) ** 2)


def _gains(fit: Fit) -> Floats:
    """At each scan of the core, about how far a new profile there would lower χ², beyond chance."""
    window, bells = fit.window, _bells(fit, fit.window.scans)
    along, norms = (fit.noise * window.weights) @ bells, window.weights**2 @ bells**2
    return np.maximum(np.maximum(along, 0.0) ** 2 / norms - 2.0, 0.0).sum(axis=0) * window.inside


def _mutations(fit: Fit, gains: Floats) -> Iterator[Floats]:
    """A profile where most is unexplained; and a split of the one that fits worst, for its size."""
    genes, place = fit.genes, fit.window.scans[gains.argmax()]
    nearest = np.abs(genes[:, POSITION] - place).argmin()
    yield np.vstack([genes, np.append(place, genes[nearest, LEFT:])])
    worst = (
        fit.misfits @ _bells(fit, genes[:, POSITION]) * np.sqrt(fit.amounts[:, : len(genes)].sum(axis=0))
    ).argmax()
    split = np.vstack([genes, genes[worst]])
    split[[worst, -1], POSITION] += np.array([-0.2, 0.2]) * profiles.widths(genes[worst])
    split[[worst, -1], LEFT : RIGHT + 1] -= 0.15
    yield split
