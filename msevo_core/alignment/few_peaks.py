"""The warp of a trace with few peaks, from their likeliest pairing, and the verdict on it."""

from dataclasses import dataclass

import numpy as np

from msevo_core.alignment import verdict
from msevo_core.alignment.channels import Channels
from msevo_core.alignment.landmarks import Matches
from msevo_core.alignment.lattice import Lattice
from msevo_core.alignment.pairing import Pairings
from msevo_core.alignment.partners import ObservedPeak, PartnerSearch, peaks_of
from msevo_core.alignment.refinement import Refined, bounded
from msevo_core.alignment.settings import AlignSettings
from msevo_core.alignment.stretches import Doubt, stretches
from msevo_core.alignment.verdict import Verdict
from msevo_core.arrays import Floats

# Logarithms of the odds against the runs being unrelated.
_LIKELY, _CONVINCING = 1.0, 7.0
_TOLERATED = 0.5
"""In a peak's own width."""
_RISKY, _RISKY_ON_BASELINE = 0.2, 0.3
_CHECKED_TIMES = 60


@dataclass(frozen=True, eq=False)
class Paired:
    refined: Refined
    verdict: Verdict
    convincing: bool
    exact: bool
    """Whether the peaks lie on the warp to within their noise."""


def pair_peaks(reference: Channels, sample: Channels, lattice: Lattice, settings: AlignSettings) -> Paired:
    """Both runs must be even, and have one channel."""
    search = PartnerSearch(reference, sample, lattice.reach * lattice.step, settings)
    partners = [search.partners_of(peak) for peak in peaks_of(reference, settings)]
    pairings = Pairings(partners, (lattice.time[0], lattice.time[-1]), settings.flexibility)
    refined, best = _on_lattice(pairings, lattice), pairings.best
    judged = _judge(pairings, refined, lattice, peaks_of(sample, settings), reference.x_unit)
    return Paired(refined, judged, best.evidence > _CONVINCING, best.exact)


def _on_lattice(pairings: Pairings, lattice: Lattice) -> Refined:
    rows = []
    for (partners, choice), miss in zip(pairings.pairs(), pairings.misses(), strict=True):
        peak, (shift, slope) = partners.peak, partners.measured[choice]
        point = round((peak.apex - lattice.time[0]) / lattice.step)
        at_apex = shift + slope * (peak.apex - peak.centre)
        rows.append(
            (
                point,
                at_apex,
                partners.covariances[choice, 0, 0],
                partners.correlations[choice],
                peak.height,
                miss,
            )
        )
    places, shifts, variances, correlations, heights, misses = np.array(sorted(rows)).reshape(-1, 6).T
    points = np.minimum(places.astype(np.int64), lattice.time.size - 1)
    matches = Matches(
        points=points,
        shifts=shifts / lattice.step,
        variances=variances / lattice.step**2,
        correlations=correlations,
        heights=heights,
        reaches=np.full(points.size, lattice.reach),
        parts=np.arange(points.size),
    )
    curve = bounded(pairings.shifts(lattice.time) / lattice.step, lattice.reach)
    return Refined(curve, pairings.best.model, matches, misses / lattice.step).unless_slight(lattice.width)


def _judge(
    pairings: Pairings, refined: Refined, lattice: Lattice, sample_peaks: list[ObservedPeak], unit: str
) -> Verdict:
    count, evidence = len(refined.matches), pairings.best.evidence
    if evidence < _LIKELY or not count:
        return Verdict(False, verdict.BY_CHANCE, usable=False)
    paired = [partners.peak for partners, _ in pairings.pairs()]
    centres, widths = np.array([(peak.centre, peak.width) for peak in paired]).T
    if pairings.risks(centres, _TOLERATED * widths).min() > 0.5:
        return Verdict(False, verdict.AMBIGUOUS, usable=False)
    if count < verdict.FEWEST_PEAKS:
        return verdict.too_few(count)
    if evidence < _CONVINCING:
        return Verdict(False, "Its peaks match, but not so well as to rule out chance.")
    if np.abs(refined.shifts[refined.matches.points]).max() >= lattice.reach:
        return Verdict(False, verdict.AT_LIMIT)
    apexes, widths = np.array([(peak.apex, peak.width) for peak in sample_peaks]).reshape(-1, 2).T
    peaks = np.asarray(np.interp(apexes, lattice.time + refined.shifts * lattice.step, lattice.time))
    doubts = _doubts(pairings, lattice, peaks, widths)
    return verdict.by_stretch(doubts, peaks, refined, refined.error * lattice.step, unit)


def _doubts(pairings: Pairings, lattice: Lattice, peaks: Floats, widths: Floats) -> list[Doubt]:
    """Less is asked of the warp between the sample's peaks, where it moves nothing but baseline."""
    span, typical = (lattice.time[0], lattice.time[-1]), lattice.width * lattice.step
    grid = np.linspace(*span, _CHECKED_TIMES)
    risky = np.concatenate(
        (
            peaks[pairings.risks(peaks, _TOLERATED * np.maximum(widths, typical)) > _RISKY],
            grid[pairings.risks(grid, typical) > _RISKY_ON_BASELINE],
        )
    )
    paired = np.array([partners.peak.apex for partners, _ in pairings.pairs()])
    times = np.concatenate((risky, paired[pairings.risks(paired, _TOLERATED * typical) <= _RISKY]))
    order = np.argsort(times)
    return list(stretches(times[order], order < risky.size, span, "Too few peaks fix the warp"))
