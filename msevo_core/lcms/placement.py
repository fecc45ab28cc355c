"""What is left of a run's drift after alignment, measured on its features that have one obvious partner."""

from dataclasses import dataclass, field

import numpy as np
import scipy

from msevo_core.alignment import Warp
from msevo_core.arrays import Floats, Ints, Records
from msevo_core.lcms.evidence import Sightings
from msevo_core.lcms.neighbours import pairs_within
from msevo_core.signal.noise import SD_PER_MEDIAN
from msevo_core.tolerance import Tolerance

_FEWEST_PAIRS = 8
_AMPLE_PAIRS, _DOMINANT = 100, 0.75
_SOUGHT_WIDTHS, _SOUGHT_PPM = 10.0, 15.0
"""How far from each other, beyond the tolerance, the pairs that measure a run's errors are looked for."""
_PAIRS_A_NODE = 25
_LIKE_IONS = 10
"""An ion's lag is the median of so many others of its charge, the nearest in m/z."""
_WORTH_A_LAG = 0.8
"""Lags must shrink the median miss of the ions that are left out to this share."""


@dataclass(frozen=True, eq=False)
class Placement:
    """Where a run has the compounds of the table."""

    warp: Warp
    """From its alignment."""
    nodes: Floats
    """Two rows: aligned times, and what its features show to be left of the drift there."""
    ppm: float = 0.0
    """By which its m/z is higher."""
    pairs: int = 0
    """How many features these were measured on."""
    scatter: float | None = None
    """The standard deviation of their times."""
    farthest: float = 0.0
    """How far single compounds stray from the drift that the others share."""
    lags: Floats = field(default_factory=lambda: np.zeros((3, 0)))
    """Three rows: charge, m/z, and by how much such ions elute later than the drift says. A change of eluent
    moves neutral, acidic and basic compounds differently, and the charge tells them apart."""

    def aligned(self, time: Floats, mz: Floats | float, charge: Ints | int) -> Floats:
        warped = self.warp(time)
        return warped + np.interp(warped, self.nodes[0], self.nodes[1]) - _lag(self.lags, mz, charge)

    def unaligned(self, aligned: Floats, mz: Floats | float, charge: Ints | int) -> Floats:
        nodes, lagging = np.maximum.accumulate(self.nodes.sum(axis=0)), aligned + _lag(self.lags, mz, charge)
        return self.warp.inverse(lagging - np.interp(lagging, nodes, self.nodes[1]))


def placement_of(
    table: Records, warp: Warp, known: Sightings, tolerance: Tolerance, width: float
) -> Placement:
    """`known` are the compounds of the runs so far, and `width` is a typical peak's."""
    feature, other, strong = _obvious_pairs(table, warp, known, tolerance, width)
    if feature.size < _FEWEST_PAIRS:
        return Placement(warp, np.zeros((2, 1)), pairs=feature.size)
    mz, charge, time = table["mz"][feature], table["charge"][feature], warp(table["time"][feature])
    misses = known.time[other] - time
    size = min(max(_PAIRS_A_NODE, strong.size // 30), strong.size - 1) | 1

    def drift_of(values: Floats) -> Floats:
        medians = scipy.ndimage.median_filter(values[strong], size, mode="mirror")
        return scipy.ndimage.gaussian_filter1d(medians, size / 4.0, mode="nearest")

    lags = _lags(mz, charge, np.interp(time, time[strong], drift_of(misses)) - misses)
    misses += _lag(lags, mz, charge)
    drift = drift_of(misses)
    strays = np.abs(misses[strong] - drift)
    return Placement(
        warp,
        np.array([time[strong], drift])[:, :: size // 4],
        1e6 * float(np.median((mz / known.mz[other])[strong] - 1.0)),
        strong.size,
        SD_PER_MEDIAN * float(np.median(strays)),
        1.3 * float(np.quantile(strays, 0.98, method="higher")),
        lags,
    )


def _obvious_pairs(
    table: Records, warp: Warp, known: Sightings, tolerance: Tolerance, width: float
) -> tuple[Ints, Ints, Ints]:
    """By time, the pairs of which each is by far the other's largest possible partner; and the places of the
    stronger ones among them."""
    mz, time = table["mz"], warp(table["time"])
    feature, other = pairs_within(mz, known.mz, tolerance.at(mz) + 1e-6 * _SOUGHT_PPM * mz)
    near = (table["charge"][feature] == known.charge[other]) & (
        np.abs(time[feature] - known.time[other]) < _SOUGHT_WIDTHS * width
    )
    feature, other = feature[near], other[near]
    areas, other_areas = table["area"][feature], np.exp(known.log_area[other])
    sure = np.flatnonzero(
        (other_areas > _DOMINANT * np.bincount(feature, other_areas)[feature])
        & (areas > _DOMINANT * np.bincount(other, areas)[other])
    )
    sure = sure[np.argsort(time[feature[sure]], kind="stable")]
    # The weaker half holds most of those that are paired by chance.
    strong = np.argsort(-np.minimum(areas, other_areas)[sure])[: max(sure.size // 2, _AMPLE_PAIRS)]
    return feature[sure], other[sure], np.sort(strong)


def _lags(mz: Floats, charge: Ints, late: Floats) -> Floats:
    """For each charge whose ions predict each other's lateness."""
    found = [np.zeros((3, 0))]
    for z in np.unique(charge).tolist():
        ions = np.flatnonzero(charge == z)
        if ions.size <= _LIKE_IONS:
            continue
        ions = ions[np.argsort(mz[ions], kind="stable")]
        places = np.arange(ions.size)[:, np.newaxis]
        near = np.clip(places - _LIKE_IONS // 2, 0, ions.size - _LIKE_IONS - 1) + np.arange(_LIKE_IONS + 1)
        left_out = np.median(late[ions][near[near != places].reshape(ions.size, -1)], axis=1)
        if np.median(np.abs(late[ions] - left_out)) < _WORTH_A_LAG * np.median(np.abs(late[ions])):
            found.append(np.array([charge[ions], mz[ions], np.median(late[ions][near], axis=1)]))
    return np.hstack(found)


def _lag(lags: Floats, mz: Floats | float, charge: Ints | int) -> Floats:
    total = np.zeros(np.shape(mz))
    for z in np.unique(lags[0]).tolist():
        total += (charge == z) * np.interp(mz, *lags[1:, lags[0] == z])
    return total
