"""What is done to a table's values before a search: gaps are filled, and skew is taken out."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from msevo_core.arrays import Floats, Ints
from msevo_core.settings import AUTO

_LOG_OFFSET = 0.1
"""Of a column's median, so that values near zero do not fly off."""


@dataclass(frozen=True, eq=False)
class Scaling:
    transform: str
    fills: Floats
    """What a missing value stands for: half the least that was seen."""
    offsets: Floats

    def only(self, chosen: Ints) -> "Scaling":
        return dataclasses.replace(self, fills=self.fills[chosen], offsets=self.offsets[chosen])

    def filled(self, values: Floats) -> Floats:
        return np.where(np.isfinite(values), values, self.fills)

    def apply(self, values: Floats) -> Floats:
        values = self.filled(values)
        if self.transform == "log":
            return np.log(np.maximum(values, 0.0) + self.offsets)
        return np.sign(values) * np.sqrt(np.abs(values)) if self.transform == "root" else values

    def undo(self, value: float, column: int) -> float:
        if self.transform == "log":
            return float(np.exp(value) - self.offsets[column])
        return value * abs(value) if self.transform == "root" else value


def scaling_of(values: Floats, transform: str, logged: bool = False) -> Scaling:
    least = np.nan_to_num(np.fmin.reduce(values, axis=0))
    if logged and transform == AUTO:
        return Scaling(
            "none", least - np.nan_to_num(np.fmax.reduce(values, axis=0) - least) / 4.0, np.ones(least.size)
        )
    fills = np.minimum(least, least / 2.0)
    filled = np.where(np.isfinite(values), values, fills)
    typical = np.maximum(np.median(filled, axis=0), 0.5 * np.abs(filled).mean(axis=0))
    kinds = (
        [transform]
        if transform != AUTO
        else ["none"]
        if (least < 0.0).mean() > 0.5
        else ["none", "root", "log"]
    )
    options = [Scaling(kind, fills, np.where(typical > 0.0, _LOG_OFFSET * typical, 1.0)) for kind in kinds]
    return min(options, key=lambda scaling: _skew(scaling.apply(values))) if len(options) > 1 else options[0]


def _skew(values: Floats) -> float:
    centred = values - values.mean(axis=0)
    centred /= np.where(np.ptp(values, axis=0) > 0.0, centred.std(axis=0), np.inf)
    return abs(float(np.median((centred * centred * centred).mean(axis=0))))
