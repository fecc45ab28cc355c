"""Whether the peaks that were fitted in one channel are each one compound, judged by all channels."""

import math
import re
from dataclasses import dataclass

from msevo_core.components.result import Component, Separation
from msevo_core.data import Trace
from msevo_core.deconvolution import Fit

PURE = 0.98
_NUMBER = r"\d+(?:\.\d+)?"


@dataclass(frozen=True)
class Purity:
    share: float
    """Of the largest component, in the trace's channel."""
    others: tuple[Component, ...]
    """The rest of the peak's components, the largest first."""

    @property
    def doubt(self) -> str:
        if self.share >= PURE:
            return ""
        return f"Its spectrum changes as it elutes: a second compound lies at {self.others[0].time:.3f} min."


def purities(trace: Trace, fit: Fit, separation: Separation) -> list[Purity | None]:
    """A component belongs to the nearest peak that spans it. None for a peak that has none."""
    low, high = _band_of(trace.name, separation)
    held: list[list[Component]] = [[] for _ in fit.peaks]
    for component in separation.components:
        gaps = {
            index: abs(component.time - peak.position) / peak.fwhm
            for index, peak in enumerate(fit.peaks)
            if abs(component.time - peak.position) < 1.5 * peak.fwhm
        }
        if gaps and component.area_between(low, high) > 0.0:
            held[min(gaps, key=gaps.__getitem__)].append(component)
    found: list[Purity | None] = []
    for components in held:
        components.sort(key=lambda component: -component.area_between(low, high))
        areas = [component.area_between(low, high) for component in components]
        found.append(Purity(areas[0] / sum(areas), tuple(components[1:])) if areas else None)
    return found


def _band_of(name: str, separation: Separation) -> tuple[float, float]:
    """The channels that a trace's name states; otherwise all."""
    if not separation.optical and (ions := re.search(rf"m/z ({_NUMBER})–({_NUMBER})", name)):
        return math.floor(float(ions[1]) + 0.7), math.floor(float(ions[2]) + 0.3)
    if separation.optical and (light := re.search(rf"Sig=({_NUMBER})|({_NUMBER}) ?nm", name)):
        return float(light[1] or light[2]) - 2.0, float(light[1] or light[2]) + 2.0
    return -math.inf, math.inf
