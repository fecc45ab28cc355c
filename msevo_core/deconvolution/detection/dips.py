"""Stretches where the signal falls below its baseline: water dips, injection upsets and downward peaks."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from msevo_core.arrays import Floats, Ints
from msevo_core.deconvolution.detection.grouping import stride_of
from msevo_core.signal.kernels.flanks import smoothed
from msevo_core.signal.maxima import Maximum, find_maxima, typical_width
from msevo_core.signal.pyramid import Noise

# The baseline on either side is judged up to this many widths from a minimum, on the flattest points there.
_FAR, _SAMPLES_A_SIDE, _FLATTEST = 10.0, 63, 21
_MIDDLE, _LOW = _FLATTEST // 2, _FLATTEST // 5
_CLEAR, _DEEP = 6.0, 5.0
"""A dip's depth, in standard deviations of the noise, and in median deviations of the baseline beside it."""
_NARROW, _CLEAR_PEAK = 0.15, 0.15
_RECOVERED = 0.002
_BROADEST = 20.0
_FRACTIONS = np.linspace(0.0, 1.0, _SAMPLES_A_SIDE)


@dataclass(frozen=True, eq=False)
class Dip:
    points: slice
    level: Floats
    """The baseline above it."""
    depth: float


def find_dips(y: Floats, noise: Noise, maxima: list[Maximum], wanted: Sequence[Maximum] = ()) -> list[Dip]:
    """Find where the signal falls below its baseline. The `wanted` minima count however shallow they are."""
    dips: list[Dip] = []
    width = typical_width(maxima) if maxima else 0.0
    for minimum in [*sorted(find_maxima(-y, noise), key=lambda minimum: y[round(minimum.index)]), *wanted]:
        if any(dip.points.start <= minimum.index < dip.points.stop for dip in dips):
            continue
        dip = _dip_at(minimum, y, noise, width, minimum in wanted)
        if dip is not None and (minimum in wanted or not _is_low_baseline(dip, maxima)):
            dips.append(dip)
    return dips


def _is_low_baseline(dip: Dip, maxima: list[Maximum]) -> bool:
    """True if the dip holds peaks, or is far broader than they are: it is then only a low baseline."""
    taller = [maximum for maximum in maxima if maximum.prominence > dip.depth]
    if taller and dip.level.size > _BROADEST * typical_width(taller):
        return True
    return any(
        dip.points.start < maximum.left
        and maximum.right < dip.points.stop
        and maximum.width < _NARROW * dip.level.size
        and maximum.prominence > _CLEAR_PEAK * dip.depth
        for maximum in maxima
    )


def _dip_at(minimum: Maximum, y: Floats, noise: Noise, width: float, wanted: bool) -> Dip | None:
    """The dip around this minimum. None for a valley, which is not well below the baseline."""
    stride, reach = stride_of(minimum), _FAR * max(minimum.width, width)
    first, last = max(int(minimum.index - reach), 0), min(int(minimum.index + reach), y.size - 1)
    bottom = round(minimum.index) - first
    nears = np.array([[minimum.left - 0.5 * minimum.width], [minimum.right + 0.5 * minimum.width]]) - first
    if min(nears[0, 0], last - first - nears[1, 0]) < minimum.width:
        return None
    smooth, sd = smoothed(y, first, last + 1, stride), noise.of_mean(stride, bottom + first)
    samples = (nears + _FRACTIONS * ([[0], [last - first]] - nears)).astype(int)
    here, behind, ahead = (smooth.take(samples + step, mode="clip") for step in (0, -stride, stride))
    flattest = np.argsort(np.abs(ahead - here) + np.abs(behind - here), axis=1)[:, :_FLATTEST]
    places = np.sort(samples[[[0], [1]], flattest])
    if not wanted and np.sort(smooth[places])[:, _LOW].max() - smooth[bottom] < 0.5 * _CLEAR * sd:
        return None
    for baseline, unevenness in _baselines(smooth, places, bottom):
        depth = float(baseline[bottom : bottom + 2].min() - smooth[bottom])
        if depth <= (0.0 if wanted else max(_CLEAR * sd, _DEEP * unevenness)):
            continue
        # Among many narrow peaks the smoothed signal is high, though the signal itself keeps coming down.
        if (
            not wanted
            and np.sort(y[first + samples])[:, _SAMPLES_A_SIDE // 4].max() < smooth[bottom] + 0.3 * depth
        ):
            continue
        deficit = baseline - smoothed(y, first, last + 1, stride // 4)
        recovered = np.flatnonzero(deficit < min(max(sd, _RECOVERED * depth, unevenness), 0.5 * depth))
        before, after = recovered[recovered < bottom], recovered[recovered > bottom]
        if before.size and after.size:
            start, end = int(before[-1]), int(after[0])
            level = np.linspace(baseline[start], baseline[end], end + 1 - start)
            return Dip(slice(first + start, first + end + 1), level, depth)
    return None


def _baselines(smooth: Floats, places: Ints, bottom: int) -> Iterator[tuple[Floats, float]]:
    """The courses that the baseline may take past a minimum, each with how far the flattest points stray."""
    values, along = smooth[places], np.arange(smooth.size)
    ranked = np.sort(values)
    levels, (start, end) = ranked[:, _MIDDLE], places[:, _MIDDLE].tolist()
    line = levels[0] + (levels[1] - levels[0]) * (along - start) / (end - start)
    sloping, level = _unevenness(values - line[places]), _unevenness(values - levels[:, np.newaxis])
    if sloping.max() <= level.max():
        yield line, float(sloping.max())
    else:
        yield levels[(along > bottom).astype(int)], float(level.max())
    # Peaks may hide the baseline on one side. They must not be standing on a step down.
    clear = int(level.argmin())
    if ranked[1 - clear, _LOW] - smooth[bottom] > 0.25 * (levels[clear] - smooth[bottom]):
        yield np.full(smooth.size, levels[clear]), 4.0 * float(level[clear])


def _unevenness(deviations: Floats) -> Floats:
    """The scatter on each side. Points below the baseline count for more, as it may lie lower."""
    return np.maximum(np.sort(np.abs(deviations))[:, _MIDDLE], -0.7 * np.sort(deviations)[:, _LOW])
