"""Deisotoping. The tallest hill left is explained by the likeliest charge and pattern, whose signal is then
taken away, so that another compound under its isotopes can be found in turn."""

import math
from typing import NamedTuple

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.compiled import inlined, kernel
from msevo_core.lcms.kernels import traces
from msevo_core.lcms.kernels.points import (
    Centroids,
    Levels,
    indices_at,
    levels_of,
    noise_left,
    smoothed,
    smoothing_for,
)

MASSES, SHARES, LIGHTER, CHARGE, ISOTOPES, APEX, HEIGHT, WIDTH, FIRST, STOP, COLUMNS = 0, 3, 6, *range(10, 18)
"""Of an envelope. The first three each begin several columns, which are those of a `result.PROFILE`."""

_RATIO, _ERROR, _LIKENESS, _COVER, _CLAIMED, _MZ, _MEASURES = range(7)
SPACING_DOUBT = 0.0012
"""In Da for each isotope: ¹⁵N, ¹⁸O and ³⁴S move a peak from where ¹³C alone would put it."""
_LEAST_NOISES, _LEAST_LEFT = 2.5, 0.3
_TAIL = 0.02
"""A long tail is followed down to this share of the height."""
_LEAST_TOP = 0.4
"""A hill is taken to be one of its pattern's isotopes that have at least this share of the tallest."""
_COELUTING, _SECOND_HAND = 0.55, 0.7
_GAIN, _WORST_DEFICIT, _LATE_DEFICIT, _CONVINCING = 5.0, 15.0, 2.5, 1.5
"""In log-likelihood: an isotope as expected; one missing, early or late; and the least for a pattern."""
_SULFUR = 1.7
"""Sulfur makes each late isotope exceed the average pattern by up to this factor more than the one before."""


class Patterns(NamedTuple):
    shares: Floats
    """Kinds × masses × isotopes. All kinds but the first are for singly charged ions alone."""
    offsets: Floats
    """Kinds × isotopes, in Da."""
    costs: Floats
    mass_step: float
    small_below: float
    """A singly charged ion under this mass may have any formula."""
    least_rise: float
    """Of a hill's top over its baseline."""


class _Seed(NamedTuple):
    mz: float
    reach: float
    first: int
    """The scan at which `shape` starts."""
    shape: Floats
    """Its profile above the baseline, with a top of one."""
    core_first: int
    core_stop: int
    height: float
    floor: float
    sd: float
    untouched: bool


@kernel
def envelopes(
    points: Centroids,
    left: Levels,
    hills: Floats,
    patterns: Patterns,
    floors: Floats,
    share: float,
    da: float,
    width: float,
    max_charge: int,
) -> Floats:
    """`left` is the intensity that is still unexplained, and is used up. A lone ion gets one isotope."""
    found, count = np.zeros((len(hills), COLUMNS)), 0
    size = patterns.shares.shape[2]
    for hill in hills:
        mz, first, stop = hill[traces.MZ], int(hill[traces.FIRST]), int(hill[traces.STOP])
        hill_width = min(hill[traces.WIDTH], max(width, hill[traces.WIDTH] / 2.0))
        sd = smoothing_for(hill_width)
        indices = indices_at(points, first, stop, mz, share * mz + da, True)
        whole, unclaimed = levels_of(points.intensity, indices), levels_of(left, indices)
        smooth, smooth_whole = smoothed(unclaimed, sd), smoothed(whole, sd)
        top, baseline = int(smooth.argmax()), smooth.min()
        if (
            smooth[top] - baseline <= _LEAST_LEFT * (smooth_whole[top] - smooth_whole.min())
            or smooth[top] <= patterns.least_rise * baseline
        ):
            continue
        rise, fall = traces.half_height(smooth, top, 0, smooth.size)
        fwhm, height = max(fall - rise, 0.6 * hill_width, 2.0), smooth[top] - baseline
        core_first, core_stop = max(int(top - 1.2 * fwhm), 0), min(int(top + 1.2 * fwhm) + 2, smooth.size)
        noise = math.sqrt(((whole - smooth_whole)[core_first:core_stop] ** 2).mean()) * noise_left(sd)
        if height < _LEAST_NOISES * noise:
            continue
        seed = _Seed(
            mz,
            share * mz + da,
            first,
            (smooth - baseline) / height,
            core_first,
            core_stop,
            height,
            floors[first + top],
            sd,
            smooth[top] > 0.9 * smooth_whole[top],
        )

        best, charge, kind, place = _CONVINCING, 1, 0, 0
        chosen, seen = np.full((2 * size, _MEASURES), np.nan), np.empty((2 * size, _MEASURES))
        for z in range(1, max_charge + 1):
            for trial in range(len(patterns.costs) if z == 1 else 1):
                seen[:] = np.nan
                expected = _pattern(patterns, trial, mz * z)
                least = _LEAST_TOP * expected.max()
                for at in range(size - 1):
                    if expected[at] >= least:
                        score = (
                            _score(points, left, seed, patterns, trial, z, at, seen) - patterns.costs[trial]
                        )
                        if score > best:
                            best, charge, kind, place = score, z, trial, at
                            chosen[:] = seen

        row = found[count]
        row[:] = 0.0
        row[CHARGE], row[APEX], row[WIDTH] = charge, first + top, fwhm
        start, end = max(int(top - 3.0 * fwhm), 0), min(int(top + 4.0 * fwhm) + 1, smooth.size)
        while end < smooth.size and seed.shape[end] > _TAIL and smooth[end] > 3.0 * (baseline + seed.floor):
            end += 1
        row[FIRST], row[STOP] = first + start, first + end
        _claim(points, left, seed, patterns, kind, charge, place, chosen, best > _CONVINCING, row)
        count += best > _CONVINCING or height > 2.0 * _LEAST_NOISES * noise
    return found[:count]


