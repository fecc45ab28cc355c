"""A signal at every scale, and its noise at each.

A detector's noise is filtered and wanders, so what it does from one point to the next says little of how
well it can mimic a peak. Level k of the pyramid has every 2^k-th point, smoothed to match.
"""

import dataclasses
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from msevo_core.arrays import Floats, Mask
from msevo_core.signal.kernels.scales import halved, robust_sd
from msevo_core.signal.noise import local_noise, second_differences
from msevo_core.signal.quantisation import coarse_step

_FEWEST_POINTS = 7
# A level with fewer points, or fewer quiet ones, says too little of its noise, and takes after the last.
_FEWEST_FOR_NOISE, _FEWEST_QUIET = 60, 30
# From one level to the next, white noise falls to 0.7 and a random walk grows to 1.4. Once the noise has
# been seen to level off, whatever grows faster than that is peaks.
_WHITE_GROWTH, _FASTEST_GROWTH = math.sqrt(0.5), 1.3
_FILTERED, _MOST_FILTERED = 0.85, 8.0
_STRETCH, _ABOVE_THE_QUIETEST = 12, 2.2
_BLOCK, _ORDER, _CHANCE = 32, 4, 1.5
_ROUGHEST = 0.1
"""Noise that grows with the signal is at most this share of it; what is rougher is narrow peaks."""
# Where peaks leave no quiet stretch they pass for noise. A share of a very tall one then bounds the noise.
_VERY_TALL, _SKEWED, _NOISE_SHARE = 50.0, 3.0, 0.004
# A short trace cannot show how far its noise wanders. If nothing in it stands out, all of it is noise.
_FEATURELESS, _LOPSIDED = 30.0, 1.9
_NEGLIGIBLE = 1e-9


def levels_of(y: Floats) -> Iterator[Floats]:
    yield y
    while (y := halved(y)).size >= _FEWEST_POINTS:
        yield y


