"""A run's components under its summed signal; and the chosen one's spectrum and main channels."""

from collections.abc import Iterable, Sequence

import numpy as np
import pyqtgraph as pg
from PySide6.QtGui import QColor

from msevo_app.plots.peak_labels import PeakLabels
from msevo_app.plots.plot import Plot, abridged, padded, sticks
from msevo_app.plots.view import Limits
from msevo_app.theme import Theme
from msevo_core.arrays import Floats
from msevo_core.components import Component, Separation
from msevo_core.components.analysis import Curve
from msevo_core.components.viewing import baseline_under
from msevo_core.data import Trace
from msevo_core.formatting import axis_title, titled

_WIDTHS_SHOWN = 10.0


def _joined(curves: Iterable[tuple[Floats, Floats]]) -> Floats:
    """As one line with gaps, since an item for each would be slow."""
    return np.hstack(
        [np.zeros((2, 0)), *(np.column_stack([np.array(curve), (np.nan, np.nan)]) for curve in curves)]
    )


class RunPlot(Plot):
    def __init__(self, theme: Theme) -> None:
        super().__init__(theme, "Components under the summed signal")
        self._x = self._y = self._base = np.zeros(0)
        self._sum = self.curve(z=1.0)
        self._lines = [self.add(pg.PlotCurveItem()) for _ in theme.colours.series]
        self._tried, self._chosen = (
            self.add(pg.PlotCurveItem()),
            self.add(pg.PlotCurveItem(fillLevel="enclosed")),
        )
        self.getAxis("left").setWidth(72)
        self.columns = lambda: {"time": self._x, "summed signal": self._y}

    def show_run(self, trace: Trace) -> None:
        self._x, self._y = trace.points()
        self._base = np.full(self._y.size, np.quantile(self._y, 0.05))
        self._sum.setData(self._x, self._y)
        self.set_labels(axis_title("min"), titled(trace.name.split(", ")[0].capitalize(), trace.y_unit))
        self.view.start_at(self.limits_of(self._x[0], self._x[-1]))

    def limits_of(self, start: float, end: float) -> Limits:
        return (start, end), padded(self._y[(self._x >= start) & (self._x <= end)], 0.04, 0.2)

    def bring_into_view(self, component: Component) -> None:
        """Unless it can be seen well already."""
        (start, end), (low, high) = self.view.viewRange()
        reach, height = _WIDTHS_SHOWN * component.width, component.profile.max()
        if not (
            start < component.time < end < start + 8.0 * reach and 0.1 * (high - low) < height < high - low
        ):
            near = self._y[np.abs(self._x - component.time) < 1.5 * component.width]
            floor = self.limits_of(component.time - reach, component.time + reach)[1][0]
            base = self.base_at(component.time)
            top = base + 1.3 * max(near.max(initial=base) - base, height)
            self.view.zoom_to(
                (
                    (component.time - reach, component.time + reach),
                    (max(floor, base - 0.1 * (top - base)), top),
                )
            )

    def base_at(self, time: float) -> float:
        return float(np.interp(time, self._x, self._base))

    def show_components(self, found: Separation | None) -> None:
        if found is not None:
            self._base = baseline_under(self._x, self._y, found)
        self.show_curves([Curve(part.times, part.profile) for part in found.components] if found else ())

    def show_curves(self, curves: Sequence[Curve], tried: Sequence[Curve] = ()) -> None:
        colours = self._theme.colours
        self._sum.setPen(colours.text)
        for number, line in enumerate(self._lines):
            line.setData(
                *_joined(map(self._lifted, curves[number :: len(self._lines)])),
                connect="finite",
                pen=colours.series[number],
            )
        self._tried.setData(*_joined(map(self._lifted, tried)), connect="finite", pen=colours.faint)
        self._chosen.setData([], [])

    def fill(self, component: Component | None, number: int) -> None:
        times, signal = (
            self._lifted(Curve(component.times, component.profile)) if component else np.zeros((2, 0))
        )
        outline = (
            np.append(times, times[::-1]),
            np.append(signal, np.interp(times, self._x, self._base)[::-1]),
        )
        self._chosen.setData(
            *outline, pen=None, fillLevel="enclosed", brush=self._theme.colours.of_series(number, 110)
        )

    def _lifted(self, curve: Curve) -> Curve:
        return Curve(curve.times, curve.signal + np.interp(curve.times, self._x, self._base))


class SpectrumPlot(Plot):
    """With a library's entry mirrored beneath it."""

    def __init__(self, theme: Theme) -> None:
        super().__init__(theme, "Pure spectrum")
        self._own, self._entry = self.add(pg.PlotCurveItem()), self.add(pg.PlotCurveItem())
        self.labels = PeakLabels(self.view, decimals=0)

    def show_spectrum(
        self, component: Component | None, optical: bool, entry: tuple[Floats, Floats] | None, name: str
    ) -> None:
        colours, empty = self._theme.colours, (np.zeros(0), np.zeros(0))
        x, y = (component.channels, 100.0 * component.areas / component.areas.max()) if component else empty
        mz, heights = (entry[0], -100.0 * entry[1] / entry[1].max()) if entry else empty
        self._own.setData(*((x, y) if optical else sticks(x, y)), pen=colours.series[0])
        self._entry.setData(*sticks(mz, heights), pen=colours.model)
        self.labels.ink = QColor(colours.text)
        self.labels.show_peaks(*(empty if optical else (x, y)))
        self.show_key({abridged(name, 36): colours.model} if entry else {})
        self.set_labels(axis_title("nm" if optical else "m/z"), "%")
        self.set_blank(component is None)
        self.columns = lambda: {"nm" if optical else "m/z": x, "%": y}
        seen = x if optical else np.append(x[y > 0.5], mz[heights < -0.5])
        self.view.start_at((padded(seen, 0.05, 0.05), (-105.0, 150.0) if entry else (-3.0, 120.0)))


class ChannelPlot(Plot):
    """Channels of one compound rise and fall together."""

    def __init__(self, theme: Theme) -> None:
        super().__init__(theme, "Main channels")
        self.curves(len(theme.colours.series))

    def show_traces(self, times: Floats, traces: dict[float, Floats], optical: bool) -> None:
        colours = self._theme.colours
        names = [f"{channel:g}{' nm' * optical}" for channel in traces]
        for number, (curve, y) in enumerate(zip(self.curves(len(traces)), traces.values(), strict=True)):
            curve.setData(times, y, pen=pg.mkPen(colours.series[number], width=1 + (not number)))
        self.show_key(dict(zip(names, colours.series, strict=False)))
        self.set_labels(axis_title("min"), "Measured")
        self.set_blank(not traces)
        self.columns = lambda: {"time": times} | dict(zip(names, traces.values(), strict=True))
        self.view.start_at(
            (padded(times, 0.0, 0.0), padded(np.hstack([np.zeros(0), *traces.values()]), 0.04, 0.25))
        )