@inlined
def _pattern(patterns: Patterns, kind: int, mass: float) -> Floats:
    return patterns.shares[kind, min(max(int(mass / patterns.mass_step), 0), patterns.shares.shape[1] - 1)]


@inlined
def _spread(patterns: Patterns, mass: float, charge: int, distance: int) -> float:
    """Of the logarithm of an isotope's ratio to one that is this many away, among real formulas."""
    return (0.4 if charge == 1 and mass < patterns.small_below else 0.1) + 0.07 * distance


@inlined
def _place(
    seed: _Seed, patterns: Patterns, kind: int, charge: int, at: int, isotope: int
) -> tuple[float, float]:
    """Its m/z, and how far from that it may be."""
    step = patterns.offsets[kind, isotope] - patterns.offsets[kind, at]
    return seed.mz + step / charge, seed.reach + SPACING_DOUBT * abs(isotope - at) / charge


@inlined
def _score(
    points: Centroids,
    left: Levels,
    seed: _Seed,
    patterns: Patterns,
    kind: int,
    charge: int,
    at: int,
    seen: Floats,
) -> float:
    """The evidence that the seed is isotope `at`. `seen` keeps what was measured, by distance."""
    expected, score, ended = _pattern(patterns, kind, seed.mz * charge), 0.0, False
    lost = 0.0
    for isotope in range(expected.size):
        ratio, row = expected[isotope] / expected[at], seen[expected.size + isotope - at]
        if ended or score <= -_WORST_DEFICIT:
            break
        if isotope == at:
            continue
        if np.isnan(row[_RATIO]):
            mz, reach = _place(seed, patterns, kind, charge, at, isotope)
            # A neighbour in time may have claimed this isotope along with its own.
            for second_look in range(1 + seed.untouched):
                _measure(points, points.intensity if second_look else left, seed, mz, reach, row)
                row[_LIKENESS] *= _SECOND_HAND**second_look
                if row[_LIKENESS] > 0.0 or row[_CLAIMED] < 0.3 * row[_COVER] or row[_COVER] == 0.0:
                    break
        slack, spread = 2.0 * row[_ERROR], _spread(patterns, seed.mz * charge, charge, abs(isotope - at))
        # Instruments under-report all isotopes that are near their floor, so that is held against it once.
        late, before = isotope > at + 1 and score > 0.0, score
        worst = max(_LATE_DEFICIT - lost, 0.0) if late else _WORST_DEFICIT
        if row[_LIKENESS] > 0.0:
            found = max(row[_RATIO], min(row[_RATIO] + row[_CLAIMED], ratio))
            miss = 0.5 * (math.log((found + slack) / (ratio + slack)) / spread) ** 2
            # Too much may be another compound, which is no evidence either way. Too little has no excuse.
            gain = _GAIN * row[_LIKENESS] * min(ratio / slack, 1.0)
            score += gain - min(miss, gain + (isotope < at) if row[_RATIO] > ratio else worst + gain)
        else:
            miss = 0.5 * (min(math.log((row[_COVER] + slack) / (ratio + slack)), 0.0) / spread) ** 2
            score -= min(miss, worst) + 2.0 * (isotope < at)
            ended = isotope > at and row[_COVER] < 0.5 * ratio and (kind == 0 or isotope % 2 == 0)
            ended = ended or (isotope > at and ratio < row[_ERROR] and kind == 0)
        lost += max(before - score, 0.0) * late
    return score