@dataclass(frozen=True, eq=False)
class Noise:
    """Standard deviations, in the units of the signal."""

    levels: tuple[float, ...]
    """Of each level of the pyramid, where nothing elutes."""
    excess: Floats
    """At each point, the variance of the white noise that it has beyond the quiet stretches'."""
    step: float
    """The detector's step, if the signal is coarsely rounded or counted."""
    ceiling: float
    """If the levels never stopped growing, they measured peaks or drift, and the noise is under this."""

    @classmethod
    def of(cls, y: Floats, quiet: Mask | None = None) -> Self:
        """Judged on the `quiet` points, where there are enough."""
        span, step = float(np.ptp(y)), coarse_step(y)
        floor, levelled = _NEGLIGIBLE * (span or 1.0), False
        finest = _scatter(y, quiet) or _scatter(y, None) or 0.0
        # Rounded values on a drift can look noiseless from one point to the next.
        finest = (
            max(finest, 0.25 * (_scatter(halved(y), None) or 0.0))
            if y.size > 2 * _FEWEST_FOR_NOISE
            else finest
        )
        sds = [max(min(finest, _scatter_of_troughs(y)), 0.6 * step, floor)]
        for smooth in list(levels_of(y))[1:]:
            quiet = None if quiet is None else quiet[::2]
            if smooth.size < _FEWEST_FOR_NOISE or (sd := _scatter(smooth, quiet)) is None:
                growth = min(sds[-1] / sds[-2], 1.0) if len(sds) > 1 else _WHITE_GROWTH
                sds.append(sds[-1] * (growth if growth > _FILTERED else _WHITE_GROWTH))
                continue
            sd = max(sd, 0.85 * _WHITE_GROWTH * sds[-1], floor)
            sds.append(min(sd, _FASTEST_GROWTH * sds[-1]) if levelled else sd)
            levelled = levelled or sd < _FASTEST_GROWTH * sds[-2]
        middle = float(np.partition(y, y.size // 2)[y.size // 2])
        rise, fall = sorted((y.max() - middle, middle - y.min()), reverse=True)
        if span > _VERY_TALL * sds[0] * (1.0 if rise > _SKEWED * fall else 10.0):
            sds = [min(sd, max(_NOISE_SHARE * span, sds[0])) for sd in sds]
        if span < _FEATURELESS * sds[0] and (wander := _wander(y)) is not None:
            sds[1:] = [max(sd, math.sqrt(max(wander**2 - sds[0] ** 2, 0.0))) for sd in sds[1:]]
        return cls(tuple(sds), _excess(y, sds[0]), step, math.inf if levelled else _MOST_FILTERED * sds[0])

    @property
    def is_white(self) -> bool:
        """False if the detector filters it, so that smoothing does not lower it as it should."""
        return len(self.levels) > 1 and (self.levels[1] < _FILTERED * self.levels[0] or self.levels[0] < 1e-6)

    def at(self, x: Floats, new_x: Floats) -> Self:
        """For the same signal on other points."""
        more = (self.levels[-1] * _WHITE_GROWTH**k for k in range(1, 2 + (new_x.size // x.size).bit_length()))
        return dataclasses.replace(
            self, levels=(*self.levels, *more), excess=np.interp(new_x, x, self.excess)
        )

    def for_detection(self, level: int) -> Floats:
        """At each point of a level, with a margin for how little a short trace says of its noise."""
        measured_on = max(self.excess.size >> level, min(_FEWEST_FOR_NOISE, self.excess.size))
        white = self.excess[:: 2**level] / (1.4 * 2**level if level else 1.0)
        # An apex is measured against troughs several points away, which the next levels know more of.
        sd = max(weight * sd for weight, sd in zip((1.0, 1.0, 0.8), self.levels[level:], strict=False))
        sd = min(sd, 3.0 * self.levels[level])
        return np.sqrt(sd**2 + white) * (1.0 + 1.0 / math.sqrt(measured_on))

    def of_mean(self, points: float, at: int | None = None) -> float:
        """Of the mean of this many neighbouring points; with `at`, near that point."""
        # A point of level k is about as noisy as a mean of 1.4·2^k points.
        level = math.log2(points / 1.4) if points > 2.8 else math.log2(max(points, 1.0)) / 1.5
        below = min(int(level), len(self.levels) - 1)
        above = self.levels[below + 1] if below + 1 < len(self.levels) else self.levels[-1] * _WHITE_GROWTH
        sd = min(self.levels[below] * (above / self.levels[below]) ** min(level - below, 2.0), self.ceiling)
        return sd if at is None else math.sqrt(sd**2 + self.excess[at] / max(points, 1.0))


def _scatter(y: Floats, quiet: Mask | None) -> float | None:
    """From second differences, which a slope does not enter."""
    lag = 2 if y.size >= 2 * _FEWEST_FOR_NOISE else 1
    bends = second_differences(y, lag) / math.sqrt(6.0)
    if quiet is not None:
        bends = bends[quiet[2 * lag :] & quiet[: -2 * lag]]
        if bends.size < _FEWEST_QUIET:
            return None
    # Where peaks fill most of a trace, its quietest stretches still show the noise.
    squares = np.square(bends[: bends.size // _STRETCH * _STRETCH]).reshape(-1, _STRETCH).sum(axis=1)
    squares = np.sort(squares[squares > 0.0])
    quietest = math.sqrt(squares[squares.size // 10] / _STRETCH) if squares.size > 4 else math.inf
    return min(robust_sd(bends), _ABOVE_THE_QUIETEST * quietest)


def _wander(y: Floats) -> float | None:
    """The scatter about a line of a signal that goes as far down as up. None if it has a peak."""
    u = np.arange(y.size) - 0.5 * (y.size - 1)
    left = np.sort(y - u * (u @ y) / (u @ u))
    left -= left[y.size // 2]
    return float(left.std()) if left[-1] < -_LOPSIDED * left[0] else None


def _scatter_of_troughs(y: Floats) -> float:
    """Peaks that are a point or two wide look like noise, but they all come down to one level.

    So do single ions, which a broader peak shows to be noise after all.
    """
    top = int(y.argmax())
    if np.count_nonzero(y[max(top - 2, 0) : top + 3] - y.min() > 0.25 * np.ptp(y)) > 2:
        return math.inf
    rises = y[1:] > y[:-1]
    troughs, tops = (np.diff(y[1:-1][turns]) for turns in (rises[1:] > rises[:-1], rises[1:] < rises[:-1]))
    if min(troughs.size, tops.size) < 6:
        return math.inf
    scatter = robust_sd(troughs)
    return scatter if 0.0 < scatter < 0.1 * robust_sd(tops) else math.inf


def _excess(y: Floats, quiet: float) -> Floats:
    """Noise can grow along a run, and with the signal. A median of a block does not see one narrow peak."""
    blocks = max(y.size // _BLOCK, 1)
    size = y.size // blocks
    places, middles = np.arange(y.size), (np.arange(blocks) + 0.5) * size
    floor = np.interp(places, middles, y[: blocks * size].reshape(blocks, size).min(axis=1))
    white = np.minimum(local_noise(y, order=6), _ROUGHEST * np.maximum(y - floor, 0.0))
    if _scatter_of_troughs(y) > quiet and y.size > _BLOCK:
        rough = np.abs(np.pad(np.diff(y, _ORDER), _ORDER // 2, "reflect"))[: blocks * size].reshape(
            blocks, size
        )
        medians = np.partition(rough, size // 2, axis=1)[:, size // 2] / (
            0.6745 * math.sqrt(math.comb(2 * _ORDER, _ORDER))
        )
        white = np.maximum(white, np.interp(places, middles, medians))
    # Half as much again is within what chance gives over a short stretch.
    return np.maximum(white**2 - (_CHANCE * quiet) ** 2, 0.0)
