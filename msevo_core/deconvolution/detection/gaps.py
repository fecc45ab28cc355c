"""Stretches with no points, and what stands in for them while peaks and baseline are found."""

import numpy as np
import scipy

from msevo_core.arrays import Floats, Ints, Mask
from msevo_core.deconvolution.rules import RULES
from msevo_core.signal.maxima import Maximum, find_maxima
from msevo_core.signal.pyramid import Noise

_GAP = 2.5
"""In steps."""
_SCATTER = 6.0
"""In noise."""
_FEWEST_FILLED, _MOST_AVERAGED = 8, 50


def gaps_in(x: Floats) -> tuple[Ints, Floats]:
    """The points that a gap follows, and each gap's length in steps."""
    steps = np.diff(x)
    if steps.max() < _GAP * steps.min():
        return np.zeros(0, dtype=np.int64), np.zeros(0)
    usual = scipy.ndimage.median_filter(steps, 9, mode="mirror")
    gaps = np.flatnonzero((steps > _GAP * usual) & (usual > 0.0))
    return gaps, steps[gaps] / usual[gaps]


def fill_gaps(x: Floats, y: Floats, noise: Noise) -> tuple[Floats, Floats, Mask]:
    """Returns x, y and a mask of the measured points."""
    gaps, lengths = gaps_in(x)
    if not gaps.size:
        return x, y, np.ones(x.size, dtype=bool)
    # A profile spectrum can be mostly gaps, and filling them all would multiply its size.
    counts = np.minimum(lengths.round().astype(int) - 1, max(x.size // gaps.size, _FEWEST_FILLED))
    widths, scatter = _widths_of_cut_peaks(find_maxima(y, noise), y.size), _SCATTER * noise.levels[0]
    new_x, new_y = [], []
    for gap, count in zip(gaps.tolist(), counts.tolist(), strict=True):
        new_x.append(np.linspace(x[gap], x[gap + 1], count + 2)[1:-1])
        new_y.append(_bridge((y[gap::-1], y[gap + 1 :]), widths[gap : gap + 2], count, scatter))
    places = np.repeat(gaps + 1, counts)
    return (
        np.insert(x, places, np.concatenate(new_x)),
        np.insert(y, places, np.concatenate(new_y)),
        np.insert(np.ones(x.size, dtype=bool), places, False),
    )


def _widths_of_cut_peaks(maxima: list[Maximum], size: int) -> Floats:
    """At each point, the width of the tallest peak whose foot a cut there would take off; or zero."""
    widths = np.zeros(size)
    for top in sorted(maxima, key=lambda maximum: maximum.prominence):
        reach = RULES.cut_off * top.width
        widths[max(round(top.index - reach), 0) : round(top.index + reach) + 1] = top.width
    return widths


def _bridge(sides: tuple[Floats, Floats], widths: Floats, count: int, scatter: float) -> Floats:
    """A straight line; but from a peak's flank it first falls to the baseline, or it would be a hump.

    Each of the `sides` is the signal going away from the gap.
    """
    steps, edges, feet, flanks = np.arange(1.0, count + 1.0), [], [], np.zeros(count)
    for side, width, distances in zip(sides, widths.tolist(), (steps, steps[::-1]), strict=True):
        # A long line from one noisy point would look like a broad peak. Only noise is averaged, not a peak.
        level = float(np.median(side[: min(count // 8 + 1, _MOST_AVERAGED)]))
        edge = foot = min(max(level, side[0] - scatter), side[0] + scatter)
        if width:
            foot = min(float(np.quantile(side[: round(RULES.surroundings * width)], 0.25)), edge)
            flanks += (edge - foot) * np.exp(-((distances / width) ** 2))
        edges.append(edge)
        feet.append(foot)
    line, baseline = (np.interp(steps, (0, count + 1), ends) for ends in (edges, feet))
    return np.minimum(line, baseline + flanks)