@inlined
def _measure(points: Centroids, left: Levels, seed: _Seed, mz: float, reach: float, row: Floats) -> None:
    """How tall the ion at this m/z is beside the seed, and from 0 to 1 how surely it elutes with it.

    Its cover is the most that could hide there, whatever else elutes.
    """
    shape = seed.shape[seed.core_first : seed.core_stop]
    indices = indices_at(points, seed.first + seed.core_first, seed.first + seed.core_stop, mz, reach)
    level = levels_of(left, indices) / seed.height
    row[:] = 0.0
    row[_MZ], row[_ERROR] = mz, 0.5 * seed.floor / seed.height + 0.002
    count, moment, weight, square, whole, unclaimed, mean = 0, 0.0, 0.0, 0.0, 0.0, 0.0, shape.mean()
    for i in range(level.size):
        square += shape[i] ** 2
        if indices[i] >= 0:
            whole += shape[i] * points.intensity[indices[i]] / seed.height
            unclaimed += shape[i] * level[i]
            if level[i] > 0.0 and shape[i] > 0.3:
                count, moment, weight = (
                    count + 1,
                    moment + level[i] * points.mz[indices[i]],
                    weight + level[i],
                )
    row[_COVER], row[_CLAIMED] = whole / square, (whole - unclaimed) / square
    if count < 2:
        return
    smooth, product, spread, signal, noise = smoothed(level, seed.sd), 0.0, 0.0, 1e-300, 0.0
    middle = smooth.mean()
    for i in range(level.size):
        product += (shape[i] - mean) * (smooth[i] - middle)
        spread += (shape[i] - mean) ** 2
        signal += (smooth[i] - middle) ** 2
        noise += (level[i] - smooth[i]) ** 2
    error, correlation = math.sqrt(noise / level.size / spread), product / math.sqrt(spread * signal)
    row[_RATIO], row[_ERROR] = (
        max(min(product / spread, unclaimed / square), 0.0),
        math.hypot(row[_ERROR], error),
    )
    if correlation > _COELUTING and row[_RATIO] > 1.5 * error:
        row[_MZ] = moment / weight
        # A tall peak that is a few scans wide has no more points to offer.
        ample = min(int((shape > 0.3).sum()), 4) if seed.height > 10.0 * seed.floor else 4
        closeness = 0.15 + 0.85 * math.exp(-3.0 * ((row[_MZ] - mz) / reach) ** 2)
        row[_LIKENESS] = (
            closeness * min(0.3 + 2.0 * (correlation - _COELUTING), 1.0) * min(count / ample, 1.0)
        )


@inlined
def _claim(
    points: Centroids,
    left: Levels,
    seed: _Seed,
    patterns: Patterns,
    kind: int,
    charge: int,
    at: int,
    seen: Floats,
    convincing: bool,
    row: Floats,
) -> None:
    """Take the envelope's signal away, and fill in its row."""
    expected, excess = _pattern(patterns, kind, seed.mz * charge), 1.0
    for isotope in range(expected.size):
        ratio, measured = expected[isotope] / expected[at], seen[expected.size + isotope - at]
        mz, reach = _place(seed, patterns, kind, charge, at, isotope)
        taken = ratio if convincing or isotope == at else 0.0
        if convincing and isotope != at and measured[_LIKENESS] > 0.0:
            leeway = max(
                math.exp(2.0 * _spread(patterns, seed.mz * charge, charge, abs(isotope - at))),
                _SULFUR * excess,
            )
            most = ratio * leeway + 2.0 * measured[_ERROR]
            row[ISOTOPES] += measured[_RATIO] < 3.0 * most
            if measured[_RATIO] < most:
                mz, taken = measured[_MZ], measured[_RATIO]
                excess = taken / ratio if isotope > at else 1.0
                if taken > 6.0 * measured[_ERROR]:
                    ratio = max(taken, min(taken + measured[_CLAIMED], ratio))
        elif convincing and isotope > at + 2:
            excess *= _SULFUR
            taken *= excess
        if isotope < 3:
            if not convincing and isotope != at:
                # A lone ion has the usual isotopes, as far as they could hide there.
                _measure(points, points.intensity, seed, mz, reach, measured)
                ratio = min(ratio, max(seed.floor / seed.height, measured[_COVER]))
            row[MASSES + isotope], row[SHARES + isotope] = mz, ratio
        if taken * seed.height > 0.1 * seed.floor:
            indices = indices_at(points, seed.first, seed.first + seed.shape.size, mz, reach)
            for i in range(indices.size):
                if indices[i] >= 0:
                    left[indices[i]] = max(left[indices[i]] - taken * seed.height * seed.shape[i], 0.0)
    total = row[SHARES : SHARES + 3].sum()
    row[SHARES : SHARES + 3] /= total
    row[HEIGHT], row[ISOTOPES] = total * seed.height, max(row[ISOTOPES] + 1, 1 + convincing)
