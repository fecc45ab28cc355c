"""The progress of a search."""

import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt

from msevo_app.plots.plot import Plot, padded
from msevo_app.theme import Theme, translucent
from msevo_core.arrays import Floats
from msevo_core.progress import Snapshot

NO_HISTORY: Floats = np.zeros((0, 2))
_MOST_NAMED = 8


class FitnessPlot(Plot):
    """The best and the mean of what a search optimises, by generation and stage."""

    def __init__(self, theme: Theme) -> None:
        super().__init__(theme, "Fitness by generation")
        self.history = NO_HISTORY
        self.stages: list[tuple[int, str]] = []
        """Each one's first generation, and its name."""
        self.ending = ""
        self.setMinimumHeight(110)
        self.getAxis("left").setWidth(58)
        self._borders, self._mean, self._best = (self.add(pg.PlotCurveItem()) for _ in range(3))
        self._cursor, self._end = self.add(pg.InfiniteLine()), self.add(pg.ScatterPlotItem(size=7, pen=None))
        self._figure = self.add(pg.TextItem())
        self._figure.setZValue(1)
        self._names = [self.add(pg.TextItem(anchor=(0, 0))) for _ in range(_MOST_NAMED)]
        self.columns = lambda: {"best": self.history[:, 0], "mean": self.history[:, 1]}
        self.view.sigResized.connect(self._name_stages)
        theme.changed.connect(self._colour)
        self._colour()
        self.mark(None)

    def show_search(self, snapshots: Sequence[Snapshot[Any]], ending: str = "") -> None:
        """A closing step that measures something else is left to `ending`, the figure that is reported."""
        measure = snapshots[0].measure
        drawn = list(itertools.takewhile(lambda snapshot: snapshot.measure == measure, snapshots))
        self.stages = [
            (k, snapshot.stage)
            for k, snapshot in enumerate(drawn)
            if not k or snapshot.stage != drawn[k - 1].stage
        ]
        self._draw(
            np.array([(snapshot.best, snapshot.mean) for snapshot in drawn]),
            measure,
            ending,
        )

    def show_history(self, history: Floats, measure: str, ending: str = "") -> None:
        """Of a stored result, which has no stages."""
        self.stages = []
        self._draw(history, measure, ending)

    def mark(self, generation: int | None) -> None:
        self._cursor.setVisible(generation is not None)
        self._cursor.setValue(generation or 0)

    def _draw(self, history: Floats, measure: str, ending: str) -> None:
        last = history[-1:, 0]
        if measure == "RMSE":
            # A simpler model can win with a slightly larger RMSE. The end mark stands at that.
            history = np.column_stack((np.fmin.accumulate(history[:, 0]), history[:, 1]))
        self.history, self.ending = history, ending
        finite = history[np.isfinite(history)]
        logarithmic = bool(finite.size and finite.min() > 0.0 and finite.max() > 10.0 * finite.min())
        heights = np.log10(np.maximum(history, 1e-200)) if logarithmic else history
        starts = [first for first, _ in self.stages[1:]]
        x = np.arange(len(history), dtype=float)
        # Each generation is a level step, so that a stage of one generation shows too.
        across = np.insert(np.column_stack((x, x + 1.0)), starts, np.nan, axis=0).ravel()
        for curve, y in zip((self._best, self._mean), heights.T, strict=True):
            curve.setData(across, np.repeat(np.insert(y, starts, np.nan), 2), connect="finite")
        low, high = padded(heights, 0.4, 0.4)
        self.set_labels("Generation", measure)
        self.view.start_at(((0.0, max(1.02 * len(history), 5.0)), (low, high)))
        self._borders.setData(np.repeat(starts, 2), np.tile((low, high), len(starts)), connect="pairs")
        ends = np.log10(np.maximum(last, 1e-200)) if logarithmic else last
        ends = ends[np.isfinite(ends) & bool(ending)]
        self._end.setData([len(history)] * ends.size, ends)
        # A figure of another kind than the axis is left to the line under the main plot.
        self._figure.setText(
            ending if ends.size and (ending.startswith(measure) or ending[0].isdigit()) else ""
        )
        if ends.size:
            self._figure.setAnchor((1.0 if len(history) > 3 else 0.0, float(ends[0] < (low + high) / 2.0)))
            self._figure.setPos(len(history), ends[0])
        # The plot is too low for a logarithmic axis's own ticks, which would overprint each other.
        marks = [
            float(f"{10.0 ** (low + share * (high - low)):.2g}") for share in (0.25, 0.5, 0.75) if logarithmic
        ]
        ticks = [(math.log10(mark), f"{mark:g}") for mark in marks]
        self.getAxis("left").setTicks([ticks] if logarithmic or not finite.size else None)
        self._name_stages()

    def _name_stages(self) -> None:
        """Along the bottom, each in the room that it has."""
        (_, right), (low, _) = self.view.home
        stages, metrics = self.stages[-_MOST_NAMED:], self.fontMetrics()
        ends = [*(first for first, _ in stages[1:]), right]
        for text, (first, name), end in zip(self._names, stages, ends, strict=False):
            room = int((end - first) / right * self.view.width()) - 6
            text.setText(metrics.elidedText(name, Qt.TextElideMode.ElideRight, room) if room > 30 else "")
            text.setAnchor((0, 1))
            text.setPos(first, low)
        for text in self._names[len(stages) :]:
            text.setText("")

    def _colour(self) -> None:
        colours = self._theme.colours
        self._best.setPen(colours.model)
        self._mean.setPen(colours.series[0])
        self._borders.setPen(colours.faint, style=Qt.PenStyle.DotLine)
        self._cursor.setPen(colours.accent)
        self._end.setBrush(colours.model)
        self._figure.setColor(colours.text)
        self._figure.fill = pg.mkBrush(translucent(colours.base, 190))
        for text in self._names:
            text.setColor(colours.faint)
        self.show_key({"best": colours.model, "mean": colours.series[0]})
