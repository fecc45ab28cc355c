"""The plots of the LC-MS workspace, and how they follow each other."""

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, Qt
from PySide6.QtWidgets import QSplitter, QTabWidget, QWidget

from msevo_app.plots.plot import Plot, padded, sticks
from msevo_app.plots.volcano import VolcanoPlot
from msevo_app.theme import Theme
from msevo_app.workspaces.base import split
from msevo_app.workspaces.lcms.profile_plots import ProfilePlot
from msevo_app.workspaces.lcms.run_map import RunMap
from msevo_core.formatting import fixed
from msevo_core.lcms.centroid_map import CentroidMap

_AXIS_WIDTH = 62


class LcmsPlots(QSplitter):
    def __init__(self, theme: Theme, review: QWidget) -> None:
        super().__init__(Qt.Orientation.Horizontal, childrenCollapsible=False)
        self._theme = theme
        self.map, self.profile = RunMap(theme), ProfilePlot(theme)
        self.total, self.spectrum = Plot(theme, "Total ion current"), Plot(theme, "Spectrum under the cursor")
        self._sums, self.sticks, self._cursor = self.total.curve(), self.spectrum.curve(), pg.InfiniteLine()
        self.sticks.setDownsampling(ds=1, auto=False)
        self.scan = 0
        self.volcano, self.upper = VolcanoPlot(theme), QTabWidget(documentMode=True)
        self.upper.addTab(self.spectrum, "Spectrum")
        self.upper.addTab(self.volcano, "Volcano")
        self.total.addItem(self._cursor, ignoreBounds=True)
        self.total.view.x_only = True
        self.total.view.setXLink(self.map.view)
        self.total.view.double_clicked = lambda *_: self.map.view.reset()
        self.total.view.spanned = lambda *times: self.map.view.zoom_to((times, self.map.limits[1]))
        self.total.getAxis("bottom").setStyle(showValues=False)
        self.spectrum.set_labels("m/z", "")
        for plot in (self.map, self.total, self.spectrum, self.profile):
            plot.getAxis("left").setWidth(_AXIS_WIDTH)
        self.views = QTabWidget(documentMode=True)
        self.views.addTab(split(Qt.Orientation.Vertical, (self.total, 80, 1), (self.map, 330, 4)), "This Run")
        self.views.addTab(review, "All Runs")
        self.addWidget(self.views)
        self.addWidget(split(Qt.Orientation.Vertical, (self.upper, 195, 2), (self.profile, 215, 3)))
        self.setSizes([520, 370])
        self.map.zoomed.connect(self._show_spectrum)
        self.map.scene().sigMouseMoved.connect(lambda at: self._follow(self.map, at))
        self.total.scene().sigMouseMoved.connect(lambda at: self._follow(self.total, at))
        theme.changed.connect(self._show_spectrum)

    def show_centroids(self, centroids: CentroidMap | None) -> None:
        self._sums.setData([], [])
        if centroids is not None:
            sums = centroids.totals
            self._sums.setData(centroids.time, sums)
            self.total.setYRange(*padded(np.append(sums, 0.0), 0.03, 0.4), padding=0.0)
            self.total.columns = self.map.columns = lambda: {
                "time": centroids.time,
                "total ion current": sums,
            }
            self.scan = int(sums.argmax())
        self.map.show_centroids(centroids)

    def point_at(self, time: float) -> None:
        if (centroids := self.map.centroids) is not None and (scan := centroids.scan_at(time)) != self.scan:
            self.scan = scan
            self._show_spectrum()

    def _follow(self, plot: Plot, at: QPointF) -> None:
        if plot.view.sceneBoundingRect().contains(at):
            self.point_at(plot.view.mapSceneToView(at).x())

    def _show_spectrum(self) -> None:
        """Over the image's range of m/z."""
        colours, centroids, (low, high) = self._theme.colours, self.map.centroids, self.map.limits[1]
        self._sums.setPen(colours.series[0])
        self._cursor.setPen(colours.model)
        self._cursor.setVisible(centroids is not None)
        self.total.show_key({"Total ion current" if centroids else "Reading…": colours.faint})
        if centroids is None:
            self.sticks.setData([], [])
            self.spectrum.show_key({})
            return
        mz, intensity = centroids.spectrum(self.scan)
        seen = slice(*mz.searchsorted((low, high)))
        self.sticks.setData(*sticks(mz[seen], intensity[seen]), pen=colours.series[0])
        self.spectrum.columns = lambda: {"m/z": mz, "intensity": intensity}
        self.spectrum.view.start_at(((low, high), (0.0, 1.2 * intensity[seen].max(initial=0.0) or 1.0)))
        self.spectrum.show_key({f"{fixed(centroids.time[self.scan], 3)} min": colours.model})
        self._cursor.setValue(centroids.time[self.scan])
