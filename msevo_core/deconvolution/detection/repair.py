"""A trace made fit for detection: one point at each step, with gaps and glitches bridged."""

import dataclasses
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Self

import numpy as np

from msevo_core.arrays import Floats, Mask
from msevo_core.deconvolution.detection.gaps import fill_gaps
from msevo_core.deconvolution.detection.ripple import ripple_of
from msevo_core.deconvolution.model.scaled_trace import ScaledTrace
from msevo_core.signal import glitches
from msevo_core.signal.maxima import noise_between_peaks
from msevo_core.signal.pyramid import Noise


@dataclass(frozen=True, eq=False)
class Repaired:
    scaled: ScaledTrace
    noise: Noise
    gaps: Mask
    spikes: Mask
    dropouts: Mask
    saturated: Mask
    """The flat tops. They keep their measured values, but say nothing of a peak's shape."""
    ripple: Floats | float = 0.0
    """What was taken off the signal, to be put back in the baseline."""

    @classmethod
    @lru_cache(maxsize=1)
    def of(cls, scaled: ScaledTrace, free_baseline: bool = False) -> Self:
        x, y = _distinct(scaled.x, scaled.y)
        spikes = glitches.spikes(y)
        y = _bridged(x, y, spikes)
        dropouts = glitches.dropouts(y)
        y = _bridged(x, y, dropouts)
        saturated, ripple = glitches.plateaus(y), ripple_of(y) if free_baseline else np.zeros(y.size)
        y = y - ripple
        noise = noise_between_peaks(y)
        all_x, all_y, measured = fill_gaps(x, y, noise)
        masks = np.zeros((3, all_x.size), dtype=bool)
        masks[:, measured] = spikes, dropouts, saturated
        return cls(
            dataclasses.replace(scaled, x=all_x, y=all_y),
            noise.at(x, all_x),
            ~measured,
            masks[0],
            masks[1],
            masks[2],
            np.interp(all_x, x, ripple),
        )

    @classmethod
    def untouched(cls, scaled: ScaledTrace) -> Self:
        """With its glitches found, but left as they are."""
        spikes = glitches.spikes(scaled.y)
        nothing = np.zeros(spikes.size, dtype=bool)
        return cls(
            scaled,
            scaled.noise,
            nothing,
            spikes,
            nothing,
            glitches.plateaus(_bridged(scaled.x, scaled.y, spikes)),
        )

    @cached_property
    def missing(self) -> Mask:
        """The points whose values are made up."""
        return self.gaps | self.spikes | self.dropouts


def _distinct(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    if np.all(x[1:] > x[:-1]):
        return x, y
    places, owners, counts = np.unique(x, return_inverse=True, return_counts=True)
    return places, np.bincount(owners, y) / counts


def _bridged(x: Floats, y: Floats, bad: Mask) -> Floats:
    return np.interp(x, x[~bad], y[~bad]) if bad.any() else y
