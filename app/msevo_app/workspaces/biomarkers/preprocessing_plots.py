"""One spectrum before and after its preprocessing, and the depths of all peaks."""

import math

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QSplitter

from msevo_app.plots.handles import Handle
from msevo_app.plots.plot import Plot, padded
from msevo_app.theme import Theme
from msevo_app.workspaces.base import split
from msevo_core.biomarkers.preparing import steps_of
from msevo_core.biomarkers.preview import Preview

_DEPTHS = np.linspace(math.log10(0.5), 3.0, 50)


class PreprocessingPlots(QSplitter):
    depth_chosen = Signal(float)

    def __init__(self, theme: Theme) -> None:
        super().__init__(Qt.Orientation.Horizontal, childrenCollapsible=False)
        self._theme = theme
        self.raw, self.clean = Plot(theme, "Raw spectrum"), Plot(theme, "Preprocessed spectrum")
        self.depths = Plot(theme, "Histogram of valley depths")
        self._raw, self._smooth, self.baseline = (self.raw.curve(z) for z in range(3))
        self._clean = self.clean.curve()
        self.peaks, self._edges = (
            self.clean.add(pg.ScatterPlotItem(size=4, pen=None)),
            self.clean.add(pg.PlotCurveItem()),
        )
        self._bars = self.depths.add(pg.BarGraphItem(x0=_DEPTHS[:-1], x1=_DEPTHS[1:], height=0.0, pen=None))
        self.clean.view.setXLink(self.raw.view)
        self.clean.set_labels("m/z", "")
        self.depths.set_labels("Valley depth (× noise)", "Peaks a spectrum")
        self.depths.getAxis("bottom").setTicks(
            [[(math.log10(tick), str(tick)) for tick in (1, 3, 10, 30, 100, 1000)]]
        )
        for plot in (self.raw, self.clean):
            plot.getAxis("left").setWidth(58)
            plot.view.sigXRangeChanged.connect(self._fit_heights)
            plot.view.x_only = True
        self.addWidget(split(Qt.Orientation.Vertical, (self.raw, 180, 1), (self.clean, 200, 1)))
        self.addWidget(self.depths)
        self.setSizes([660, 230])
        self._shown: tuple[object, ...] = ()

    def show_case(self, preview: Preview | None, case: int | None, depth: float) -> None:
        colours = self._theme.colours
        if self._shown == (shown := (preview, case, depth, colours)):
            return
        self._shown = shown
        if preview is None or case is None or not preview.spectra:
            for item in (self._raw, self._smooth, self.baseline, self._clean, self.peaks, self._edges):
                item.setData([], [])
            self.raw.show_key(
                {"Choose a sample that is in use" if preview else "Preprocessing…": colours.faint}
            )
            return
        cohort, prepared = preview.cohort, preview.spectra[case]
        mz, steps = steps_of(cohort.spectra_of(case)[0], cohort.recipe(np.arange(len(cohort.cases))))
        self._raw.setData(mz, steps.raw, pen=colours.faint)
        self._smooth.setData(mz, steps.smooth, pen=colours.series[0])
        self.baseline.setData(mz, steps.baseline, pen=colours.model)
        self._clean.setData(prepared.mz, prepared.intensity, pen=colours.series[0])
        picked = prepared.peaks[prepared.peaks[:, 1] >= depth, 0]
        self.peaks.setData(
            picked, np.interp(picked, prepared.mz, prepared.intensity), brush=colours.series[1]
        )
        edges = (
            preview.table.columns.edges.T.ravel() if preview.table and preview.table.columns else np.zeros(0)
        )
        self._edges.setData(edges, 0.0 * edges, connect="pairs", pen=pg.mkPen(colours.series[2], width=5))
        self.raw.show_key(
            {cohort.leads[case].name: colours.faint, "smoothed": colours.series[0], "baseline": colours.model}
        )
        self.clean.show_key(
            {
                "preprocessed": colours.series[0],
                "its peaks": colours.series[1],
                "in the table": colours.series[2],
            }
        )
        self.raw.columns = lambda: {
            "m/z": mz,
            "raw": steps.raw,
            "smoothed": steps.smooth,
            "baseline": steps.baseline,
        }
        self.clean.columns = lambda: {"m/z": prepared.mz, "intensity": prepared.intensity}
        if (home := padded(mz, 0.01, 0.01)) != self.raw.view.home[0]:
            for plot in (self.clean, self.raw):
                plot.view.start_at((home, (0.0, 1.0)))
        self._fit_heights()
        depths = np.log10(
            np.maximum(np.concatenate([spectrum.peaks[:, 1] for spectrum in preview.spectra]), 1e-9)
        )
        counts = np.histogram(np.minimum(depths, _DEPTHS[-1]), _DEPTHS)[0] / len(preview.spectra)
        self._bars.setOpts(height=counts, brush=colours.series[0])
        self.depths.view.start_at(((_DEPTHS[0], _DEPTHS[-1] + 0.2), (0.0, 1.1 * counts.max() or 1.0)))
        self._show_threshold(math.log10(depth))

    def _fit_heights(self) -> None:
        """Small peaks are lost beside tall ones, unless the scale follows the zoom."""
        for plot, curve in ((self.raw, self._raw), (self.clean, self._clean)):
            x, y = curve.getOriginalDataset()
            if x is not None and (seen := y[slice(*x.searchsorted(plot.view.viewRange()[0]))]).size:
                limits = padded(seen, 0.05, 0.2)
                plot.view.home = plot.view.home[0], limits
                plot.setYRange(*limits, padding=0.0)

    def _show_threshold(self, x: float) -> None:
        colour, hint = QColor(self._theme.colours.model), "Drag to set the least depth of a peak."
        handle = Handle(
            "depth",
            (x, -math.inf),
            colour,
            "edge",
            (x, math.inf),
            hint,
            Qt.CursorShape.SizeHorCursor,
            dragged=self._drag,
        )
        self.depths.view.layer.show_handles([handle])

    def _drag(self, x: float, _: float, finished: bool) -> None:
        x = float(np.clip(x, _DEPTHS[0], _DEPTHS[-1]))
        self._show_threshold(x)
        if finished:
            self.depth_chosen.emit(float(f"{10.0**x:.2g}"))
