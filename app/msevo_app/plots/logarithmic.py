"""A plot that is given logarithms, and shows the numbers themselves."""

import math
from collections.abc import Collection

import numpy as np
from PySide6.QtCore import QPointF

from msevo_app.plots.plot import Plot
from msevo_app.theme import Theme
from msevo_core.arrays import Floats
from msevo_core.formatting import plain

_SIDES = ("bottom", "left")
_SPACING = {"bottom": 46.0, "left": 20.0}
_LADDERS = ((1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8), (1, 1.5, 2, 3, 5, 7), (1, 2, 5), (1, 3), (1,))


def logarithms(values: Floats) -> Floats:
    return np.log10(np.clip(values, 1e-300, 1e300))


class LogPlot(Plot):
    def __init__(self, theme: Theme, name: str, sides: Collection[str]) -> None:
        super().__init__(theme, name)
        self._sides = sides
        self.view.sigRangeChanged.connect(self._tick)
        self.view.sigResized.connect(self._tick)

    def set_sides(self, sides: Collection[str]) -> None:
        """The others are plain."""
        if sides != self._sides:
            self._sides = sides
            for side in _SIDES:
                self.getAxis(side).setTicks(None)
            self._tick()

    def coordinates(self, point: QPointF) -> str:
        pairs = zip(_SIDES, (point.x(), point.y()), strict=True)
        return ",  ".join(plain(10.0 ** min(at, 300.0) if side in self._sides else at) for side, at in pairs)

    def _tick(self) -> None:
        lengths = (self.view.width(), self.view.height())
        for side, limits, pixels in zip(_SIDES, self.view.viewRange(), lengths, strict=True):
            if side in self._sides:
                low, high = np.clip(limits, -300.0, 300.0)
                values = _round_numbers(low, high, max(pixels / _SPACING[side], 2.0))
                self.getAxis(side).setTicks([[(math.log10(value), plain(value, 4)) for value in values]])


def _round_numbers(low: float, high: float, most: float) -> list[float]:
    if high - low < 0.25:
        return np.linspace(10.0**low, 10.0**high, 7)[1::2].tolist()
    for ladder in _LADDERS:
        steps = (
            step * 10.0**power for power in range(math.floor(low), math.ceil(high) + 1) for step in ladder
        )
        if len(values := [step for step in steps if low <= math.log10(step) <= high]) <= most:
            return values
    return values[:: math.ceil(len(values) / most)]
