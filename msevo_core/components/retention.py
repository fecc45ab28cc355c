"""Retention indices from a ladder of n-alkanes, by van den Dool and Kratz's linear rule."""

import itertools
import math
import statistics
from collections import Counter
from collections.abc import Iterator

import numpy as np

from msevo_core.components.result import Component, Separation
from msevo_core.components.settings import ComponentSettings
from msevo_core.errors import MsevoError

Rung = tuple[int, float]
"""An alkane's carbons and time."""
Ladder = tuple[Rung, ...]

_ALKYL_SHARE, _LEAST_OF_MEDIAN = 0.4, 0.1
_CHANGE_OF_PACE = 1.5


def ladder_of(alkanes: Separation, settings: ComponentSettings) -> Ladder:
    """An alkane without a molecular ion is counted from those that have it, or else left out."""
    rungs = [component for component in alkanes.components if not alkanes.optical and _is_alkane(component)]
    least = _LEAST_OF_MEDIAN * statistics.median([rung.areas.sum() for rung in rungs] or [0.0])
    if len(rungs := [rung for rung in rungs if rung.areas.sum() >= least]) < 3:
        raise MsevoError("The run of alkanes has fewer than three peaks with the spectrum of an alkane.")
    seen = {place: carbons for place, rung in enumerate(rungs) if (carbons := _carbons_in(rung))}
    times = [rung.time for rung in rungs]
    steps = [round((b - a) / (j - i)) for (i, a), (j, b) in itertools.pairwise(seen.items())]
    step = settings.alkane_step or max(statistics.median_low(steps or [1]), 1)
    ladder = next(
        filter(_is_regular, (_counted_from(some, times, step) for some in _agreeing(seen, step))), ()
    )
    if settings.first_alkane is not None:
        ladder = _starting_at(
            settings.first_alkane, ladder, times, step, step_stated=settings.alkane_step is not None
        )
    if not ladder:
        raise MsevoError(
            "The alkanes' molecular ions do not show their carbons; remove any component that is no "
            "n-alkane, or set the first alkane and how many carbons apart they are."
        )
    return ladder


def _starting_at(first: int, found: Ladder, times: list[float], step: int, *, step_stated: bool) -> Ladder:
    """With the gaps that were `found`, or else step by step. Empty if the times deny a guessed step."""
    if not step_stated and found and found[0][1] == times[0]:
        return tuple((first + carbons - found[0][0], time) for carbons, time in found)
    even = tuple((first + step * place, time) for place, time in enumerate(times))
    return even if step_stated or all(map(_keeps_pace, even, even[1:], even[2:])) else ()


def _agreeing(seen: dict[int, int], step: int) -> Iterator[dict[int, int]]:
    """By place, the carbons that the molecular ions show: all, and then those that no other contradicts."""
    if len(seen) >= 2:
        yield seen
        first, votes = Counter(carbons - step * place for place, carbons in seen.items()).most_common(1)[0]
        if votes > max(len(seen) / 2, 1):
            claims = Counter(seen.values())
            borne_out = {
                place: carbons
                for place, carbons in seen.items()
                if carbons == first + step * place and claims[carbons] == 1
            }
            if len(borne_out) >= 2:
                yield borne_out


def _counted_from(anchors: dict[int, int], times: list[float], step: int) -> Ladder:
    """Peaks between anchors count if there are just enough of them, and beyond them those that keep pace."""
    carbons = dict(anchors)
    for (first, low), (last, high) in itertools.pairwise(anchors.items()):
        if high - low == step * (last - first):
            carbons |= {place: low + step * (place - first) for place in range(first, last)}
    ladder = [(carbons[place], times[place]) for place in sorted(carbons)]
    for way, beyond in ((-1, times[: min(anchors)][::-1]), (1, times[max(anchors) + 1 :])):
        ladder.reverse()
        while beyond:
            (before, earlier), (last, latest) = ladder[-2:]
            expected = latest + (latest - earlier) * step / (abs(last - before) or step)
            nearest = int(np.abs(np.subtract(beyond, expected)).argmin())
            if not _keeps_pace(ladder[-2], ladder[-1], rung := (last + way * step, beyond[nearest])):
                break
            ladder.append(rung)
            del beyond[: nearest + 1]
    return tuple(ladder)


def _keeps_pace(first: Rung, second: Rung, third: Rung) -> bool:
    """Whether a carbon takes about as long from the first to the second as from there to the third."""
    before = (second[1] - first[1]) * (third[0] - second[0])
    after = (third[1] - second[1]) * (second[0] - first[0])
    return 1.0 / _CHANGE_OF_PACE < before / (after or math.inf) < _CHANGE_OF_PACE


def _is_regular(ladder: Ladder) -> bool:
    """Where a ladder skips some alkanes, the time must bear that out."""
    steps = np.diff([carbons for carbons, _ in ladder])
    return bool(steps.min() >= 1) and all(
        _keeps_pace(*ladder[k : k + 3]) for k in np.flatnonzero(np.diff(steps))
    )


def retention_index(time: float, ladder: Ladder) -> float | None:
    """None outside the ladder."""
    if not ladder or not ladder[0][1] <= time <= ladder[-1][1]:
        return None
    carbons, times = np.transpose(ladder)
    return 100.0 * float(np.interp(time, times, carbons))


def _is_alkane(component: Component) -> bool:
    """Most of an alkane's ions are CₙH₂ₙ₊₁⁺."""
    return component.areas[component.channels % 14 == 1].sum() > _ALKYL_SHARE * component.areas.sum()


def _carbons_in(component: Component) -> int | None:
    """From the heaviest ion CₙH₂ₙ₊₂⁺ that is no isotope, and is followed by the loss of ethyl."""
    channels, areas = component.channels, component.areas
    foreign = areas[(channels > 100.0) & np.isin(channels % 14, (5, 6, 7, 8, 9))]
    noise = max(1e-3 * areas.max(), 3.0 * float(np.quantile(foreign, 0.75)) if foreign.size else 0.0)
    area = dict(zip(channels.tolist(), areas.tolist(), strict=True))
    ions = [
        mz
        for mz in area
        if mz % 14 == 2
        and area[mz] > max(2.0 * area.get(mz - 1, 0.0), noise)
        and area.get(mz - 29, 0.0) > noise / 2.0
    ]
    heaviest = channels[areas > 5.0 * noise].max(initial=0.0)
    return int(max(ions)) // 14 if ions and max(ions) + 2 >= heaviest else None
