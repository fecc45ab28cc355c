"""One result at full size, where a click or a drag corrects it."""

import functools
import math

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QColor

from msevo_app.plots.handles import Handle
from msevo_app.plots.plot import Plot, abridged, padded
from msevo_app.plots.shades import Shades
from msevo_app.theme import Theme, translucent
from msevo_core.assay import Amount
from msevo_core.assay.method import Correction
from msevo_core.assay.report.columns import result_of
from msevo_core.data import Trace
from msevo_core.formatting import axis_title

_MARGIN = 0.25


class PeakPlot(Plot):
    corrected = Signal(Correction)

    def __init__(self, theme: Theme) -> None:
        super().__init__(theme, "The chosen result")
        self.hint = "Click the right peak, or drag one of its ends. Drag elsewhere or scroll to zoom."
        self._signal, self._window = self.curve(z=3.0), Shades(self.view)
        self._baseline, self._compound, self._model = (self.add(pg.PlotCurveItem()) for _ in range(3))
        self._fill = self.add(pg.FillBetweenItem(self._baseline, self._compound))
        self._shown: object = None
        self._ends = [0.0, 0.0]
        self.columns = lambda: dict(zip(("time", "signal"), self._points, strict=True))
        self._points = np.zeros(0), np.zeros(0)

    def show_result(
        self,
        subject: tuple[str, str],
        amount: Amount | None,
        trace: Trace | None,
        window: tuple[float, float] | None,
    ) -> None:
        """`subject` is the injection and the compound. A zoom stays while that does."""
        colours, picture = self._theme.colours, amount.picture if amount else None
        x, signal, baseline, compound, model = picture or np.zeros((5, 0))
        self._points = trace.points() if trace and amount else (x, signal)
        self._signal.setData(*self._points, pen=colours.text)
        self._baseline.setData(x, baseline, pen=pg.mkPen(colours.faint, style=Qt.PenStyle.DashLine))
        self._compound.setData(x, compound, pen=None)
        self._model.setData(x, model, pen=colours.model)
        self._fill.setBrush(colours.of_series(0, 130))
        self._window.fill = translucent(colours.accent, 18)
        self._window.show_stretches([(window, "")] if window and amount else [])
        self.set_blank(not self._points[0].size)
        self.set_labels(axis_title(trace.x_unit) if trace else "", "")
        verdict = colours.warning if amount and amount.doubtful else colours.faint
        self.show_key({abridged(result_of(amount), 46): verdict} if amount else {"Choose a result": verdict})
        self.view.clicked = (lambda time, _: self.corrected.emit(Correction(time=time))) if amount else None
        found = (amount.start, amount.end) if amount and amount.start is not None else window
        self._ends = [float(end or 0.0) for end in found] if found and picture else []
        self._show_ends()
        if picture and (shown := (subject, trace is None)) != self._shown:
            self._shown, span = shown, padded(x, _MARGIN, _MARGIN)
            times, levels = self._points
            near = np.append(levels[(times >= span[0]) & (times <= span[1])], baseline)
            # A far taller neighbour would leave nothing to see of the compound.
            reach = 4.0 * np.abs(compound - baseline).max() or math.inf
            self.view.start_at((padded(times, 0.01, 0.01), padded(levels, 0.03, 0.15)))
            self.view.zoom_to(
                (span, padded(near.clip(baseline.min() - reach, baseline.max() + reach), 0.05, 0.18))
            )

    def _show_ends(self) -> None:
        self.view.layer.show_handles(
            [
                Handle(
                    ("start", "end")[side],
                    (end, -math.inf),
                    QColor(self._theme.colours.accent),
                    "edge",
                    (end, math.inf),
                    hint="Drag to move this end of the peak.",
                    cursor=Qt.CursorShape.SizeHorCursor,
                    solid=False,
                    dragged=functools.partial(self._drag, side),
                )
                for side, end in enumerate(self._ends)
            ]
        )

    def _drag(self, side: int, time: float, _: float, finished: bool) -> None:
        if self._ends:
            self._ends[side] = time
            self._show_ends()
            if finished and self._ends[0] != self._ends[1]:
                self.corrected.emit(Correction(ends=(min(self._ends), max(self._ends))))
