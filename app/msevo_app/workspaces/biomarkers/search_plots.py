"""Where the groups differ, which peaks recur, and what each further peak gains."""

from collections.abc import Sequence

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QSplitter

from msevo_app.plots.plot import Plot, abridged, padded
from msevo_app.theme import Theme
from msevo_app.workspaces.base import split
from msevo_app.workspaces.biomarkers.gel import axis_label
from msevo_core.arrays import Floats
from msevo_core.biomarkers import Discovery
from msevo_core.biomarkers.analysis import PanelSnapshot
from msevo_core.biomarkers.preview import Preview

_MOST_BARS = 9


def group_key(theme: Theme, names: tuple[str, ...]) -> dict[str, str]:
    return {name: theme.colours.of_series(number).name() for number, name in enumerate(names)}


def places_of(names: Sequence[str], mz: Floats | None, preview: Preview) -> list[float | None]:
    """Of some peaks on the preview's axis; None for one that it no longer shows."""
    if mz is not None:
        low, high = preview.axis.min(initial=np.inf), preview.axis.max(initial=-np.inf)
        return [at if low <= at <= high else None for at in mz.tolist()]
    known = preview.table.names if preview.table else ()
    return [known.index(name) + 1.0 if name in known else None for name in names]


class SearchPlots(QSplitter):
    def __init__(self, theme: Theme) -> None:
        super().__init__(Qt.Orientation.Horizontal, childrenCollapsible=False)
        self._theme = theme
        self.means, self.statistics = Plot(theme, "Group means"), Plot(theme, "t-statistics")
        self.recurrence, self.by_size = (
            Plot(theme, "How often each peak is chosen"),
            Plot(theme, "Accuracy by size"),
        )
        self._t, self._marks = (
            self.statistics.curve(),
            self.statistics.add(pg.ScatterPlotItem(size=8, pen=None)),
        )
        self.best_set = self.statistics.add(pg.ScatterPlotItem(size=13, brush=None))
        self._bars = [
            self.recurrence.add(pg.BarGraphItem(x0=[0.0], y=[0.0], height=0.0, width=0.0, pen=None))
            for _ in "ab"
        ]
        self._accuracies = [self.by_size.add(pg.PlotDataItem()) for _ in "ab"]
        self.statistics.view.setXLink(self.means.view)
        self.means.set_labels("", "Mean")
        self.recurrence.set_labels("Chosen (%)", "")
        self.recurrence.view.invertY()
        self.recurrence.getAxis("left").setWidth(104)
        self.by_size.set_labels("Peaks", "Accuracy (%)")
        for plot in (self.means, self.statistics):
            plot.getAxis("left").setWidth(58)
        self.addWidget(split(Qt.Orientation.Vertical, (self.means, 190, 1), (self.statistics, 190, 1)))
        self.addWidget(split(Qt.Orientation.Vertical, (self.recurrence, 220, 1), (self.by_size, 160, 1)))
        self.setSizes([570, 320])
        self._shown: tuple[object, ...] = ()

    def show_search(self, preview: Preview | None, found: Discovery | None) -> None:
        if self._shown != (shown := (preview, found, self._theme.colours)):
            self._shown = shown
            self._show_groups(preview, found)
            self._show_recurrence(found)
            self._show_sizes(found)

    def show_best_set(self, preview: Preview | None, best: PanelSnapshot | None) -> None:
        """Rings on the peaks of a search's best set so far."""
        if preview is None or best is None or not len(preview.statistics):
            self.best_set.setData([], [])
            return
        places = list(filter(None, places_of(best.names, best.mz, preview)))
        heights = np.interp(places, preview.axis, preview.statistics)
        self.best_set.setData(places, heights, pen=pg.mkPen(self._theme.colours.accent, width=2))

    def _show_groups(self, preview: Preview | None, found: Discovery | None) -> None:
        colours, curves = self._theme.colours, self.means.curves(len(preview.means) if preview else 0)
        self._t.setData([], [])
        self._marks.setData([], [])
        if preview is None or not curves:
            return
        axis, names = preview.axis, preview.cohort.group_names
        for number, (curve, mean) in enumerate(zip(curves, preview.means, strict=True)):
            curve.setData(axis, mean, pen=colours.of_series(number))
        self._t.setData(axis, preview.statistics, pen=colours.faint)
        if found is not None:
            places = list(filter(None, places_of(found.panel.names, found.panel.mz, preview)))
            self._marks.setData(places, np.interp(places, axis, preview.statistics), brush=colours.model)
        self.means.show_key(group_key(self._theme, names))
        self.statistics.show_key({"the panel": colours.model} if found else {})
        self.statistics.set_labels(
            axis_label(preview), f"t for {abridged(names[1], 10)}" if len(names) == 2 else "Largest |t|"
        )
        self.means.columns = lambda: {
            axis_label(preview): axis,
            **dict(zip(names, preview.means, strict=True)),
        }
        self.statistics.columns = lambda: {axis_label(preview): axis, "t": preview.statistics}
        for plot, values in ((self.means, preview.means), (self.statistics, preview.statistics)):
            plot.view.start_at((padded(axis, 0.01, 0.01), padded(values, 0.05, 0.15)))

    def _show_recurrence(self, found: Discovery | None) -> None:
        colours, peaks = self._theme.colours, found.recurrences[:_MOST_BARS] if found else ()
        shares = 100.0 * np.array([(peak.in_splits, peak.in_replicates) for peak in peaks] or [(0.0, 0.0)]).T
        for bars, share, shift, colour in zip(
            self._bars, shares, (-0.2, 0.2), colours.series[2:], strict=False
        ):
            bars.setOpts(
                x0=0.0 * share, y=np.arange(share.size) + shift, height=0.38, width=share, brush=colour
            )
        self.recurrence.getAxis("left").setTicks(
            [
                [
                    (k, self.fontMetrics().elidedText(peak.name, Qt.TextElideMode.ElideMiddle, 92))
                    for k, peak in enumerate(peaks)
                ]
            ]
        )
        self.recurrence.show_key(
            {"in splits": colours.series[2], "in replicates": colours.series[3]}
            if found
            else {"Press Search": colours.faint}
        )
        self.recurrence.view.start_at(((0.0, 104.0), (-1.0 - 0.12 * len(peaks), max(len(peaks), 3) - 0.4)))

    def _show_sizes(self, found: Discovery | None) -> None:
        colours = self._theme.colours
        rows = found.validation.by_size if found and found.validation else np.zeros((0, 3))
        for curve, column, colour in zip(
            self._accuracies, (2, 1), (colours.faint, colours.model), strict=True
        ):
            curve.setData(
                rows[:, 0],
                100.0 * rows[:, column],
                pen=colour,
                symbol="o",
                symbolSize=6,
                symbolPen=None,
                symbolBrush=colour,
            )
        self.by_size.getAxis("bottom").setTicks([[(tick, f"{tick:.0f}") for tick in rows[:, 0]]])
        self.by_size.show_key({"search": colours.model, "greedy": colours.faint} if len(rows) else {})
        self.by_size.columns = lambda: dict(zip(("peaks", "accuracy", "greedy"), rows.T, strict=True))
        low = min(100.0 * rows[:, 1:].min(initial=0.95) - 3.0, 95.0)
        self.by_size.view.start_at(
            ((0.5, rows[:, 0].max(initial=1.0) + 0.5), (low, 100.0 + 0.3 * (100.0 - low)))
        )
        self.by_size.getAxis("left").setTicks(
            [[(tick, f"{tick:.0f}") for tick in np.linspace(5 * np.ceil(low / 5), 100.0, 3).round()]]
        )
