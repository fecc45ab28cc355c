"""An impurity profile's pictures: all injections at the impurities' scale, and one peak through the
series."""

from collections.abc import Mapping

import numpy as np
import pyqtgraph as pg

from msevo_app.plots.plot import Plot, abridged, padded
from msevo_app.theme import Theme
from msevo_core.assay.purity import Purity
from msevo_core.assay.report.injections import impurity_range
from msevo_core.data import Trace
from msevo_core.formatting import axis_title, titled

_MOST_NAMED, _OFFSET = 12, 0.35
"""The second is in heights of one injection's band."""


class StackPlot(Plot):
    def __init__(self, theme: Theme) -> None:
        super().__init__(theme, "Injections at the impurities' scale")
        self._tags, self._shown = list[pg.TextItem](), tuple[object, ...]()
        self._names: list[tuple[str, float]] = []
        self._top = 0.0
        self._marker = self.add(pg.InfiniteLine())
        self.view.sigRangeChanged.connect(self._place_labels)
        self.view.sigResized.connect(self._place_labels)

    def show_series(self, purity: Purity, traces: Mapping[str, Trace], chosen: str, *, stacked: bool) -> None:
        colours = self._theme.colours
        if not traces:
            return
        bands = np.array([impurity_range(trace) for trace in traces.values()])
        low, high = bands[:, 0].min(), bands[:, 1].max()
        offsets = np.arange(len(traces)) * (high - low) * _OFFSET * stacked
        for number, (curve, trace) in enumerate(zip(self.curves(len(traces)), traces.values(), strict=True)):
            x, y = trace.points()
            curve.setData(x, y + offsets[number], pen=colours.of_series(number))
        key = {abridged(name, 14): colours.of_series(number).name() for number, name in enumerate(traces)}
        self.show_key(
            key
            if len(key) <= _MOST_NAMED // 2
            else {f"{len(key)} injections, the first lowest": colours.faint}
        )
        first, self._top = next(iter(traces.values())), high + offsets[-1]
        self.set_labels(axis_title(first.x_unit), titled("Signal", first.y_unit))
        sizes, times = np.nan_to_num(purity.percents).max(axis=0), np.fmax.reduce(purity.times)
        order = sorted(
            purity.listed, key=lambda place: (purity.compounds[place].name != chosen, -sizes[place])
        )
        self._names = [
            (purity.compounds[place].name, times[place]) for place in order if np.isfinite(times[place])
        ]
        self._marker.setVisible(chosen in dict(self._names))
        self._marker.setValue(dict(self._names).get(chosen, 0.0))
        self._marker.setPen(colours.faint)
        if self._shown != (shown := (tuple(traces.values()), stacked)):
            self._shown = shown
            self.view.start_at((padded(first.x, 0.01, 0.01), (low, self._top + 0.15 * (self._top - low))))
        self._place_labels()

    def _place_labels(self) -> None:
        """The largest peaks' first. One that would touch another waits for a closer zoom."""
        self._tags += [
            self.add(pg.TextItem(anchor=(1.0, 0.5), angle=90))
            for _ in range(len(self._names) - len(self._tags))
        ]
        (left, right), (low, high) = self.view.viewRange()
        room, taken = (
            self.fontMetrics().height() * (right - left) / max(self.view.width(), 1.0),
            list[float](),
        )
        for label in self._tags:
            label.hide()
        for label, (name, time) in zip(self._tags, self._names, strict=False):
            if all(abs(time - other) > room for other in taken):
                taken.append(time)
                label.setText(abridged(name, 14), self._theme.colours.text)
                label.fill = pg.mkBrush(self.palette().base().color())
                label.setPos(time, high - 0.09 * (high - low))
                label.show()


class TrendPlot(Plot):
    def __init__(self, theme: Theme) -> None:
        super().__init__(theme, "The chosen peak through the series")
        self.dots, self._limit = (
            self.add(pg.ScatterPlotItem(size=8, pen=None)),
            self.add(pg.InfiniteLine(angle=0)),
        )

    def show_peak(self, purity: Purity, name: str, *, by_point: bool) -> None:
        """By the sequence's points, or else by its order."""
        names, colours = [compound.name for compound in purity.compounds], self._theme.colours
        place, injections = names.index(name) if name in names else purity.main, purity.assay.injections
        x = np.array([injections[row].point if by_point else row + 1 for row in purity.rows], dtype=float)
        y, limit = purity.percents[purity.rows, place], purity.limits[place]
        known = np.isfinite(x + y)
        self.dots.setData(x[known], y[known], brush=colours.series[0])
        self._limit.setVisible(limit is not None)
        self._limit.setValue(limit or 0.0)
        self._limit.setPen(colours.warning)
        self.set_labels("Point" if by_point else "Injection", "Percent")
        self.show_key({abridged(names[place], 20): colours.series[0]})
        self.columns = lambda: {"point" if by_point else "injection": x, "percent": y}
        self.view.start_at(
            (
                padded(x[np.isfinite(x)] if np.isfinite(x).any() else np.zeros(1), 0.1, 0.1),
                padded(np.append(y[known], (0.0, limit or 0.0)), 0.03, 0.2),
            )
        )
