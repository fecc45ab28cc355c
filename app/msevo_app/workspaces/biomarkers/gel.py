"""All samples as the rows of an image, group by group."""

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF, QTimer, Signal

from msevo_app.plots.plot import Plot, abridged, padded
from msevo_app.theme import Theme
from msevo_core.biomarkers.preview import Preview

_REDRAW_MS = 25


def axis_label(preview: Preview) -> str:
    return "m/z" if preview.spectra else "Column"


class Gel(Plot):
    case_clicked = Signal(int)

    def __init__(self, theme: Theme, name: str) -> None:
        super().__init__(theme, name)
        self.pixels, self._borders = pg.ImageItem(axisOrder="row-major"), pg.PlotCurveItem(connect="pairs")
        self._mark = pg.InfiniteLine(angle=0)
        for item in (self.pixels, self._borders, self._mark):
            self.addItem(item, ignoreBounds=True)
        self.view.invertY()
        self.getAxis("left").setWidth(66)
        self.view.x_only = True
        self._preview: Preview | None = None
        self._order = np.zeros(0, dtype=np.int64)
        self._timer = QTimer(self, singleShot=True, interval=_REDRAW_MS)
        self._timer.timeout.connect(self._redraw)
        for signal in (self.view.sigXRangeChanged, self.view.sigResized, theme.changed):
            signal.connect(lambda *_: self._timer.isActive() or self._timer.start())
        self.view.clicked = self._click

    def show_preview(self, preview: Preview | None, span: tuple[float, float] | None = None) -> None:
        preview = preview if preview is not None and preview.axis.size else None
        old, self._preview = self._preview, preview
        if preview is None:
            self.getAxis("left").setTicks([[]])
        else:
            groups = preview.cohort.groups
            self._order, ends = np.argsort(groups, kind="stable"), np.bincount(groups).cumsum()
            middles = (ends - np.bincount(groups) / 2.0).tolist()
            self.getAxis("left").setTicks(
                [list(zip(middles, (abridged(name, 9) for name in preview.cohort.group_names), strict=True))]
            )
            self.set_labels(axis_label(preview) * (span is None), "")
            home = span or padded(preview.axis, 0.002, 0.002), (0.0, float(groups.size))
            if old is None or home != self.view.home:
                self.view.start_at(home)
        if preview is not old:
            self._redraw()

    def mark(self, case: int | None) -> None:
        self._mark.setVisible(case is not None and case < self._order.size)
        if self._mark.isVisible():
            self._mark.setValue(int(np.flatnonzero(self._order == case)[0]) + 0.5)

    def _click(self, _: float, row: float) -> None:
        if self._preview is not None and 0.0 <= row < self._order.size:
            self.case_clicked.emit(int(self._order[int(row)]))

    def _redraw(self) -> None:
        colours, (low, high) = self._theme.colours, self.view.viewRange()[0]
        self._mark.setPen(pg.mkPen(colours.model, dash=(2, 6)))
        if self._preview is None:
            self.pixels.clear()
            self._borders.setData([], [])
            return
        levels = np.sqrt(
            np.maximum(self._preview.gel(low, high, max(int(self.view.width()), 1))[self._order], 0.0)
        )
        self.pixels.setImage(levels, levels=(0.0, np.quantile(levels, 0.995) or 1.0), lut=self._theme.shades)
        self.pixels.setRect(QRectF(low, 0.0, high - low, len(levels)))
        ends = np.bincount(self._preview.cohort.groups).cumsum()[:-1]
        self._borders.setData(
            np.tile((low, high), ends.size), ends.repeat(2), pen=colours.series[1], connect="pairs"
        )
