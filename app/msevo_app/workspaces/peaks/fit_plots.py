"""The trace with its model, and the residuals beneath."""

from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPainterPath
from PySide6.QtWidgets import QSplitter

from msevo_app.faults import shielded
from msevo_app.plots.plot import Plot, padded
from msevo_app.plots.view import Limits
from msevo_app.theme import Theme, translucent
from msevo_core.arrays import Floats
from msevo_core.data import Trace
from msevo_core.deconvolution import Model
from msevo_core.formatting import axis_title, titled

_SMOOTH_POINTS, _POINTS_A_PEAK = 900, 61
_MARKED_POINTS = 250
"""A trace with no more points than this in view is drawn as dots."""
_PEAK_FOOT = 0.003
_AXIS_WIDTH = 72


class _Areas(pg.GraphicsObject):
    """Filled outlines in data coordinates. One item draws them all, which is far quicker than one each."""

    def __init__(self) -> None:
        super().__init__()
        self.areas: list[tuple[QPainterPath, QColor, QColor | None]] = []

    def boundingRect(self) -> QRectF:
        return self.viewRect() or QRectF()

    def viewTransformChanged(self) -> None:
        super().viewTransformChanged()
        self.prepareGeometryChange()

    @shielded
    def paint(self, painter: QPainter, *_: Any) -> None:
        transform, view = painter.transform(), self.boundingRect()
        painter.resetTransform()
        for path, fill, outline in self.areas:
            box = path.controlPointRect()
            if box.right() >= view.left() and box.left() <= view.right():
                # In pixels, because Qt's own clipping fails for tiny and huge coordinates.
                pixels = transform.map(path)
                painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
                painter.fillPath(pixels, fill)
                if outline is not None:
                    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
                    painter.setPen(outline)
                    painter.drawPath(pixels)


