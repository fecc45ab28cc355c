"""The points to fit, in units in which every search is equally well conditioned."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from msevo_core.arrays import Floats, Mask, stretches_of
from msevo_core.data import Trace
from msevo_core.deconvolution.kernels.profiles import POSITION, SLOTS
from msevo_core.deconvolution.settings import FitSettings
from msevo_core.deconvolution.shapes import SHAPE_NAMES, SHAPES, Peak, is_width
from msevo_core.errors import MsevoError
from msevo_core.evolution.settings import PUBLISHED
from msevo_core.settings import AUTO
from msevo_core.signal import glitches
from msevo_core.signal.maxima import Maximum, find_maxima

FEWEST_POINTS = 5
# Peaks point down when the deepest dip is this many times the tallest maximum.
_DOWNWARD_RATIO = 4.0


@dataclass(frozen=True, eq=False)
class Frame:
    """x counts sample spacings from the first point; y spans one unit, with its peaks upward."""

    x: Floats
    y: Floats
    start: float
    spacing: float
    height: float
    """One unit of y, which is negative when the peaks point down."""
    glitches: Mapping[str, tuple[float, ...]] = field(default_factory=dict)
    """Where the trace has a spike, a plateau or a dip, in its own units."""
    set_aside: int = 0
    """How many points were left out for them."""

    @cached_property
    def resolution(self) -> float:
        """The detector's step, if the signal is coarsely rounded."""
        steps = np.diff(np.unique(self.y))
        return float(steps.min()) if 0 < steps.size < self.y.size / 3 else 0.0

    @cached_property
    def maxima(self) -> list[Maximum]:
        return find_maxima(self.y)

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
        return np.array([*values, 0.0, 0.0][:SLOTS])

    def peak(self, code: int, row: Floats) -> Peak:
        shape = SHAPE_NAMES[code]
        named = zip(SHAPES[shape].parameters, row.tolist(), strict=False)
        parameters = {name: value * self.unit(name) for name, value in named}
        return Peak.of(shape, parameters | {"position": self.start + self.spacing * float(row[POSITION])})


def frame_of(trace: Trace, settings: FitSettings) -> Frame:
    """Glitches are left out, unless the user has asked for a plain or a published fit of every point."""
    frame = _upright(trace, settings)
    every_point = settings.plain or settings.search.engine in PUBLISHED
    spikes = glitches.spikes(frame.y)
    y = np.interp(frame.x, frame.x[~spikes], frame.y[~spikes]) if spikes.any() else frame.y
    found = {"spike": spikes, "plateau": glitches.plateaus(y)}
    if not every_point and not any(setup.sign * frame.height < 0.0 for setup in settings.peaks):
        found["dip"] = glitches.dips(y)
    kept = ~np.any(list(found.values()), axis=0)
    if kept.all():
        return frame
    frame = dataclasses.replace(
        frame, glitches={kind: _middles(frame, mask) for kind, mask in found.items() if mask.any()}
    )
    if every_point:
        return frame
    span = float(np.ptp(frame.y[kept])) or 1.0
    y, count = frame.y[kept] / span, int(np.count_nonzero(~kept))
    return dataclasses.replace(frame, x=frame.x[kept], y=y, height=frame.height * span, set_aside=count)


def _middles(frame: Frame, mask: Mask) -> tuple[float, ...]:
    runs = stretches_of(mask)
    return tuple(float(frame.from_x(frame.x[start:stop]).mean()) for start, stop in runs)


def _upright(trace: Trace, settings: FitSettings) -> Frame:
    x, y = trace.points(settings.x_range)
    steps = np.diff(x)
    steps = np.sort(steps[steps > 0.0])
    if x.size == 0 or steps.size + 1 < FEWEST_POINTS:
        raise MsevoError(_too_few(trace, settings, steps.size + 1 if x.size else 0))
    spacing = float(steps[steps.size // 2])
    height = float(np.ptp(y)) or abs(float(y[0])) or 1.0
    upward = Frame((x - x[0]) / spacing, y / height, float(x[0]), spacing, height)
    downward = dataclasses.replace(upward, y=-upward.y, height=-height)
    if settings.direction != AUTO:
        return downward if settings.direction == "down" else upward
    if signs := {sign for setup in settings.peaks if (sign := setup.sign)}:
        return downward if signs == {-1} else upward
    return downward if _points_down(upward, downward) else upward


def _points_down(upward: Frame, downward: Frame) -> bool:
    above_chord = upward.y - np.interp(upward.x, upward.x[[0, -1]], upward.y[[0, -1]])
    if -above_chord.min() < above_chord.max():
        return False
    # A wide dip is a sagging baseline, not a peak.
    deepest = max((dip.prominence for dip in downward.maxima if dip.width < upward.x.size / 3), default=0.0)
    tallest = max((maximum.prominence for maximum in upward.maxima), default=0.0)
    # The valley between two downward peaks is itself a maximum, but one that stays below the chord.
    return deepest > max(tallest, _DOWNWARD_RATIO * min(tallest, above_chord.max()))


def _too_few(trace: Trace, settings: FitSettings, count: int) -> str:
    everything, _ = trace.points()
    found = f"only {count} point{'s' * (count > 1)}" if count else "no points"
    if settings.x_range is None or everything.size == 0:
        return f"it has {found}, and a fit needs {FEWEST_POINTS}."
    low, high = settings.x_range
    return (
        f"the range {low:g} to {high:g} holds {found}, and a fit needs {FEWEST_POINTS}; "
        f"the trace runs from {everything[0]:g} to {everything[-1]:g}."
    )
