"""The overlay of chromatograms."""

from collections.abc import Mapping

import numpy as np
import pyqtgraph as pg
from PySide6.QtGui import QColor

from msevo_app.plots.plot import Plot, abridged, padded
from msevo_app.plots.shades import Shades
from msevo_app.theme import Theme, translucent
from msevo_core.data import Trace
from msevo_core.formatting import axis_title, titled

_MOST_NAMED = 3


class OverlayPlot(Plot):
    def __init__(self, theme: Theme) -> None:
        super().__init__(theme, "Chromatograms")
        self.traces: Mapping[str, Trace] = {}
        self._shades, self._names = Shades(self.view), list[pg.TextItem]()
        self._span: tuple[float, float] | None = None
        self.columns = lambda: {
            f"{name} {axis}": getattr(trace, axis) for name, trace in self.traces.items() for axis in "xy"
        }

    def show_traces(
        self, traces: Mapping[str, Trace], times: Mapping[str, float], window: tuple[float, float] | None
    ) -> None:
        """On their true scales. A zoom stays while the same stretch is on show."""
        colours, self.traces = self._theme.colours, traces
        for number, (curve, trace) in enumerate(zip(self.curves(len(traces)), traces.values(), strict=True)):
            curve.setData(*trace.points(), pen=colours.of_series(number))
        key = {abridged(name, 20): colours.of_series(k).name() for k, name in enumerate(traces)}
        self.show_key(key if len(key) <= _MOST_NAMED else {f"{len(traces)} injections": colours.faint})
        self._shades.fill, self._shades.ink = translucent(colours.accent, 24), QColor(colours.text)
        self._shades.show_stretches([(window, "")] if window else [])
        if not traces:
            self._name_peaks({}, [])
            return
        first = next(iter(traces.values()))
        self.set_labels(axis_title(first.x_unit), titled("Signal", first.y_unit))
        whole = padded(np.concatenate([trace.x for trace in traces.values()]), 0.01, 0.01)
        margin = 2.0 * (window[1] - window[0]) if window else 0.0
        span = (
            (max(min(times.values()) - margin, whole[0]), min(max(times.values()) + margin, whole[1]))
            if margin and times
            else whole
        )
        span = span if span[0] < span[1] else whole
        self._name_peaks(times, list(traces.values()))
        zoomed = span == self._span and not np.allclose(self.view.viewRange()[0], span)
        levels = np.concatenate([trace.points(span)[1] for trace in traces.values()])
        if not zoomed:
            self.view.start_at(
                (whole, padded(np.concatenate([trace.y for trace in traces.values()]), 0.03, 0.2))
            )
            self.view.zoom_to((span, padded(levels, 0.03, 0.2)))
        self._span = span

    def _name_peaks(self, times: Mapping[str, float], traces: list[Trace]) -> None:
        self._names += [
            self.add(pg.TextItem(anchor=(0.5, 1.0))) for _ in range(len(times) - len(self._names))
        ]
        reach = 0.45 * min(
            [*np.diff(sorted(times.values())), *(0.02 * np.ptp(trace.points()[0]) for trace in traces[:1])],
            default=0.0,
        )
        for label in self._names:
            label.hide()
        for label, (name, time) in zip(self._names, times.items(), strict=False):
            label.setText(abridged(name, 14), self._theme.colours.text)
            label.setPos(
                time, max(trace.points((time - reach, time + reach))[1].max(initial=0.0) for trace in traces)
            )
            label.show()
