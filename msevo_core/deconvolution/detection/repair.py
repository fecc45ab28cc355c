"""A trace made fit for detection: one point at each step, with gaps and glitches bridged."""

import dataclasses
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Self

import numpy as np
import scipy

from msevo_core.arrays import Floats, Ints, Mask
from msevo_core.deconvolution.detection.ripple import ripple_of
from msevo_core.deconvolution.model.scaled_trace import ScaledTrace
from msevo_core.signal import glitches
from msevo_core.signal.maxima import noise_between_peaks
from msevo_core.signal.pyramid import Noise

_GAP = 2.5
"""In steps."""
_FEWEST_FILLED, _MOST_AVERAGED = 8, 50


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
        all_x, all_y, measured = _filled(x, y)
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


def gaps_in(x: Floats) -> tuple[Ints, Floats]:
    """The points that a gap follows, and each gap's length in steps."""
    steps = np.diff(x)
    if steps.max() < _GAP * steps.min():
        return np.zeros(0, dtype=np.int64), np.zeros(0)
    usual = scipy.ndimage.median_filter(steps, 9, mode="mirror")
    gaps = np.flatnonzero((steps > _GAP * usual) & (usual > 0.0))
    return gaps, steps[gaps] / usual[gaps]


def _filled(x: Floats, y: Floats) -> tuple[Floats, Floats, Mask]:
    """Fill the gaps in x with straight lines. Returns x, y and a mask of the measured points."""
    gaps, lengths = gaps_in(x)
    if not gaps.size:
        return x, y, np.ones(x.size, dtype=bool)
    # A profile spectrum can be mostly gaps, and filling them all would multiply its size.
    counts = np.minimum(lengths.round().astype(int) - 1, max(x.size // max(gaps.size, 1), _FEWEST_FILLED))
    new_x, new_y = [np.zeros(0)], [np.zeros(0)]
    for gap, count in zip(gaps.tolist(), counts.tolist(), strict=True):
        # A long line from one noisy point would look like a broad peak.
        points = min(count // 8 + 1, _MOST_AVERAGED)
        levels = np.median(y[max(gap + 1 - points, 0) : gap + 1]), np.median(y[gap + 1 : gap + 1 + points])
        new_x.append(np.linspace(x[gap], x[gap + 1], count + 2)[1:-1])
        new_y.append(np.linspace(*levels, count + 2)[1:-1])
    places = np.repeat(gaps + 1, counts)
    return (
        np.insert(x, places, np.concatenate(new_x)),
        np.insert(y, places, np.concatenate(new_y)),
        np.insert(np.ones(x.size, dtype=bool), places, False),
    )
