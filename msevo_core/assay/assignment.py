"""Which peak is which compound, by order, spacing, width and size together."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from msevo_core.deconvolution import Peak

_MISSING, _MISSING_FROM_STANDARD = 5.0, 12.0
"""The cost of leaving a compound without a peak. All costs are negative logarithms of a likelihood."""
_IN_WINDOW = 1.5
"""Nearly the cost of a peak at the edge of its window, so that one beyond it cannot stand alone."""
_SPACING_IN_WIDTHS, _SPACING_SHARE = 0.3, 0.02
"""How much the gap between two compounds varies: a part of their width, and a share of the gap."""
_WIDTH_SPREAD, _MINOR = 0.3, 0.03
_GHOST_SHARE, _CLEAR = 0.1, 10.0
"""A peak under this share of the weakest standard, or this signal-to-noise ratio, may be a ghost."""


@dataclass(frozen=True)
class Target:
    """A compound, as it is looked for in one injection."""

    time: float
    window: float
    peaks: Sequence[Peak]
    """All those of its chromatogram."""
    width: float | None = None
    least_area: float | None = None
    """Negative for a dip. If it is unknown, the largest peak in the window stands for it."""
    present: bool = False
    """Whether it is known to be in the injection."""
    strict: bool = True
    """If not, a peak up to twice as far counts too, where other compounds have drifted with it."""
    spread: float | None = None
    """How far from its time it usually is; by default, half the window."""
    area: float | None = None
    """What it should have, in a standard."""

    @property
    def reach(self) -> float:
        return self.window if self.strict else 2.0 * self.window

    @property
    def candidates(self) -> list[Peak]:
        sign = self.least_area or 0.0
        return [
            peak
            for peak in self.peaks
            if abs(peak.position - self.time) <= self.reach and peak.area * sign >= 0.0 and peak.area
        ]


def assign(targets: Sequence[Target]) -> list[Peak | None]:
    """The cheapest chain of peaks, by dynamic programming over the compounds in their order of elution.

    A drift that neighbours share costs little, so one that is clear places those that are not, even in
    another chromatogram.
    """
    order = sorted(range(len(targets)), key=lambda index: targets[index].time)
    chains: list[tuple[float, tuple[tuple[int, Peak], ...]]] = [(0.0, ())]
    for index in order:
        target, longer = targets[index], []
        for peak in (candidates := target.candidates):
            steps = ((cost + _step(targets, chain, target, peak), chain) for cost, chain in chains)
            cost, chain = min(steps, key=lambda step: step[0])
            gain = _MISSING_FROM_STANDARD if target.present else _MISSING
            longer.append((cost + _unlikeness(target, peak, candidates) - gain, (*chain, (index, peak))))
        chains += longer
    chosen = dict(min(chains, key=lambda chain: chain[0])[1])
    return [chosen.get(index) for index in range(len(targets))]


def expected_times(targets: Sequence[Target], peaks: Sequence[Peak | None]) -> list[float]:
    """Where each compound would be, by the drift of the others that were found."""
    pairs = [
        (k, target.time, peak.position - target.time)
        for k, (target, peak) in enumerate(zip(targets, peaks, strict=True))
        if peak
    ]
    times = []
    for index, target in enumerate(targets):
        others = sorted((time, drift) for k, time, drift in pairs if k != index) or [(target.time, 0.0)]
        drift = np.interp(target.time, [time for time, _ in others], [shift for _, shift in others])
        times.append(target.time + float(np.clip(drift, -target.reach, target.reach)))
    return times


def _heavy_tailed(deviations: float) -> float:
    return 2.0 * math.log1p(deviations**2 / 3.0)


def _step(targets: Sequence[Target], chain: Sequence[tuple[int, Peak]], target: Target, peak: Peak) -> float:
    drift = peak.position - target.time
    outside = abs(drift) > target.window
    for index, earlier in chain:
        if targets[index].peaks is target.peaks and earlier.position >= peak.position:
            return math.inf
    if not chain:
        return _heavy_tailed(drift / (target.spread or target.window / 2.0)) + (
            _MISSING - _IN_WINDOW if outside else 0.0
        )
    before, last = targets[chain[-1][0]], chain[-1][1]
    spread = _SPACING_IN_WIDTHS * (target.width or peak.fwhm) + _SPACING_SHARE * (target.time - before.time)
    deviations = (drift - (last.position - before.time)) / min(spread, target.window / 2.0)
    return math.inf if outside and abs(deviations) > 3.0 else _heavy_tailed(deviations)


def _unlikeness(target: Target, peak: Peak, candidates: Sequence[Peak]) -> float:
    faint = math.log(_CLEAR / max(peak.signal_to_noise or _CLEAR, 1.0))
    if target.least_area is None:
        share = _MINOR if target.spread else 0.5
        return max(
            0.0,
            faint,
            1.5 * math.log(share * max(abs(candidate.height) for candidate in candidates) / abs(peak.height)),
        )
    small = math.log((1.0 if target.present else _GHOST_SHARE) * abs(target.least_area / peak.area))
    large = min(math.log(peak.area / target.area), 2.0) if target.area else 0.0
    width = _heavy_tailed(math.log(peak.fwhm / (target.width or peak.fwhm)) / _WIDTH_SPREAD)
    return min(max(small, large, faint, 0.0), 6.0 if target.present else 2.5) + min(width, 2.0)
