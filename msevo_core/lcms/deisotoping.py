"""From centroids to isotope envelopes, by way of mass traces."""

import functools
import math
from collections.abc import Iterator

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.chemistry import averagine, formula_of, isotope_pattern, mass_of
from msevo_core.lcms.centroid_map import CentroidMap
from msevo_core.lcms.kernels import envelopes, profiles, traces
from msevo_core.lcms.neighbours import pairs_within
from msevo_core.lcms.settings import PEPTIDES, SMALL, FeatureSettings
from msevo_core.tolerance import Tolerance

_MASS_STEP, _MOST_MASS, _ISOTOPES = 25.0, 12_000.0, 14
SPACING, _HALOGEN_SPACING = 1.0030, 1.9973
_HALOGENS, _HALOGEN_COST = ("Cl", "Cl2", "Br"), 3.0
_HALOGEN_DEFECT = 0.018
"""In Da. A wider tolerance cannot tell a halogen's isotope from a compound with two more hydrogens."""
_TRACES_MEASURED, _HILLS_MEASURED = 300, 100
_FIRST_WIDTH, _CLEAR_OF_BOUNDARY, _CLEAR_OF_FLOOR = 5.0, 3.0, 10.0
_SINGLY_CHARGED = 0.8
_NOTICEABLE = 0.02
_BATCH = 5000


def find_hills(
    centroids: CentroidMap, tolerance: Tolerance, settings: FeatureSettings
) -> tuple[Floats, float]:
    """The tallest first; and a typical peak's width in scans."""
    points, reach = centroids.points, (1e-6 * tolerance.ppm, tolerance.da)
    following, lengths = traces.link(points, *reach, settings.max_gap)
    heads = np.flatnonzero(lengths >= settings.min_scans)

    def hills_at(width: float) -> Floats:
        found = traces.hills(points, following, heads, width, settings.min_scans, *reach)
        return found[np.argsort(-found[:, traces.HEIGHT], kind="stable")]

    if settings.peak_width is not None:
        width = max(settings.peak_width * (centroids.time.size - 1) / float(np.ptp(centroids.time)), 2.0)
        return hills_at(width), width
    width = _FIRST_WIDTH
    for _ in range(3):
        hills, smoothed_for = hills_at(width), width
        width = _typical_width(clear_hills(centroids, hills), smoothed_for)
        if abs(math.log(width / smoothed_for)) < 0.25:
            return hills, width
    return hills_at(width), width


def clear_hills(centroids: CentroidMap, hills: Floats) -> Floats:
    """Those that rise and fall like a peak, well above what the instrument can report. Background does
    not."""
    heights, floors = hills[:, traces.HEIGHT], centroids.floors[hills[:, traces.APEX].astype(int)]
    return hills[
        (heights > _CLEAR_OF_BOUNDARY * hills[:, traces.BOUNDARY_LEVEL])
        & (heights > _CLEAR_OF_FLOOR * floors)
    ]


def find_envelopes(
    centroids: CentroidMap,
    hills: Floats,
    tolerance: Tolerance,
    width: float,
    settings: FeatureSettings,
    compounds: str,
) -> Iterator[tuple[float, Floats]]:
    """In batches, each with the share of the work that is done."""
    small, left = compounds == SMALL, centroids.points.intensity.copy()
    patterns = _patterns(small, small and tolerance.da < _HALOGEN_DEFECT)
    share, da = 1e-6 * tolerance.ppm, tolerance.da
    # Where the tolerance spans the gap between isotopes, any charge would seem to fit.
    max_charge = int(np.clip(0.6 / tolerance.at(centroids.mz_range[1]), 1, settings.max_charge))
    for start in range(0, len(hills), _BATCH):
        batch = hills[start : start + _BATCH]
        yield (
            start / len(hills),
            envelopes.envelopes(
                centroids.points, left, batch, patterns, centroids.floors, share, da, width, max_charge
            ),
        )


def kind_of(
    centroids: CentroidMap, hills: Floats, tolerance: Tolerance, width: float, settings: FeatureSettings
) -> str:
    """Small molecules, if the tallest ions that show a charge are nearly all singly charged."""
    batches = find_envelopes(centroids, hills[:_TRACES_MEASURED], tolerance, width, settings, PEPTIDES)
    charges = [
        envelope[envelopes.CHARGE]
        for _, batch in batches
        for envelope in batch
        if envelope[envelopes.ISOTOPES] > 1
    ]
    return SMALL if charges.count(1) >= _SINGLY_CHARGED * len(charges) else PEPTIDES


def lighter_neighbours(found: Floats, tolerance: Tolerance) -> Floats:
    """For each, the m/z of the one whose later isotopes add most to its first three, and their ratios."""
    mz, charges, result = found[:, envelopes.MASSES], found[:, envelopes.CHARGE], np.zeros((len(found), 4))
    patterns = _patterns(False, False).shares[0]
    patterns = patterns[np.minimum(mz * charges / _MASS_STEP, len(patterns) - 1).astype(int)]
    heights, most = (
        found[:, envelopes.HEIGHT] * found[:, envelopes.SHARES],
        _NOTICEABLE * found[:, envelopes.HEIGHT],
    )
    reach, first, stop = tolerance.at(mz) + profiles.UNRESOLVED * mz, *found[:, envelopes.FIRST :].T.copy()
    for step in range(1, _ISOTOPES - 3):
        asked, other = pairs_within(
            mz - step * SPACING / charges, mz, reach + step * envelopes.SPACING_DOUBT / charges
        )
        kept = (
            (charges[asked] == charges[other])
            & (first[other] < stop[asked])
            & (first[asked] < stop[other])
            & (found[other, envelopes.ISOTOPES] > 1)
        )
        asked, other = asked[kept], other[kept]
        ratios = patterns[other, step : step + 3] / patterns[other, :1]
        added = heights[other] * ratios.sum(axis=1)
        # Of repeated indices, the last assignment stands.
        order = np.argsort(added, kind="stable")
        order = order[added[order] > most[asked[order]]]
        most[asked[order]], result[asked[order]] = added[order], np.column_stack((mz[other], ratios))[order]
    return result


def _typical_width(hills: Floats, smoothed_for: float) -> float:
    """On the narrow side, as a broad ion is given its own width, while a narrow one could be smoothed
    away."""
    if not len(hills):
        return smoothed_for
    blur = 2.355 * max(0.2 * smoothed_for, 0.6)
    return math.sqrt(max(float(np.quantile(hills[:_HILLS_MEASURED, traces.WIDTH], 0.4)) ** 2 - blur**2, 4.0))


@functools.cache
def _patterns(small: bool, halogenated: bool) -> envelopes.Patterns:
    kinds = [formula_of(halogens) for halogens in ("", *_HALOGENS * halogenated)]
    masses, number = np.arange(_MASS_STEP / 2.0, _MOST_MASS, _MASS_STEP), np.arange(_ISOTOPES)
    shares = [
        [
            isotope_pattern({**averagine(max(mass - mass_of(kind), 12.0)), **kind}, _ISOTOPES)
            for mass in masses
        ]
        for kind in kinds
    ]
    offsets = [
        _HALOGEN_SPACING * (number // 2) + SPACING * (number % 2) if kind else SPACING * number
        for kind in kinds
    ]
    costs = [_HALOGEN_COST if kind else 0.0 for kind in kinds]
    return envelopes.Patterns(
        np.array(shares) + 1e-12,
        np.array(offsets),
        np.array(costs),
        _MASS_STEP,
        small_below=1500.0 if small else 600.0,
        least_rise=1.7 if small else 1.25,
    )
