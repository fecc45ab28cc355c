"""Retention indices from a ladder of n-alkanes, by van den Dool and Kratz's linear rule."""

import itertools
import statistics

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
    steps = [round((b - a) / (j - i)) for (i, a), (j, b) in itertools.pairwise(seen.items())]
    step = settings.alkane_step or max(statistics.median_low(steps or [1]), 1)
    if settings.first_alkane is not None:
        seen = {0: settings.first_alkane}
    elif len(seen) < 2:
        raise MsevoError("The alkanes show no molecular ions; set the carbons of the first alkane.")
    anchors = [min(seen, key=lambda known: abs(known - place)) for place in range(len(rungs))]
    ladder = tuple(
        (seen[anchor] + step * (place - anchor), rung.time)
        for place, (anchor, rung) in enumerate(zip(anchors, rungs, strict=True))
    )
    for (before, _), (carbons, time) in itertools.pairwise(ladder):
        if carbons <= before:
            raise MsevoError(
                f"The alkanes do not grow in order at {time:.3f} min; remove the component there that is no "
                f"n-alkane."
            )
    return ladder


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
    area, noise = (
        dict(zip(component.channels.tolist(), component.areas.tolist(), strict=True)),
        1e-3 * component.areas.max(),
    )
    ions = [
        mz
        for mz in area
        if mz % 14 == 2
        and area[mz] > max(2.0 * area.get(mz - 1, 0.0), noise)
        and area.get(mz - 29, 0.0) > noise / 2.0
    ]
    heavier = component.channels[component.areas > 5.0 * noise].max()
    return int(max(ions)) // 14 if ions and max(ions) + 2 >= heavier else None
