"""The run as an image of time × m/z, with its features outlined."""

import numpy as np
import pyqtgraph as pg
import scipy
from PySide6.QtCore import QRectF, QTimer, Signal

from msevo_app.plots.plot import Plot
from msevo_app.plots.view import Limits
from msevo_app.theme import Theme, translucent
from msevo_core.arrays import Floats, Records
from msevo_core.formatting import axis_title
from msevo_core.lcms.centroid_map import CentroidMap
from msevo_core.lcms.result import FEATURE

_REDRAW_MS = 25
_MOST_INK = 0.06
"""The largest features are outlined until this share of the image is covered. The rest get dots."""
_MOST_DOTS = 1500
_DECADES = (1.0, 4.0)
_CLICK_PIXELS, _LEAST_PIXELS = 6.0, 5.0


class RunMap(Plot):
    zoomed = Signal()
    feature_clicked = Signal(int)

    def __init__(self, theme: Theme) -> None:
        super().__init__(theme, "The run, as time by m/z")
        self.set_labels(axis_title("min"), "m/z")
        self.centroids: CentroidMap | None = None
        self.pixels, self.outlines, self._mark = (
            pg.ImageItem(axisOrder="col-major"),
            pg.PlotCurveItem(),
            pg.PlotCurveItem(),
        )
        self._dots = pg.ScatterPlotItem(size=3, pen=None)
        for item in (self.pixels, self._dots, self.outlines, self._mark):
            self.addItem(item, ignoreBounds=True)
        self._features, self._chosen = np.zeros(0, FEATURE), np.zeros(0, FEATURE)
        self._timer = QTimer(self, singleShot=True, interval=_REDRAW_MS)
        self._timer.timeout.connect(self.redraw)
        for signal in (self.view.sigRangeChanged, self.view.sigResized):
            signal.connect(lambda *_: self._timer.isActive() or self._timer.start())
        self.view.clicked = self._click
        self.view.wheel_zooms_both = True
        theme.changed.connect(self._colour)
        self._colour()

    @property
    def limits(self) -> Limits:
        x, y = self.view.viewRange()
        return tuple(x), tuple(y)

    def show_centroids(self, centroids: CentroidMap | None) -> None:
        """The zoom is kept, so that runs can be compared."""
        self.centroids, view = centroids, self.view
        if centroids is not None:
            low, high = centroids.mz_range
            margin = 0.02 * (high - low) + 0.5
            home = (float(centroids.time[0]), float(centroids.time[-1])), (low - margin, high + margin)
            inside = all(
                a < end and start < b for (a, b), (start, end) in zip(self.limits, home, strict=True)
            )
            if inside and not np.allclose(self.limits, view.home):
                view.home = home
            else:
                view.start_at(home)
        self.redraw()

    def show_features(self, features: Records, chosen: Records) -> None:
        self._features, self._chosen = features, chosen
        self._outline()

    def zoom_to_feature(self, feature: np.void) -> None:
        time, mz, reach = feature["time"], feature["mz"], 5.0 * feature["fwhm"]
        self.view.zoom_to(((time - reach, time + reach), (mz - 2.0, mz + 2.0 + 3.0 / feature["charge"])))

    def redraw(self) -> None:
        (start, end), (low, high) = times, masses = self.limits
        if self.centroids is None:
            self.pixels.clear()
        else:
            levels = self.centroids.image(
                times, masses, max(int(self.view.width()), 1), max(int(self.view.height()), 1)
            )
            # A centroid has no width, so it is given three pixels unless they would hide its neighbours.
            if np.count_nonzero(levels) < 0.15 * levels.size:
                levels = scipy.ndimage.maximum_filter1d(levels, 3, axis=1)
            logs = np.log10(np.maximum(levels, 1e-30))
            top, seen = float(logs.max()), logs[levels > 0.0]
            span = np.clip(
                top - np.quantile(seen[:: seen.size // 5000 + 1], 0.05) if seen.size else 0.0, *_DECADES
            )
            shades = np.where(levels > 0.0, np.clip(255.0 + 235.0 * (logs - top) / span, 20.0, 255.0), 0.0)
            self.pixels.setImage(shades.astype(np.uint8), autoLevels=False)
            self.pixels.setRect(QRectF(start, low, end - start, high - low))
        self._outline()
        self.zoomed.emit()

    def _boxes(self, features: Records) -> Floats:
        """Rows of start, end, low and high."""
        time, fwhm, mz, step = features["time"], features["fwhm"], features["mz"], 1.0 / features["charge"]
        last = np.clip(features["isotopes"] - 1, 0, 2) * step
        margin = np.maximum(0.25 * step, 0.5 * _LEAST_PIXELS * self.view.viewPixelSize()[1])
        return np.column_stack((time - 1.1 * fwhm, time + 1.3 * fwhm, mz - margin, mz + last + margin))

    def _outline(self) -> None:
        (start, end), (low, high) = self.limits
        boxes = self._boxes(self._features)
        seen = (boxes[:, 1] > start) & (boxes[:, 0] < end) & (boxes[:, 3] > low) & (boxes[:, 2] < high)
        order = np.flatnonzero(seen)[np.argsort(-self._features["area"][seen])]
        lengths = 2.0 * ((boxes[order, 1::2] - boxes[order, ::2]) / self.view.viewPixelSize()).sum(axis=1)
        count = int(lengths.cumsum().searchsorted(_MOST_INK * self.view.width() * self.view.height()))
        largest, rest = boxes[order[:count]], self._features[order[count:][:_MOST_DOTS]]
        self._dots.setData(rest["time"], rest["mz"])
        for curve, outlined in ((self.outlines, largest), (self._mark, self._boxes(self._chosen))):
            joined = np.tile([True, True, True, True, False], len(outlined))
            curve.setData(
                outlined[:, [0, 1, 1, 0, 0]].ravel(), outlined[:, [2, 2, 3, 3, 2]].ravel(), connect=joined
            )

    def _click(self, time: float, mz: float) -> None:
        boxes, (across, up) = self._boxes(self._features), self.view.viewPixelSize()
        outside = np.hypot(
            (np.clip(time, boxes[:, 0], boxes[:, 1]) - time) / across,
            (np.clip(mz, boxes[:, 2], boxes[:, 3]) - mz) / up,
        )
        if (near := np.flatnonzero(outside <= _CLICK_PIXELS)).size:
            centres = np.hypot((self._features["time"] - time) / across, (self._features["mz"] - mz) / up)
            self.feature_clicked.emit(int(near[(outside + 0.1 * centres)[near].argmin()]))

    def _colour(self) -> None:
        colours = self._theme.colours
        self.pixels.setLookupTable(self._theme.shades)
        self.outlines.setPen(translucent(colours.series[1], 190))
        self._dots.setBrush(colours.series[1])
        self._mark.setPen(pg.mkPen(colours.model, width=2))
