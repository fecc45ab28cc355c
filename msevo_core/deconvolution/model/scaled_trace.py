"""The points to fit, in units in which every search is equally well conditioned."""

import dataclasses
import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.data import Trace
from msevo_core.data.centroids import is_peak_list
from msevo_core.deconvolution.kernels.profiles import POSITION
from msevo_core.deconvolution.kernels.records import padded
from msevo_core.deconvolution.model.shapes import SHAPE_NAMES, SHAPES, Peak, is_width
from msevo_core.deconvolution.settings import FitSettings
from msevo_core.errors import MsevoError
from msevo_core.signal.maxima import Maximum, find_maxima
from msevo_core.signal.pyramid import Noise

Stretch = tuple[float, float]

FEWEST_POINTS = 5
_DOWNWARD_RATIO, _VOTERS = 2.0, 10
"""Peaks point down if the square roots of the deepest few add up to this many times those of the tallest."""
_SURROUNDINGS = 10.0
"""In widths."""


@dataclass(frozen=True, eq=False)
class ScaledTrace:
    """x counts sample spacings from the first point; y spans one unit, with its peaks upward."""

    x: Floats
    y: Floats
    start: float
    spacing: float
    height: float
    """One unit of y, which is negative when the peaks point down."""

    @cached_property
    def noise(self) -> Noise:
        return Noise.of(self.y)

    @cached_property
    def maxima(self) -> list[Maximum]:
        return find_maxima(self.y, self.noise)

    def place(self, index: float) -> float:
        """x at a fractional index."""
        whole = min(int(index), self.x.size - 2)
        return float(self.x[whole] + (index - whole) * (self.x[whole + 1] - self.x[whole]))

    def to_x(self, position: float) -> float:
        return (position - self.start) / self.spacing

    def from_x(self, x: Floats) -> Floats:
        return self.start + self.spacing * x

    def unit(self, parameter: str) -> float:
        if parameter == "position" or is_width(parameter):
            return self.spacing
        return self.height if parameter == "height" else 1.0

    def scaled(self, parameter: str, value: float) -> float:
        return self.to_x(value) if parameter == "position" else value / self.unit(parameter)

    def row(self, peak: Peak) -> Floats:
        values = [self.scaled(name, peak.parameters[name]) for name in SHAPES[peak.shape].parameters]
        return np.array(padded(values))

    def peak(self, code: int, row: Floats) -> Peak:
        shape = SHAPE_NAMES[code]
        named = zip(SHAPES[shape].parameters, row.tolist(), strict=False)
        parameters = {name: value * self.unit(name) for name, value in named}
        return Peak.of(shape, parameters | {"position": self.start + self.spacing * float(row[POSITION])})


def scale_trace(trace: Trace, settings: FitSettings) -> ScaledTrace:
    upward, downward = _both_ways(trace, settings.x_range, settings.excluded)
    if settings.direction in ("up", "down"):
        return downward if settings.direction == "down" else upward
    signs = {sign for setup in settings.peaks if (sign := setup.sign)}
    if len(signs) == 1 and settings.direction != "both":
        return downward if signs == {-1} else upward
    return downward if _points_down(upward, downward) else upward


# Each drag refits the same points, so these, their repair and their survey are kept.
@lru_cache(maxsize=1)
def _both_ways(
    trace: Trace, x_range: Stretch | None, excluded: tuple[Stretch, ...]
) -> tuple[ScaledTrace, ScaledTrace]:
    if trace.centroided or (trace.x_unit == "m/z" and is_peak_list(*trace.points())):
        raise MsevoError("it is a list of centroids, which have no shape to fit. Use the profile spectrum.")
    x, y = trace.points(x_range)
    for low, high in excluded:
        kept = (x < low) | (x > high)
        x, y = x[kept], y[kept]
    steps = np.diff(x)
    steps = np.sort(steps[steps > 0.0])
    if x.size == 0 or steps.size + 1 < FEWEST_POINTS:
        raise MsevoError(_too_few(trace, x_range, bool(excluded), steps.size + 1 if x.size else 0))
    spacing = float(steps[steps.size // 2])
    height = float(np.ptp(y)) or abs(float(y[0])) or 1.0
    upward = ScaledTrace((x - x[0]) / spacing, y / height, float(x[0]), spacing, height)
    return upward, dataclasses.replace(upward, y=-upward.y, height=-height)


def _points_down(upward: ScaledTrace, downward: ScaledTrace) -> bool:
    """Many peaks outvote one dip, however deep. A valley is not below its surroundings, so has no vote."""

    def votes(scaled: ScaledTrace) -> float:
        total = 0.0
        for top in sorted(scaled.maxima, key=lambda maximum: -maximum.prominence)[:_VOTERS]:
            reach = int(_SURROUNDINGS * top.width) + 2
            around = np.sort(
                scaled.y[max(round(top.index) - reach, 0) : round(top.index) + reach : reach // 32 + 1]
            )
            height = min(top.rise, scaled.y[round(top.index)] - around[around.size // 2])
            total += math.sqrt(max(height, 0.0)) * (top.width < scaled.x.size / 3)
        return total

    above_chord = upward.y - np.interp(upward.x, upward.x[[0, -1]], upward.y[[0, -1]])
    return -above_chord.min() > above_chord.max() and votes(downward) > _DOWNWARD_RATIO * votes(upward)


def _too_few(trace: Trace, x_range: Stretch | None, excluding: bool, count: int) -> str:
    everything, _ = trace.points()
    found = f"only {count} point{'s' if count > 1 else ''}" if count else "no points"
    if excluding:
        return f"the excluded stretches leave {found}, and a fit needs {FEWEST_POINTS}."
    if x_range is None or everything.size == 0:
        return f"it has {found}, and a fit needs {FEWEST_POINTS}."
    low, high = x_range
    return (
        f"the range {low:g} to {high:g} holds {found}, and a fit needs {FEWEST_POINTS}; "
        f"the trace runs from {everything[0]:g} to {everything[-1]:g}."
    )
