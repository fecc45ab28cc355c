"""All the peaks, whether or not the panel has them."""

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QSplitter

from msevo_app.plots.plot import Plot, padded
from msevo_app.plots.volcano import VolcanoPlot
from msevo_app.theme import Theme
from msevo_app.workspaces.biomarkers.search_plots import group_key
from msevo_core.arrays import Floats
from msevo_core.biomarkers import Discovery


class Components(Plot):
    def __init__(self, theme: Theme, name: str) -> None:
        super().__init__(theme, name)
        self.cases = self.add(pg.ScatterPlotItem(size=5, pen=None))

    def show_cases(
        self, found: Discovery | None, components: tuple[Floats, Floats] | None, what: str
    ) -> None:
        colours = self._theme.colours
        if found is None or components is None:
            self.cases.setData([], [])
            self.show_key({"Press Search": colours.faint})
            return
        (scores, shares), names = components, found.panel.groups
        brushes = [pg.mkBrush(colours.of_series(k, 190)) for k in range(len(names))]
        self.cases.setData(*scores.T, brush=[brushes[k] for k in found.groups])
        self.show_key(group_key(self._theme, names))
        self.set_labels(f"PC 1 ({shares[0]:.0%}) of {what}", f"PC 2 ({shares[1]:.0%})")
        self.view.start_at((padded(scores[:, 0], 0.05, 0.05), padded(scores[:, 1], 0.05, 0.2)))
        self.columns = lambda: dict(zip(("PC 1", "PC 2"), np.transpose(scores), strict=True))


class OverviewPlots(QSplitter):
    def __init__(self, theme: Theme) -> None:
        super().__init__(Qt.Orientation.Horizontal, childrenCollapsible=False)
        self._theme = theme
        self.volcano, self.components = (
            VolcanoPlot(theme),
            Components(theme, "Principal components of all peaks"),
        )
        self.addWidget(self.volcano)
        self.addWidget(self.components)
        self.setSizes([480, 410])
        self._shown: tuple[object, ...] = ()

    def show_peaks(self, found: Discovery | None, chosen: int | None) -> None:
        self.volcano.show_differences(
            found.differences if found else None,
            chosen,
            empty="Press Search",
            label=found.matrix.names.__getitem__ if found and found.matrix else str,
        )
        if self._shown != (shown := (found, self._theme.colours)):
            self._shown = shown
            self.components.show_cases(found, found.overview if found else None, "all peaks")
