"""A compound's curve with its residuals."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QVBoxLayout, QWidget

from msevo_app.plots.logarithmic import LogPlot, logarithms
from msevo_app.plots.plot import padded
from msevo_app.theme import Theme
from msevo_core.arrays import Floats
from msevo_core.assay import Assay, Compound, Curve
from msevo_core.assay.additions import series_of
from msevo_core.assay.method import STANDARD
from msevo_core.assay.report.concentrations import (
    drawn_additions,
    drawn_amounts,
    response_title,
    spans_decades,
)
from msevo_core.formatting import titled

_AXIS_WIDTH = 52


class _Point(NamedTuple):
    row: int
    amount: float
    response: float
    off: float
    """In percent."""
    left_out: bool


class CurvePlots(QWidget):
    standard_clicked = Signal(int)
    """By its row in the assay."""

    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self._theme = theme
        self.curve, self.residuals = LogPlot(theme, "Calibration curve", ()), LogPlot(theme, "Residuals", ())
        self._line = self.curve.add(pg.PlotCurveItem(antialias=True))
        self._zero = self.residuals.add(pg.InfiniteLine(0.0, 0))
        self._samples = self.curve.add(pg.ScatterPlotItem(symbol="d", size=9, pen=None))
        self._standards = [plot.add(pg.ScatterPlotItem(size=11)) for plot in (self.curve, self.residuals)]
        self._points: list[_Point] = []
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        for plot, points, share in zip((self.curve, self.residuals), self._standards, (5, 3), strict=True):
            layout.addWidget(plot, share)
            plot.getAxis("left").setWidth(_AXIS_WIDTH)
            plot.hint = "Click a standard to leave it out of the curve, or to put it back."
            points.sigClicked.connect(lambda _, spots: self.standard_clicked.emit(spots[0].data()))
        self.curve.columns = lambda: {
            "concentration": np.array([point.amount for point in self._points]),
            "response": np.array([point.response for point in self._points]),
        }

    def show_curve(self, assay: Assay | None, compound: Compound | None, chosen: int | None) -> None:
        """Or the line of the additions that the chosen row is one of."""
        if assay is None or compound is None:
            self._draw(None, [], np.zeros((2, 0)), np.zeros(0), log=False)
            self._label("Area", "Concentration")
            return
        name, series = compound.name, dict(series_of(assay.injections, compound.name))
        sample = next((sample for sample, rows in series.items() if chosen in rows), None)
        if sample is not None and (curve := assay.additions.get((sample, name))):
            line = drawn_additions(curve)
            self._draw(curve, _points_of(assay, name, series[sample]), np.zeros((2, 0)), line, log=False)
            self._label(response_title(assay, compound), titled("Added", compound.unit))
            return
        pairs = list(zip(assay.injections, (amounts[name] for amounts in assay.amounts), strict=True))
        rows = [
            k for k, (row, amount) in enumerate(pairs) if row.type == STANDARD and amount.known is not None
        ]
        curve = assay.curves.get(name)
        responses = [
            a.response for row, a in pairs if row.type != STANDARD and a.concentration and a.response
        ]
        others = [(x, y) for y in responses if curve and (x := curve.amount(y)) and x > 0.0]
        line, log = (drawn_amounts(curve), spans_decades(curve)) if curve else (np.zeros(0), False)
        self._draw(curve, _points_of(assay, name, rows), np.reshape(others, (-1, 2)).T, line, log=log)
        self._label(response_title(assay, compound), titled("Concentration", compound.unit))

    def _label(self, response: str, across: str) -> None:
        self.curve.set_labels("", response)
        self.residuals.set_labels(across, "% off")

    def _draw(
        self, curve: Curve | None, points: list[_Point], others: Floats, line: Floats, *, log: bool
    ) -> None:
        """A standard that is left out is a cross. If it is off the scale, it is an arrow at the edge."""
        colours, self._points = self._theme.colours, [point for point in points if point.amount or not log]
        scale: Callable[[Floats], Floats] = logarithms if log else np.asarray
        self.curve.set_sides(("bottom", "left") if log else ())
        self.residuals.set_sides(("bottom",) if log else ())
        _, x, y, off, left_out = np.reshape(self._points, (-1, 5)).T
        used, origin = (left_out == 0.0) | left_out.all(), [] if log else [0.0]
        fitted = curve.response(line) if curve else line
        across = padded(scale(np.concatenate((origin, x, line))), 0.04, 0.06)
        levels, reach = (
            scale(np.concatenate((origin, y[used], fitted))),
            max(5.0, *1.2 * np.abs(off[used]), 0.0),
        )
        homes = padded(levels, 0.06, 0.22), (-1.2 * reach, 1.2 * reach)
        edges = padded(levels, 0.02, 0.05), (-reach, reach)
        for plot, item, home, heights, (low, high) in zip(
            (self.curve, self.residuals), self._standards, homes, (scale(y), off), edges, strict=True
        ):
            spots = [
                {
                    "pos": (place, min(max(height, low), high)),
                    "data": point.row,
                    "pen": None,
                    "symbol": _symbol(point, height, low, high),
                    "brush": colours.error if point.left_out else colours.series[0],
                }
                for point, place, height in zip(self._points, scale(x), heights, strict=True)
            ]
            item.setData(spots=spots)
            plot.set_blank(not (spots or (curve and plot is self.curve)))
            if (across, home) != plot.view.home:
                plot.view.start_at((across, home))
        self._samples.setData(*scale(others), brush=colours.series[1])
        self._line.setData(scale(line), scale(fitted), pen=pg.mkPen(colours.model, width=1.5))
        self._zero.setPen(colours.faint)
        self._zero.setVisible(bool(points))
        key = {"● standards": colours.series[0]} if points else {}
        key |= {"◆ others": colours.series[1]} if others.size else {}
        key |= {} if used.all() else {"left out": colours.error}
        self.curve.show_key(key or {"No calibration curve yet": colours.faint})


def _symbol(point: _Point, height: float, low: float, high: float) -> str:
    if height > high:
        return "t1"
    if height < low:
        return "t"
    return "x" if point.left_out else "o"


def _points_of(assay: Assay, name: str, rows: Sequence[int]) -> list[_Point]:
    return [
        _Point(
            row,
            (amount.known or 0.0) / assay.injections[row].factor,
            amount.response,
            (amount.recovery or 100.0) - 100.0,
            "excluded" in amount.flags,
        )
        for row in rows
        if (amount := assay.amounts[row][name]).response is not None
    ]