class FitPlots(QSplitter):
    def __init__(self, theme: Theme) -> None:
        super().__init__(Qt.Orientation.Vertical, childrenCollapsible=False)
        self._theme = theme
        self.main, self.residuals = Plot(theme, "Trace and model"), Plot(theme, "Residuals")
        for plot, stretch in ((self.main, 5), (self.residuals, 1)):
            plot.getAxis("left").setWidth(_AXIS_WIDTH)
            plot.setMinimumHeight(90)
            plot.columns = self._columns
            self.addWidget(plot)
            self.setStretchFactor(self.count() - 1, stretch)
        self.setSizes([300, 105])
        self.setHandleWidth(1)
        self.residuals.view.x_only = True
        self.residuals.view.setXLink(self.main.view)
        self.main.getAxis("bottom").setStyle(showValues=False)

        self._areas = _Areas()
        self.main.addItem(self._areas, ignoreBounds=True)
        self._data, self._baseline, self._model = (self.main.curve(z) for z in (2, 3, 4))
        self._residual, self._zero = self.residuals.curve(2), pg.InfiniteLine(0.0, 0)
        self.residuals.addItem(self._zero, ignoreBounds=True)
        self._outside = [pg.LinearRegionItem(movable=False, pen=pg.mkPen(None)) for _ in range(2)]
        for shade in self._outside:
            shade.setZValue(5)
            self.main.addItem(shade, ignoreBounds=True)
        self._trace: Trace | None = None
        self._x = self._y = np.zeros(0)
        self._shown: tuple[Model, tuple[float, float]] | None = None
        self._dotted: bool | None = None
        self.main.view.sigXRangeChanged.connect(self._style_data)
        theme.changed.connect(self._restyle)
        self._restyle()

    def show_trace(self, trace: Trace, x_range: tuple[float, float] | None) -> None:
        if trace is self._trace:
            return
        self._trace, (self._x, self._y) = trace, trace.points()
        order = np.argsort(trace.x, kind="stable")[: np.count_nonzero(np.isfinite(trace.x))]
        self._data.setData(trace.x[order], trace.y[order])
        steps = np.diff(self._x)
        # pyqtgraph's thinning assumes even steps, and would blur a spectrum that has gaps.
        self._data.setDownsampling(ds=1, auto=bool(steps.size and steps.max() < 20.0 * np.median(steps)))
        self.main.set_labels("", titled("Signal", trace.y_unit))
        self.residuals.set_labels(axis_title(trace.x_unit), "Residual")
        self.main.view.start_at(self.limits_of(None))
        if x_range is not None:
            self.main.view.zoom_to(self.limits_of(x_range))
        self._style_data()

    def limits_of(self, x_range: tuple[float, float] | None) -> Limits:
        x = padded(self._x if x_range is None else np.array(x_range), 0.02, 0.02)
        return x, padded(self._y[(self._x >= x[0]) & (self._x <= x[1])], 0.06, 0.14)

    def show_range(self, x_range: tuple[float, float]) -> None:
        first, last = padded(np.append(self._x[:: max(self._x.size - 1, 1)], x_range), 10.0, 10.0)
        for shade, region in zip(self._outside, ((first, x_range[0]), (x_range[1], last)), strict=True):
            shade.setRegion(region)

    def show_model(
        self, model: Model | None, x_range: tuple[float, float], chosen: int | None = None
    ) -> None:
        self._shown = (model, x_range) if model else None
        self._areas.areas = []
        self._areas.update()
        if model is None:
            for curve in (self._baseline, self._model, self._residual):
                curve.setData([], [])
            return
        x, y = self._points(x_range)
        fitted = model.curve(x)
        self._residual.setData(x, y - fitted)
        reach = float(np.abs(y - fitted).max(initial=0.0)) * 1.15 or 1.0
        if np.isfinite(reach):
            self.residuals.view.home = (self.main.view.home[0], (-reach, reach))
            self.residuals.view.setYRange(-reach, reach, padding=0.0)
        smooth = np.linspace(*x_range, _SMOOTH_POINTS)
        self._baseline.setData(smooth, model.baseline.curve(smooth))
        outlines = self._outlines(model, x_range, chosen)
        grid = x if x.size > 4 * _SMOOTH_POINTS else np.sort(np.concatenate((smooth, outlines)))
        self._model.setData(grid, fitted if grid is x else model.curve(grid))

    def _outlines(self, model: Model, x_range: tuple[float, float], chosen: int | None) -> Floats:
        """Draws each peak, and returns the x values used, which are dense wherever the model bends."""
        if not model.peaks:
            return np.zeros(0)
        steps = np.sinh(np.linspace(-2.0, 2.0, _POINTS_A_PEAK)) / np.sinh(2.0)
        grids = np.array(
            [peak.position + steps * np.where(steps < 0.0, *peak.reach(_PEAK_FOOT)) for peak in model.peaks]
        )
        grids = np.clip(grids, *x_range)
        floors = model.baseline.curve(grids.ravel()).reshape(grids.shape)
        colours = self._theme.colours
        for index, (peak, x, floor) in enumerate(zip(model.peaks, grids, floors, strict=True)):
            path = pg.arrayToQPath(np.append(x, x[::-4]), np.append(floor + peak.curve(x), floor[::-4]))
            fill = colours.of_series(index, 140 if index == chosen else 70)
            self._areas.areas.append((path, fill, colours.of_series(index) if len(grids) < 40 else None))
        return grids.ravel()

    def _points(self, x_range: tuple[float, float]) -> tuple[Floats, Floats]:
        inside = slice(
            np.searchsorted(self._x, x_range[0]), np.searchsorted(self._x, x_range[1], side="right")
        )
        return self._x[inside], self._y[inside]

    def _columns(self) -> dict[str, Floats]:
        if self._shown is None:
            return {"x": self._x, "measured": self._y}
        model, (x, y) = self._shown[0], self._points(self._shown[1])
        peaks = {f"peak {number}": peak.curve(x) for number, peak in enumerate(model.peaks, 1)}
        fitted = model.curve(x)
        return {
            "x": x,
            "measured": y,
            "model": fitted,
            "residual": y - fitted,
            "baseline": model.baseline.curve(x),
        } | peaks

    def _style_data(self) -> None:
        dotted = self._points(self.main.view.viewRange()[0])[0].size <= _MARKED_POINTS
        if dotted != self._dotted:
            self._dotted, ink = dotted, self._theme.colours.text
            self._data.setPen(translucent(ink, 70) if dotted else ink)
            self._data.setSymbol("o" if dotted else None)

    def _restyle(self) -> None:
        colours = self._theme.colours
        self._data.setSymbolSize(4)
        self._data.setSymbolPen(None)
        self._data.setSymbolBrush(colours.text)
        self._model.setPen(pg.mkPen(colours.model))
        self._baseline.setPen(pg.mkPen(colours.faint, style=Qt.PenStyle.DashLine))
        self._residual.setPen(colours.text)
        self._zero.setPen(colours.faint)
        for curve in (self._data, self._model, self._baseline, self._residual):
            curve.opts["antialias"] = True
        for shade in self._outside:
            shade.setBrush(translucent(colours.faint, 45))
        self._dotted = None
        self._style_data()
