"""How far a run has drifted from its standards. Without that, an isomer takes its neighbour's name."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from msevo_core.components.marks import Mark, spectrum_on
from msevo_core.components.parameters import Detector
from msevo_core.components.result import Component
from msevo_core.components.signals import likeness

_FARTHEST = 0.05
"""Of a standard's time."""


def drifted(standards: Sequence[Mark], components: Sequence[Component], detector: Detector) -> list[Mark]:
    """Moved by the median shift of those that pair off alone, if there are two or more."""
    alike = np.array(
        [[_could_be(component, standard, detector) for component in components] for standard in standards]
    ).reshape(len(standards), len(components))
    shifts = [
        components[column].time - standards[row].times[0]
        for row, column in np.argwhere(alike).tolist()
        if alike[row].sum() == alike[:, column].sum() == 1
    ]
    shift = float(np.median(shifts)) if len(shifts) > 1 else 0.0
    return [dataclasses.replace(standard, times=(standard.times[0] + shift,)) for standard in standards]


def _could_be(component: Component, standard: Mark, detector: Detector) -> bool:
    if abs(component.time - standard.times[0]) > _FARTHEST * standard.times[0]:
        return False
    channels = np.union1d(component.channels, standard.channels)
    ours = np.zeros(channels.size)
    ours[channels.searchsorted(component.channels)] = component.areas
    return likeness(ours, spectrum_on(standard, channels), detector.optical) > detector.recognised
