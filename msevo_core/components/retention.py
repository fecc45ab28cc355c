"""Retention indices from a ladder of n-alkanes, by van den Dool and Kratz's linear rule."""

import itertools
import statistics
from collections import Counter
from collections.abc import Iterator

import numpy as np

from msevo_core.components.result import Component, Separation
from msevo_core.components.settings import ComponentSettings
from msevo_core.errors import MsevoError

Ladder = tuple[tuple[int, float], ...]

_ALKYL_SHARE, _LEAST_OF_MEDIAN = 0.4, 0.1


def ladder_of(alkanes: Separation, settings: ComponentSettings) -> Ladder:
    """Each alkane's carbons and time. One without a molecular ion is counted from the nearest that has it."""
    rungs = [component for component in alkanes.components if not alkanes.optical and _is_alkane(component)]
    least = _LEAST_OF_MEDIAN * statistics.median([rung.areas.sum() for rung in rungs] or [0.0])
    if len(rungs := [rung for rung in rungs if rung.areas.sum() >= least]) < 3:
        raise MsevoError("The run of alkanes has fewer than three peaks with the spectrum of an alkane.")
    seen = {place: carbons for place, rung in enumerate(rungs) if (carbons := _carbons_in(rung))}
    times = [rung.time for rung in rungs]
    for numbers in _numberings(seen, len(rungs), settings):
        if _is_regular(numbers, times):
            return tuple(zip(numbers, times, strict=True))
    raise MsevoError(
        "The alkanes' molecular ions do not show their carbons; remove any component that is no n-alkane, "
        "or set the first alkane and how many carbons apart they are."
    )


def _numberings(seen: dict[int, int], count: int, settings: ComponentSettings) -> Iterator[list[int]]:
    """What is stated; or as each molecular ion says, and then as most of them do."""
    steps = [round((b - a) / (j - i)) for (i, a), (j, b) in itertools.pairwise(seen.items())]
    step = settings.alkane_step or max(statistics.median_low(steps or [1]), 1)
    if settings.first_alkane is not None:
        yield [settings.first_alkane + step * place for place in range(count)]
    elif len(seen) >= 2:
        anchors = [min(seen, key=lambda known: abs(known - place)) for place in range(count)]
        yield [seen[anchor] + step * (place - anchor) for place, anchor in enumerate(anchors)]
        first, votes = Counter(carbons - step * place for place, carbons in seen.items()).most_common(1)[0]
        if votes > max(len(seen) / 2, 1):
            yield [first + step * place for place in range(count)]


def _is_regular(carbons: list[int], times: list[float]) -> bool:
    """Where a ladder skips some alkanes, the time must bear that out."""
    if (steps := np.diff(carbons)).min() < 1:
        return False
    paces = np.log(np.diff(times) / steps)
    return bool((np.abs(np.diff(paces))[np.diff(steps) != 0] < np.log(1.5)).all())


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
