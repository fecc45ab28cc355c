"""A peak as an area to fill in a figure: x, its lower edge and its upper edge."""

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.deconvolution.model.baselines import Baseline
from msevo_core.deconvolution.model.shapes import Peak

_BOUNDARY_LEVEL = 0.003
# Dense near the apex, where the curve bends.
_STEPS = np.sinh(np.linspace(-2.5, 2.5, 81)) / np.sinh(2.5)
_MOST_POINTS = 400


def formula_outline(
    peak: Peak, baseline: Baseline, x_range: tuple[float, float]
) -> tuple[Floats, Floats, Floats]:
    x = np.clip(peak.position + _STEPS * np.where(_STEPS < 0.0, *peak.reach(_BOUNDARY_LEVEL)), *x_range)
    floor = baseline.curve(x)
    return x, floor, floor + peak.curve(x)


def measured_outline(peak: Peak, x: Floats, y: Floats) -> tuple[Floats, Floats, Floats]:
    """The signal from the peak's start to its end, above the line that it stands on."""
    assert peak.levels is not None
    ends = np.array([peak.start, peak.end], dtype=float)
    first, last = np.searchsorted(x, ends).tolist()
    places = np.concatenate((ends[:1], x[first : last : (last - first) // _MOST_POINTS + 1], ends[1:]))
    return places, np.interp(places, ends, peak.levels), np.interp(places, x, y)
