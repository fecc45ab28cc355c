"""Which peak is which compound. It is the peak in its window, and never one that is nearer to another.

Windows stay where they are, but for compounds that elute side by side or share an internal standard. Those
may all move together, where at least two of them show the same drift.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from msevo_core.deconvolution import Peak

# Costs are negative logarithms of a likelihood.
_FOUND, _MOST_FOR_SIZE, _MOST_FOR_WIDTH = 7.0, 2.5, 1.5
_SIDE_BY_SIDE, _SPACING, _MOST_DRIFT = 4.0, 0.25, 2.5
"""In widths: how near such compounds are, and how much the gap between them varies; and in windows."""
_WIDTH_SPREAD, _GHOST_SHARE, _CLEAR = 0.3, 0.1, 10.0
"""A peak under this share of the weakest standard, or this signal-to-noise ratio, may be a ghost."""
HUMP = 5.0
"""A peak this many times wider than a compound is baseline to it."""
_OVERLOADED_SKEW, _FOOT, _RUN = 1.8, 0.02, 1.5
_TOO_LARGE, _CORE, _SAME = 2.0, 0.6, 0.1


@dataclass(frozen=True, eq=False)
class Target:
    """A compound, as it is looked for in one injection."""

    time: float
    window: float
    width: float
    peaks: Sequence[Peak]
    """All those of its chromatogram."""
    chromatogram: str = ""
    least_area: float = 0.0
    """Of the standards, and negative for a dip; zero if that is not known."""
    most_area: float = math.inf
    window_given: bool = False
    overloading_area: float = math.inf
    family: str = ""
    """The name of its internal standard, or its own if it is one."""

    def offset_of(self, peak: Peak, drift: float = 0.0) -> float:
        """From its time. An overloaded peak's apex runs away from that as it widens, while one foot stays."""
        offset = peak.position - self.time - drift
        if abs(peak.area) > self.overloading_area and peak.fwhm > self.width:
            front, back = peak.reach(_FOOT)
            towards, away = (back, front) if offset < 0.0 else (front, back)
            if towards > _OVERLOADED_SKEW * away:
                run = _RUN * towards * (1.0 - self.width / peak.fwhm)
                return math.copysign(max(abs(offset) - run, 0.0), offset)
        return offset

    def may_be(self, peak: Peak, drift: float) -> bool:
        """A peak at the edge of a learned window that also dwarfs every standard is something else."""
        is_odd = abs(peak.area) > _TOO_LARGE * self.most_area and not self.window_given
        reach = _spacing(self, drift) if drift else self.window * (_CORE if is_odd else 1.0)
        return (
            peak.fwhm < HUMP * self.width
            and abs(self.offset_of(peak, drift)) <= reach
            and (not self.window_given or abs(peak.position - self.time) <= self.window)
            and peak.area * (self.least_area or peak.area) > 0.0
        )

    def vouches_for(self, peak: Peak) -> bool:
        """Whether it is so like a standard's peak that it can show a drift."""
        return peak.area / self.least_area > 3.0 * _GHOST_SHARE if self.least_area else False


class Match(NamedTuple):
    peak: Peak | None
    expected: float
    """Its time, with any drift that its neighbours show."""
    contested: bool = False
    """Whether a drift beyond what is allowed would give it another peak, and suit its neighbours better."""


def assign(targets: Sequence[Target]) -> list[Match]:
    found: dict[Target, Match] = {}
    for group in _groups(targets):
        reach = _MOST_DRIFT * min(target.window for target in group)
        drifts = {0.0} | {
            peak.position - target.time
            for target in group
            for peak in target.peaks
            if len(group) > 1 and abs(peak.position - target.time) < reach + _SIDE_BY_SIDE * target.width
        }
        trials = {drift: _matched(group, drift) for drift in sorted(drifts, key=abs)}
        ranked = sorted(trials, key=lambda drift: trials[drift][0])
        best, allowed = (
            trials[ranked[0]][1],
            trials[next(drift for drift in ranked if abs(drift) <= reach)][1],
        )
        found |= {
            key: match._replace(contested=match.peak is not best[key].peak) for key, match in allowed.items()
        }
    return [found[target] for target in targets]


def heavy_tailed(deviations: float) -> float:
    return 2.0 * math.log1p(deviations**2 / 3.0)


def _groups(targets: Sequence[Target]) -> Iterator[list[Target]]:
    waiting = list(targets)
    while waiting:
        group = [waiting.pop(0)]
        for member in group:
            related = [other for other in waiting if _are_related(member, other)]
            group += related
            waiting = [other for other in waiting if other not in related]
        yield group


def _are_related(one: Target, other: Target) -> bool:
    reach = max(_SIDE_BY_SIDE * max(one.width, other.width), one.window + other.window)
    side_by_side = one.chromatogram == other.chromatogram and abs(one.time - other.time) < reach
    return side_by_side or bool(one.family and one.family == other.family)


def _matched(group: list[Target], drift: float) -> tuple[float, dict[Target, Match]]:
    """With its cost, if the whole group has drifted by this much."""
    costs, matches = [], {}
    for target in group:
        rivals = [
            other for other in group if other is not target and other.chromatogram == target.chromatogram
        ]
        candidates = [
            peak
            for peak in target.peaks
            if target.may_be(peak, drift)
            and not any(_is_nearer(rival, target, peak, drift) for rival in rivals)
        ]
        options = {k: _cost(target, peak, drift, candidates, len(group)) for k, peak in enumerate(candidates)}
        best = min(options, key=options.__getitem__, default=None)
        matches[target] = Match(None if best is None else candidates[best], target.time + drift)
        if best is not None:
            costs.append(options[best] - (_FOUND if target.vouches_for(candidates[best]) else _FOUND / 2.0))
    found = [(target, peak) for target, (peak, *_) in matches.items() if peak]
    if drift and sum(target.vouches_for(peak) for target, peak in found) < 2:
        return math.inf, matches
    return sum(min(cost, 0.0) for cost in costs) + heavy_tailed(
        2.0 * drift / min(target.window for target in group)
    ), matches


def _is_nearer(rival: Target, target: Target, peak: Peak, drift: float) -> bool:
    """One that is listed at the same time is the same substance, measured in another way."""

    def distance(one: Target) -> tuple[bool, float]:
        apex = abs(peak.position - one.time - drift)
        return (False, apex) if apex <= one.window else (True, abs(one.offset_of(peak, drift)))

    same_way = peak.area * (rival.least_area or peak.area) > 0.0
    return (
        same_way
        and abs(rival.time - target.time) > _SAME * target.width
        and distance(rival) < distance(target)
    )


def _spacing(target: Target, drift: float) -> float:
    return _SPACING * target.width + 0.05 * abs(drift)


def _cost(target: Target, peak: Peak, drift: float, candidates: Sequence[Peak], company: int) -> float:
    spread = min(_spacing(target, drift), target.window / 2.0) if company > 1 else target.window / 2.0
    least = abs(target.least_area) or 2.0 * max(abs(other.area) for other in candidates)
    ghostly = max(
        _GHOST_SHARE * least / abs(peak.area), _CLEAR / max(peak.signal_to_noise or _CLEAR, 1.0), 1.0
    )
    unlike = heavy_tailed(math.log(peak.fwhm / target.width) / _WIDTH_SPREAD)
    return (
        heavy_tailed(target.offset_of(peak, drift) / spread)
        + min(math.log(ghostly), _MOST_FOR_SIZE)
        + min(unlike, _MOST_FOR_WIDTH)
    )
