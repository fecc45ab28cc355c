"""The overlay of chromatograms, and a compound's curve with its residuals."""

from collections.abc import Mapping

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Signal
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QVBoxLayout, QWidget

from msevo_app.plots.plot import Plot, abridged, padded
from msevo_app.plots.shades import Shades
from msevo_app.theme import Theme, translucent
from msevo_core.assay import Assay, Compound
from msevo_core.assay.method import STANDARD
from msevo_core.assay.report.concentrations import response_title
from msevo_core.data import Trace
from msevo_core.formatting import axis_title, titled

_MOST_NAMED = 3
_AXIS_WIDTH = 52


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


class CurvePlots(QWidget):
    standard_clicked = Signal(int)
    """By its row in the assay."""

    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self._theme = theme
        self.curve, self.residuals = Plot(theme, "Calibration curve"), Plot(theme, "Residuals")
        self._line, self._zero = (
            self.curve.add(pg.PlotCurveItem(antialias=True)),
            self.residuals.add(pg.InfiniteLine(0.0, 0)),
        )
        self._samples = self.curve.add(pg.ScatterPlotItem(symbol="d", size=9, pen=None))
        self._standards = [plot.add(pg.ScatterPlotItem(size=11)) for plot in (self.curve, self.residuals)]
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        for plot, points, share in zip((self.curve, self.residuals), self._standards, (5, 3), strict=True):
            layout.addWidget(plot, share)
            plot.getAxis("left").setWidth(_AXIS_WIDTH)
            plot.hint = "Click a standard to leave it out of the curve, or to put it back."
            points.sigClicked.connect(lambda _, spots: self.standard_clicked.emit(spots[0].data()))
        self.curve.columns = lambda: dict(
            zip(("concentration", "response"), self._standards[0].getData(), strict=True)
        )

    def show_curve(self, assay: Assay | None, compound: Compound | None) -> None:
        """A standard that is left out is a cross. If it is off the scale, it is an arrow at the edge."""
        colours, curve = self._theme.colours, assay.curves.get(compound.name) if assay and compound else None
        rows = (
            [
                (row, injection, amounts[compound.name])
                for row, (injection, amounts) in enumerate(zip(assay.injections, assay.amounts, strict=True))
            ]
            if assay and compound
            else []
        )
        standards = [
            (row, amount.known / injection.dilution, amount)
            for row, injection, amount in rows
            if injection.type == STANDARD and amount.known is not None and amount.response is not None
        ]
        samples = np.array(
            [
                (amount.concentration / injection.dilution, amount.response)
                for _, injection, amount in rows
                if injection.type != STANDARD and amount.concentration is not None
            ]
        ).reshape(-1, 2)
        used = [amount for _, _, amount in standards if "excluded" not in amount.flags] or [
            amount for _, _, amount in standards
        ]
        amounts = np.array([0.0, *(x for _, x, _ in standards), *(curve.amounts if curve else ())])
        line = np.linspace(0.0, amounts.max(), 50 if curve else 0)
        responses = np.array(
            [0.0, *(amount.response for amount in used), *(curve.response(line) if curve else ())]
        )
        reach = max(
            [5.0, *(1.2 * abs(amount.recovery - 100.0) for amount in used if amount.recovery is not None)]
        )
        homes = padded(responses, 0.05, 0.22), (-1.2 * reach, 1.2 * reach)
        levels = (
            [amount.response or 0.0 for _, _, amount in standards],
            [(amount.recovery or 100.0) - 100.0 for _, _, amount in standards],
        )
        edges = (-np.inf, 1.05 * responses.max()), (-reach, reach)
        for plot, points, home, heights, (low, high) in zip(
            (self.curve, self.residuals), self._standards, homes, levels, edges, strict=True
        ):
            spots = []
            for (row, x, amount), y in zip(standards, heights, strict=True):
                left_out = "excluded" in amount.flags
                symbol = "t1" if y > high else "t" if y < low else "x" if left_out else "o"
                brush = colours.error if left_out else colours.series[0]
                spots.append(
                    {
                        "pos": (x, np.clip(y, low, high)),
                        "data": row,
                        "pen": None,
                        "symbol": symbol,
                        "brush": brush,
                    }
                )
            points.setData(spots=spots)
            plot.set_blank(not (spots or (curve and plot is self.curve)))
            if (limits := (padded(amounts, 0.03, 0.06), home)) != plot.view.home:
                plot.view.start_at(limits)
        self._samples.setData(*samples.T, brush=colours.series[1])
        self._line.setData(
            line, curve.response(line) if curve else line, pen=pg.mkPen(colours.model, width=1.5)
        )
        self._zero.setPen(colours.faint)
        self._zero.setVisible(bool(standards))
        out = {"left out": colours.error} if len(used) < len(standards) else {}
        key = {"● standards": colours.series[0]} if standards else {}
        key |= {"◆ others": colours.series[1]} if samples.size else {}
        self.curve.show_key(key | out or {"No calibration curve yet": colours.faint})
        self.curve.set_labels("", response_title(assay, compound) if assay and compound else "Area")
        self.residuals.set_labels(titled("Concentration", compound.unit if compound else ""), "% off")
