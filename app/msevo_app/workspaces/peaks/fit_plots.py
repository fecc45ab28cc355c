"""The trace with its model, and the residuals beneath."""

import math
from collections.abc import Callable, Container, Iterable, Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPainterPath
from PySide6.QtWidgets import QSplitter

from msevo_app.faults import shielded
from msevo_app.plots.plot import Plot, abridged, padded
from msevo_app.plots.shades import Shades
from msevo_app.plots.view import Limits
from msevo_app.theme import Theme, translucent
from msevo_core.arrays import Floats
from msevo_core.data import Trace
from msevo_core.deconvolution import LeftOut, Model, Peak
from msevo_core.deconvolution.model.outlines import formula_outline, measured_outline
from msevo_core.deconvolution.result import LEFT_OUT_REASONS, outside
from msevo_core.formatting import axis_title, distinguished, numbered, titled

_SMOOTH_POINTS, _POPULATION_POINTS = 900, 450
_MOST_LIVE_PEAKS = 30
_MARKED_POINTS = 250
"""A trace with no more points than this in view is drawn as dots."""
_SMOOTHED_POINTS = 3000
"""With more, antialiasing would take long, and would not show."""
_AXIS_WIDTH, _MOST_OVERLAID, _MOST_NAMED = 72, 30, 5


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
        self._shades = Shades(self.main.view)
        self._feet = self.main.add(pg.PlotCurveItem(connect="pairs"))
        self._feet.setZValue(3)
        self.population = self.main.add(pg.PlotCurveItem(connect="finite"))
        self._trace: Trace | None = None
        self._x = self._y = np.zeros(0)
        self._left_out: tuple[LeftOut, ...] = ()
        self._shown: tuple[Model, tuple[float, float]] | None = None
        self._dotted: bool | None = None
        self._under: tuple[object, object] = None, None
        self._outlines: dict[tuple[object, ...], tuple[Floats, Floats, Floats]] = {}
        self.main.view.sigXRangeChanged.connect(self._style_data)
        theme.changed.connect(self._restyle)
        self._restyle()

    def show_trace(
        self, trace: Trace, x_range: tuple[float, float] | None, *, keep_zoom: bool = False
    ) -> None:
        if trace is self._trace:
            return
        across, up = self.main.view.viewRange()
        keep_zoom = keep_zoom and self._trace is not None and self._trace.x_unit == trace.x_unit
        self._trace, (self._x, self._y) = trace, trace.points()
        order = np.argsort(trace.x, kind="stable")[: np.count_nonzero(np.isfinite(trace.x))]
        self._data.setData(trace.x[order], trace.y[order])
        steps = np.diff(self._x)
        # pyqtgraph's thinning assumes even steps, and would blur a spectrum that has gaps.
        self._data.setDownsampling(ds=1, auto=bool(steps.size and steps.max() < 20.0 * np.median(steps)))
        self.main.set_labels("", titled("Signal", trace.y_unit))
        self.residuals.set_labels(axis_title(trace.x_unit), "Residual")
        self.main.view.start_at(self.limits_of(None))
        if keep_zoom:
            self.main.view.zoom_to((tuple(across), tuple(up)))
        elif x_range is not None:
            self.main.view.zoom_to(self.limits_of(x_range))
        self._style_data()

    def show_others(self, others: Sequence[tuple[str, Trace]]) -> None:
        """Further traces with their names, behind the one that is fitted."""
        colours, shown = self._theme.colours, others[:_MOST_OVERLAID]
        inks = [colours.of_series(index).name() for index in range(len(shown))]
        for curve, (_, trace), ink in zip(self.main.curves(len(shown)), shown, inks, strict=True):
            curve.setData(*trace.points())
            curve.setPen(ink)
        names = numbered([abridged(title, 18) for title in distinguished([name for name, _ in shown])])
        key = dict(zip(names[:_MOST_NAMED], inks, strict=False))
        if more := len(others) - len(key):
            key[f"and {more} more" + (f" ({len(shown)} drawn)" if len(shown) < len(others) else "")] = (
                colours.text
            )
        self.main.show_key(key)

    def limits_of(self, x_range: tuple[float, float] | None) -> Limits:
        x = padded(self._x if x_range is None else np.array(x_range), 0.02, 0.02)
        return x, padded(self._y[(self._x >= x[0]) & (self._x <= x[1])], 0.06, 0.14)

    def show_range(self, x_range: tuple[float, float], left_out: Iterable[LeftOut]) -> None:
        self._left_out = tuple(left_out)
        beyond = [((-math.inf, x_range[0]), ""), ((x_range[1], math.inf), "")]
        self._shades.show_stretches(
            [*beyond, *((stretch.x_range, LEFT_OUT_REASONS[stretch.reason]) for stretch in self._left_out)]
        )

    def show_model(
        self,
        model: Model | None,
        x_range: tuple[float, float],
        chosen: Container[int] = (),
        fitted: Sequence[Peak] = (),
        *,
        modelled: bool = True,
        filled: bool = True,
    ) -> None:
        """The `fitted` peaks show where each starts and ends. Unless `modelled`, only they are drawn."""
        self._shown = (model, x_range) if model else None
        self._areas.areas = []
        self._areas.update()
        for curve in (self._baseline, self._model, self._residual, self._feet, self.population):
            curve.setData([], [])
        self.residuals.view.home = (self.main.view.home[0], (-1.0, 1.0))
        if model is None:
            self.residuals.view.setYRange(-1.0, 1.0, padding=0.0)
            return
        x, y = self._points(x_range)
        smooth, samples = np.linspace(*x_range, _SMOOTH_POINTS), model.baseline.samples
        self._baseline.setData(
            *((smooth, model.baseline.curve(smooth)) if samples is None else (x, model.baseline.curve(x)))
        )
        if not modelled:
            self._fill([measured_outline(peak, x, y) for peak in fitted], chosen)
            return
        total = model.curve(x)
        left = np.where(outside(self._left_out, x), y - total, np.nan)
        self._residual.setData(x, left)
        reach = float(np.abs(np.nan_to_num(left)).max(initial=0.0)) * 1.15 or 1.0
        if np.isfinite(reach):
            self.residuals.view.home = (self.main.view.home[0], (-reach, reach))
            self.residuals.view.setYRange(-reach, reach, padding=0.0)
        if not filled:
            self._model.setData(x, total)
            return
        outlines = [self._outline_of(peak, model, x_range) for peak in model.peaks]
        self._fill(outlines, chosen)
        self._show_skims(fitted, model)
        grid = (
            x
            if x.size > 4 * _SMOOTH_POINTS
            else np.sort(np.concatenate([smooth, *(outline[0] for outline in outlines)]))
        )
        self._model.setData(grid, total if grid is x else model.curve(grid))

    def show_generation(
        self, best: Model, population: Callable[[], Sequence[Model]], x_range: tuple[float, float]
    ) -> None:
        """The best model, with others faintly behind it. A long run gets only a line, for speed."""
        few = len(best.peaks) <= _MOST_LIVE_PEAKS
        self.show_model(best, x_range, filled=few)
        low, high = np.clip(self.main.view.viewRange()[0], *x_range)
        x = np.linspace(low, high, _POPULATION_POINTS)
        if few and (models := population()):
            y = np.concatenate([np.append(model.curve(x), np.nan) for model in models])
            self.population.setData(np.tile(np.append(x, high), len(models)), y, connect="finite")

    def _outline_of(
        self, peak: Peak, model: Model, x_range: tuple[float, float]
    ) -> tuple[Floats, Floats, Floats]:
        """A drag changes one peak of many."""
        if (
            self._under[0] is not model.baseline
            or self._under[1] != x_range
            or len(self._outlines) > 2 * len(model.peaks)
        ):
            self._under, self._outlines = (model.baseline, x_range), {}
        if (key := (peak.shape, *peak.parameters.values())) not in self._outlines:
            self._outlines[key] = formula_outline(peak, model.baseline, x_range)
        return self._outlines[key]

    def _fill(self, outlines: list[tuple[Floats, Floats, Floats]], chosen: Container[int]) -> None:
        colours = self._theme.colours
        for index, (x, floor, top) in enumerate(outlines):
            path = pg.arrayToQPath(
                np.concatenate((x, x[:0:-4], x[:1])), np.concatenate((top, floor[:0:-4], floor[:1]))
            )
            fill = colours.of_series(index, 150 if index in chosen else 70)
            self._areas.areas.append((path, fill, colours.of_series(index) if len(outlines) < 40 else None))

    def _show_skims(self, fitted: Sequence[Peak], model: Model) -> None:
        """The lines under those peaks that stand on another's tail."""
        ends = np.array([(peak.start, peak.end) for peak in fitted], dtype=float).reshape(-1, 2)
        levels = np.array([peak.levels for peak in fitted], dtype=float).reshape(-1, 2)
        lifts = np.abs(levels - model.baseline.curve(ends.ravel()).reshape(-1, 2)).max(axis=1, initial=0.0)
        riding = lifts > 0.01 * np.abs([peak.height for peak in fitted])
        self._feet.setData(ends[riding].ravel(), levels[riding].ravel(), connect="pairs")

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
        count = self._points(self.main.view.viewRange()[0])[0].size
        dotted, smooth = count <= _MARKED_POINTS, count <= _SMOOTHED_POINTS
        for curve in (self._data, self._model, self._baseline, self._residual):
            curve.opts["antialias"] = curve.curve.opts["antialias"] = smooth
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
        self._feet.setPen(pg.mkPen(colours.faint))
        self.population.setPen(translucent(colours.model, 70))
        self._shades.fill, self._shades.ink = translucent(colours.faint, 45), QColor(colours.faint)
        self._dotted = None
        self._style_data()
