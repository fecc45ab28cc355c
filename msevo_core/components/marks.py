"""What a user states of a component, and the edits that change it. Times are in minutes."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.errors import MsevoError
from msevo_core.settings import checked_range

if TYPE_CHECKING:
    from msevo_core.components.result import Component, Separation


@dataclass(frozen=True)
class Mark:
    """A component that is always listed, and never joined to another mark.

    Attributes
    ----------
    times
        The apexes of its profiles. One that the search has not found is added.
    bounds
        Between which its apex must lie.
    channels, intensities
        Its spectrum, if that is known.
    removed
        It stays in the fit, so that its neighbours keep their areas, but is not listed.
    """

    times: tuple[float, ...]
    name: str = ""
    bounds: tuple[float, float] | None = None
    channels: tuple[float, ...] = ()
    intensities: tuple[float, ...] = ()
    removed: bool = False


Marks = tuple[Mark, ...]


def with_change(marks: Marks, components: Sequence["Component"], **changes: object) -> Marks:
    changed = (dataclasses.replace(component.mark, **changes) for component in components)  # type: ignore[arg-type]
    return (*_without(marks, components), *changed)


def with_bounds(marks: Marks, component: "Component", low: float, high: float) -> Marks:
    return with_change(marks, [component], bounds=checked_range((low, high), "A component's bounds"))


def with_merged(marks: Marks, components: Sequence["Component"]) -> Marks:
    if len(components) < 2:
        raise MsevoError("Choose two or more components to merge; hold Ctrl to choose several.")
    chosen = sorted(components, key=lambda component: -component.areas.sum())
    times = tuple(time for component in chosen for time in component.mark.times)
    name = next((component.name for component in chosen if component.name), "")
    return (*_without(marks, chosen), Mark(times, name))


def with_added(marks: Marks, found: "Separation", time: float) -> Marks:
    """Its neighbours are marked too, so that it stays apart from them. A shoulder of one is split off."""
    first, last = found.times
    if not first <= time <= last:
        raise MsevoError(f"The run has no scans at {time:.4g} min.")
    near = [component for component in found.components if abs(component.time - time) < 2.0 * component.width]
    kept = []
    for component in near:
        apex, *shoulders = component.mark.times
        split = [
            other for other in shoulders if abs(other - time) < min(abs(apex - time), component.width / 2.0)
        ][:1]
        kept.append(
            dataclasses.replace(
                component.mark, times=(apex, *(other for other in shoulders if other not in split))
            )
        )
        time = next(iter(split), time)
    reach = min((component.width for component in found.components), default=last - first)
    others = (
        mark for mark in _without(marks, near) if not (mark.removed and abs(mark.times[0] - time) < reach)
    )
    return (*others, *kept, Mark((time,)))


def _without(marks: Marks, components: Sequence["Component"]) -> Marks:
    gone = {component.mark.times for component in components}
    return tuple(mark for mark in marks if mark.times not in gone)


def spectrum_on(mark: Mark, channels: Floats) -> Floats:
    """Its known spectrum, with zero in the channels that it lacks."""
    places = np.minimum(np.searchsorted(mark.channels, channels), len(mark.channels) - 1)
    return np.where(np.take(mark.channels, places) == channels, np.take(mark.intensities, places), 0.0)
