"""Each feature's fold change against its p-value."""

from collections.abc import Callable

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Signal
from PySide6.QtGui import QColor

from msevo_app.plots.handles import Handle
from msevo_app.plots.plot import Plot, abridged, padded
from msevo_app.theme import Theme, translucent
from msevo_core.design.differences import Differences

_FALSE_DISCOVERIES = 0.05
_REACH_PIXELS, _MOST_LABELLED = 12.0, 8


class VolcanoPlot(Plot):
    chosen = Signal(int)
    """A click on a feature, by its index."""

    def __init__(self, theme: Theme) -> None:
        super().__init__(theme, "Volcano plot")
        self._shown: Differences | None = None
        self._x = self._y = np.zeros(0)
        self._others, self._found, self._ring = (
            self.add(pg.ScatterPlotItem(size=size)) for size in (5, 7, 16)
        )
        for dots in (self._others, self._found, self._ring):
            dots.sigClicked.connect(
                lambda _, spots: self._choose_nearest(spots[0].pos().x(), spots[0].pos().y())
            )
        self.view.clicked = self._choose_nearest
        self.columns = lambda: {"log2 fold change": self._x, "-log10 p": self._y}

    def show_differences(
        self,
        found: Differences | None,
        chosen: int | None = None,
        *,
        empty: str = "",
        label: Callable[[int], str] = str,
    ) -> None:
        """`empty` says why there is nothing to show."""
        colours = self._theme.colours
        self._x = found.log2_fold_change if found else np.zeros(0)
        self._y = -np.log10(np.maximum(found.p_value, 1e-300)) if found else np.zeros(0)
        drawn = np.isfinite(self._x + self._y)
        sure = drawn & (found.q_value <= _FALSE_DISCOVERIES) if found else drawn
        self._others.setData(
            self._x[drawn & ~sure], self._y[drawn & ~sure], pen=None, brush=translucent(colours.faint, 150)
        )
        self._found.setData(self._x[sure], self._y[sure], pen=None, brush=colours.model)
        hits = sorted(np.flatnonzero(sure).tolist(), key=lambda row: -self._y[row])[:_MOST_LABELLED]
        self.view.layer.show_handles(
            [
                Handle(
                    f"hit {row}",
                    (self._x[row], self._y[row]),
                    QColor(colours.text),
                    "note",
                    label=abridged(label(row), 18),
                )
                for row in hits
            ]
        )
        ringed = [chosen] if chosen is not None and chosen < drawn.size and drawn[chosen] else []
        self._ring.setData(
            self._x[ringed], self._y[ringed], pen=pg.mkPen(colours.text, width=1.5), brush=None
        )
        self.show_key(
            {f"{sure.sum():,} with q ≤ {_FALSE_DISCOVERIES:g}": colours.model}
            if drawn.any()
            else {empty: colours.faint}
        )
        over = (
            f"{found.groups[1] if len(found.groups) == 2 else 'others'} / {found.groups[0]}" if found else ""
        )
        self.set_labels(f"log₂ {over or 'fold change'}", "−log₁₀ p")
        if found is not self._shown:
            self._shown, reach = found, 1.08 * np.abs(self._x[drawn]).max(initial=1.0)
            self.view.start_at(((-reach, reach), padded(np.append(self._y[drawn], (0.0, 2.0)), 0.03, 0.3)))

    def _choose_nearest(self, x: float, y: float) -> None:
        across, up = self.view.viewPixelSize()
        distances = np.nan_to_num(np.hypot((self._x - x) / across, (self._y - y) / up), nan=np.inf)
        if distances.min(initial=np.inf) <= _REACH_PIXELS:
            self.chosen.emit(int(distances.argmin()))
