"""The progress of a search."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from msevo_app.plots.plot import Plot, padded
from msevo_app.theme import Theme
from msevo_core.arrays import Floats
from msevo_core.progress import Snapshot

NO_HISTORY: Floats = np.zeros((0, 2))


class FitnessPlot(Plot):
    """The best and mean fitness by generation."""

    def __init__(self, theme: Theme) -> None:
        super().__init__(theme, "Fitness by generation")
        self.logarithmic = True
        self.history = NO_HISTORY.copy()
        self.setMinimumHeight(110)
        self.set_labels("Generation", "RMSE")
        self.getAxis("left").setWidth(58)
        self._best, self._mean = self.curve(2), self.curve(1)
        self.columns = lambda: {"best": self.history[:, 0], "mean": self.history[:, 1]}
        theme.changed.connect(self._colour)
        self._colour()

    def show_history(self, history: Floats) -> None:
        if history is self.history:
            return
        self.history = history
        generations = np.arange(len(history), dtype=float)
        logs = np.log10(np.maximum(history, 1e-200)) if self.logarithmic else history
        self._best.setData(generations, logs[:, 0])
        self._mean.setData(generations, logs[:, 1])
        low, high = padded(logs, 0.08, 0.25)
        high = max(high, low + 0.1)
        self.view.start_at(((0.0, max(len(history) - 1.0, 5.0)), (low, high)))
        if not self.logarithmic:
            return
        # Too small for a logarithmic axis's own ticks, which would overprint each other.
        marks = [float(f"{10.0 ** (low + share * (high - low)):.2g}") for share in (0.15, 0.5, 0.85)]
        ticks = [(math.log10(mark), f"{mark:g}") for mark in marks if mark > 0.0 and len(history)]
        self.getAxis("left").setTicks([ticks])

    def extend(self, snapshots: Sequence[Snapshot[Any]]) -> None:
        self.show_history(np.vstack((self.history, [(each.best, each.mean) for each in snapshots])))

    def _colour(self) -> None:
        colours = self._theme.colours
        self._best.setPen(colours.model)
        self._mean.setPen(colours.series[0])
        self.show_key({"best": colours.model, "mean": colours.series[0]})
